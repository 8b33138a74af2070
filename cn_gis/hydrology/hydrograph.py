"""The NRCS unit hydrograph (National Engineering Handbook, part 630, chapter 16).

The steps are those that reproduce the program WinTR-20. The time step is part of the method,
because the time to peak is the lag plus half a step.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from cn_gis.data import shipped_rows
from cn_gis.hydrology.checks import Floats, Values
from cn_gis.hydrology.concentration import LAG_RATIO
from cn_gis.hydrology.runoff import excess_depth
from cn_gis.jit import kernel

STANDARD_FACTOR, DELMARVA = 484, "delmarva"
#: The peak rate factor, in cfs·h/(mi²·in), of a flow that would drain the runoff by its peak time.
_BLOCK_FACTOR = 645.33
#: Ground whose retentions differ by less than this share runs off in step. Slope and mapped paving
#: make thousands of curve numbers; two whole ones always differ by more.
_ALIKE = 0.03

_excess = kernel(excess_depth)


def steps_to_peak(factor: float | str) -> int:
    """WinTR-20 steps as its tables of ordinates do, and those of the flat curves are coarser."""
    return 5 if isinstance(factor, str) or factor <= 350 else 10


def time_step(tc_h: Values, steps: float) -> Values:
    """The step in hours, of which ``steps`` make the time to peak."""
    return LAG_RATIO * tc_h / (steps - 0.5)


def unit_hydrograph(factor: float | str, steps: float) -> Floats:
    """The share of one step's excess that leaves in each step, for a peak rate factor.

    484 and ``delmarva`` are tables. Any other factor is a gamma curve, (x·e^(1−x))^m.
    """
    name = factor if isinstance(factor, str) else f"{factor:g}"
    table = next((row for row in shipped_rows("unit_hydrographs") if row["name"] == name), None)
    if table is not None:
        times, flows = (np.array(table[column].split(), float) for column in ("times", "flows"))
        shape = np.interp(np.arange(math.ceil(times[-1] * steps) + 1) / steps, times, flows)
    else:
        m = gamma_exponent(float(factor))
        x = np.arange((5 + 25 / m) * steps) / steps
        shape = (x * np.exp(1 - x)) ** m
        shape = np.append(shape[(x < 1) | (shape >= 1e-5)], 0.0)
    return shape / shape.sum()


def gamma_exponent(factor: float) -> float:
    """The m at which the curve holds the runoff: factor = 645.33·m^(m+1)·e^(−m)/Γ(m+1).

    >>> round(gamma_exponent(484), 2)
    3.7
    """
    from scipy.optimize import brentq

    wanted = math.log(factor / _BLOCK_FACTOR)
    return brentq(lambda m: (m + 1) * math.log(m) - m - math.lgamma(m + 1) - wanted, 1e-3, 1e3)


@kernel
def hydrographs(
    ground: Floats,
    share: Floats,
    rows: NDArray[np.int64],
    lam: float,
    hours: Floats,
    fallen: Floats,
    step_h: Floats,
    ordinates: Floats,
    starts: NDArray[np.int64],
) -> Floats:
    """One storm's flow from several subcatchments in mm/h, end to end from the ``starts``.

    Subcatchment i has the ground from ``rows[i]`` to ``rows[i + 1]``. Each row has a ``share``
    of its area, and a rain depth, a retention and a runoff in mm. ``fallen`` is the share of the
    rain that has come by the ``hours``.
    """
    flows = np.zeros(starts[-1])
    for i in range(len(step_h)):
        flow = flows[starts[i] : starts[i + 1]]
        steps = len(flow) - len(ordinates) + 1
        rain = _at_steps(hours, fallen, step_h[i], steps)
        own = slice(rows[i], rows[i + 1])
        total = _cumulative_excess(ground[own], share[own], lam, rain)
        dry = max(int(np.searchsorted(total, 0.0, side="right")) - 1, 0)
        excess = np.maximum(total[dry + 1 :] - total[dry:-1], 0.0)
        for k in range(len(ordinates)):
            later, weight = flow[dry + k :], ordinates[k] / step_h[i]
            for j in range(len(excess)):
                later[j] += weight * excess[j]
    return flows


@kernel
def highest(flows: Floats, starts: NDArray[np.int64]) -> tuple[Floats, NDArray[np.int64]]:
    """The peak of each hydrograph, and the step at which it comes."""
    at = np.zeros(len(starts) - 1, np.int64)
    for i in range(len(at)):
        at[i] = np.argmax(flows[starts[i] : starts[i + 1]])
    return flows[starts[:-1] + at], at


def lengths(duration_h: float, step_h: Floats, ordinates: Floats) -> NDArray[np.int64]:
    """How many steps each hydrograph has, until the flow ends. 0 where the step is NaN."""
    return np.nan_to_num(np.ceil(duration_h / step_h) + len(ordinates) - 1).astype(np.int64)


@kernel
def _at_steps(hours: Floats, fallen: Floats, step_h: float, steps: int) -> Floats:
    """Linear interpolation. Both series rise, which spares the search that np.interp makes."""
    rain, at = np.ones(steps + 1), 0
    for j in range(steps):
        while at < len(hours) - 2 and hours[at + 1] < j * step_h:
            at += 1
        part = (j * step_h - hours[at]) / (hours[at + 1] - hours[at])
        rain[j] = fallen[at] + part * (fallen[at + 1] - fallen[at])
    return rain


@kernel
def _cumulative_excess(ground: Floats, share: Floats, lam: float, rain: Floats) -> Floats:
    """The mean excess by each step. Neighbouring rows that are alike are computed as one."""
    total, first = np.zeros(len(rain)), 0
    area = stored = runoff = 0.0
    for row in range(len(share)):
        if ground[row, 2] > 0:
            area += share[row]
            stored += share[row] * ground[row, 1]
            runoff += share[row] * ground[row, 2]
        depth = ground[first, 0]
        same_rain = row + 1 < len(share) and ground[row + 1, 0] == depth
        if same_rain and abs(ground[row + 1, 1] - ground[first, 1]) <= _ALIKE * ground[first, 1]:
            continue
        if runoff > 0:
            retention = stored / area
            # The scale keeps the volume of the rows exact.
            scale = runoff / max(_excess(depth, retention, lam), 1e-300)
            dry = np.searchsorted(rain, lam * retention / depth)
            wet, later = rain[dry:], total[dry:]
            for j in range(len(wet)):
                later[j] += scale * _excess(depth * wet[j], retention, lam)
        first = row + 1
        area = stored = runoff = 0.0
    return total
