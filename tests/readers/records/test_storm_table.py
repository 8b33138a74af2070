import numpy as np
import pandas as pd
import pytest

from cn_gis import InputError, read_storms
from cn_gis.measures import table_in_system
from cn_gis.writers.tables import write_csv

FULL = """storm,date,depth_in,P5 (mm),API_in,AMC,Season,id
a,2021-06-13,2,10,1,III,Growing,007
a,2021-06-13,1,,,dry,,
b,,0,0,0,2.0,dormant,NA
"""


def test_every_column(file):
    storms = read_storms(file(FULL))
    assert list(storms) == ["storm", "date", "depth_mm", "p5_mm", "api_mm", "amc", "season", "id"]
    np.testing.assert_array_equal(
        storms[["depth_mm", "p5_mm", "api_mm", "amc"]],
        [[50.8, 10, 25.4, 3], [25.4, np.nan, np.nan, 1], [0, 0, 0, 2]],
    )
    assert storms.date.isna().tolist() == [False, False, True]
    assert storms.season.tolist() == ["growing", None, "dormant"]
    assert storms.id.tolist() == ["007", "", "NA"]


def test_its_own_output_comes_back_equal(file, tmp_path):
    storms = read_storms(file(FULL))
    pd.testing.assert_frame_equal(read_storms(storms, rain_unit="in"), storms)
    write_csv(table_in_system(storms, "us"), tmp_path / "us.csv")
    pd.testing.assert_frame_equal(read_storms(tmp_path / "us.csv"), storms)


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("Depth (mm)\n12,5\n12,5", ["1", "2"]),
        ("date,p_mm\n2021-06-13,5\n2021-06-13 18:00,6", ["2021-06-13", "2021-06-13 18:00"]),
        ("id,p_mm\nnorth,5\nsouth,6", ["1", "1"]),
        ("storm,p_mm\na,5\n,6\na,5", ["a", "2"]),
    ],
)
def test_names_are_made_where_absent(file, text, labels):
    assert read_storms(file(text)).storm.tolist() == labels


def test_the_unit_is_never_guessed(file, refusal, warned):
    path = file("storm,depth\na,2")
    assert "--rain-unit" in refusal(read_storms, path)
    assert read_storms(path, rain_unit="in").depth_mm[0] == 50.8
    # The option may be meant for the rain record beside the storms.
    assert read_storms(file("storm,depth_mm\na,2"), rain_unit="in").depth_mm[0] == 2
    assert "not applied" in warned[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("storm,p_mm\na,5\nb,1\na,6", "rows 2, 4: the storm 'a' has different values"),
        ("storm,id,p_mm\na,1,5\na,2,6\na,1,7", "rows 2, 4"),
        ("storm,id,p_mm\na,1,5\n,2,6", "row 3"),
        ("storm,p_mm\na,-1", "'-1'"),
        ("storm,p_mm\na,9999", "'9999'"),
        ("storm,p_mm\na,", "holds nothing"),
        ("storm,rain (mm/h)\na,5", "intensity"),
        ("storm,p_mm,rain_in\na,5,5", "differ"),
    ],
)
def test_refusals(file, refusal, text, expected):
    assert expected in refusal(read_storms, file(text))


def test_problems_come_together(file):
    with pytest.raises(InputError) as caught:
        read_storms(file("date,depth_mm,amc,season\nsoon,x,IV,summer"))
    assert len(caught.value.problems) == 4


def test_a_frames_index_and_nullable_columns():
    given = pd.DataFrame(
        {"depth_mm": pd.array([5, 6], dtype="Int64"), "id": [1.0, np.nan]},
        index=pd.date_range("2021-06-13 22:00", periods=2, tz="America/Chicago"),
    )
    storms = read_storms(given)
    assert storms.date.dt.day.tolist() == [13, 14]
    assert storms.id.tolist() == ["1", ""]


def test_an_id_that_may_number_the_storms_is_pointed_out(file, warned):
    storms = read_storms(file("id,date,depth_mm\n1,2021-06-13,5\n2,2021-07-02,6"))
    assert storms.id.tolist() == ["1", "2"]
    assert "names subcatchments" in warned[0]


def test_one_column_with_three_decimals(file):
    assert read_storms(file("depth_mm\n1.125\n2")).depth_mm.tolist() == [1.125, 2]
