"""A map as SVG: cells, outlines, labels, legend, scale bar and north arrow.

Whatever the grid's CRS, unit and rotation, it is laid on the plane that touches the Earth at
its centre. There north is up, and one scale holds in every direction.
"""

from __future__ import annotations

import io
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Geod

from cn_gis.measures import M_PER_FOOT, M_PER_MILE
from cn_gis.reporting.html.page import Html, png_address, tag
from cn_gis.spatial.earth.projection import metres_per_unit, move_points
from cn_gis.spatial.grid import Floats, Geometries, Grid
from cn_gis.writers.ramps import Ramp

#: A step of the drawing is about a CSS pixel on paper.
FULL_WIDTH = 680
_TALLEST, _MARGIN, _FOOT, _FONT = 440, 14, 62, 10
_NO_VALUE, _INK = "#b9b9b9", "#1b1f24"
_MOST_LABELS, _LONGEST_LABEL, _MOST_POINTS = 200, 24, 60_000
_SCALE_UNITS = {"si": (("m", 1.0), ("km", 1000.0)), "us": (("ft", M_PER_FOOT), ("mi", M_PER_MILE))}
_UNSIGNED: dict[str, Any] = {"Software": None}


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


def map_svg(
    cells: Floats,
    grid: Grid,
    ramp: Ramp,
    outlines: Outlines,
    *,
    legend: str,
    system: str,
    width: int = FULL_WIDTH,
) -> Html:
    """``cells`` are in the ramp's unit, and NaN where there is no value."""
    steps = ground_steps(grid) * [[1], [-1]]  # the drawing's y runs down
    shapes = shapely.transform(
        outlines.shapes, lambda xy: (steps @ np.array(grid.to_cells(*xy.T))).T
    )
    low, high = shapely.total_bounds(shapes).reshape(2, 2)
    span = high - low
    scale = min((width - 2 * _MARGIN) / span[0], (_TALLEST - 2 * _MARGIN) / span[1])
    height = max(round(span[1] * scale) + 2 * _MARGIN, 80)
    origin = np.array([width, height]) / 2 - (low + high) / 2 * scale
    shapes = shapely.transform(shapes, lambda xy: xy * scale + origin)
    matrix = " ".join(f"{v:.7g}" for v in (*(steps * scale).T.ravel(), *origin))

    parts = [tag("image", href=_png(cells, ramp), **_size(grid), transform=f"matrix({matrix})")]
    if outlines.names:
        paths = _paths(shapes)
        line = 0.9 if len(shapes) <= _MOST_LABELS else 0.3
        blank = tag("path", d=paths, fill=_NO_VALUE)
        edge = tag("path", d=paths, fill="none", stroke=_INK, stroke_width=line)
        # A pale line under the dark one keeps it visible on dark cells.
        halo = tag("path", d=paths, fill="none", stroke="#fff9", stroke_width=2.4 * line)
        parts = [blank, *parts, halo, edge, *_labels(shapes, outlines.names, width)]
    frame = tag("path", d=f"M1 1H{width - 1}V{height - 1}H1Z", fill="none", stroke="#9fb3c2")
    narrow = width < FULL_WIDTH
    below = [
        *_legend(ramp, legend, width - 110 if narrow else 300, bool(outlines.names)),
        _scale_bar(scale, system, width, _FOOT - 14 if narrow else 0),
    ]
    return tag(
        "svg",
        tag("svg", *parts, frame, width=width, height=height),
        _north_arrow(width) if on_earth(grid) else "",
        tag("g", *below, transform=f"translate(0 {height})"),
        viewBox=f"0 0 {width} {height + _FOOT - 12 + 26 * narrow}",
        font_size=_FONT,
        stroke_linejoin="round",
        role="img",
        aria_label=f"Map of {legend}",
    )


def _size(grid: Grid) -> dict[str, object]:
    return {"width": grid.width, "height": grid.height, "preserveAspectRatio": "none"}


def _colours(values: Floats, ramp: Ramp) -> np.ndarray:
    from matplotlib.colors import LinearSegmentedColormap

    # An odd count of steps gives no change the middle colour exactly.
    colours = LinearSegmentedColormap.from_list("", ramp.colours, N=255)
    return colours((values - ramp.low) / (ramp.high - ramp.low), bytes=True)


def _png(cells: Floats, ramp: Ramp) -> str:
    from matplotlib.image import imsave

    content = io.BytesIO()
    imsave(content, _colours(cells, ramp), format="png", origin="upper", metadata=_UNSIGNED)
    return png_address(content.getvalue())


def _paths(shapes: Geometries) -> str:
    tolerance, simple = 0.15, shapely.simplify(shapes, 0.15)
    while shapely.get_num_coordinates(simple).sum() > _MOST_POINTS and tolerance < 2:
        simple = shapely.simplify(simple, tolerance := 2 * tolerance, preserve_topology=False)
    # With rings turned alike, nested subcatchments are filled and holes are not.
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(simple)))
    return "".join(
        "M" + " ".join(f"{x:.1f} {y:.1f}" for x, y in shapely.get_coordinates(ring)[:-1]) + "Z"
        for ring in rings
    )


def _labels(shapes: Geometries, names: list[str], width: int) -> list[Html]:
    """Each in the widest part of the ground that is its own, the largest first, if it fits."""
    if len(shapes) > _MOST_LABELS:
        return []
    shapes = shapely.buffer(shapely.simplify(shapes, 0.3), 0)
    areas, labels = shapely.area(shapes), []
    taken: list[shapely.Polygon] = []
    for i in np.argsort(-areas, kind="stable"):
        if not areas[i]:
            continue
        inner = shapes[(areas < areas[i]) & shapely.intersects(shapes, shapes[i])]
        own = shapes[i].difference(shapely.union_all(inner))
        circle = shapely.maximum_inscribed_circle(own if own.area > 30 else shapes[i], 0.5)
        name = names[i] if len(names[i]) <= _LONGEST_LABEL else names[i][:_LONGEST_LABEL] + "…"
        (x, y), half = circle.coords[0], 0.34 * _FONT * len(name) + 1
        x = min(max(x, half), width - half)
        box = shapely.box(x - half, y - _FONT / 2, x + half, y + _FONT / 2)
        if not any(map(box.intersects, taken)):
            taken.append(box)
            labels.append(_label(name, x, y + 0.35 * _FONT))
    return labels


def _legend(ramp: Ramp, title: str, length: int, with_gaps: bool) -> list[Html]:
    left, values = 12, np.linspace(ramp.low, ramp.high, 255)[None]
    bar = {"x": left, "y": 20, "width": length, "height": 10}
    parts = [
        _text(f"{title} ({ramp.unit})" if ramp.unit else title, left, 14, font_weight="bold"),
        tag("image", href=_png(values, ramp), preserveAspectRatio="none", **bar),
        tag("rect", fill="none", stroke=_INK, stroke_width=0.5, **bar),
    ]
    for value, _ in ramp.stops:
        x = left + length * (value - ramp.low) / (ramp.high - ramp.low)
        text = f"{value:+g}".replace("-", "−") if ramp.low < 0 and value else f"{abs(value):g}"
        parts.append(tag("path", d=f"M{x:.1f} 30v3", stroke=_INK, stroke_width=0.5))
        parts.append(_text(text, x, 43, text_anchor="middle"))
    if with_gaps:
        x = left + length + 20
        parts.append(tag("rect", x=x, y=20, width=14, height=10, fill=_NO_VALUE))
        parts.append(_text("No value", x + 19, 29))
    return parts


def _scale_bar(per_metre: float, system: str, width: int, drop: int) -> Html:
    most_m = 150 / per_metre
    small, large = _SCALE_UNITS[system]
    unit, metres = large if most_m >= large[1] else small
    power = 10.0 ** math.floor(math.log10(most_m / metres))
    count = max(m * power for m in (1, 2, 5) if m * power <= most_m / metres * (1 + 1e-9))
    length = count * metres * per_metre
    left, top = 12 if drop else width - 30 - length, 20 + drop * 0.7
    box = {"x": f"{left:.2f}", "y": f"{top:.1f}", "height": 5}
    return tag(
        "g",
        tag("rect", width=f"{length:.2f}", fill="#fff", stroke=_INK, stroke_width=0.6, **box),
        tag("rect", width=f"{length / 2:.2f}", fill=_INK, **box),
        _text("0", left, top + 17, text_anchor="middle"),
        _text(f"{count:,g} {unit}", left + length, top + 17, text_anchor="middle"),
        class_="scale",
    )


def _north_arrow(width: int) -> Html:
    return tag(
        "g",
        tag("path", d="M0 0l7 24l-7-6l-7 6Z", fill=_INK, stroke="#fff", stroke_width=0.8),
        _label("N", 0, -4),
        transform=f"translate({width - 18} 22)",
        class_="north",
    )


def _text(content: str, x: float, y: float, **attributes: object) -> Html:
    return tag("text", content, x=f"{x:.1f}", y=f"{y:.1f}", **attributes)


def _label(content: str, x: float, y: float) -> Html:
    # Painted one after the other, the halo of a letter would bite into the letter before it.
    halo = _text(content, x, y, class_="halo", aria_hidden="true")
    return tag("g", halo, _text(content, x, y), class_="label")
