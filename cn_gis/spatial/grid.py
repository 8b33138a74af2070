"""A grid of cells on the ground, and windows into it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import shapely
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Geometries = NDArray[np.object_]
#: Least x, least y, greatest x, greatest y.
Box = tuple[float, float, float, float]

#: A border this near to a grid line, in cells, lies on it.
ON_THE_LINE = 1e-6


class Window(NamedTuple):
    """Whole cells of a grid. It may reach past the grid's edges."""

    row: int
    col: int
    height: int
    width: int

    @classmethod
    def around(cls, box: Box) -> Window:
        """The cells that a box, given in cells, touches."""
        col, row = (math.floor(low + ON_THE_LINE) for low in box[:2])
        right, bottom = (math.ceil(high - ON_THE_LINE) for high in box[2:])
        return cls(row, col, max(bottom - row, 1), max(right - col, 1))

    @property
    def ranges(self) -> tuple[tuple[int, int], tuple[int, int]]:
        """The window as rasterio takes it."""
        return (self.row, self.row + self.height), (self.col, self.col + self.width)

    @property
    def slices(self) -> tuple[slice, slice]:
        rows, cols = self.ranges
        return slice(*rows), slice(*cols)

    def meet(self, other: Window) -> Window | None:
        """The cells that both hold, if any."""
        row, col = max(self.row, other.row), max(self.col, other.col)
        height = min(self.row + self.height, other.row + other.height) - row
        width = min(self.col + self.width, other.col + other.width) - col
        return Window(row, col, height, width) if height > 0 and width > 0 else None

    def within(self, other: Window) -> Window:
        """The same cells, counted from the corner of ``other``."""
        return self._replace(row=self.row - other.row, col=self.col - other.col)


@dataclass(frozen=True)
class Grid:
    """Shape, transform and CRS. Without a CRS the grid lies on a plane, in metres."""

    height: int
    width: int
    transform: Affine
    crs: CRS | None

    def to_map(self, col: Any, row: Any) -> tuple[Any, Any]:
        t = self.transform
        return t.c + t.a * col + t.b * row, t.f + t.d * col + t.e * row

    def to_cells(self, x: Any, y: Any) -> tuple[Any, Any]:
        """Fractional column and row. The origin is taken off first, which keeps the digits."""
        t = self.transform
        dx, dy = x - t.c, y - t.f
        if not self.rotated:
            return dx / t.a, dy / t.e
        return (t.e * dx - t.b * dy) / t.determinant, (t.a * dy - t.d * dx) / t.determinant

    def box_in_cells(self, box: Box) -> Box:
        col, row = self.to_cells(np.array(box)[[0, 2, 2, 0]], np.array(box)[[1, 1, 3, 3]])
        return col.min(), row.min(), col.max(), row.max()

    @property
    def outline(self) -> shapely.Polygon:
        corners = np.array([[0, self.width, self.width, 0], [0, 0, self.height, self.height]])
        return shapely.Polygon(np.column_stack(self.to_map(*corners)))

    @property
    def cell_sides(self) -> tuple[float, float]:
        """Width and height of a cell, in the units of the CRS."""
        t = self.transform
        return math.hypot(t.a, t.d), math.hypot(t.b, t.e)

    def cell_numbers(self, window: Window) -> Floats:
        """The cells of a window, numbered row by row through the whole grid."""
        rows, cols = (np.arange(*span, dtype=np.float64) for span in window.ranges)
        return rows[:, None] * self.width + cols

    def scaled(self, across: float, down: float) -> Grid:
        """The same origin, with cells that many times as wide and as tall."""
        t = self.transform
        transform = Affine(t.a * across, t.b * down, t.c, t.d * across, t.e * down, t.f)
        height, width = round(self.height / down), round(self.width / across)
        return Grid(max(height, 1), max(width, 1), transform, self.crs)

    def over(self, shape: shapely.Geometry) -> Grid:
        """The cells around a shape on the map, whether or not this grid reaches them."""
        col, row = self.to_cells(*shapely.get_coordinates(shape).T)
        return self.cut(Window.around((col.min(), row.min(), col.max(), row.max())))

    @property
    def rotated(self) -> bool:
        return bool(self.transform.b or self.transform.d)

    def cut(self, window: Window) -> Grid:
        t = self.transform
        x, y = self.to_map(window.col, window.row)
        transform = Affine(t.a, t.b, x, t.d, t.e, y)
        return replace(self, height=window.height, width=window.width, transform=transform)


def north_up(cell: float, crs: CRS | None) -> Grid:
    """A grid whose lines lie on multiples of ``cell``, to be cut to size."""
    return Grid(1, 1, Affine(cell, 0, 0, 0, -cell, 0), crs)


def single_parts(shapes: Geometries) -> Geometries:
    """In no order. Taking a shape apart copies it, so that is kept for those that need it."""
    plain = shapely.get_type_id(shapes) == shapely.GeometryType.POLYGON
    return np.concatenate([shapes[plain], shapely.get_parts(shapes[~plain])])


def common_box(a: Box, b: Box) -> Box | None:
    box = max(a[0], b[0]), max(a[1], b[1]), min(a[2], b[2]), min(a[3], b[3])
    return box if box[0] < box[2] and box[1] < box[3] else None
