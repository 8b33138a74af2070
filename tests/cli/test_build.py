import json
import shutil
import subprocess
import sys

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import rasterio

from tests.builders import LOOKUP, box, polygons, raster, read, sample_arguments


@pytest.fixture
def layers(square, tmp_path):
    """The options for the square, as files."""
    square["soil"].to_file(tmp_path / "soil.gpkg")
    zones = polygons([box(0, 0, 100, 200), box(100, 0, 200, 200)], name=["=1+1", "-5"], CN=[1, 2])
    zones.to_file(tmp_path / "zones.gpkg")
    LOOKUP.to_csv(tmp_path / "lookup.csv", index=False)
    return [
        *("--landuse", square["landuse"], "--soil", tmp_path / "soil.gpkg", "--id-field", "name"),
        *("--subcatchments", tmp_path / "zones.gpkg", "--lookup", tmp_path / "lookup.csv"),
        *("--out", tmp_path / "out"),
    ]


def test_the_files_and_their_columns(cli, layers, tmp_path):
    result, out = cli("build", *layers), tmp_path / "out"
    assert result.exit_code == 0 and "42.50" in result.stdout
    assert sorted(path.name for path in out.iterdir()) == [
        *("breakdown.csv", "cn.qml", "cn.tif", "run.json"),
        *("subcatchments.csv", "subcatchments.gpkg", "subcatchments.qml"),
    ]
    lines = (out / "subcatchments.csv").read_text().splitlines()
    assert lines[0] == "id,area_km2,coverage,cn,cn_i,cn_iii,s_mm,ia_mm,pct_a,pct_b,pct_c,pct_d"
    assert lines[1].startswith("'=1+1,0.02,1,42.5,25,62,") and lines[2].startswith(
        "-5,0.02,1,72.5,"
    )
    assert (
        (out / "breakdown.csv")
        .read_text()
        .startswith("id,landuse,name,soil_group,area_km2,fraction,cn\n")
    )
    assert read(out / "cn.tif").tolist() == [[30, 67], [55, 78]]
    layer = gpd.read_file(out / "subcatchments.gpkg")
    assert layer[["id", "cn", "CN_input"]].to_numpy().tolist() == [
        ["=1+1", 42.5, 1],
        ["-5", 72.5, 2],
    ]
    record = json.loads((out / "run.json").read_text())
    assert (record["format_version"], record["warnings"]) == (2, [])
    assert record["inputs"]["soil"] == str(tmp_path / "soil.gpkg")
    assert (record["options"]["soil_field"], record["options"]["dual"]) == ("hydgrp", "undrained")


def test_a_workbook_in_us_units(cli, layers, tmp_path):
    assert cli("build", *layers, "--format", "xlsx", "--units", "us").exit_code == 0
    book = openpyxl.load_workbook(tmp_path / "out/build.xlsx")
    assert book.sheetnames == ["subcatchments", "breakdown"]
    row = {
        head.value: cell for head, cell in zip(*list(book["subcatchments"].rows)[:2], strict=True)
    }
    assert (row["id"].value, row["id"].data_type) == ("=1+1", "s")
    assert (row["area_acres"].value, row["s_in"].value) == pytest.approx(
        (4.942108, 1000 / 42.5 - 10)
    )


def test_odd_attributes_reach_the_geopackage(cli, layers, tmp_path):
    odd = {
        "tags": ["a", "b"],
        "more": {"x": 1},
        "day": "2020-01-02",
        "fid": "x",
        "none": None,
        "ok": True,
    }
    shape = polygons([box(0, 0, 99, 99)]).to_crs(4326).geometry[0].__geo_interface__
    feature = {"type": "Feature", "geometry": shape, "properties": {"name": "é"} | odd}
    (tmp_path / "z.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": [feature]})
    )
    result = cli("build", *layers, "--subcatchments", tmp_path / "z.geojson")
    assert result.exit_code == 0 and "z.geojson, is in force" in result.output
    row = gpd.read_file(tmp_path / "out/subcatchments.gpkg").iloc[0]
    assert (row.id, row.fid_input, row.ok) == ("é", "x", True) and "b" in row.tags
    assert (tmp_path / "out/subcatchments.csv").read_bytes().startswith(b"\xef\xbb\xbfid,")


def test_cell_size_and_paint(cli, layers, tmp_path):
    assert cli("build", *layers, "--cell-size", "50", "--paint", "subcatchment").exit_code == 0
    assert read(tmp_path / "out/cn.tif").tolist() == [[42.5, 42.5, 72.5, 72.5]] * 4


@pytest.mark.parametrize(
    "change, said",
    [
        (["--soil", "gone.gpkg"], "does not exist"),
        (["--lookup", "worldcover"], "41 (0.02 km²), 82 (0.02 km²)"),
        (["--cell-size", "0.0002"], "1e+12"),
        (["--cell-size", "big"], "--cell-size cannot be"),
        (["--workers", "0"], "--workers"),
    ],
)
def test_bad_input_gives_status_2_and_no_output(cli, layers, tmp_path, change, said):
    result = cli("build", *layers, *change)
    assert result.exit_code == 2 and said in result.stderr and "Traceback" not in result.output
    assert not (tmp_path / "out").exists()


def test_nothing_is_replaced_unasked_and_an_input_never(cli, layers, tmp_path):
    cli("build", *layers)
    assert "--overwrite" in cli("build", *layers).stderr
    assert cli("build", *layers, "--overwrite").exit_code == 0
    zones = tmp_path / "out/subcatchments.gpkg"
    before = zones.read_bytes()
    result = cli("build", *layers, "--overwrite", "--subcatchments", zones)
    assert result.exit_code == 2 and "is an input" in result.stderr and zones.read_bytes() == before


def test_a_new_map_drops_the_statistics_of_the_old_and_names_leftovers(cli, layers, tmp_path):
    cli("build", *layers)
    (tmp_path / "out/cn.tif.aux.xml").write_text("<PAMDataset/>")
    result = cli("build", *layers, "--overwrite", "--format", "xlsx")
    assert not (tmp_path / "out/cn.tif.aux.xml").exists()
    assert "subcatchments.csv, breakdown.csv from an earlier run" in result.stderr


def test_every_raster_format_holds_the_same_cells(cli, tmp_path):
    for name in ("gtiff", "cog", "vrt"):
        options = "--raster-format", name, "--cell-size", "5", "--out", tmp_path / name
        assert cli("build", *sample_arguments(), *options).exit_code == 0
    shutil.move(tmp_path / "vrt", tmp_path / "moved")
    plain = read(tmp_path / "gtiff/cn.tif")
    np.testing.assert_array_equal(read(tmp_path / "cog/cn.tif"), plain)
    np.testing.assert_array_equal(read(tmp_path / "moved/cn.vrt"), plain)
    with rasterio.open(tmp_path / "cog/cn.tif") as file:
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG" and file.overviews(1)


def test_overviews_hold_means(cli, tmp_path):
    stripes = raster(tmp_path / "s.tif", np.tile([60, 80], (1024, 512)), cell=1)
    cli("build", "--cn-raster", stripes, "--raster-format", "cog", "--out", tmp_path / "out")
    with rasterio.open(tmp_path / "out/cn.tif", overview_level=0) as file:
        assert np.unique(file.read(1)).tolist() == [70]


def test_events_for_a_parent_program(cli, layers, monkeypatch):
    monkeypatch.setenv("CN_GIS_EVENTS", "1")
    events = [json.loads(line) for line in cli("build", *layers).stdout.splitlines()]
    fractions = pd.Series([event["fraction"] for event in events if event["event"] == "progress"])
    assert fractions.is_monotonic_increasing and fractions.iloc[-1] == 1


@pytest.mark.parametrize("arguments", [["--help"], ["runoff", "--help"]])
def test_help_imports_no_numerical_library(arguments):
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "cn_gis", *arguments],
        capture_output=True,
        text=True,
    )
    imported = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert "Usage: cn-gis" in run.stdout and "click" in imported
    assert not imported & {"numpy", "numba", "geopandas", "scipy"}
