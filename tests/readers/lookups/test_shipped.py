import numpy as np
import pandas as pd
import pytest

from cn_gis import read_lookup
from cn_gis.data import shipped_rows
from cn_gis.hydrology.api import API_CLASSES

CORINE = {11: 2, 12: 4, 13: 3, 14: 2, 21: 3, 22: 3, 23: 1, 24: 4, 31: 3, 32: 4, 33: 5}
CORINE |= {41: 2, 42: 3, 51: 2, 52: 3}
CORINE_CODES = [10 * level + n for level, count in CORINE.items() for n in range(1, count + 1)]
LEGENDS = {
    "nlcd": [11, 12, 21, 22, 23, 24, 31, 41, 42, 43, 51, 52, 71, 72, 73, 74, 81, 82, 90, 95],
    "worldcover": [10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 100],
    "corine": [*CORINE_CODES, *range(1, 45)],
}
FIXED = {"nlcd": [11, 24, 90, 95], "worldcover": [50, 80, 90, 95], "corine": [111, 122, 411, 512]}


@pytest.mark.parametrize(
    ("part", "name"),
    [("a", "urban"), ("b", "agricultural"), ("c", "other_agricultural"), ("d", "arid_semiarid")],
)
def test_table_2_2_of_tr55_row_by_row(real, part, name):
    printed = pd.read_csv(real / "tr55" / f"cn_{name}.csv")
    numbers = printed.filter(like="soil group").dropna(how="all")
    rows = [row for row in shipped_rows("tr55") if row["table"] == f"2-2{part}"]
    lookup = read_lookup("tr55").covers
    covers = [lookup[f"{row['cover']}_{row['condition']}".rstrip("_")] for row in rows]
    np.testing.assert_array_equal([[c.cn.get(g, np.nan) for g in "ABCD"] for c in covers], numbers)
    printed = printed.loc[numbers.index].reset_index(drop=True)
    if part == "a":
        stated = printed.iloc[:, 1].dropna()
        assert [covers[n].impervious_pct for n in stated.index] == stated.tolist()
    else:
        conditions = printed.filter(like="Hydrologic condition").iloc[:, 0].fillna("").str.lower()
        assert [row["condition"] for row in rows] == conditions.tolist()


@pytest.mark.parametrize("condition", ["poor", "fair", "good"])
@pytest.mark.parametrize("name", LEGENDS)
def test_every_class_stands_for_a_tr55_cover(name, condition):
    covers = read_lookup(name, condition=condition).covers
    tr55 = read_lookup("tr55").covers
    assert list(covers) == [str(code) for code in LEGENDS[name]]
    for cover in covers.values():
        source, _, group = cover.tr55_cover.partition(" on ")
        assert cover.cn == {g: tr55[source].cn[group or g] for g in "ABCD"}
        assert 30 <= cover.cn["A"] <= cover.cn["B"] <= cover.cn["C"] <= cover.cn["D"] <= 100
        assert cover.api_class in (*API_CLASSES, "fixed")
        assert cover.impervious_pct is not None
    assert {covers[str(code)].api_class for code in FIXED[name]} == {"fixed"}


def test_condition():
    def on_b(code):
        conditions = ("poor", None, "good")
        return [read_lookup("NLCD", condition=c).covers[code].cn["B"] for c in conditions]

    assert on_b("41") == [66, 60, 55]
    assert on_b("82") == [81, 78, 78]
    assert on_b("11") == [100, 100, 100]
    assert read_lookup("tr55", condition="poor").covers["woods"].cn["B"] == 66
    assert read_lookup("nlcd").condition == "fair"


def test_corine_grid_codes_follow_the_legend():
    covers = read_lookup("corine").covers
    assert [covers[str(n)].name for n in range(1, 45)] == [
        covers[str(c)].name for c in CORINE_CODES
    ]
    assert covers["23"].name == "Broad-leaved forest"
