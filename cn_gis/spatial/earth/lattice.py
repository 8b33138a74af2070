"""Smooth, costly functions of place, evaluated at every few cells and interpolated.

The nodes are tied to the grid and not to the window, so tiling changes no value.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cn_gis.spatial.grid import Floats, Ints, Window


class Axis(NamedTuple):
    #: Where the nodes lie, in cells.
    nodes: Floats
    #: For each cell, the node before its centre and the share of the way to the next.
    before: Ints
    onward: Floats

    @classmethod
    def over(cls, first: int, count: int, step: int) -> Axis:
        node, rest = np.divmod(np.arange(first, first + count, dtype=np.int64), step)
        return cls(np.arange(node[0], node[-1] + 2) * step + 0.5, node - node[0], rest / step)


class Lattice(NamedTuple):
    rows: Axis
    cols: Axis

    @classmethod
    def over(cls, window: Window, step: float) -> Lattice:
        cells = int(min(max(step, 1), 256))
        return cls(
            Axis.over(window.row, window.height, cells), Axis.over(window.col, window.width, cells)
        )

    def nodes(self) -> tuple[Floats, Floats]:
        """Column and row of every node."""
        col, row = np.meshgrid(self.cols.nodes, self.rows.nodes)
        return col, row

    def across(self, values: Floats) -> Floats:
        """Node values, interpolated to every column of the nodes' rows."""
        _, before, onward = self.cols
        return np.ascontiguousarray(values[:, before] + np.diff(values)[:, before] * onward)

    def spread(self, values: Floats) -> Floats:
        """Node values, interpolated to every cell."""
        lines = self.across(values)
        _, before, onward = self.rows
        return lines[before] + np.diff(lines, axis=0)[before] * onward[:, None]
