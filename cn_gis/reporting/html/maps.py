"""A map as SVG: cells, outlines, labels, legend, scale bar and north arrow.

Whatever the grid's CRS, unit and rotation, it is laid on the plane that touches the Earth at
its centre. There north is up, and one scale holds in every direction.
"""

from __future__ import annotations

import io
import math

import numpy as np
import shapely
from PIL import Image

from cn_gis.measures import M_PER_FOOT, M_PER_MILE
from cn_gis.reporting.html.page import Html, png_address, tag
from cn_gis.spatial.grid import Floats, Geometries, Grid
from cn_gis.writers.drawing import (
    FONT,
    FULL_WIDTH,
    INK,
    MOST_LABELS,
    NO_VALUE,
    Outlines,
    ground_steps,
    labels,
    on_earth,
    palette,
)
from cn_gis.writers.ramps import Ramp

_TALLEST, _MARGIN, _FOOT = 440, 14, 62
_MOST_POINTS = 60_000
_SCALE_UNITS = {"si": (("m", 1.0), ("km", 1000.0)), "us": (("ft", M_PER_FOOT), ("mi", M_PER_MILE))}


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
    points = steps @ np.array(grid.to_cells(*shapely.get_coordinates(outlines.shapes).T))
    low, high = points.min(axis=1), points.max(axis=1)
    span = high - low
    scale = min((width - 2 * _MARGIN) / span[0], (_TALLEST - 2 * _MARGIN) / span[1])
    height = max(round(span[1] * scale) + 2 * _MARGIN, 80)
    origin = np.array([width, height]) / 2 - (low + high) / 2 * scale
    shapes = shapely.set_coordinates(outlines.shapes.copy(), points.T * scale + origin)
    matrix = " ".join(f"{v:.7g}" for v in (*(steps * scale).T.ravel(), *origin))

    parts = [tag("image", href=_png(cells, ramp), **_size(grid), transform=f"matrix({matrix})")]
    if outlines.names:
        paths = _paths(shapes)
        line = 0.9 if len(shapes) <= MOST_LABELS else 0.3
        blank = tag("path", d=paths, fill=NO_VALUE)
        edge = tag("path", d=paths, fill="none", stroke=INK, stroke_width=line)
        # A pale line under the dark one keeps it visible on dark cells.
        halo = tag("path", d=paths, fill="none", stroke="#fff9", stroke_width=2.4 * line)
        parts = [
            blank,
            *parts,
            halo,
            edge,
            *(
                _label(name, x, y + 0.35 * FONT)
                for name, x, y in labels(shapes, outlines.names, width)
            ),
        ]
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
        font_size=FONT,
        stroke_linejoin="round",
        role="img",
        aria_label=f"Map of {legend}",
    )


def _size(grid: Grid) -> dict[str, object]:
    return {"width": grid.width, "height": grid.height, "preserveAspectRatio": "none"}


def _png(cells: Floats, ramp: Ramp) -> str:
    colours, content = palette(ramp), io.BytesIO()
    clear = len(colours)
    steps = np.clip(clear * (cells - ramp.low) / (ramp.high - ramp.low), 0, clear - 1)
    image = Image.fromarray(np.where(np.isnan(steps), clear, steps).astype(np.uint8))
    image.putpalette(colours.tobytes() + bytes(3))
    image.save(content, "png", transparency=clear, compress_level=3)
    return png_address(content.getvalue())


def _paths(shapes: Geometries) -> str:
    # Keeping the topology saves the smallest shapes, but is slow.
    few = shapely.get_num_coordinates(shapes).sum() <= _MOST_POINTS
    simple = shapely.simplify(shapes, tolerance := 0.15, preserve_topology=few)
    while shapely.get_num_coordinates(simple).sum() > _MOST_POINTS and tolerance < 2:
        simple = shapely.simplify(simple, tolerance := 2 * tolerance, preserve_topology=False)
    # With rings turned alike, nested subcatchments are filled and holes are not.
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(simple)))
    return "".join(
        "M" + " ".join(f"{x:.1f} {y:.1f}" for x, y in points[:-1].tolist()) + "Z"
        for points in map(shapely.get_coordinates, rings)
    )


def _legend(ramp: Ramp, title: str, length: int, with_gaps: bool) -> list[Html]:
    left, values = 12, np.linspace(ramp.low, ramp.high, 255)[None]
    bar = {"x": left, "y": 20, "width": length, "height": 10}
    parts = [
        _text(f"{title} ({ramp.unit})" if ramp.unit else title, left, 14, font_weight="bold"),
        tag("image", href=_png(values, ramp), preserveAspectRatio="none", **bar),
        tag("rect", fill="none", stroke=INK, stroke_width=0.5, **bar),
    ]
    for value, _ in ramp.stops:
        x = left + length * (value - ramp.low) / (ramp.high - ramp.low)
        text = f"{value:+g}".replace("-", "−") if ramp.low < 0 and value else f"{abs(value):g}"
        parts.append(tag("path", d=f"M{x:.1f} 30v3", stroke=INK, stroke_width=0.5))
        parts.append(_text(text, x, 43, text_anchor="middle"))
    if with_gaps:
        x = left + length + 20
        parts.append(tag("rect", x=x, y=20, width=14, height=10, fill=NO_VALUE))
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
        tag("rect", width=f"{length:.2f}", fill="#fff", stroke=INK, stroke_width=0.6, **box),
        tag("rect", width=f"{length / 2:.2f}", fill=INK, **box),
        _text("0", left, top + 17, text_anchor="middle"),
        _text(f"{count:,g} {unit}", left + length, top + 17, text_anchor="middle"),
        class_="scale",
    )


def _north_arrow(width: int) -> Html:
    return tag(
        "g",
        tag("path", d="M0 0l7 24l-7-6l-7 6Z", fill=INK, stroke="#fff", stroke_width=0.8),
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
