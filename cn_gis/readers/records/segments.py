"""The segments of each subcatchment's flow path, for TR-55's velocity method."""

from __future__ import annotations

import numpy as np
import pandas as pd

from cn_gis.errors import Problems
from cn_gis.hydrology.concentration import SHALLOW_FT_S, SHEET_N
from cn_gis.readers.tables import names
from cn_gis.readers.tables.columns import Mask, Table
from cn_gis.readers.tables.header import Layout
from cn_gis.readers.tables.measures import words
from cn_gis.readers.tables.numbers import Floats
from cn_gis.readers.tables.quantities import find_depths
from cn_gis.readers.tables.sized import AREAS, LENGTHS, SLOPES, Sizes, any_sized, find_sized
from cn_gis.readers.tables.table import TableSource, read_table

_FLOW = ("flow", "flowtype", "type", "segmenttype", "kind", "segment")
_FLOWS = {
    spelling + end: flow
    for flow, spellings in {
        "sheet": "sheet overland",
        "shallow": "shallow shallow_concentrated concentrated",
        "channel": "channel open_channel pipe",
    }.items()
    for spelling in spellings.split()
    for end in ("", "_flow")
}
_LENGTH, _SLOPE = ("length", "flowlength", "l"), ("slope", "s")
_N = ("n", "manningn", "manningsn", "roughness")
_LAYOUT = Layout(
    "table of segments",
    lambda header: (
        any(name.key in _FLOW for name in header)
        and any_sized((name.title for name in header), _LENGTH, LENGTHS)
        and any_sized((name.title for name in header), _SLOPE, SLOPES)
    ),
    "id, flow (sheet, shallow or channel), length_m or length_ft, and slope or slope_pct",
)


def read_segments(source: TableSource) -> pd.DataFrame:
    """``id, flow, surface, length_m, slope, n, p2_mm, radius_m``, with all that each flow needs.

    Only ``p2_mm`` may be missing, since the storms can give it.
    """
    table, problems = read_table(source, _LAYOUT), Problems()
    ids, kind = table.find(names.SUBCATCHMENT), table.named(_FLOW)[0]
    flow = table.choices(kind, _FLOWS, advice := "Write sheet, shallow or channel.")
    table.refuse(pd.isna(flow), kind, advice)
    sheet, shallow, channel = (flow == name for name in ("sheet", "shallow", "channel"))
    described = table.find(("surface", "surfacedescription", "cover"))
    surface = pd.Series(
        described.map(lambda t: "_".join(words(t))) if described else [""] * len(flow)
    )

    length, slope = _amounts(table, _LENGTH, LENGTHS), _amounts(table, _SLOPE, SLOPES)
    n = _amounts(table, _N, {"": 1.0})
    n = np.where(sheet & np.isnan(n), surface.map(SHEET_N).to_numpy(float), n)
    radius = _amounts(table, ("radius", "hydraulicradius", "r"), LENGTHS)
    area = _amounts(table, ("area", "flowarea"), AREAS)
    perimeter = _amounts(table, ("perimeter", "wettedperimeter"), LENGTHS)
    radius = np.where(np.isnan(radius), area / perimeter, radius)
    p2 = find_depths(table, ("p2", "p224", "2yearrain", "2yearrainfall"), None)

    def need(lacking: Mask, advice: str) -> None:
        if lacking.any():
            problems.add(f"{table.place(lacking)}: {advice}.")

    need(np.isnan(length + slope), "every segment needs a length and a slope")
    need(slope > 1, "the slope is above 1. If it is in per cent, call the column slope_pct")
    need(n > 1, "Manning's n is above 1. Give a value such as 0.24")
    need(sheet & np.isnan(n), f"sheet flow needs n, or a surface: {', '.join(SHEET_N)}")
    need(
        shallow & ~surface.isin(SHALLOW_FT_S).to_numpy(),
        f"shallow flow needs a surface: {', '.join(SHALLOW_FT_S)}",
    )
    need(
        channel & np.isnan(n + radius),
        "a channel needs n, and radius_m or both area_m2 and perimeter_m (or the same in ft)",
    )
    need(sheet & (p2 == 0), "the 2-year rain must be above 0")
    problems.check()
    return pd.DataFrame(
        {
            "id": table.texts(ids) if ids else "",
            "flow": flow,
            "surface": surface,
            "length_m": length,
            "slope": slope,
            "n": np.where(shallow, np.nan, n),
            "p2_mm": np.where(sheet, np.nan if p2 is None else p2, np.nan),
            "radius_m": np.where(channel, radius, np.nan),
        }
    )


def _amounts(table: Table, stems: tuple[str, ...], sizes: Sizes) -> Floats:
    found = find_sized(table, stems, sizes)
    if found is None:
        return np.full(len(table.rows), np.nan)
    table.refuse(found[1] <= 0, found[0], "Give a number above 0, or leave the cell empty.")
    return found[1]
