"""Slope and flow path of subcatchments that were drawn by hand."""

import math

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from cn_gis.errors import InputError, collect_warnings
from cn_gis.terrain.measuring import measure_terrain
from tests.terrain.valleys import GRADE, PLANE, SIDE, dem, valley


def measured(file, *shapes, crs=PLANE):
    drawn = gpd.GeoSeries(shapes, crs=PLANE).to_crs(crs)
    with collect_warnings() as warnings:
        table = measure_terrain(drawn.to_numpy(), drawn.crs, file, names="abcd"[: len(shapes)])
    return table, " ".join(warnings)


@pytest.mark.parametrize("crs", [PLANE, "EPSG:4326"])
def test_a_reach_of_the_valley_has_its_exact_measures(tmp_path, crs):
    file = dem(tmp_path / "dem.tif", valley())
    table, warnings = measured(file, shapely.box(20, -200, 90, -100), crs=crs)
    slope = (6 * math.hypot(SIDE, GRADE) + GRADE) / 7
    assert table.iloc[0].tolist() == pytest.approx([slope, 120, (3 + 1.8) / 120], rel=1e-6)
    assert not warnings


def test_doubtful_polygons_are_named(tmp_path):
    file = dem(tmp_path / "dem.tif", valley())
    hillside, speck = shapely.box(0, -200, 30, -100), shapely.box(11, -14, 13, -12)
    table, warnings = measured(
        file, hillside, speck, shapely.box(0, -400, 110, -200), shapely.box(500, 0, 600, 100)
    )
    assert "only part of subcatchment a (10 %) drains to one outlet" in warnings
    assert "no flow from cell to cell in subcatchment b" in warnings
    assert "covers only part of subcatchment c (50 %)" in warnings
    assert "no heights under subcatchment d" in warnings
    assert table.slope[1] == pytest.approx(math.hypot(SIDE, GRADE))
    assert table.flow_length_m.tolist() == pytest.approx([20, np.nan, 140, np.nan], nan_ok=True)


def test_a_frame_of_zeros_beside_a_polygon_is_warned_of(tmp_path):
    heights, shape = valley(), shapely.box(20, -200, 90, -100)
    heights[:, :2] = 0
    assert "--dem-nodata 0" in measured(dem(tmp_path / "a.tif", heights), shape)[1]
    table, warnings = measured(dem(tmp_path / "b.tif", heights, nodata=0), shape)
    assert table.slope[0] == pytest.approx((6 * math.hypot(SIDE, GRADE) + GRADE) / 7)
    assert not warnings


def test_a_dem_without_a_crs_is_refused_beside_polygons_with_one(tmp_path):
    with pytest.raises(InputError, match="no CRS"):
        measured(dem(tmp_path / "dem.tif", valley(), crs=None), shapely.box(0, -90, 90, 0))


def test_coweetas_surveyed_watersheds_agree_with_pysheds(real):
    peer = pd.read_csv(real / "coweeta/outlets.csv")
    drawn = gpd.read_file(real / "coweeta/watersheds.shp").set_index("WS").loc[peer.ws]
    table = measure_terrain(
        drawn.geometry.to_numpy(), drawn.crs, real / "coweeta/dem.tif", names=peer.ws
    )
    assert (table.flow_length_m / peer.pysheds_longest_path_m - 1).abs().median() < 0.03
    assert (100 * table.slope / peer.mean_slope_pct - 1).abs().median() < 0.03
