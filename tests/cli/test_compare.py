import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from tests.builders import LOOKUP, SAMPLE, as_polygons, raster, read, sample_arguments, scs

DEVELOPED = SAMPLE / "landuse_developed.tif"


@pytest.fixture
def run(cli, square, tmp_path):
    """Compare on the square."""
    square["soil"].to_file(tmp_path / "soil.gpkg")
    square["subcatchments"].to_file(tmp_path / "zones.gpkg")
    LOOKUP.to_csv(tmp_path / "lookup.csv", index=False)
    raster(tmp_path / "after.tif", [[24, 82], [24, 82]])
    return lambda *more, landuse=square["landuse"]: cli(
        *("compare", "--landuse", landuse, "--soil", tmp_path / "soil.gpkg"),
        *("--subcatchments", tmp_path / "zones.gpkg", "--lookup", tmp_path / "lookup.csv"),
        *("--out", tmp_path / "out", *more),
    )


def test_each_side_is_what_runoff_gives(cli, tmp_path):
    storms = ("--storms", SAMPLE / "storms.csv", "--moisture", "api")
    cli("compare", *sample_arguments(), *storms, "--landuse-after", DEVELOPED, "--out", tmp_path)
    table = pd.read_csv(tmp_path / "compare.csv")
    for side, landuse in {"before": SAMPLE / "landuse.tif", "after": DEVELOPED}.items():
        cli("runoff", *sample_arguments(landuse), *storms, "--out", tmp_path / side)
        alone = pd.read_csv(tmp_path / side / "runoff.csv")
        assert table[f"cn_{side}"].tolist() == alone.cn.tolist()
        assert table[f"volume_{side}_m3"].tolist() == alone.volume_m3.tolist()


def test_us_units_reach_the_table_the_layer_and_the_maps(run, tmp_path):
    result = run(
        "--landuse-after", tmp_path / "after.tif", "--depth", "3in", "--maps", "--units", "us"
    )
    assert result.exit_code == 0, result.output
    out = tmp_path / "out"
    inches = np.array([[scs(76.2, 89), 0], [scs(76.2, 92) - scs(76.2, 55), 0]]) / 25.4
    row = pd.read_csv(out / "compare.csv").iloc[0]
    assert row.runoff_change_in == pytest.approx(inches.mean())
    assert row.volume_change_acre_ft == pytest.approx(inches.mean() / 12 * 9.884215)
    assert read(out / "runoff_change_3in.tif") == pytest.approx(inches)
    assert read(out / "cn_change.tif").tolist() == [[59, 0], [37, 0]]
    layer = gpd.read_file(out / "compare.gpkg")
    assert (layer.cn_change[0], layer.name[0]) == (pytest.approx(24), "all")
    assert "Fill by cn_change" in (out / "compare.qml").read_text()


def test_the_field_carries_over_to_polygons_and_not_to_a_raster(run, square, tmp_path):
    for name, source in {"before": square["landuse"], "after": tmp_path / "after.tif"}.items():
        as_polygons(source, "plan").assign(code=11).to_file(tmp_path / f"{name}.gpkg")
    for after in ("after.gpkg", "after.tif"):
        options = ("--landuse-field", "plan", "--landuse-after", tmp_path / after, "--overwrite")
        result = run(*options, landuse=tmp_path / "before.gpkg")
        assert result.exit_code == 0, result.output
        assert pd.read_csv(tmp_path / "out" / "compare.csv").cn_after[0] == pytest.approx(81.5)


def test_a_cn_raster_may_stand_for_the_time_after(run, tmp_path):
    assert (
        run("--cn-raster-after", raster(tmp_path / "cn.tif", [[90, 90], [90, 90]])).exit_code == 0
    )
    assert read(tmp_path / "out" / "cn_change.tif").tolist() == [[60, 23], [35, 12]]


def test_paving_may_be_mapped_after_alone(run, tmp_path):
    paving = raster(tmp_path / "paving.tif", [[0, 20], [0, 0]])
    result = run("--impervious-after", paving, "--unconnected", 1)
    assert "differ in --impervious" in result.output
    assert read(tmp_path / "out" / "cn_change.tif")[0, 1] == pytest.approx(0.2 * 31 * 0.5)


def test_messages_name_the_options_of_their_side(run, tmp_path):
    result = run("--landuse-after", raster(tmp_path / "odd.tif", [[0, 82], [41, 82]]))
    assert result.exit_code == 2
    assert "After development: " in result.output and "--landuse-after-nodata 0" in result.output
    assert run("--landuse-after", tmp_path / "odd.tif", "--landuse-after-nodata", 0).exit_code == 0
    first, second = json.loads((tmp_path / "out" / "run.json").read_text())["warnings"]
    assert first.startswith("After development: The land-use layer (--landuse-after ")
    assert "only before development" in second


def test_all_problems_are_told_at_once_and_once_each(run, tmp_path):
    paving = raster(tmp_path / "paving.tif", [[0, 20], [0, 0]])
    result = run(
        "--landuse-after", "lost.tif", "--soil", "gone.shp", "--impervious", paving, "--maps"
    )
    assert result.exit_code == 2 and not (tmp_path / "out").exists()
    for cause in ("lost.tif", "gone.shp", "Give --impervious-after", "--maps needs storms"):
        assert result.output.count(cause) == 1
    assert "Give --landuse-after" in run().output
