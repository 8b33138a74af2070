"""Where the water of each cell goes, with true areas and distances.

pyflwdir fills the hollows, orders the cells and sums along them. It is given a bare graph and
never the grid, because it takes feet and degrees for metres and swaps the sides of oblong cells.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from cn_gis.progress import Progress, silent
from cn_gis.spatial.earth.ground import cell_metric
from cn_gis.spatial.grid import Floats, Grid, Window
from cn_gis.terrain.directions import NOWHERE, Cells, Flags, Heights, cross_flats, descend
from cn_gis.terrain.surface import strips

if TYPE_CHECKING:
    from pyflwdir import Flwdir

#: A hollow deeper than this, in metres, is more than a DEM's rounding.
DEEP_HOLLOW_M = 1.0


@dataclass(frozen=True, eq=False)
class Drainage:
    """Each array has one value for each cell, row by row."""

    grid: Grid
    graph: Flwdir
    #: Before filling.
    heights: Heights
    areas: Floats
    #: Metres along the flow to where it leaves the DEM.
    distance: Floats
    #: Beside the DEM's edge or a void.
    rim: Flags
    #: In a deep hollow.
    ponded: Flags

    @classmethod
    def of(cls, heights: Heights, grid: Grid, progress: Progress = silent) -> Drainage:
        progress(0.0, "Filling the hollows")
        from pyflwdir import Flwdir, fill_depressions

        ground = ~np.isnan(heights)
        rim = ground & spread(np.pad(~ground, 1, constant_values=True))[1:-1, 1:-1]
        # Filled in single precision, a hollow comes out uneven in the last digit.
        filled = fill_depressions(
            heights.astype(np.float64), idxs_pit=np.flatnonzero(rim), nodata=np.nan
        )[0].astype(np.float32)

        progress(0.8, "Following the water")
        middle = Window(grid.height // 2, grid.width // 2, 1, 1)
        metric = (side.item() for side in cell_metric(grid, middle))
        onward = cross_flats(filled, heights, rim, *metric)
        areas, step = np.empty(heights.shape), np.zeros(heights.size)
        for rows, strip in strips(*heights.shape):
            e, f, g = map(np.ascontiguousarray, cell_metric(grid, strip))
            descend(filled, strip.row, e, f, g, onward, step)
            areas[rows] = np.sqrt(e * g - f * f) * ground[rows]
        ponded = filled - heights > DEEP_HOLLOW_M
        del filled
        graph = Flwdir(onward)
        graph.order_cells("dfs")
        distance = graph.accuflux(step, direction="down")
        return cls(
            grid, graph, heights.ravel(), areas.ravel(), distance, rim.ravel(), ponded.ravel()
        )

    @property
    def onward(self) -> Cells:
        """The next cell; the cell itself where the water leaves the DEM."""
        return self.graph.idxs_ds

    @property
    def order(self) -> Cells:
        """The cells from downstream up, one whole tributary after another."""
        return self.graph.idxs_seq

    def labels(self, outlets: Cells) -> Cells:
        """For each cell, the position among ``outlets`` of the first that its water meets."""
        marks = np.full(self.onward.size, NOWHERE, np.int32)
        marks[outlets] = np.arange(len(outlets))
        return self.graph.fillnodata(marks, NOWHERE, direction="up")

    def flow(self, heads: Any, outlets: Any) -> tuple[Floats, Floats]:
        """The length of each path, and its fall over its length; NaN for a path of one cell."""
        length = self.distance[heads] - self.distance[outlets]
        length = np.where(length > 0, length, np.nan)
        fall = self.heights[heads].astype(np.float64) - self.heights[outlets]
        return length, np.maximum(fall, 0) / length

    def centres(self, cells: Cells) -> Floats:
        """Column and row of the middle of each cell."""
        row, col = np.divmod(cells, self.grid.width)
        return np.column_stack([col, row]) + 0.5


def spread(flags: Flags) -> Flags:
    """The flagged cells and their eight neighbours."""
    tall = flags.copy()
    tall[1:] |= flags[:-1]
    tall[:-1] |= flags[1:]
    wide = tall.copy()
    wide[:, 1:] |= tall[:, :-1]
    wide[:, :-1] |= tall[:, 1:]
    return wide
