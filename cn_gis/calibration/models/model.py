"""A fitted model of a gauged watershed's runoff."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypedDict, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from cn_gis.calibration.models.forms import FORMS, MONTHS, Equation
from cn_gis.calibration.models.spread import DepthClass, runoff_interval
from cn_gis.calibration.models.storm_set import Mask, Storms
from cn_gis.errors import InputError
from cn_gis.hydrology.antecedent import antecedent_rain
from cn_gis.hydrology.api import API_DAYS, API_K
from cn_gis.hydrology.checks import Floats, growing_flags, within
from cn_gis.hydrology.season import NORTHERN, Season, growing_flag
from cn_gis.readers.records.record import read_flow, read_rain

#: The fields in which all rungs of a ladder agree.
SHARED = ("api_k", "api_days", "growing_season", "area_km2")
_TABLE_INPUTS = frozenset({"p5_mm", "api_mm", "growing", "month"})


class Known(TypedDict, total=False):
    """What may be known of storms beside their depth."""

    p5_mm: ArrayLike | None
    api_mm: ArrayLike | None
    growing: ArrayLike | None
    month: ArrayLike | None
    date: ArrayLike | None
    rain: pd.Series | None
    flow: pd.Series | None


@dataclass(frozen=True, kw_only=True)
class Model:
    """Predicts the watershed's runoff, in mm, from a storm and what came before it.

    A model is the top of a :attr:`ladder`, and each storm takes the first rung whose inputs it
    has. The methods take arrays that broadcast to one dimension: ``p5_mm``, ``api_mm``,
    ``growing`` (1 or 0), ``month`` (1 to 12) and ``date``, the storm's first day. With a date they
    take daily Series too: ``rain`` in mm and ``flow`` in m³/s. A storm with no rung gives NaN.
    """

    name: str
    form: str
    parameters: Mapping[str, float]
    lam: float
    #: The range of the storms that the model was fitted on.
    depth_range_mm: tuple[float, float]
    api_range_mm: tuple[float, float] | None = None
    flow_range_m3s: tuple[float, float] | None = None
    #: The months that have a CN of their own, in a monthly model.
    months: tuple[int, ...] | None = None
    #: Quantiles of the cross-validated errors: of all storms, and by class of depth if known.
    spread: tuple[float, ...] = field(repr=False)
    spread_by_depth: tuple[DepthClass, ...] = field(default=(), repr=False)
    events: int
    cv_nse: float
    amc_formula: str = "neh"
    api_k: float = API_K
    api_days: int = API_DAYS
    growing_season: Season = NORTHERN
    #: The area above the gauge, if known, with which a flow in mm a day is read.
    area_km2: float | None = None
    #: The rungs below this one, for storms that lack its inputs.
    fallbacks: tuple[Model, ...] = field(default=(), repr=False)

    @property
    def ladder(self) -> tuple[Model, ...]:
        return replace(self, fallbacks=()), *self.fallbacks

    @property
    def rung(self) -> str:
        """What it reads itself: ``rain+flow``, ``flow``, ``rain``, ``table`` or ``depth``."""
        return FORMS[self.form].rung

    @property
    def needs(self) -> frozenset[str]:
        """Which of ``p5_mm``, ``api_mm``, ``growing`` and ``month`` the ladder reads."""
        return _TABLE_INPUTS & {need for each in self.ladder for need in FORMS[each.form].needs}

    @property
    def equation(self) -> Equation:
        return Equation(self.form, self.parameters, self.lam, self.amc_formula)

    def predict(self, depth_mm: ArrayLike, **known: Unpack[Known]) -> Floats:
        """Direct runoff in mm, from 0 to the storm's depth."""
        return self.runoff(self._storms(depth_mm, **known))

    def interval(
        self, level: float, depth_mm: ArrayLike, **known: Unpack[Known]
    ) -> tuple[Floats, Floats]:
        """Low and high runoff in mm, between which the share ``level`` of storms should fall."""
        return self.bounds(level, self._storms(depth_mm, **known))

    def outside_range(self, depth_mm: ArrayLike, **known: Unpack[Known]) -> Mask:
        """Whether each storm lies beyond those that its rung was fitted on. NaN does not."""
        return self.outside(self._storms(depth_mm, **known))

    def rung_taken(self, depth_mm: ArrayLike, **known: Unpack[Known]) -> NDArray[np.object_]:
        """The rung that each storm takes, or None."""
        return self.rungs(self._storms(depth_mm, **known))

    def runoff(self, storms: Storms) -> Floats:
        """:meth:`predict`, for storms that are already checked."""
        runoff = np.full(len(storms), np.nan)
        for model, own in self._climb(storms):
            runoff[own] = model.equation.runoff(storms[own])
        return runoff

    def bounds(self, level: float, storms: Storms) -> tuple[Floats, Floats]:
        """:meth:`interval`, for storms that are already checked."""
        runoff, (low, high) = self.runoff(storms), np.full((2, len(storms)), np.nan)
        for model, own in self._climb(storms):
            classes = model.spread_by_depth or [(0.0, model.spread)]
            low[own], high[own] = runoff_interval(level, classes, storms.depth_mm[own], runoff[own])
        return low, high

    def outside(self, storms: Storms) -> Mask:
        """:meth:`outside_range`, for storms that are already checked."""
        outside = _beyond(self, storms)
        for model, own in self._climb(storms):
            outside[own] = _beyond(model, storms[own])
        return outside

    def rungs(self, storms: Storms) -> NDArray[np.object_]:
        """:meth:`rung_taken`, for storms that are already checked."""
        names = np.full(len(storms), None)
        for model, own in self._climb(storms):
            names[own] = model.rung
        return names

    @property
    def range_text(self) -> str:
        """The ladder's range of validity in words."""
        text, after = "storms of {:g} to {:g} mm".format(*self.depth_range_mm), []
        if flows := [each.flow_range_m3s for each in self.ladder if each.flow_range_m3s]:
            after.append("a flow before them of {:.3g} to {:.3g} m³/s".format(*flows[0]))
        if apis := [each.api_range_mm for each in self.ladder if each.api_range_mm]:
            after.append("an API of {:g} to {:g} mm".format(*apis[0]))
        text += f" with {' and '.join(after)}" if after else ""
        for months in (each.months for each in self.ladder):
            if months and len(months) < len(MONTHS):
                text += " in " + ", ".join(MONTHS[month - 1].title() for month in months)
        return text

    def describe(self) -> str:
        """Its own equation, the parameters and the skill, in one line."""
        values = [f"{name} {value:.4g}" for name, value in self.parameters.items()]
        if self.form != "linear":
            values.append(f"λ {round(self.lam, 3):g}")
        return (
            f"{self.name}: {FORMS[self.form].text}; {', '.join(values)}. Cross-validated NSE "
            f"{self.cv_nse:.2f}, from {self.events:,} {self.ladder[0].range_text}."
        )

    def _climb(self, storms: Storms) -> Iterator[tuple[Model, Mask]]:
        """Each rung, with the storms that take it."""
        waiting = np.ones(len(storms), dtype=bool)
        for model in self.ladder:
            own = waiting & storms.have(FORMS[model.form].needs)
            waiting &= ~own
            yield model, own

    def _storms(self, depth_mm: ArrayLike, **known: Unpack[Known]) -> Storms:
        if unknown := known.keys() - Known.__optional_keys__:
            raise TypeError(f"A model takes no argument {unknown.pop()!r}.")
        given: dict[str, Any] = {name: known.get(name) for name in _TABLE_INPUTS}
        date, rain, flow = known.get("date"), known.get("rain"), known.get("flow")
        if date is None and (rain is not None or flow is not None):
            raise InputError("A daily record needs each storm's first day. Give date.")
        days = _first_days(pd.NaT if date is None else date)
        month = np.asarray(days.month if given["month"] is None else given["month"], float)
        found = {"month": month, "growing": growing_flag(month, self.growing_season)}
        found["year"] = np.asarray(days.year, float)
        if rain is not None:
            rain = read_rain(rain)
            window = antecedent_rain(rain, days, api_k=self.api_k, api_days=self.api_days)
            found["p5_mm"], found["api_mm"] = window
        stated = {name: value for name, value in given.items() if value is not None}
        storms = Storms.of(depth_mm, **(found | stated))
        within("Rain depth", storms.depth_mm)
        within("5-day rain", storms.p5_mm)
        within("API", storms.api_mm)
        within("The month", storms.month, 1, 12)
        growing_flags(storms.growing)
        return storms.dated(days, rain, None if flow is None else read_flow(flow), "skip")


def _first_days(date: ArrayLike) -> pd.DatetimeIndex:
    """Only the ISO order is taken: 05/01/2011 could be either of two days."""
    days = np.atleast_1d(date)
    if days.dtype.kind in "iuf":  # or 20110905 would count from 1970
        days = days.astype(str)
    try:
        return pd.to_datetime(days, format="ISO8601").tz_localize(None)
    except (ValueError, TypeError) as error:
        raise InputError("date must be a date, or text such as 2011-09-05.") from error


def _beyond(model: Model, storms: Storms) -> Mask:
    outside = np.zeros(len(storms), dtype=bool)
    for values, limits in (
        (storms.depth_mm, model.depth_range_mm),
        (storms.api_mm, model.api_range_mm),
        (storms.flow_m3s, model.flow_range_m3s),
    ):
        if limits:
            outside |= (values < limits[0]) | (values > limits[1])
    if model.months:
        outside |= ~np.isnan(storms.month) & ~np.isin(storms.month, model.months)
    return outside
