"""The shipped lookups: TR-55 Table 2-2, and land-cover legends mapped onto it."""

from __future__ import annotations

from dataclasses import replace

from cn_gis.data import shipped_rows
from cn_gis.readers.lookups.covers import Cover, Lookup

SHIPPED = ("nlcd", "worldcover", "corine", "tr55")


def shipped_lookup(name: str, condition: str) -> Lookup:
    tr55 = _tr55(condition)
    if name == "tr55":
        return Lookup(name, tr55, condition)
    covers, grid_covers = {}, {}
    for row in shipped_rows(name):
        cover = tr55[row["tr55_cover"]]
        if group := row["soil_group"]:
            cn = dict.fromkeys(cover.cn, cover.cn[group])
            cover = replace(cover, cn=cn, tr55_cover=f"{cover.tr55_cover} on {group}")
        cover = replace(cover, code=row["code"], name=row["name"], api_class=row["api_class"])
        covers[cover.code] = cover
        if grid_code := row.get("grid_code"):
            grid_covers[grid_code] = replace(cover, code=grid_code)
    return Lookup(name, covers | grid_covers, condition)


def _tr55(condition: str) -> dict[str, Cover]:
    """Each row under its own code, and under the bare cover the row for ``condition``."""
    rows = shipped_rows("tr55")
    stated = {(row["cover"], row["condition"]) for row in rows}
    covers = {}
    for row in rows:
        code = "_".join(filter(None, (row["cover"], row["condition"])))
        covers[code] = Cover(
            code=code,
            name=", ".join(filter(None, (row["name"], row["condition"]))),
            cn={group: float(row[group]) for group in "ABCD" if row[group]},
            api_class=row["api_class"],
            impervious_pct=float(row["impervious_pct"]),
            tr55_cover=code,
        )
        # TR-55 rates cultivated land as poor or good only.
        if row["condition"] == (condition if (row["cover"], condition) in stated else "good"):
            covers[row["cover"]] = replace(covers[code], code=row["cover"])
    return covers
