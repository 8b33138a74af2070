"""Slope from a DEM, on true ground distances."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cn_gis.spatial.earth.ground import cell_metric
from cn_gis.spatial.grid import Floats, Window
from cn_gis.spatial.layers.rasters import Handles, Indexed, RasterFile, indexed


@dataclass(frozen=True)
class Slope:
    """Slope in m/m by Horn's (1981) 3 × 3 differences, which ``gdaldem`` also uses."""

    #: Its amounts are metres.
    file: RasterFile
    #: Slopes are rounded to this step below 0.1, to 5 steps below 0.3 and to 25 above.
    step: float

    def read(self, window: Window, handles: Handles) -> Indexed:
        slope = self.slopes(window, handles)
        # CN follows gentle slopes most closely, so they keep the most digits.
        step = self.step * np.where(slope < 0.1, 1, np.where(slope < 0.3, 5, 25))
        return indexed((np.round(slope / step) * step).round(8))

    def slopes(self, window: Window, handles: Handles) -> Floats:
        grid = self.file.grid
        (top, bottom), (left, right) = window.ranges
        above, before = min(top, 1), min(left, 1)
        below, after = min(grid.height - bottom, 1), min(grid.width - right, 1)
        wider = Window(
            top - above, left - before, window.height + above + below, window.width + before + after
        )
        z = np.pad(
            handles.read_amounts(self.file, wider),
            ((1 - above, 1 - below), (1 - before, 1 - after)),
            constant_values=np.nan,
        )
        across, down = _rise(z), _rise(z.T).T
        e, f, g = cell_metric(grid, window)
        slope = np.sqrt((g * across**2 - 2 * f * across * down + e * down**2) / (e * g - f * f))
        return np.where(np.isnan(z[1:-1, 1:-1]), np.nan, slope)


def _rise(z: Floats) -> Floats:
    """Rise for each step along a row. Beside a gap the difference is one-sided."""
    steps = np.diff(z)
    return _known_mean(_thirds(_known_mean([steps[:, :-1], steps[:, 1:]])))


def _thirds(rows: Floats) -> list[Floats]:
    return [rows[:-2], rows[1:-1], rows[1:-1], rows[2:]]


def _known_mean(terms: list[Floats]) -> Floats:
    mean = np.sum(terms, axis=0) / len(terms)
    gaps = np.isnan(mean)
    few = np.array([term[gaps] for term in terms])
    with np.errstate(invalid="ignore"):
        mean[gaps] = np.nansum(few, axis=0) / np.isfinite(few).sum(axis=0)
    return mean
