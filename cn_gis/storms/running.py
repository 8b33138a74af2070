"""Running storms over a basin's units."""

from __future__ import annotations

from types import SimpleNamespace

import numpy as np
import pandas as pd

from cn_gis.basin.assignment import cut_again
from cn_gis.basin.cautions import warn_of_shares
from cn_gis.basin.units import Units
from cn_gis.errors import InputError, collect_warnings, listing, warn
from cn_gis.hydrology.peak import PEAK_CAVEAT
from cn_gis.progress import Progress, share
from cn_gis.spatial.grid import Floats, Ints
from cn_gis.storms.channels import Channels
from cn_gis.storms.peaks import Flows
from cn_gis.storms.rain_grid import RainGrid
from cn_gis.storms.response import Response
from cn_gis.storms.scenario import Scenario
from cn_gis.storms.simulation import Simulation


def settle_storms(options: SimpleNamespace) -> Scenario:
    """Read and check all that needs no overlay."""
    scenario = Scenario.settle(options)
    if options.peaks is not None:
        options.peaks.settle(scenario.storms)
        if options.channels not in (None, Channels()):
            raise InputError(
                "The --channel options give the CREAMS peak, and --distribution the NRCS peak. "
                "Choose one."
            )
    return scenario


def run_storms(units: Units, options: SimpleNamespace, progress: Progress) -> Simulation:
    """``options`` are the arguments of :meth:`Basin.simulate`."""
    with collect_warnings() as warnings:
        scenario, channels = settle_storms(options), None
        if options.peaks is None:
            channels = (options.channels or Channels()).read(units.subcatchments)
        if channels is not None:
            warn(PEAK_CAVEAT)
        rained_on, cell, depths = units, np.zeros(len(units.zone), np.int64), None
        if scenario.grid is not None:
            rained_on, cell, depths = _under(units, scenario.grid, share(progress, 0.0, 0.5))
            progress = share(progress, 0.5, 1.0)
        season = scenario.growing_season(units.stack.southern)
        forcing = scenario.forcing(units.subcatchments, season, depths)
        names = [options.gauged] if isinstance(options.gauged, str | int) else list(options.gauged)
        gauged_m2 = _gauged_m2(rained_on, names, scenario.method.model is not None)
        response = Response(rained_on, forcing, scenario.method, cell, gauged_m2)
        in_force = scenario.options(season) | ({"gauged": names} if names else {})
        flows, files = None, scenario.files
        if options.peaks is not None:
            flows = Flows(options.peaks, units, response, scenario.storms)
            files, in_force = files | flows.files, in_force | flows.options()
        simulation = Simulation(units, response, channels, flows, files, in_force, progress)
    simulation.warnings = warnings
    return simulation


def _under(units: Units, grid: RainGrid, progress: Progress) -> tuple[Units, Ints, Floats]:
    """The units cut by the rain's cells, each one's cell (−1 for none), and their depths."""
    file = units.inputs.admit(grid.file)
    units = cut_again(units, units.stack.with_cells("rain", file), progress)
    cell, numbers = pd.factorize(np.where(np.isnan(units.cn), np.nan, units.amount("rain")))
    depths = grid.depths(numbers.astype(np.int64)) if len(numbers) else np.empty((1, 0))
    known = ~np.isnan(depths).all(axis=0)
    if not known.any():
        raise InputError(f"{file.name} has no data in the subcatchments.")
    cell = np.append(np.where(known, np.cumsum(known) - 1, -1), -1)[cell]
    dry = units.share(~np.isnan(units.cn) & (cell < 0))
    warn_of_shares(units, dry, f"{file.name} has no data", "That ground is left out of the means.")
    return units, cell, depths[:, known]


def _gauged_m2(units: Units, names: list[object], modelled: bool) -> Floats:
    """Each unit's area in the gauged watershed."""
    tally, subcatchments = units.tally, units.subcatchments
    if not names:
        return tally.own_m2
    if not modelled:
        raise InputError("--gauged needs --model.")
    found = subcatchments.find(names)
    if (found < 0).any():
        unknown = listing(name for name, at in zip(names, found, strict=True) if at < 0)
        raise InputError(f"--gauged names {unknown}, but the ids are {listing(subcatchments.ids)}.")
    return tally.area_m2 * np.isin(tally.zone, found)
