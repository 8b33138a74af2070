"""The blocks that the reports on basins share: maps, worksheets and the lookup."""

from __future__ import annotations

import numpy as np
import pandas as pd

from cn_gis.basin import worksheets
from cn_gis.basin.classes import SOIL_GROUPS
from cn_gis.basin.maps import Map
from cn_gis.basin.units import Units
from cn_gis.measures import in_system
from cn_gis.readers.lookups.covers import Cover
from cn_gis.reporting.html.maps import map_svg
from cn_gis.reporting.html.page import Html, figure, note, tag
from cn_gis.reporting.html.tables import table
from cn_gis.writers.drawing import FULL_WIDTH, on_earth

#: More than this is left to the tables, which keeps a report to some fifty pages.
MOST_SUBCATCHMENTS = 200
MOST_ROWS = 1500
_CN_CLASS = 5
_WORKSHEET = {
    "soil_group": "Soil",
    "landuse": "Code",
    "name": "Cover",
    "table_cn": "Table CN",
    "cn": "CN",
    "area_km2": "Area",
    "area_ha": "Area",
    "share_pct": "Share",
    "product_km2": "CN × area",
    "product_ha": "CN × area",
}


def map_figure(maps: dict[str, Map], caption: str, system: str) -> Html:
    """One map, or two side by side, by the titles of their legends."""
    drawn = []
    for legend, painted in maps.items():
        cells, grid = painted.picture(1100 // len(maps))
        drawn.append(
            map_svg(
                cells / in_system(painted.quantity, system)[1],
                grid,
                painted.ramp(system),
                painted.outlines(cells, grid),
                legend=legend,
                system=system,
                width=FULL_WIDTH // len(maps),
            )
        )
    bearing = "North and scale are true at the centre." if on_earth(grid) else "North is unknown."
    return figure(drawn, f"{caption} {bearing}")


def first_of(count: int, shown: int, what: str, rest: str) -> list[Html]:
    """The note that a list is cut short, if it is."""
    text = f"Only the first {shown:,} of the {count:,} {what} are shown. All are in {rest}."
    return [note(text)] if shown < count else []


def with_small_areas(frame: pd.DataFrame, system: str) -> pd.DataFrame:
    """Areas in hectares where square kilometres would be mostly zeros."""
    if system == "us" or frame["area_km2"].max() >= 20:
        return frame
    names = [name for name in frame if name.endswith("_km2")]
    hectares = {name.removesuffix("km2") + "ha": 100 * frame[name] for name in names}
    return frame.drop(columns=names).assign(**hectares)


def worksheet_blocks(sides: dict[str, Units], system: str, rest: str) -> list[Html]:
    """Each subcatchment's worksheet, once for each side unless they are alike."""
    rows = {side: _worksheet_rows(units) for side, units in sides.items()}
    ids = next(iter(sides.values())).subcatchments.ids
    sizes = sum(np.bincount(r["zone"], minlength=len(ids)) + 5 for r in rows.values())
    shown = int(np.clip(np.searchsorted(np.cumsum(sizes), MOST_ROWS), 1, MOST_SUBCATCHMENTS))
    rows = {side: frame[frame["zone"] < shown] for side, frame in rows.items()}
    blocks = [
        note(
            "Curve numbers are for average moisture (CN II) and λ = 0.2. Soil is the group that "
            "counts, once dual groups and missing soil are settled. Sums use unrounded values."
        ),
        *first_of(len(ids), shown, "subcatchments", rest),
    ]
    for zone, name in enumerate(ids[:shown]):
        title = f"Subcatchment {name}"
        own = {side: frame[frame["zone"] == zone] for side, frame in rows.items()}
        if len(own) > 1 and len({_worksheet(frame, title, system) for frame in own.values()}) == 1:
            own = {" and ".join(own): next(iter(own.values()))}
        for side, frame in own.items():
            blocks.append(_worksheet(frame, f"{title}, {side}" if side else title, system))
    return blocks


def _worksheet_rows(units: Units) -> pd.DataFrame:
    zones = pd.RangeIndex(len(units.zone_m2))
    rows = worksheets.breakdown(units, zones, units.cn).rename(columns={"id": "zone"})
    if units.options.slope is not None or units.options.impervious is not None:
        rows["table_cn"] = worksheets.breakdown(units, zones, units.table_cn)["cn"]
    rows["product_km2"] = rows["cn"] * rows["area_km2"]
    if units.covers:
        return rows.assign(name=rows["name"].replace("", None))
    # A CN raster may hold thousands of values, so they are gathered into classes.
    top = np.ceil(rows.get("table_cn", rows["cn"]) / _CN_CLASS) * _CN_CLASS
    sums = rows.groupby(["zone", top.rename("top")], dropna=False)
    rows = sums[["area_km2", "fraction", "product_km2"]].sum(min_count=1).reset_index()
    names = [f"CN above {t - _CN_CLASS:g}, up to {t:g}" if t > 0 else "No CN" for t in rows["top"]]
    return rows.assign(name=names, cn=rows["product_km2"] / rows["area_km2"])


def _worksheet(rows: pd.DataFrame, title: str, system: str) -> Html:
    rows = rows.assign(share_pct=100 * rows["fraction"])
    counted = rows["cn"].notna().to_numpy()
    if not counted.any():
        return tag("div", tag("h3", title), note("No ground here has a curve number."))
    sums = {n: rows[n].to_numpy()[counted].sum() for n in ("area_km2", "share_pct", "product_km2")}
    total = {"name": "Total" if counted.all() else "Total with a CN", **sums}
    sheet = pd.DataFrame({name: [*rows[name].tolist(), total.get(name, np.nan)] for name in rows})
    if "landuse" in rows:
        sheet["landuse"] = pd.Series([*rows["landuse"].tolist(), None], dtype=object)
    sheet = with_small_areas(sheet, system)
    # Seven figures let a calculator repeat the division to the last decimal.
    product, whole = (
        np.format_float_positional(
            sheet[name].iloc[-1] / in_system(name, system)[1], 7, fractional=False, trim="-"
        )
        for name in sorted((n for n in sheet if n.startswith(("product_", "area_"))), reverse=True)
    )
    cn = tag("b", f"{sums['product_km2'] / sums['area_km2']:.2f}")
    return tag(
        "div",
        table(sheet, _WORKSHEET, system, caption=title, total=True),
        tag("p", f"Weighted CN = {product} / {whole} = ", cn, class_="result"),
    )


def lookup_blocks(sides: dict[str, Units], *, api: bool) -> list[Html]:
    """The rows of the lookup that occur, in one table if the sides share their lookup."""
    basins, caption = list(sides.values()), "The lookup's rows that occur"
    shown = {"paved_pct": any(b.options.impervious is not None for b in basins), "api": api}
    lookup = basins[0].inputs.lookup
    if lookup is not None and all(units.inputs.lookup == lookup for units in basins):
        used = {cover.code for units in basins for cover in units.covers}
        return _lookup([c for c in lookup.covers.values() if c.code in used], caption, shown)
    tables = (_lookup(b.covers, f"{caption} {side}", shown) for side, b in sides.items())
    return [block for blocks in tables for block in blocks]


def _lookup(covers: list[Cover], caption: str, shown: dict[str, bool]) -> list[Html]:
    if not covers:
        return []
    rows = pd.DataFrame(
        {
            "landuse": cover.code,
            "name": cover.name or None,
            "tr55": cover.tr55_cover and cover.tr55_cover.replace("_", " "),
            **{group: f"{cover.cn[group]:g}" for group in cover.cn},
            "paved_pct": np.nan if cover.impervious_pct is None else float(cover.impervious_pct),
            "api": cover.api_class and cover.api_class.replace("_", " "),
        }
        for cover in covers[:MOST_SUBCATCHMENTS]
    )
    labels = {"landuse": "Code", "name": "Land use", "tr55": "TR-55 cover"}
    labels |= {group: group for group in (*SOIL_GROUPS, "A/D", "B/D", "C/D")} | {"": "No soil"}
    labels |= {n: text for n, text in (("paved_pct", "Paved"), ("api", "API class")) if shown[n]}
    cut = first_of(len(covers), len(rows), "land uses", "the lookup")
    return [table(rows, labels, "si", caption=caption), *cut]
