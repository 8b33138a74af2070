"""The classes of the fetched layers, and QGIS styles that show them."""

from __future__ import annotations

from collections.abc import Mapping
from xml.etree import ElementTree as ET  # nosec B405

from cn_gis.data import shipped_rows

# fmt: off
#: The colours of each product's own legend.
NLCD = {
    11: "#466b9f", 12: "#d1def8", 21: "#dec5c5", 22: "#d99282", 23: "#eb0000", 24: "#ab0000",
    31: "#b3ac9f", 41: "#68ab5f", 42: "#1c5f2c", 43: "#b5c58f", 52: "#ccb879", 71: "#dfdfc2",
    81: "#dcd939", 82: "#ab6c28", 90: "#b8d9eb", 95: "#6c9fb8",
}
WORLDCOVER = {
    10: "#006400", 20: "#ffbb22", 30: "#ffff4c", 40: "#f096ff", 50: "#fa0000", 60: "#b4b4b4",
    70: "#f0f0f0", 80: "#0064c8", 90: "#0096a0", 95: "#00cf75", 100: "#fae6a0",
}
#: ColorBrewer's YlOrBr (Brewer), darker for more runoff, and its blues for the dual groups.
_SOIL = {
    "A": "#ffffd4", "B": "#fed98e", "C": "#fe9929", "D": "#993404",
    "A/D": "#bdd7e7", "B/D": "#6baed6", "C/D": "#2171b5", "": "#d9d9d9",
}
# fmt: on


def land_cover_style(lookup: str) -> str:
    names = {int(row["code"]): row["name"] for row in shipped_rows(lookup)}
    colours = NLCD if lookup == "nlcd" else WORLDCOVER
    return _paletted({code: (f"{code} {names[code]}", colours[code]) for code in colours})


def soil_raster_style() -> str:
    return _paletted({code: (group, _SOIL[group]) for code, group in enumerate("ABCD", 1)})


def soil_polygon_style(field: str) -> str:
    root = ET.Element("qgis", version="3.22.0", styleCategories="Symbology")
    renderer = ET.SubElement(root, "renderer-v2", type="categorizedSymbol", attr=field)
    categories, symbols = ET.SubElement(renderer, "categories"), ET.SubElement(renderer, "symbols")
    for i, (group, colour) in enumerate(_SOIL.items()):
        entry = {"value": group, "label": group or "No group", "symbol": str(i), "render": "true"}
        ET.SubElement(categories, "category", entry)
        symbol = ET.SubElement(symbols, "symbol", type="fill", name=str(i), alpha="1")
        fill = ET.SubElement(symbol, "layer", {"class": "SimpleFill", "enabled": "1"})
        options = ET.SubElement(fill, "Option", type="Map")
        for name, setting in {"color": colour, "outline_style": "no"}.items():
            ET.SubElement(options, "Option", type="QString", name=name, value=setting)
    ET.SubElement(root, "layerGeometryType").text = "2"
    return ET.tostring(root, encoding="unicode")


def _paletted(classes: Mapping[int, tuple[str, str]]) -> str:
    root = ET.Element("qgis", version="3.22.0", styleCategories="Symbology")
    pipe = ET.SubElement(root, "pipe")
    renderer = ET.SubElement(pipe, "rasterrenderer", type="paletted", band="1", opacity="1")
    palette = ET.SubElement(renderer, "colorPalette")
    for code, (label, colour) in classes.items():
        entry = {"value": str(code), "label": label, "color": colour, "alpha": "255"}
        ET.SubElement(palette, "paletteEntry", entry)
    return ET.tostring(root, encoding="unicode")
