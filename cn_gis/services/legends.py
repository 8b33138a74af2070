"""The classes of the fetched layers, and QGIS styles that show them."""

from __future__ import annotations

from cn_gis.data import shipped_rows
from cn_gis.writers.styles import category_style, palette_style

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
    return palette_style((code, f"{code} {names[code]}", colours[code]) for code in colours)


def soil_raster_style() -> str:
    return palette_style((code, group, _SOIL[group]) for code, group in enumerate("ABCD", 1))


def soil_polygon_style(field: str) -> str:
    return category_style(field, [(group, group or "No group", _SOIL[group]) for group in _SOIL])
