"""A fitted model of a gauged watershed's runoff."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from cn_gis.calibration.models.forms import FORMS, MONTHS, Equation
from cn_gis.calibration.models.spread import runoff_interval
from cn_gis.calibration.models.storm_set import Mask, Storms
from cn_gis.errors import InputError
from cn_gis.hydrology.api import API_DAYS, API_K
from cn_gis.hydrology.checks import Floats, within
from cn_gis.hydrology.season import NORTHERN, Season


@dataclass(frozen=True, kw_only=True)
class Model:
    """Predicts the watershed's runoff, in mm, from a storm and what came before it.

    The methods take arrays that broadcast to one dimension. ``growing`` is 1 or 0, and ``month``
    1 to 12. A storm gives NaN where one of the model's ``needs`` is NaN or is not given.
    """

    name: str
    form: str
    parameters: Mapping[str, float]
    lam: float
    #: The range of the storms that the model was fitted on.
    depth_range_mm: tuple[float, float]
    api_range_mm: tuple[float, float] | None = None
    #: The months that have a CN of their own, in a monthly model.
    months: tuple[int, ...] | None = None
    #: Quantiles of the cross-validated errors; see :mod:`cn_gis.calibration.spread`.
    spread: tuple[float, ...] = field(repr=False)
    events: int
    cv_nse: float
    amc_formula: str = "neh"
    api_k: float = API_K
    api_days: int = API_DAYS
    growing_season: Season = NORTHERN

    @property
    def needs(self) -> frozenset[str]:
        """Which of ``p5_mm``, ``api_mm``, ``growing`` and ``month`` the model reads."""
        return FORMS[self.form].needs

    @property
    def equation(self) -> Equation:
        return Equation(self.form, self.parameters, self.lam, self.amc_formula)

    def predict(
        self,
        depth_mm: ArrayLike,
        *,
        p5_mm: ArrayLike | None = None,
        api_mm: ArrayLike | None = None,
        growing: ArrayLike | None = None,
        month: ArrayLike | None = None,
    ) -> Floats:
        """Direct runoff in mm, from 0 to the storm's depth."""
        return self.runoff(_storms(depth_mm, p5_mm, api_mm, growing, month))

    def interval(
        self,
        level: float,
        depth_mm: ArrayLike,
        *,
        p5_mm: ArrayLike | None = None,
        api_mm: ArrayLike | None = None,
        growing: ArrayLike | None = None,
        month: ArrayLike | None = None,
    ) -> tuple[Floats, Floats]:
        """Low and high runoff in mm, between which the share ``level`` of storms should fall."""
        return self.bounds(level, _storms(depth_mm, p5_mm, api_mm, growing, month))

    def outside_range(
        self,
        depth_mm: ArrayLike,
        *,
        p5_mm: ArrayLike | None = None,
        api_mm: ArrayLike | None = None,
        growing: ArrayLike | None = None,
        month: ArrayLike | None = None,
    ) -> Mask:
        """Whether each storm lies beyond those that the model was fitted on. NaN does not."""
        storms = _storms(depth_mm, p5_mm, api_mm, growing, month)
        outside = np.zeros(len(storms), dtype=bool)
        ranges = (storms.depth_mm, self.depth_range_mm), (storms.api_mm, self.api_range_mm)
        for values, limits in ranges:
            if limits:
                outside |= (values < limits[0]) | (values > limits[1])
        if self.months:
            outside |= ~np.isnan(storms.month) & ~np.isin(storms.month, self.months)
        return outside

    def runoff(self, storms: Storms) -> Floats:
        """:meth:`predict`, for storms that are already checked."""
        known = storms.have(self.needs)
        runoff = np.full(len(storms), np.nan)
        runoff[known] = self.equation.runoff(storms[known])
        return runoff

    def bounds(self, level: float, storms: Storms) -> tuple[Floats, Floats]:
        """:meth:`interval`, for storms that are already checked."""
        return runoff_interval(level, self.spread, storms.depth_mm, self.runoff(storms))

    @property
    def range_text(self) -> str:
        """The range of validity in words."""
        text = "storms of {:g} to {:g} mm".format(*self.depth_range_mm)
        if self.api_range_mm:
            text += " with an API of {:g} to {:g} mm".format(*self.api_range_mm)
        if self.months and len(self.months) < len(MONTHS):
            text += " in " + ", ".join(MONTHS[month - 1].title() for month in self.months)
        return text

    def describe(self) -> str:
        """The equation, its parameters and its skill, in one line."""
        values = [f"{name} {value:.4g}" for name, value in self.parameters.items()]
        if self.form != "linear":
            values.append(f"λ {round(self.lam, 3):g}")
        return (
            f"{self.name}: {FORMS[self.form].text}; {', '.join(values)}. "
            f"Cross-validated NSE {self.cv_nse:.2f}, from {self.events:,} {self.range_text}."
        )


def _storms(
    depth_mm: ArrayLike,
    p5_mm: ArrayLike | None,
    api_mm: ArrayLike | None,
    growing: ArrayLike | None,
    month: ArrayLike | None,
) -> Storms:
    storms = Storms.of(depth_mm, p5_mm=p5_mm, api_mm=api_mm, growing=growing, month=month)
    within("Rain depth", storms.depth_mm)
    within("5-day rain", storms.p5_mm)
    within("API", storms.api_mm)
    within("The month", storms.month, 1, 12)
    if (within("growing", storms.growing, 0, 1) % 1 > 0).any():
        raise InputError("growing must be 1 in the growing season and 0 outside it.")
    return storms
