"""Slope, paving and ready CN rasters, through the overlay."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import rasterio
from affine import Affine
from pyproj import Transformer

import cn_gis
from cn_gis import InputError
from cn_gis.spatial.grid import Window
from cn_gis.spatial.layers.rasters import Handles
from cn_gis.spatial.layers.slope import Slope
from cn_gis.spatial.layers.sources import open_raster
from tests.builders import CRS, LOOKUP, X, Y, as_polygons, raster, read, scs


def plane(path, slope, unit=1.0):
    """Albers stretches lengths by 1 % here, so heights follow a true local projection."""
    lon, lat = Transformer.from_crs(CRS, "EPSG:4269", always_xy=True).transform(X, Y)
    local = f"+proj=aeqd +lon_0={lon} +lat_0={lat} +datum=NAD83"
    x, y = np.meshgrid(X + np.arange(10, 200, 20.0), Y + np.arange(190, 0, -20.0))
    east, north = Transformer.from_crs(CRS, local, always_xy=True).transform(x, y)
    return raster(path, (0.6 * east + 0.8 * north) * slope / unit, cell=20, dtype="float64")


def slopes(path):
    file = open_raster(path, "DEM", "--dem")
    return Slope(file, 1e-4).slopes(Window(0, 0, file.grid.height, file.grid.width), Handles())


@pytest.mark.parametrize("kind", ["raster", "polygons"])
@pytest.mark.parametrize("dem_unit, metres", [("m", 1.0), ("ft", 0.3048)])
def test_a_plane(square, tmp_path, kind, dem_unit, metres):
    if kind == "polygons":
        square["landuse"] = as_polygons(square["landuse"], "landuse")
    dem = plane(tmp_path / "dem.tif", 0.2, unit=metres)
    row = (
        cn_gis.overlay(**square, dem=dem, dem_unit=dem_unit, slope="sharpley-williams")
        .table()
        .iloc[0]
    )
    assert (row.slope, row.cn) == pytest.approx(
        (0.2, 57.5 + (74.25 - 57.5) / 3 * (1 - 2 * np.exp(-2.772)))
    )


def test_slope_in_degrees_and_web_mercator_is_on_true_ground(tmp_path):
    rise = np.arange(5.0)[None, :].repeat(5, 0)
    degrees = raster(
        tmp_path / "a.tif",
        rise,
        dtype="float32",
        crs="EPSG:4326",
        transform=Affine(1e-4, 0, 10, 0, -1e-4, 60),
    )
    mercator = raster(
        tmp_path / "b.tif",
        rise,
        dtype="float32",
        crs="EPSG:3857",
        transform=Affine(10, 0, 0, 0, -10, 8399738),
    )
    # A degree of longitude is 55,800 m at 60 degrees north, and 111,319.5 m on the map.
    assert slopes(degrees) == pytest.approx(1 / 5.58, rel=1e-4)
    assert slopes(mercator) == pytest.approx(0.1 * 111_319.5 / 55_800, rel=1e-4)


def test_coweetas_slopes_agree_with_gdaldem(real, need, tmp_path):
    need(shutil.which("gdaldem"), "gdaldem")
    dem, projected, reference = (
        real / "coweeta/dem.tif",
        tmp_path / "utm.tif",
        tmp_path / "slope.tif",
    )
    subprocess.run(
        [
            "gdalwarp",
            "-q",
            "-t_srs",
            "EPSG:26917",
            "-tr",
            "15",
            "15",
            "-r",
            "cubic",
            dem,
            projected,
        ],
        check=True,
    )
    subprocess.run(["gdaldem", "slope", "-q", "-p", projected, reference], check=True)
    expected = read(reference) / 100
    known = ~np.isnan(expected)
    # gdaldem measures on the map, whose scale here is 1.0002.
    np.testing.assert_allclose(slopes(projected)[known], expected[known], rtol=5e-4, atol=1e-4)

    from exactextract import exact_extract

    folder = real / "coweeta"
    layers = folder / "landuse.tif", folder / "soil.gpkg", folder / "watersheds.shp"
    table = cn_gis.overlay(*layers, lookup="nlcd", dem=dem, slope="huang", missing_soil="D").table()
    with rasterio.open(reference) as file:
        means = exact_extract(file, table[["geometry"]], "mean", output="pandas")["mean"] / 100
    assert table.slope.tolist() == pytest.approx(means.tolist(), rel=0.02)


def test_slope_does_not_depend_on_tiles(square, tmp_path):
    dem = raster(
        tmp_path / "dem.tif",
        np.random.default_rng(0).random((20, 20)) * 3,
        cell=10,
        dtype="float32",
    )
    tables = [
        cn_gis.overlay(**square, dem=dem, slope="huang", tile_size=n).breakdown() for n in (3, 64)
    ]
    pd.testing.assert_frame_equal(*tables, rtol=1e-9)


def test_a_dem_in_feet_on_the_map_must_state_its_heights(square, tmp_path):
    left, bottom, _, _ = square["soil"].to_crs(2264).total_bounds
    dem = raster(
        tmp_path / "dem.tif",
        np.ones((9, 9)),
        crs="EPSG:2264",
        transform=Affine(99, 0, left, 0, -99, bottom + 891),
    )
    with pytest.raises(InputError, match="--dem-unit"):
        cn_gis.overlay(**square, dem=dem, slope="huang")


def test_urban_paving_is_not_counted_twice(square, tmp_path):
    square["landuse"] = raster(tmp_path / "l.tif", [[24, 11], [24, 82]])
    paving = raster(tmp_path / "i.tif", [[85, 9], [40, 20]])
    basin = cn_gis.overlay(**square, impervious=paving, unconnected=0.5)
    expected = [[39 + 0.85 * 59, 100], [61 + 0.4 * 37, 78 + 0.2 * 20 * 0.75]]
    np.testing.assert_allclose(read(basin.write_raster(tmp_path / "cn.tif")), expected, rtol=1e-6)
    assert basin.warnings == []
    silent = cn_gis.overlay(
        **square | {"lookup": LOOKUP.drop(columns="impervious_pct")}, impervious=paving
    )
    assert "count twice on land use 24, 82" in silent.warnings[0]


def test_the_order_of_steps(square, tmp_path):
    square["soil"] = square["soil"].assign(hydgrp="B")
    square["landuse"] = raster(tmp_path / "l.tif", [[82, 82]] * 2)
    paving = raster(tmp_path / "i.tif", [[0, 50] * 2] * 4, cell=50)
    basin = cn_gis.overlay(
        **square, impervious=paving, dem=plane(tmp_path / "d.tif", 0.5), slope="huang"
    )
    factor, storm = 330.605 / 324.02, pd.DataFrame({"depth_mm": [60], "api_mm": [30]})
    wet = [23 * cn * factor / (10 + 0.13 * cn * factor) for cn in (78, 88)]
    found = basin.runoff(storm, moisture=cn_gis.AMC(formula="chow", condition="III"))
    assert found.runoff_mm[0] == pytest.approx((scs(60, wet[0]) + scs(60, wet[1])) / 2)
    found = basin.runoff(storm, moisture=cn_gis.API())
    assert found.cn[0] == pytest.approx((77.14 + 0.25 * (98 - 77.14)) * factor, abs=0.005)


def test_paving_outside_0_to_100(square, tmp_path):
    paving = raster(tmp_path / "i.tif", [[127, 0], [0, 0]])
    with pytest.raises(InputError, match=r"127.*--impervious-nodata"):
        cn_gis.overlay(**square, impervious=paving)
    basin = cn_gis.overlay(**square, impervious=paving, impervious_nodata=127)
    assert basin.table().cn[0] == pytest.approx(57.5) and "not adjusted" in basin.warnings[0]


def test_a_ready_cn_raster(square, tmp_path):
    path = raster(tmp_path / "cn.tif", [[74.6, 0], [55, 98]], dtype="float32")
    with pytest.raises(InputError, match="--landuse-nodata"):
        cn_gis.overlay(cn_raster=path)
    basin = cn_gis.overlay(subcatchments=square["subcatchments"], cn_raster=path, landuse_nodata=0)
    assert (basin.table().cn[0], basin.table().coverage[0]) == pytest.approx((227.6 / 3, 0.75))
    assert basin.runoff(50).runoff_mm[0] == pytest.approx(
        np.mean([scs(50, cn) for cn in (74.6, 55, 98)])
    )
    assert basin.breakdown().fraction.sum() == pytest.approx(1)
    with pytest.raises(InputError, match="takes the place"):
        cn_gis.overlay(**square, cn_raster=path)


@pytest.mark.parametrize(("low", "nodata", "told"), [(300, None, 1), (300, 0, 0), (2, None, 0)])
def test_a_frame_of_zeros_around_a_dem_is_warned_of(square, tmp_path, low, nodata, told):
    heights = np.pad(np.full((6, 6), 300.0), 1)
    heights[1] = low
    dem = raster(tmp_path / "dem.tif", heights, cell=25, dtype="float32")
    basin = cn_gis.overlay(**square, dem=dem, dem_nodata=nodata, slope="sharpley-williams")
    assert sum("--dem-nodata 0" in message for message in basin.warnings) == told
