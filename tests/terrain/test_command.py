"""``cn-gis delineate``, and its folder as a ``--basin``."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from affine import Affine

import cn_gis
from tests.builders import raster
from tests.terrain.valleys import PLANE, dem, points, valley


def test_it_writes_its_layers_in_us_units(cli, tmp_path):
    file, out = dem(tmp_path / "dem.tif", valley()), tmp_path / "out"
    outlets = ("--outlet", "55,-295", "--outlet", "65,-195")
    run = cli("delineate", "--dem", file, *outlets, "--units", "us", "--out", out)
    assert run.exit_code == 0, run.output
    table = pd.read_csv(out / "subcatchments.csv")
    assert table.area_acres.tolist() == pytest.approx([2.71816, 5.43632], rel=1e-5)
    assert table.flow_length_ft.tolist() == pytest.approx([459.318, 787.402], rel=1e-5)
    assert table.snap_ft.tolist() == pytest.approx([0, 32.808], abs=1e-3)
    assert table.downstream_id[1] == 1
    for name in ("subcatchments", "streams", "flow_paths", "outlets"):
        assert gpd.read_file(out / f"{name}.gpkg").crs == PLANE
        assert (out / f"{name}.qml").exists()


@pytest.mark.slow
def test_it_takes_a_basins_dem_and_hands_its_layers_on(cli, tmp_path):
    transform = Affine(10, 0, 0, 0, -10, 0)
    cn = raster(tmp_path / "cn.tif", np.full((30, 11), 70), crs=PLANE, transform=transform)
    file = dem(tmp_path / "dem.tif", valley() / 0.3048, unit=None)
    points((5, 5), site=["old"]).buffer(20).to_frame().assign(site="old").to_file(
        tmp_path / "old.gpkg"
    )
    with cn_gis.Results(tmp_path / "data") as results:
        results.record_layers(
            {"cn_raster": cn, "dem": file, "dem_unit": "ft"}
            | {"subcatchments": tmp_path / "old.gpkg", "id_field": "site"}
        )
    points((29, 5), weir=["Mill"]).to_file(tmp_path / "weirs.gpkg")
    for name, outlets in {
        "1": ("--outlet", "55,-295"),
        "Mill": ("--outlets", tmp_path / "weirs.gpkg", "--id-field", "weir"),
    }.items():
        out = tmp_path / name
        run = cli("delineate", "--basin", tmp_path / "data", *outlets, "--out", out)
        assert run.exit_code == 0, run.output
        assert pd.read_csv(out / "subcatchments.csv").flow_slope[0] == pytest.approx(10.8 / 340)
        assert json.loads((out / "run.json").read_text())["layers"]["dem_unit"] == "ft"
        built = cn_gis.read_basin(out).table().iloc[0]
        assert (str(built.id), built.cn, built.area_km2) == (name, 70, pytest.approx(0.033))


def test_a_missing_dem_is_named(cli, tmp_path):
    run = cli("delineate", "--outlet", "1,2", "--out", tmp_path / "out")
    assert run.exit_code == 2
    assert "Give --dem" in run.output
