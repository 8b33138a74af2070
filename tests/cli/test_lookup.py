import json

import pytest

from cn_gis import read_lookup
from cn_gis.readers.lookups.lookup import SHIPPED


def test_prints_csv(cli):
    result = cli("lookup", "nlcd", "--condition", "good")
    lines = result.stdout.splitlines()
    assert (result.exit_code, len(lines)) == (0, 21)
    assert lines[0] == "code,name,A,B,C,D,api_class,impervious_pct,tr55_cover"
    assert "41,Deciduous forest,30,55,70,77,forest,0,woods_good" in lines


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("name", SHIPPED)
def test_what_is_saved_reads_back_equal(cli, tmp_path, name, suffix):
    path = tmp_path / f"mine.{suffix}"
    assert cli("lookup", name, "--condition", "poor", "--out", path).exit_code == 0
    assert read_lookup(path).covers == read_lookup(name, condition="poor").covers
    assert list(tmp_path.iterdir()) == [path]


def test_a_folder_also_gets_the_record_of_the_run(cli, tmp_path):
    assert cli("lookup", "worldcover", "--out", tmp_path / "out").exit_code == 0
    assert len(read_lookup(tmp_path / "out/lookup.csv").covers) == 11
    run = json.loads((tmp_path / "out/run.json").read_text())
    assert (run["command"], run["options"]["condition"]) == ("lookup", "fair")


def test_nothing_is_replaced_unasked_and_an_input_never(cli, tmp_path):
    path = tmp_path / "mine.csv"
    path.write_text("code,cn\n1,70\n")
    assert cli("lookup", "nlcd", "--out", path).exit_code == 2
    assert cli("lookup", path, "--out", path, "--overwrite").exit_code == 2
    shown = cli("lookup", path)
    assert shown.stdout == "code,name,A,B,C,D\n1,,70,70,70,70\n"
    assert "soil groups have no effect" in shown.stderr
    assert cli("lookup", "nlcd", "--out", path, "--overwrite").exit_code == 0
    assert "41" in read_lookup(path).covers


def test_an_unknown_name(cli):
    result = cli("lookup", "modis")
    assert result.exit_code == 2 and "nlcd, worldcover" in result.stderr
