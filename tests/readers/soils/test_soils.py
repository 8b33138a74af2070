import numpy as np
import pytest

from cn_gis.readers.soils.soil_key import read_soil_key


def groups(key, *values):
    return [key.group(value) for value in values]


def test_spellings():
    spellings = ["A", "a", " B ", "A/D", "A-D", "a\\d", "B / D", "BD", "D/D"]
    expected = ["A", "A", "B", "A/D", "A/D", "A/D", "B/D", "B/D", "D"]
    assert groups(read_soil_key(), *spellings) == expected


def test_missing_soil():
    values = [None, np.nan, "", " ", "Water", "Urban land", "Not rated", "<Null>"]
    assert groups(read_soil_key(), *values) == [None] * len(values)


def test_raster_codes():
    assert groups(read_soil_key(), 1, 2.0, "3", np.uint8(4)) == ["A", "B", "C", "D"]
    hysogs, hihydrosoil = read_soil_key(codes="hysogs"), read_soil_key(codes="hihydrosoil")
    assert groups(hysogs, 1, 11, 12, 13, 14) == ["A", "A/D", "B/D", "C/D", "D"]
    assert groups(hihydrosoil, 4, 14, 24, 34) == ["D", "A/D", "B/D", "C/D"]


@pytest.mark.parametrize(
    ("codes", "value"),
    [(None, v) for v in (14, 0, 5, 1.5, "E", "B/C", "loam")]
    + [("hysogs", 24), ("hihydrosoil", 11)],
)
def test_other_values_are_not_placed(codes, value):
    with pytest.raises(KeyError):
        read_soil_key(codes=codes).group(value)


def test_advice(refusal):
    key = read_soil_key()
    assert "--soil-codes" in key.advice([14]) and "--soil-table" in key.advice([14])
    assert "--soil-nodata" not in key.advice([14])
    for value in (0, 255, -9999):
        assert f"--soil-nodata {value}" in key.advice([14, float(value)])
    assert "--soil-codes cannot be" in refusal(read_soil_key, codes="fao")


def test_a_table_of_key_and_group(file):
    key = read_soil_key(table=file("OBJECTID,Map Unit,HSG\n1,CeB,b\n2,1,C/D\n3,W,\n4,NA,4"))
    assert groups(key, "ceb", 1.0, "W", "NA", None) == ["B", "C/D", None, "D", None]
    assert "map_unit" in key.key_names
    assert read_soil_key().key_names == ()
    with pytest.raises(KeyError):
        key.group(2)


def test_dominant_condition(file):
    components = """mukey,cokey,comppct_r,hydgrp
1,10,40,D
1,11,30,B
1,12,30,B
2,20,50,A
2,21,50,C
3,30,60,
3,31,40,A
4,40,50,
4,41,50,A
5,50,40,C
5,50,40,C
5,51,60,A
"6,000",60,100,B/D
"""
    key = read_soil_key(table=file(components))
    assert groups(key, 1, 2, 3, 4, 5, 6000) == ["B", "C", None, "A", "A", "B/D"]
    assert key.key_names == ("mukey",)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("mukey,hydgrp\n1,A\n2,B\n1,C", "rows 2, 4"),
        ("mukey,hydgrp\n1,A\n2,14", "row 3"),
        ("mukey,hydgrp\n1,A\n,B", "needs its key"),
        ("mukey,muname\n1,loam", "hydgrp"),
        ("x,y,hydgrp\n1,2,A", "is the key"),
    ],
)
def test_refusals(file, refusal, text, expected):
    assert expected in refusal(read_soil_key, table=file(text))


def test_a_key_that_several_tables_lack_is_not_read_as_a_groups_number(file):
    tables = [file("key,group\nBC,C\n", "between.csv"), file("key,group\n1,D\n", "keys.csv")]
    with pytest.raises(KeyError):
        read_soil_key(table=tables).group(3)
