"""The forms in which a layer may come: several files, archives, drawings and Python's objects."""

import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import rioxarray
import shapely
from affine import Affine

import cn_gis
from cn_gis import InputError
from tests.basin.test_layers import CELLS, cn, warned
from tests.builders import CRS, LOOKUP, X, Y, box, polygons, raster

LOCAL = 'LOCAL_CS["Site grid",UNIT["{}",{}]]'


def tile(path, cells, left, top, cell=100.0, **profile):
    return raster(path, cells, transform=Affine(cell, 0, X + left, 0, -cell, Y + top), **profile)


@pytest.mark.parametrize("seed", range(3))
def test_tiles_give_what_the_whole_raster_gives(square, tmp_path, seed):
    rng = np.random.default_rng(seed)
    wholes = {
        "landuse": rng.choice([24, 41, 82], (20, 20)),
        "soil": rng.integers(1, 5, (20, 20)),
        "impervious": rng.integers(0, 100, (20, 20)),
        "dem": rng.integers(0, 9, (20, 20)),
    }
    square |= {"slope": "sharpley-williams", "dem_unit": "m", "tile_size": 7}
    single, tiled = {}, {}
    for name, cells in wholes.items():
        row, col = rng.integers(2, 18, 2)
        single[name] = tile(tmp_path / f"{name}_all.tif", cells, 0, 200, 10)
        # They overlap by a cell, and differ in type and in nodata.
        tiled[name] = [
            tile(tmp_path / f"{name}1.tif", cells[row:, col:], 10 * col, 200 - 10 * row, 10),
            tile(tmp_path / f"{name}2.tif", cells[: row + 1], 0, 200, 10, nodata=255),
            tile(
                tmp_path / f"{name}3.tif", cells[row:, :col], 0, 200 - 10 * row, 10, dtype="int16"
            ),
        ]
    one, many = (cn_gis.overlay(**square | layers) for layers in (single, tiled))
    pd.testing.assert_frame_equal(one.table(), many.table())
    assert many.warnings == []
    assert many.units.inputs.files["dem"] == [str(path) for path in tiled["dem"]]


def test_a_missing_tile_is_no_data_and_a_frame_hides_no_neighbour(square, tmp_path):
    west = tile(tmp_path / "w.tif", [[41], [41]], 0, 200)
    framed = tile(tmp_path / "e.tif", [[0, 82]], 0, 200)
    row = cn_gis.overlay(**square | {"landuse": [west, framed]}, landuse_nodata=0).table().iloc[0]
    assert (row.cn, row.coverage) == pytest.approx(((30 + 55 + 67) / 3, 0.75))


def test_files_that_are_no_tiles_of_one_raster(square, tmp_path):
    others = {
        "same ground": raster(tmp_path / "later.tif", [[82, 82], [82, 82]]),
        "alignment": tile(tmp_path / "off.tif", [[41]], 250, 200),
        "CRS": tile(tmp_path / "utm.tif", [[41]], 200, 200, crs="EPSG:32617"),
        "one kind": square["soil"],
    }
    for message, other in others.items():
        with pytest.raises(InputError, match=message):
            cn(square, landuse=[square["landuse"], other])
    patched = [square["landuse"], tile(tmp_path / "p.tif", [[98]], 0, 200)]
    basin = cn_gis.overlay(**square | {"landuse": patched})
    assert basin.table().cn[0] == pytest.approx((98 + 67 + 55 + 78) / 4)
    assert warned(basin, "the later wins")


def test_polygon_files_in_different_crs_and_letter_case(square, tmp_path):
    square["soil"].iloc[:1].to_file(tmp_path / "a.gpkg")
    square["soil"].iloc[1:].rename(columns={"hydgrp": "HYDGRP"}).to_crs(4269).to_file(
        tmp_path / "b.shp"
    )
    assert cn(square, soil=[tmp_path / "a.gpkg", tmp_path / "b.shp"]) == pytest.approx(
        [57.5], abs=1e-3
    )
    zones = [polygons([box(left, 0, left + 100, 200)], n=[1]) for left in (0, 100)]
    assert cn(square, subcatchments=zones) == pytest.approx([42.5, 72.5])
    assert warned(cn_gis.overlay(**square | {"subcatchments": zones}, id_field="n"), "same id")


def test_an_id_that_was_never_filled_in(square):
    zones = polygons([box(0, 0, 9, 9), box(20, 0, 29, 9), box(40, 0, 49, 9)], n=[4, -9999, -9999])
    basin = cn_gis.overlay(**square | {"subcatchments": zones}, id_field="n")
    assert warned(basin, "2 of its 3 features", "-9999", "--id-field")


@pytest.mark.parametrize("name, driver", [("l.flt", "EHdr"), ("l.rst", "RST"), ("l.img", "HFA")])
def test_a_zipped_grid(square, tmp_path, name, driver):
    (tmp_path / "d").mkdir()
    raster(tmp_path / "d" / name, CELLS, driver=driver, dtype="float32")
    archive = shutil.make_archive(tmp_path / "z", "zip", tmp_path, "d")
    assert cn(square, landuse=archive) == pytest.approx([57.5])


def test_a_zips_layer_that_is_passed_over_is_named(square, tmp_path):
    (tmp_path / "d").mkdir()
    raster(tmp_path / "d" / "old.tif", CELLS)
    raster(tmp_path / "d" / "new.bil", [[98] * 2] * 2, driver="EHdr")
    square["landuse"] = shutil.make_archive(tmp_path / "z", "zip", tmp_path / "d")
    assert warned(cn_gis.overlay(**square), "also holds new, but old.tif", "--landuse-layer")
    chosen = cn_gis.overlay(**square, landuse_layer="new")
    assert (chosen.table().cn[0], chosen.warnings) == (pytest.approx(98), [])


def test_files_of_one_name_in_a_zip_are_told_apart(square, tmp_path):
    for year, cells in (("2001", CELLS), ("2021", [[98] * 2] * 2)):
        (tmp_path / "d" / year).mkdir(parents=True)
        raster(tmp_path / "d" / year / "l.tif", cells)
    square["landuse"] = shutil.make_archive(tmp_path / "z", "zip", tmp_path / "d")
    with pytest.raises(InputError, match=r"--landuse-layer, from: 2001/l\.tif, 2021/l\.tif"):
        cn(square)
    assert cn(square, landuse_layer="2021/l.tif") == pytest.approx([98])


@pytest.mark.parametrize("name", ["s.shp", "s.gpkg", "s.parquet", "s.zip"])
def test_marks_in_a_folders_name(square, tmp_path, name):
    (tmp_path / "d").mkdir()
    square["soil"].to_parquet(tmp_path / "d" / "s.parquet")
    square["soil"].to_file(tmp_path / "d" / "s.gpkg")
    shutil.make_archive(tmp_path / "d" / "s", "zip", tmp_path / "d", "s.gpkg")
    square["soil"].to_file(tmp_path / "d" / "s.shp")
    folder = (tmp_path / "d").rename(tmp_path / "Final! #2; 50%")
    assert cn(square, soil=folder / name) == pytest.approx([57.5])


@pytest.mark.parametrize("part", ["dbf", "shx"])
def test_a_shapefiles_missing_part_is_named(square, tmp_path, part):
    square["soil"].to_file(tmp_path / "soils.shp")
    (tmp_path / f"soils.{part}").unlink()
    with pytest.raises(InputError, match=rf"soils\.{part}"):
        cn(square, soil=tmp_path / "soils.shp")


def test_closed_lines_are_polygons_with_their_holes(square, tmp_path):
    holed = box(0, 0, 200, 200) - box(10, 10, 60, 60)
    polygons([holed.boundary, box(100, 0, 200, 100).boundary]).to_file(tmp_path / "lines.shp")
    table = cn_gis.overlay(**square | {"subcatchments": tmp_path / "lines.shp"}).table()
    assert table.cn.tolist() == pytest.approx([(30 + 67 + 78 + 0.75 * 55) / 3.75, 78])


def test_a_local_crs_counts_as_none_unless_all_share_it(square, tmp_path):
    metres = raster(tmp_path / "m.tif", CELLS, crs=LOCAL.format("metre", 1))
    with pytest.raises(InputError, match=r"no CRS.*Site grid.*--assume-crs"):
        cn(square, landuse=metres)
    assert cn(square, landuse=metres, assume_crs=CRS) == pytest.approx([57.5])
    feet = raster(tmp_path / "f.tif", CELLS, crs=LOCAL.format("foot", 0.3048))
    with pytest.raises(InputError, match="unit is the foot"):
        cn(square, landuse=feet, assume_crs=CRS)
    area = cn_gis.overlay(feet, "B", lookup=LOOKUP).table().area_km2[0]
    assert area == pytest.approx((200 * 0.3048) ** 2 / 1e6)


def test_a_geoseries_has_its_values_in_its_index(square):
    zones = gpd.GeoSeries({"west": box(0, 0, 100, 200), "east": box(100, 0, 200, 200)}, crs=CRS)
    soil = square["soil"].set_index("hydgrp").geometry
    table = cn_gis.overlay(**square | {"subcatchments": zones, "soil": soil}).table()
    assert table.set_index("id").cn.to_dict() == pytest.approx({"west": 42.5, "east": 72.5})
    with pytest.raises(InputError, match="index holds the values"):
        cn(square, soil=square["soil"].geometry)


@pytest.mark.parametrize("masked", [False, True])
def test_a_data_array_however_it_was_cut(square, tmp_path, masked):
    cells = np.kron([[255, 82], [41, 82]], np.ones((4, 4)))
    path = raster(tmp_path / "l.tif", cells, cell=25, nodata=255)
    with rioxarray.open_rasterio(path, masked=masked) as array:
        for cut in (array, array[0].T, array[0, ::-1], array.coarsen(x=4, y=4).max()):
            assert cn(square, landuse=cut) == pytest.approx([200 / 3])
        assert cn(square, landuse=array[0, -1:]) == pytest.approx([66.5])


def test_a_rotated_data_array(tmp_path):
    turned = Affine.translation(X, Y) * Affine.rotation(30) * Affine.scale(100, -100)
    path = raster(tmp_path / "r.tif", CELLS, transform=turned)
    site = polygons([shapely.Point(turned * (1.5, 1.5)).buffer(20)])
    with rioxarray.open_rasterio(path) as array:
        for cut in (array, array[:, 1:, 1:]):
            assert cn_gis.overlay(cut, "B", site, lookup=LOOKUP).table().cn[0] == pytest.approx(78)


def test_our_own_maps_are_known(square, tmp_path):
    basin = cn_gis.overlay(**square, cell_size=200)
    ours = basin.write_raster(tmp_path / "renamed.tif")
    unmarked = raster(tmp_path / "old.tif", [[57.5]], dtype="float32", nodata=-9999)
    for source in (ours, basin.to_xarray(), unmarked):
        assert warned(cn_gis.overlay(cn_raster=source), "mean CN", "--basin")
    assert cn_gis.overlay(cn_raster=raster(tmp_path / "other.tif", [[57]])).warnings == []
    with rasterio.open(ours, "r+") as file:
        file.update_tags(CN_GIS="runoff_mm")
    with pytest.raises(InputError, match="map of runoff_mm"):
        cn_gis.overlay(cn_raster=ours)


def test_paving_counts_the_ground_where_its_raster_is_silent(square, tmp_path):
    square["landuse"] = raster(tmp_path / "l.tif", [[24, 24], [41, 82]])
    paving = raster(tmp_path / "p.tif", [[0.4, -1], [-1, -1]], dtype="float32", nodata=-1)
    with rasterio.open(paving, "r+") as file:
        file.units = ["fraction"]
    # The unmapped commercial cell keeps the 85 % that its CN counts.
    table = cn_gis.overlay(**square, impervious=paving).table()
    assert table.impervious_pct[0] == pytest.approx((40 + 85) / 4)


def test_dates_among_the_attributes_stay_dates(square, tmp_path):
    when = pd.to_datetime(["2020-01-02T03:04:05Z", None])
    zones = polygons([box(0, 0, 100, 200), box(100, 0, 200, 200)], seen=when, n=[1, 2])
    zones.to_file(path := tmp_path / "zones.gpkg")
    with cn_gis.Results(tmp_path / "out") as results:
        cn_gis.overlay(**square | {"subcatchments": path}).write_results(results)
    written = gpd.read_file(tmp_path / "out/subcatchments.gpkg")
    assert written["seen"][0] == when[0] and pd.isna(written["seen"][1])
