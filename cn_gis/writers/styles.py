"""QGIS styles (``.qml``), which QGIS applies when it finds them beside a layer."""

from __future__ import annotations

from xml.etree import ElementTree as ET

from cn_gis.writers.ramps import Ramp


def raster_style(ramp: Ramp) -> str:
    root = ET.Element("qgis", version="3.22.0", styleCategories="Symbology")
    renderer = ET.SubElement(
        ET.SubElement(root, "pipe"),
        "rasterrenderer",
        type="singlebandpseudocolor",
        band="1",
        opacity="1",
        alphaBand="-1",
        classificationMin=f"{ramp.low:g}",
        classificationMax=f"{ramp.high:g}",
    )
    shader = ET.SubElement(
        ET.SubElement(renderer, "rastershader"),
        "colorrampshader",
        colorRampType="INTERPOLATED",
        clip="0",
        minimumValue=f"{ramp.low:g}",
        maximumValue=f"{ramp.high:g}",
    )
    for value, colour in ramp.stops:
        label = f"{value:g} {ramp.unit}".strip()
        ET.SubElement(shader, "item", value=f"{value:g}", color=colour, alpha="255", label=label)
    ET.SubElement(shader, "rampLegendSettings", useContinuousLegend="0")
    return _text(root)


def polygon_style(field: str, ramp: Ramp) -> str:
    """Graduated fills. Each class lies around a stop, so it has the raster's colour."""
    root = ET.Element(
        "qgis", version="3.22.0", styleCategories="Symbology|Labeling", labelsEnabled="1"
    )
    renderer = ET.SubElement(
        root, "renderer-v2", type="graduatedSymbol", attr=field, graduatedMethod="GraduatedColor"
    )
    ranges, symbols = ET.SubElement(renderer, "ranges"), ET.SubElement(renderer, "symbols")
    stops = ramp.stops
    half = (stops[1][0] - stops[0][0]) / 2
    for i, (value, colour) in enumerate(stops):
        low, high = value - half, value + half
        label = f"{low:g} – {high:g}"
        if i == 0:
            low, label = -1e12, f"up to {high:g}"
        elif i == len(stops) - 1:
            high, label = 1e12, f"above {low:g}"
        bounds = {"lower": f"{low:f}", "upper": f"{high:f}"}
        label = f"{label} {ramp.unit}".strip()
        ET.SubElement(ranges, "range", bounds, symbol=str(i), label=label, render="true")
        symbol = ET.SubElement(symbols, "symbol", type="fill", name=str(i), alpha="1")
        fill = ET.SubElement(symbol, "layer", {"class": "SimpleFill", "enabled": "1"})
        options = ET.SubElement(fill, "Option", type="Map")
        look = {"color": colour, "outline_color": "#232323", "outline_width": "0.3"}
        for name, setting in look.items():
            ET.SubElement(options, "Option", type="QString", name=name, value=setting)
    _add_labels(root, field)
    ET.SubElement(root, "layerGeometryType").text = "2"
    return _text(root)


def _add_labels(root: ET.Element, field: str) -> None:
    """Neighbours often share a class, so each also shows its value."""
    options = ET.SubElement(ET.SubElement(root, "labeling", type="simple"), "settings")
    quoted = field.replace('"', '""')
    text = ET.SubElement(
        options,
        "text-style",
        fieldName=f'format_number("{quoted}", 1)',
        isExpression="1",
        fontSize="10",
        fontWeight="75",
        fontSizeUnit="Point",
        textColor="0,0,0,255",
        textOpacity="1",
    )
    halo = {"bufferSize": "0.8", "bufferSizeUnits": "MM", "bufferColor": "255,255,255,255"}
    ET.SubElement(text, "text-buffer", halo, bufferDraw="1", bufferOpacity="1")
    ET.SubElement(options, "placement", placement="4")  # horizontal, inside the polygon
    ET.SubElement(options, "rendering", drawLabels="1")


def _text(root: ET.Element) -> str:
    ET.indent(root)
    return "<!DOCTYPE qgis>\n" + ET.tostring(root, encoding="unicode") + "\n"
