"""How a map is drawn. The report's SVG and ``plot()`` share the colours, outlines and labels."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import shapely
from pyproj import CRS, Geod

from cn_gis.spatial.earth.projection import metres_per_unit, move_points
from cn_gis.spatial.grid import Floats, Geometries, Grid
from cn_gis.writers.ramps import Ramp

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import NDArray

#: The width of a drawing, and the size of its letters, in CSS pixels on paper.
FULL_WIDTH, FONT = 680, 10
NO_VALUE, INK = "#b9b9b9", "#1b1f24"
MOST_LABELS, _LONGEST_LABEL = 200, 24


@dataclass(frozen=True, eq=False)
class Outlines:
    """Subcatchments in the grid's CRS. Without ``names`` they are neither drawn nor labelled."""

    shapes: Geometries
    names: list[str]


def on_earth(grid: Grid) -> bool:
    return grid.crs is not None and grid.crs.geodetic_crs is not None


def ground_steps(grid: Grid) -> Floats:
    """Metres east (first row) and north of a step of one column and of one row, at the centre."""
    if not on_earth(grid):
        t = grid.transform
        return np.array([[t.a, t.b], [t.d, t.e]]) * metres_per_unit(grid.crs)
    col, row = np.array([[0, 1, 0], [0, 0, 1]]) + np.array([[grid.width], [grid.height]]) / 2
    lon, lat = move_points(*grid.to_map(col, row), grid.crs, CRS.from_epsg(4326), 0.0)
    bearing, _, metres = Geod(ellps="WGS84").inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])
    return metres * np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])


def palette(ramp: Ramp) -> NDArray[np.uint8]:
    """Red, green and blue of 255 steps. An odd count gives no change the middle colour exactly."""
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in ramp.colours])
    steps, at = np.linspace(0, len(stops) - 1, 255), np.arange(len(stops))
    return np.column_stack([np.interp(steps, at, part) for part in stops.T]).round().astype("u1")


def labels(shapes: Geometries, names: list[str], width: int) -> Iterator[tuple[str, float, float]]:
    """Each name in the widest part of its own ground, the largest first, if it fits.

    The shapes and the places are in pixels of a drawing of that ``width``.
    """
    if len(shapes) > MOST_LABELS:
        return
    shapes = shapely.buffer(shapely.simplify(shapes, 0.3), 0)
    areas = shapely.area(shapes)
    taken: list[shapely.Polygon] = []
    for i in np.argsort(-areas, kind="stable"):
        if not areas[i]:
            continue
        inner = shapes[(areas < areas[i]) & shapely.intersects(shapes, shapes[i])]
        own = shapes[i].difference(shapely.union_all(inner))
        circle = shapely.maximum_inscribed_circle(own if own.area > 30 else shapes[i], 0.5)
        name = names[i] if len(names[i]) <= _LONGEST_LABEL else names[i][:_LONGEST_LABEL] + "…"
        (x, y), half = circle.coords[0], 0.34 * FONT * len(name) + 1
        x = min(max(x, half), width - half)
        box = shapely.box(x - half, y - FONT / 2, x + half, y + FONT / 2)
        if not any(map(box.intersects, taken)):
            taken.append(box)
            yield name, x, y


def draw(
    ax: Axes | None, cells: Floats, grid: Grid, ramp: Ramp, outlines: Outlines, legend: str
) -> Axes:
    """Draw in the grid's own CRS, so that the user's other layers can be laid over it."""
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path
    from matplotlib.patheffects import withStroke
    from matplotlib.transforms import Affine2D

    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    image = ax.imshow(
        cells,
        ListedColormap(palette(ramp) / 255),
        vmin=ramp.low,
        vmax=ramp.high,
        extent=(0, grid.width, grid.height, 0),
        origin="upper",
        interpolation="nearest",
        transform=Affine2D(np.array(grid.transform).reshape(3, 3)) + ax.transData,
        zorder=1,
    )
    low, high = shapely.total_bounds(outlines.shapes).reshape(2, 2)
    degrees = grid.crs is not None and grid.crs.is_geographic
    aspect = 1 / np.cos(np.radians((low[1] + high[1]) / 2)) if degrees else 1.0
    if outlines.names:
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(outlines.shapes)))
        path = Path.make_compound_path(*(Path(ring.coords, closed=True) for ring in rings))
        line = 0.8 if len(outlines.names) <= MOST_LABELS else 0.25
        pale = [withStroke(linewidth=2.4 * line, foreground="#ffffff99")]
        ax.add_artist(PathPatch(path, facecolor=NO_VALUE, linewidth=0, zorder=0))
        ax.add_artist(PathPatch(path, fill=False, color=INK, lw=line, path_effects=pale, zorder=2))
        # The axes' width in pixels of a drawing whose letters are as large as these.
        width = round(0.8 * ax.bbox.width * 96 / ax.figure.dpi)
        scale = np.array([1, aspect]) * width / max((high - low) * [1, aspect])
        placed = shapely.transform(outlines.shapes, lambda xy: (xy - low) * scale)
        halo = [withStroke(linewidth=2.5, foreground="white")]
        for name, *place in labels(placed, outlines.names, width):
            x, y = low + place / scale
            ax.text(
                x, y, name, ha="center", va="center", size=8, path_effects=halo, parse_math=False
            )
    margin = 0.02 * (high - low)
    (left, bottom), (right, top) = low - margin, high + margin
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect=aspect)
    ax.ticklabel_format(style="plain", useOffset=False)
    ax.locator_params(nbins=4)
    ax.tick_params(labelsize=8)
    title = f"{legend} ({ramp.unit})" if ramp.unit else legend
    ax.figure.colorbar(image, ax=ax, shrink=0.75).set_label(title, parse_math=False)
    return ax
