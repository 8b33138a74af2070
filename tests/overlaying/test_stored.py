"""--basin and read_basin: the layers are named once."""

import json
import os
import shutil

import pandas as pd
import pytest

import cn_gis
from cn_gis.writers import files
from tests.builders import LOOKUP, SAMPLE, box, polygons, raster


@pytest.fixture
def project(tmp_path, cli, monkeypatch):
    """A build of forest and crops on A over B/D, drained: CN 30, 67, 55 and 78."""
    data = tmp_path / "project" / "data"
    data.mkdir(parents=True)
    monkeypatch.chdir(data)
    raster("land.tif", [[41, 82], [41, 82]])
    polygons([box(0, 100, 200, 200), box(0, 0, 200, 100)], kind=["A", "B/D"]).to_file("soil.shp")
    polygons([box(0, 0, 200, 200)], name=["all"]).to_file("zones.gpkg")
    LOOKUP.to_csv("lookup.csv", index=False)
    layers = (
        "--landuse land.tif --soil soil.shp --soil-field kind --dual drained --lookup lookup.csv"
    )
    zones = "--subcatchments zones.gpkg --id-field name"
    assert cli("build", *layers.split(), *zones.split(), "--out", "../cn").exit_code == 0
    monkeypatch.chdir(tmp_path)
    return data.parent


def cn(basin):
    return basin.table().cn[0]


def test_it_holds_when_the_project_moves(project, cli):
    moved = project.rename(project.with_name("moved é"))
    result = cli("runoff", "--basin", moved / "cn", "--depth", "75mm", "--out", "storm")
    assert "Warning" not in result.output
    assert pd.read_csv("storm/runoff.csv").loc[0, ["id", "cn"]].tolist() == ["all", 57.5]
    assert cn(cn_gis.read_basin("storm/run.json")) == pytest.approx(57.5)


def test_it_holds_when_the_results_move_alone(project):
    assert cn(cn_gis.read_basin(shutil.move(project / "cn", "elsewhere"))) == pytest.approx(57.5)


def test_a_copy_reads_its_own_files_and_names_the_one_that_changed(project):
    copy = shutil.copytree(project, project.with_name("copy"))
    raster(copy / "data/land.tif", [[41, 41], [41, 41]])
    basin = cn_gis.read_basin(copy / "cn")
    assert cn(basin) == pytest.approx(42.5)
    (warning,) = basin.warnings
    assert "land.tif (--landuse) has changed" in warning


def test_a_shapefiles_attributes_count(project):
    soil = project / "data/soil.shp"
    polygons([box(0, 100, 200, 200), box(0, 0, 200, 100)], kind=["C", "B/D"]).to_file(soil)
    assert "soil.shp (--soil) has changed" in cn_gis.read_basin(project / "cn").warnings[0]


def test_an_option_beside_it_wins_even_at_its_default(project, cli):
    cli("build", "--basin", project / "cn", "--dual", "undrained", "--out", "wet")
    assert pd.read_csv("wet/subcatchments.csv").cn[0] == pytest.approx((30 + 67 + 77 + 89) / 4)
    assert cn(cn_gis.read_basin(project / "cn", dual="undrained")) == pytest.approx(65.75)


def test_what_described_a_replaced_layer_goes_with_it(project):
    basin = cn_gis.read_basin(project / "cn", soil=raster("b.tif", [[2, 2], [2, 2]]))
    assert cn(basin) == pytest.approx(66.5) and basin.warnings == []


def test_a_lost_file_is_named_and_can_be_given_again(project):
    os.rename(project / "data/land.tif", "land.tif")
    with pytest.raises(cn_gis.InputError, match=r"no longer at .*land.tif.* give --landuse"):
        cn_gis.read_basin(project / "cn")
    assert cn(cn_gis.read_basin(project / "cn", landuse="land.tif")) == pytest.approx(57.5)


def test_a_layer_in_memory_must_be_given_again(square, tmp_path):
    with cn_gis.Results(tmp_path / "out") as results:
        cn_gis.overlay(**square).write_results(results)
    with pytest.raises(cn_gis.InputError, match=r"--soil .* was held in memory"):
        cn_gis.read_basin(tmp_path / "out")
    again = {name: square[name] for name in ("soil", "subcatchments", "lookup")}
    assert cn(cn_gis.read_basin(tmp_path / "out", **again)) == pytest.approx(57.5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("[", "is not the run.json"), ("[]", "is not"), ('{"format_version": 9}', "later release")],
)
def test_other_files_are_refused(tmp_path, text, cause):
    (tmp_path / "run.json").write_text(text)
    with pytest.raises(cn_gis.InputError, match=cause):
        cn_gis.read_basin(tmp_path)


@pytest.mark.parametrize("run", ["build", "build_slope_us", "compare"])
def test_the_released_format_opens_on_another_machine(shared, run):
    folder = shared / "released/ff4bc5a" / run
    stored = pd.read_csv(
        folder / "subcatchments.csv"
        if "build" in run
        else folder.with_name("build") / "subcatchments.csv"
    )
    assert cn_gis.read_basin(folder).table().cn.tolist() == pytest.approx(stored.cn.tolist())


def test_format_1_with_paths_as_they_were_typed_on_windows(project):
    names = {"landuse": "land.tif", "soil": "soil.shp", "lookup": "lookup.csv"}
    record = {
        "format_version": 1,
        "inputs": {option: f"C:\\old\\data\\{name}" for option, name in names.items()},
        "options": names | {"soil_field": "kind", "dual": "drained", "out": "..\\cn"},
    }
    (project / "cn/run.json").write_text(json.dumps(record))
    assert cn(cn_gis.read_basin(project / "cn")) == pytest.approx(57.5)


def test_a_huge_file_is_only_sampled(tmp_path):
    with open(path := tmp_path / "continent.tif", "wb") as file:
        file.truncate(200 << 30)  # a hole, which would take minutes to read
    before = files.fingerprint([str(path)])
    with open(path, "r+b") as file:
        file.seek(-1, os.SEEK_END)
        file.write(b"x")
    assert before.startswith("sampled") and files.fingerprint([str(path)]) != before


def test_the_report_and_the_record_give_the_same_fingerprints(project, cli):
    storms = ("--storms", SAMPLE / "storms.csv")
    cli("runoff", "--basin", project / "cn", *storms, "--report", "--out", "storm")
    with open("storm/run.json") as record, open("storm/report.html", encoding="utf-8") as report:
        prints, page = json.load(record)["fingerprints"], report.read()
    assert set(prints) == {"landuse", "soil", "subcatchments", "lookup", "storms"}
    assert len(set(prints.values())) == 5 and all(each in page for each in prints.values())
