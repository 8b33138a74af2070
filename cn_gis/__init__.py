"""Exact SCS curve numbers and storm runoff from GIS layers."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cn_gis._version import __version__
from cn_gis.errors import CNError, CNWarning, InputError, OutputError

if TYPE_CHECKING:
    from cn_gis.calibration.calibrator import Calibration, calibrate
    from cn_gis.calibration.events.gauge import find_events
    from cn_gis.calibration.models.model import Model
    from cn_gis.calibration.models.model_file import read_model, write_model
    from cn_gis.comparison.change import Comparison, compare
    from cn_gis.conductivity.effective import Conductivity, green_ampt
    from cn_gis.exporting.exporter import export
    from cn_gis.hydrology.adjustments import composite_cn, slope_cn
    from cn_gis.hydrology.amc import amc_class, amc_cn
    from cn_gis.hydrology.api import antecedent_index, api_cn, api_condition
    from cn_gis.hydrology.green_ampt import (
        effective_conductivity,
        fallow_conductivity,
        management_ratio,
    )
    from cn_gis.hydrology.peak import peak_flow
    from cn_gis.hydrology.runoff import cn_for_low_lambda, event_cn, retention, runoff_depth
    from cn_gis.overlaying.basin import Basin, overlay
    from cn_gis.readers.lookups.lookup import read_lookup
    from cn_gis.readers.records.event_table import read_events
    from cn_gis.readers.records.record import read_flow, read_rain
    from cn_gis.readers.records.storm_table import read_storms
    from cn_gis.reporting.assembly import write_report
    from cn_gis.storms.channels import Channels
    from cn_gis.storms.moisture import AMC, API, APIClass
    from cn_gis.storms.rain_grid import read_rain_grid
    from cn_gis.storms.simulation import Simulation

__all__ = [
    "AMC",
    "API",
    "APIClass",
    "Basin",
    "CNError",
    "CNWarning",
    "Calibration",
    "Channels",
    "Comparison",
    "Conductivity",
    "InputError",
    "Model",
    "OutputError",
    "Simulation",
    "__version__",
    "amc_class",
    "amc_cn",
    "antecedent_index",
    "api_cn",
    "api_condition",
    "calibrate",
    "cn_for_low_lambda",
    "compare",
    "composite_cn",
    "effective_conductivity",
    "event_cn",
    "export",
    "fallow_conductivity",
    "find_events",
    "green_ampt",
    "management_ratio",
    "overlay",
    "peak_flow",
    "read_events",
    "read_flow",
    "read_lookup",
    "read_model",
    "read_rain",
    "read_rain_grid",
    "read_storms",
    "retention",
    "runoff_depth",
    "slope_cn",
    "write_model",
    "write_report",
]

# Names load on first use, so that `cn-gis --help` waits for no numerical library.
_HOMES = {
    "comparison.change": ("Comparison", "compare"),
    "reporting.assembly": ("write_report",),
    "storms.rain_grid": ("read_rain_grid",),
    "storms.channels": ("Channels",),
    "storms.simulation": ("Simulation",),
    "storms.moisture": ("AMC", "API", "APIClass"),
    "overlaying.basin": ("Basin", "overlay"),
    "conductivity.effective": ("Conductivity", "green_ampt"),
    "exporting.exporter": ("export",),
    "calibration.events.gauge": ("find_events",),
    "calibration.calibrator": ("Calibration", "calibrate"),
    "calibration.models.model": ("Model",),
    "calibration.models.model_file": ("read_model", "write_model"),
    "hydrology.adjustments": ("composite_cn", "slope_cn"),
    "hydrology.amc": ("amc_class", "amc_cn"),
    "hydrology.api": ("antecedent_index", "api_cn", "api_condition"),
    "hydrology.green_ampt": ("effective_conductivity", "fallow_conductivity", "management_ratio"),
    "hydrology.peak": ("peak_flow",),
    "hydrology.runoff": ("cn_for_low_lambda", "event_cn", "retention", "runoff_depth"),
    "readers.records.event_table": ("read_events",),
    "readers.lookups.lookup": ("read_lookup",),
    "readers.records.record": ("read_flow", "read_rain"),
    "readers.records.storm_table": ("read_storms",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
