"""Settling what to run: the storms, the method, and whether they fit together."""

from __future__ import annotations

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cn_gis.basin.subcatchments import Subcatchments
from cn_gis.calibration.models.forms import FORMS
from cn_gis.calibration.models.model import Model
from cn_gis.calibration.models.model_file import ModelSource, read_model
from cn_gis.errors import InputError, Problems, check_choice, warn
from cn_gis.hydrology.antecedent import GAPS
from cn_gis.hydrology.api import API_CAVEAT, API_DAYS, API_K, check_window
from cn_gis.hydrology.checks import within
from cn_gis.hydrology.runoff import LOW_LAMBDA, TABLE_LAMBDA
from cn_gis.hydrology.season import NORTHERN, SOUTHERN, Season, parse_season
from cn_gis.readers.records.record import RecordSource, read_flow, read_rain
from cn_gis.spatial.grid import Floats
from cn_gis.storms import forcing as forcings
from cn_gis.storms.channels import Channels
from cn_gis.storms.forcing import Forcing
from cn_gis.storms.modelled import RecordedForcing
from cn_gis.storms.moisture import AMC, API, APIClass, Moisture
from cn_gis.storms.rain_grid import RainGrid, RainGridSource, read_rain_grid
from cn_gis.storms.response import Method
from cn_gis.writers.files import Files, files_among

#: A value of any of the options of :meth:`Basin.simulate`.
StormOption: TypeAlias = (
    forcings.StormSource | RecordSource | RainGridSource | Moisture | ModelSource | Channels
)

_SOURCES = {
    "p5_mm": "the rain of the 5 days before each storm: a column p5_mm in --storms, or a daily "
    "record (--rain)",
    "api_mm": "each storm's API: a column api_mm in --storms, or a daily record (--rain)",
    "growing": "each storm's season: a column date or season in --storms",
    "month": "each storm's month: a column date in --storms",
    "day": "each storm's day: a column date in --storms",
    "record_day": "a daily record of rain (--rain)",
    "flow_m3s": "a daily record of flow (--flow)",
}


@dataclass(frozen=True, eq=False)
class Scenario:
    """All that can be read and checked before the layers are overlaid."""

    storms: pd.DataFrame | None
    record: pd.Series | None
    grid: RainGrid | None
    method: Method
    min_depth_mm: float
    api_k: float
    api_days: int
    gaps: str
    season: Season | None
    #: The files that were read, by option.
    files: Files
    flow: pd.Series | None

    @classmethod
    def settle(cls, options: SimpleNamespace) -> Scenario:
        """``options`` are the arguments of :meth:`Basin.simulate`."""
        storms, rain, rain_grid = options.storms, options.rain, options.rain_grid
        model, api_k, api_days = options.model, options.api_k, options.api_days
        gaps, months = options.gaps, options.growing_season
        inputs = "storms", "rain", "rain_grid", "model", "flow"
        files = files_among({name: getattr(options, name) for name in inputs})
        problems = Problems()
        if storms is None and rain is None and rain_grid is None:
            problems.add("Give storms: --depth, --storms, --rain or --rain-grid.")
        if rain is not None and rain_grid is not None:
            problems.add("Give --rain or --rain-grid, not both.")
        with problems.gather():
            storms = None if storms is None else forcings.storm_table(storms)
        with problems.gather():
            rain = None if rain is None else read_rain(rain)
        with problems.gather():
            if not isinstance(rain_grid, RainGrid | None):
                rain_grid = read_rain_grid(rain_grid)
            if rain_grid is not None and rain_grid.dates is None and storms is not None:
                problems.add(
                    "A --rain-grid of one raster is itself the storm. Leave out --storms and "
                    "--depth."
                )
        with problems.gather():
            within("--min-depth", options.min_depth_mm)
            season = None if months is None else parse_season(months)
        with problems.gather():
            model = model if isinstance(model, Model | None) else read_model(model)
            method = _method(options.moisture, options.lam, model, options.interval)
            flow = _flow(options.flow, model)
        problems.check()
        if model is not None:
            api_k = _as_fitted("--api-k", api_k, model.api_k)
            api_days = _as_fitted("--api-days", api_days, model.api_days)
            season = _as_fitted("--growing-season", season, tuple(model.growing_season))
        api_k = API_K if api_k is None else api_k
        api_days = API_DAYS if api_days is None else api_days
        check_window(api_k, api_days)
        check_choice("--gaps", gaps, GAPS)
        scenario = cls(
            storms,
            rain,
            rain_grid,
            method,
            options.min_depth_mm,
            api_k,
            api_days,
            gaps,
            season,
            files,
            flow,
        )
        scenario._check_needs()
        return scenario

    def growing_season(self, southern: bool) -> Season:
        return self.season or (SOUTHERN if southern else NORTHERN)

    def forcing(
        self, subcatchments: Subcatchments, season: Season, cells: Floats | None
    ) -> Forcing:
        """``cells`` holds the rain grid's depths, bands by cells."""
        record, by = None if self.record is None else self.record.to_frame(), "all"
        if self.grid is not None and cells is not None:
            if self.grid.dates is None:
                lone = pd.DataFrame({"storm": [self.grid.title], "date": pd.NaT})
                storm = forcings.from_table(lone, subcatchments, season)
                return forcings.with_depths(storm, cells.T, "cell")
            record, by = pd.DataFrame(cells, self.grid.dates).sort_index(), "cell"
            if self.storms is not None:
                warn(
                    "The depths come from --storms, and --rain-grid gives only the rain before "
                    "them."
                )
        if self.storms is None:
            forcing = forcings.from_record(record, by, self.min_depth_mm, subcatchments, season)
        else:
            forcing = forcings.from_table(self.storms, subcatchments, season)
        if record is not None:
            window = {"api_k": self.api_k, "api_days": self.api_days, "gaps": self.gaps}
            forcing = forcing.with_record(record, by, **window)
        if self.method.model is None:
            return forcing
        return RecordedForcing(**vars(forcing), rain_mm=record, flow_m3s=self.flow, gaps=self.gaps)

    def options(self, season: Season) -> dict[str, Any]:
        """The values in force for options that have a default."""
        return {
            "lambda": self.method.lam,
            "api_k": self.api_k,
            "api_days": self.api_days,
            "growing_season": "-".join(map(str, season)),
            "gaps": self.gaps,
        }

    def _check_needs(self) -> None:
        """Refuse a method whose inputs no source offers at all."""
        daily = self.record is not None or (self.grid is not None and self.grid.dates is not None)
        table = pd.DataFrame() if self.storms is None else self.storms
        stated = {name for name in table if table[name].notna().any()}
        if daily and self.storms is not None and "date" not in stated:
            raise InputError(
                "The storms have no dates, so a daily record cannot give their antecedent rain. "
                "Give --storms with a date column, or the record alone."
            )
        if self.flow is not None and not daily and "date" not in stated:
            raise InputError(
                "The storms have no dates, so --flow cannot give the flow before them. "
                "Give --storms with a date column, or leave --flow out."
            )
        offered = stated | ({"p5_mm", "api_mm", "record_day"} if daily else set())
        offered |= {"growing", "month", "day"} if daily or "date" in stated else set()
        offered |= {"growing"} if "season" in stated else set()
        offered |= set() if self.flow is None else {"flow_m3s"}

        moisture, model = self.method.moisture, self.method.model
        needs, who, other = [], "--moisture", ""
        if model is not None:
            # Only a ladder that lacks its last rung, as those of format 1 do, can be refused.
            needs = min((sorted(FORMS[m.form].needs - offered) for m in model.ladder), key=len)
            who, other = "The --model", " Or calibrate again, for a model that takes a depth alone."
        elif isinstance(moisture, API | APIClass):
            needs = ["api_mm"]
        elif moisture is None:
            if "amc" in stated:
                warn("The storms state an AMC, which is not used without --moisture amc.")
        elif moisture.condition is None and "amc" not in stated:
            needs, other = ["p5_mm", "growing"], " Or state the condition with --amc."
        if lacking := [_SOURCES[name] for name in needs if name not in offered]:
            raise InputError(f"{who} needs {'; and '.join(lacking)}.{other}")


def _method(
    moisture: Moisture, lam: float | None, model: Model | None, interval: float | None
) -> Method:
    if not isinstance(moisture, AMC | API | APIClass | None):
        raise InputError(f"moisture must be None, AMC(), API() or APIClass(), not {moisture!r}.")
    if interval is not None and (model is None or not 0 < interval < 1):
        raise InputError("--interval needs --model, and a level between 0 and 1, such as 0.9.")
    if model is not None:
        if moisture is not None:
            raise InputError(
                "A --model has its own rule for moisture. Leave out --moisture and --amc."
            )
        return Method(None, _as_fitted("--lambda", lam, model.lam), model, interval)
    lam = TABLE_LAMBDA if lam is None else float(lam)
    if np.isnan(within("--lambda", lam, 0, 1)):
        raise InputError("--lambda must be a number from 0 to 1.")
    if lam not in (TABLE_LAMBDA, LOW_LAMBDA):
        warn(
            f"Handbook curve numbers belong to λ = 0.2 and convert only to 0.05. With --lambda "
            f"{lam:g} they are used as they are, so they must have been fitted with it."
        )
    if isinstance(moisture, API):
        warn(API_CAVEAT)
    return Method(moisture, lam)


def _flow(source: RecordSource | None, model: Model | None) -> pd.Series | None:
    if source is None:
        return None
    if model is None:
        raise InputError("--flow needs --model.")
    if not any(each.flow_range_m3s for each in model.ladder):
        warn(
            "The --model has no rung that reads flow, so --flow is not used. It gets one where "
            "calibrate is given --flow, and flow helps."
        )
    return read_flow(source, area_km2=model.area_km2)


def _as_fitted(option: str, given: Any, fitted: Any) -> Any:
    if given is not None and given != fitted:
        raise InputError(f"The --model was fitted with {option} {fitted}. Leave that option out.")
    return fitted
