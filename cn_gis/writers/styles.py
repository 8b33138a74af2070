"""QGIS styles (``.qml``), which QGIS applies when it finds them beside a layer."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from html import escape

import pandas as pd

from cn_gis.writers.ramps import Ramp

#: A subcatchment is hatched if less than this share of it has a value.
LOW_COVERAGE = 0.95
_INK = "#232323"
_OUTLINE = {"style": "no", "outline_color": _INK, "outline_width": "0.5"}
_HATCH = {"style": "b_diagonal", "color": "#e31a1c", "outline_style": "no"}
_SHAPES = ("marker", "line", "fill")


def raster_style(ramp: Ramp) -> str:
    low, high = f"{ramp.low:g}", f"{ramp.high:g}"
    items = (
        _tag("item", value=f"{at:g}", color=colour, alpha=255, label=f"{at:g} {ramp.unit}".strip())
        for at, colour in ramp.stops
    )
    shader = _tag(
        "colorrampshader",
        *items,
        _tag("rampLegendSettings", useContinuousLegend=0),
        colorRampType="INTERPOLATED",
        clip=0,
        minimumValue=low,
        maximumValue=high,
    )
    renderer = _tag(
        "rasterrenderer",
        _tag("rastershader", shader),
        type="singlebandpseudocolor",
        band=1,
        opacity=1,
        alphaBand=-1,
        classificationMin=low,
        classificationMax=high,
    )
    return _document(_tag("pipe", renderer), styleCategories="Symbology")


def palette_style(classes: Iterable[tuple[int, str, str]]) -> str:
    """A raster of classes, each a code, a label and a colour."""
    entries = (
        _tag("paletteEntry", value=code, label=label, color=colour, alpha=255)
        for code, label, colour in classes
    )
    palette = _tag("colorPalette", *entries)
    renderer = _tag("rasterrenderer", palette, type="paletted", band=1, opacity=1)
    return _document(_tag("pipe", renderer), styleCategories="Symbology")


def category_style(field: str, classes: Iterable[tuple[str, str, str]]) -> str:
    """Polygons filled by ``field``. Each class is a value, a label and a colour."""
    categories, symbols = [], []
    for number, (value, label, colour) in enumerate(classes):
        categories.append(_tag("category", value=value, label=label, symbol=number, render="true"))
        symbols.append(_symbol("fill", {"color": colour, "outline_style": "no"}, number))
    parts = _tag("categories", *categories), _tag("symbols", *symbols)
    renderer = _tag("renderer-v2", *parts, type="categorizedSymbol", attr=field)
    return _vector_style("fill", renderer, "", pd.DataFrame())


def polygon_style(
    field: str, ramp: Ramp, table: pd.DataFrame | None = None, *, filled: bool = False
) -> str:
    """Outlines, labelled with ``field``, that let the map under them show.

    The fills by ``field`` have the map's colours, and are one tick away in the legend unless
    ``filled``. ``table`` is the layer's, for its coverage and the rounding of its columns.
    """
    table = pd.DataFrame() if table is None else table
    value = '"{}"'.format(field.replace('"', '""'))
    label = f"format_number({value}, {2 if ramp.unit.startswith('in') else 1})"
    label += f" || ' {ramp.unit}'" if ramp.unit else ""
    if storm := re.fullmatch(r"runoff_([\w.-]+)_(mm|in)", field):  # the map may be of another
        for ending, unit in (("m3s", "m³/s"), ("cfs", "ft³/s")):
            if (peak := f"peak_{storm[1]}_{ending}") in table:
                label += f" || '\\npeak ' || format_number(\"{peak}\", 2) || ' {unit}'"
        label += f" || '\\nstorm {storm[1]}'"
    looks: list[Mapping[str, str]] = []

    def rule(look: Mapping[str, str], **attributes: str) -> str:
        looks.append(look)
        return _tag("rule", key=f"rule{len(looks)}", symbol=len(looks) - 1, **attributes)

    classes = [
        rule({"color": colour, "outline_style": "no"}, filter=test, label=text)
        for test, text, colour in _classes(value, ramp)
    ]
    rules = [_tag("rule", *classes, key="fills", label=f"Fill by {field}", checkstate=int(filled))]
    shares = table.filter(regex="^coverage(_before|_after)?$")
    if (shares < LOW_COVERAGE).any(axis=None):
        least = "min({})".format(", ".join(f'"{name}"' for name in shares))
        low = f"{least} < {LOW_COVERAGE}"
        rules.append(rule(_HATCH, filter=low, label=f"Under {100 * LOW_COVERAGE:g} % has data"))
        note = f"if({low}, '\\n' || floor(100 * {least}) || ' % has data', '')"
        label = f"concat({label}, {note})"
    rules.append(rule(_OUTLINE, label="Subcatchment"))
    symbols = _tag("symbols", *(_symbol("fill", look, i) for i, look in enumerate(looks)))
    renderer = _tag("renderer-v2", _tag("rules", *rules, key="all"), symbols, type="RuleRenderer")
    return _vector_style("fill", renderer, label, table)


def plain_style(
    kind: str, look: Mapping[str, str], label: str = "", table: pd.DataFrame | None = None
) -> str:
    """One ``marker``, ``line`` or ``fill`` for all features. ``label`` is a QGIS expression."""
    renderer = _tag("renderer-v2", _tag("symbols", _symbol(kind, look, 0)), type="singleSymbol")
    return _vector_style(kind, renderer, label, pd.DataFrame() if table is None else table)


def _classes(value: str, ramp: Ramp) -> Iterator[tuple[str, str, str]]:
    """Each one's filter, label and colour. It lies around a stop, so it has the raster's colour."""
    half = (ramp.stops[1][0] - ramp.stops[0][0]) / 2
    for at, colour in ramp.stops:
        low, high = f"{at - half:g}", f"{at + half:g}"
        test, label = f"{value} > {low} AND {value} <= {high}", f"{low} – {high}"
        if at == ramp.stops[0][0]:
            test, label = f"{value} <= {high}", f"up to {high}"
        elif at == ramp.stops[-1][0]:
            test, label = f"{value} > {low}", f"above {low}"
        yield test, f"{label} {ramp.unit}".strip(), colour


def _vector_style(kind: str, renderer: str, label: str, table: pd.DataFrame) -> str:
    rounded = (_rounding(str(name), table[name]) for name in table.select_dtypes("float"))
    return _document(
        renderer,
        _labels(label) if label else "",
        _tag("fieldConfiguration", *rounded),
        _tag("layerGeometryType", str(_SHAPES.index(kind))),
        styleCategories="Symbology|Labeling|Fields|Forms",
        labelsEnabled=int(bool(label)),
    )


def _rounding(name: str, column: pd.Series) -> str:
    """For display alone: four digits of the column's median, in at most five decimals."""
    median = column[column != 0].abs().median()
    decimals = min(max(3 - math.floor(math.log10(median)), 0), 5) if 0 < median < math.inf else 0
    settings = _tag("config", _options({"Precision": str(decimals), "AllowNull": "true"}))
    return _tag("field", _tag("editWidget", settings, type="Range"), name=name)


def _symbol(kind: str, look: Mapping[str, str], number: int) -> str:
    layer = _tag("layer", _options(look), enabled=1, **{"class": f"Simple{kind.title()}"})
    return _tag("symbol", layer, type=kind, name=number, alpha=1)


def _options(settings: Mapping[str, str]) -> str:
    each = (_tag("Option", type="QString", name=n, value=value) for n, value in settings.items())
    return _tag("Option", *each, type="Map")


def _labels(expression: str) -> str:
    halo = {"bufferSize": "0.8", "bufferSizeUnits": "MM", "bufferColor": "255,255,255,255"}
    text = _tag(
        "text-style",
        _tag("text-buffer", bufferDraw=1, bufferOpacity=1, **halo),
        fieldName=expression,
        isExpression=1,
        fontSize=10,
        fontWeight=75,
        fontSizeUnit="Point",
        textColor="0,0,0,255",
        textOpacity=1,
    )
    centred = _tag("text-format", multilineAlign=1)
    inside = _tag("placement", placement=4, priority=10)  # and before other layers' labels
    settings = _tag("settings", text, centred, inside, _tag("rendering", drawLabels=1))
    return _tag("labeling", settings, type="simple")


def _tag(element: str, /, *children: str, **attributes: object) -> str:
    said = "".join(f' {name}="{escape(str(value))}"' for name, value in attributes.items())
    return f"<{element}{said}>{''.join(children)}</{element}>\n"


def _document(*children: str, **attributes: object) -> str:
    return "<!DOCTYPE qgis>\n" + _tag("qgis", *children, version="3.22.0", **attributes)
