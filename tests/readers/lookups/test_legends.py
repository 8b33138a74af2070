import pytest

from cn_gis import read_lookup
from cn_gis.readers.lookups.legends import legend_advice, legend_doubt


def test_codes_of_another_legend():
    assert "--lookup nlcd." in legend_advice(["0", "41", "82"], read_lookup("worldcover"))
    assert "--lookup corine." in legend_advice(["112", "311"], read_lookup("nlcd"))
    assert legend_advice(["1", "2", "3"], read_lookup("nlcd")) == ""
    assert legend_advice(["41", "500"], read_lookup("corine")) == ""


def test_corines_raster_values_may_be_a_national_editions():
    corine = read_lookup("corine")
    assert "1 to 44, in which 25 is 'Mixed forest'" in legend_doubt(["2", "25"], corine)
    assert legend_doubt(["21", "41", "42"], corine).endswith("--lookup nlcd.")
    assert legend_doubt(["112", "313"], corine) is None
    assert legend_doubt(["21", "41"], read_lookup("nlcd")) is None


def test_a_dict_as_a_lookup(refusal):
    covers = read_lookup({41: [30, 55, 70, 77], "82": {"a": 67, "B/D": 85}, 11: 100}).covers
    assert covers["41"].cn == {"A": 30, "B": 55, "C": 70, "D": 77}
    assert covers["82"].cn == {"A": 67, "B/D": 85}
    assert covers["11"].cn == dict.fromkeys("ABCD", 100)
    assert "3 curve numbers for the code 41" in refusal(read_lookup, {41: [30, 55, 70]})
    assert "at most 100" in refusal(read_lookup, {41: 101})
    assert "'E'" in refusal(read_lookup, {41: {"A": 30, "E": 50}})


@pytest.mark.parametrize(
    "above",
    [
        ",Root depth,,,,Curve numbers\n,in feet,,,,by soil\n",
        ",,,,,Curve number\n,Recharge,,,,\n,,,,,\n",
        ",Curve number\n,I,,,,II,,,,III\n",
    ],
)
def test_labels_some_rows_above_the_header(file, above):
    text = f"{above}code{',A,B,C,D' * 3}\n41,4,3,2,1,36,60,73,79,56,78,87,91\n"
    assert read_lookup(file(text)).covers["41"].cn == {"A": 36, "B": 60, "C": 73, "D": 79}


@pytest.mark.parametrize("text", ["code,C,D,CN_CD\n41,70,77,75\n", "grid_code,cn\n41_CD,75\n"])
def test_cd_in_a_lookup_is_the_dual_group(file, text):
    assert read_lookup(file(text)).covers["41"].cn["C/D"] == 75


def test_a_title_labels_no_columns(file, refusal):
    text = f"Curve numbers and recharge\n\ncode{',A,B,C,D' * 2}\n41,4,3,2,1,36,60,73,79\n"
    assert "2 columns for soil group A" in refusal(read_lookup, file(text))
