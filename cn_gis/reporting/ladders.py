"""The words on a calibrated model's ladder, and on the forms of its upper rungs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from cn_gis.calibration.models.forms import RUNGS
from cn_gis.calibration.models.model import Model
from cn_gis.reporting.methods import Explanation

_ANGLE = "θ is 2π times the day of the year over 365.25."
_RAIN_FORM = Explanation(
    "Rain form",
    "The API curve of Perrone and Madramootoo (1998), with a fitted daily decay k and a smooth "
    "season. The sum runs over the 365 days before the storm. The last 30 must be on record, and "
    f"older gaps count as days of mean rain. {_ANGLE} The form is that of cn-gis.",
    (
        "API = (1 − k) / 0.15 · Σ kⁱ · Pᵢ",
        "CN = [cn_dry + cn_rise · (1 − exp(−c · API))] · (1 + u · cos θ + v · sin θ)",
    ),
)
_FLOW_FORM = Explanation(
    "Flow form",
    "The retention S in mm follows q₀, the lower flow of the two days before the storm, over the "
    f"mean flow q̄ of the fitted years. {_ANGLE} The form is that of cn-gis.",
    ("ln S = a − b · ln(q₀ / q̄ + 0.01) + u · cos θ + v · sin θ",),
)


def ladder_facts(model: Model) -> Iterator[tuple[str, str]]:
    """The rungs below the top."""
    for each in model.fallbacks:
        use = f"For a storm that no higher rung takes, from {RUNGS[each.rung]}."
        yield f"Rung “{each.rung}”", f"{use} {each.describe()}"


def form_methods(models: Iterable[Model]) -> Iterator[Explanation]:
    read = {record for model in models for record in model.rung.split("+")}
    yield from [_RAIN_FORM] * ("rain" in read) + [_FLOW_FORM] * ("flow" in read)
