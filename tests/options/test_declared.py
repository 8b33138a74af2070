"""The Python signatures keep step with the declared options."""

import inspect

import pytest

import cn_gis
from cn_gis.cli.options import arguments
from cn_gis.hydrology.adjustments import SLOPE_METHODS
from cn_gis.hydrology.amc import AMC_FORMULAS
from cn_gis.options import COMMANDS, gauges, layers, models, output, peaks, services, storms
from cn_gis.options.stored import BASIN

RESULTS = cn_gis.Results, cn_gis.write_report
STORMS = (
    *(cn_gis.Basin.simulate, cn_gis.read_rain, cn_gis.read_rain_grid, cn_gis.AMC, cn_gis.Channels),
    cn_gis.Peaks,
)
#: The functions among which each command shares out its options.
CALLED = {
    "build": (cn_gis.overlay, cn_gis.Basin.write_results, *RESULTS),
    "runoff": (
        cn_gis.overlay,
        *STORMS,
        cn_gis.read_flow,
        cn_gis.Simulation.write_results,
        *RESULTS,
    ),
    "compare": (cn_gis.overlay, *STORMS, cn_gis.Comparison.write_results, *RESULTS),
    "green-ampt": (cn_gis.overlay, cn_gis.green_ampt, cn_gis.Results),
    "export": (
        cn_gis.overlay,
        cn_gis.green_ampt,
        cn_gis.export,
        cn_gis.Concentration,
        cn_gis.Results,
    ),
    "fetch": (cn_gis.fetch, cn_gis.Results),
    "sample": (cn_gis.write_sample,),
    "delineate": (cn_gis.delineate, cn_gis.Results),
    "lookup": (cn_gis.read_lookup, cn_gis.Results),
    "events": (cn_gis.find_events, cn_gis.Results),
    "calibrate": (cn_gis.calibrate, cn_gis.Calibration.write_results, *RESULTS),
}
#: These choose a function or stand for its first argument.
NO_ARGUMENT = {"check", "depth", "report", "parameter"}
PYTHON_ONLY = {"self", "progress", "results", "command", "channels", "peaks"}
PYTHON_ONLY |= {"tile_size", "keep_tiles"}


@pytest.mark.parametrize("command", COMMANDS)
def test_every_option_is_an_argument_with_the_same_default(command):
    signatures = [inspect.signature(function).parameters for function in CALLED[command]]
    for option in set(COMMANDS[command]) - {BASIN}:  # read_basin takes that
        found = [taken[option.argument] for taken in signatures if option.argument in taken]
        assert bool(found) != (option.flag in NO_ARGUMENT), option.flag
        if found and option.default is not None:
            default = arguments([option], {option.name: option.default})[option.argument]
            assert {parameter.default for parameter in found} == {default}, option.flag


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (cn_gis.overlay, layers.OVERLAY),
        (cn_gis.Basin.simulate, (*storms.STORMS, *storms.MODEL)),
        (cn_gis.Channels, storms.CHANNELS),
        (cn_gis.Peaks, (*peaks.PEAKS, *layers.OVERLAY)),
        (cn_gis.Results, (*output.OUTPUT, output.RASTER_FORMAT)),
        (cn_gis.green_ampt, models.CONDUCTIVITY),
        (cn_gis.fetch, (*services.FETCH, *services.FOLDER)),
        (cn_gis.find_events, gauges.EVENTS),
        (cn_gis.calibrate, gauges.CALIBRATE),
    ],
)
def test_every_argument_is_declared(function, options):
    taken = set(inspect.signature(function).parameters) - PYTHON_ONLY - {"basin"}
    assert taken <= {option.argument for option in options}


def test_the_choices_are_the_methods_that_exist():
    choices = {option.flag: option.values for option in layers.OVERLAY}
    assert choices["amc-formula"] == list(AMC_FORMULAS)
    assert choices["slope"] == list(SLOPE_METHODS)
