"""Layers as users really have them."""

import os
import sqlite3
import struct
import zipfile

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from rasterio.vrt import WarpedVRT

import cn_gis
from cn_gis import InputError
from tests.builders import CRS, LOOKUP, X, Y, as_polygons, box, polygons, raster, read

CELLS = [[41, 82], [41, 82]]


def cn(square, **changes):
    return cn_gis.overlay(**square | changes).table().cn.tolist()


def warned(basin, *words):
    return any(all(word in text for word in words) for text in basin.warnings)


def test_a_clean_study_has_no_warning(square):
    assert cn_gis.overlay(**square).warnings == []


@pytest.mark.parametrize("name", ["s.shp", "s.gpkg", "s.geojson", "s.fgb", "s.gdb"])
def test_vector_formats_in_a_folder_with_spaces_and_accents(square, tmp_path, name):
    path = tmp_path / "données d'été" / name
    path.parent.mkdir()
    square["soil"].to_file(path, driver="OpenFileGDB" if name.endswith("gdb") else None)
    assert cn(square, soil=path) == pytest.approx([57.5])


@pytest.mark.parametrize(
    "name, driver", [("l.asc", "AAIGrid"), ("l.img", "HFA"), ("l.gpkg", "GPKG")]
)
def test_raster_formats(square, tmp_path, name, driver):
    dtype = "int16" if driver == "GPKG" else "uint8"
    assert cn(
        square, landuse=raster(tmp_path / name, CELLS, driver=driver, dtype=dtype)
    ) == pytest.approx([57.5])


@pytest.mark.parametrize("inner", ["", "soils/spatial/"])
def test_a_zipped_shapefile(square, tmp_path, inner):
    square["soil"].to_file(tmp_path / "s.shp")
    with zipfile.ZipFile(tmp_path / "soil.zip", "w") as archive:
        for part in tmp_path.glob("s.*"):
            archive.write(part, inner + part.name)
    assert cn(square, soil=tmp_path / "soil.zip") == pytest.approx([57.5])


def test_open_datasets(square, tmp_path):
    with rasterio.open(square["landuse"]) as file, WarpedVRT(file) as warped:
        basins = [cn_gis.overlay(**square | {"landuse": layer}) for layer in (file, warped)]
    for i, basin in enumerate(basins):
        assert read(basin.write_raster(tmp_path / f"{i}.tif")).tolist() == [[30, 67], [55, 78]]


def test_a_raster_that_changed_is_not_painted(square, tmp_path):
    basin = cn_gis.overlay(**square)
    os.utime(raster(square["landuse"], [[82, 82], [82, 82]]), (0, 0))
    with pytest.raises(InputError, match="has changed"):
        basin.write_raster(tmp_path / "cn.tif")


def test_one_of_several_layers_must_be_named(square, tmp_path):
    path = tmp_path / "all.gpkg"
    square["subcatchments"].to_file(path, layer="zones")
    square["soil"].to_file(path, layer="soils")
    with pytest.raises(InputError, match="--soil-layer, from: zones, soils"):
        cn(square, soil=path)
    assert cn(square, soil=path, soil_layer="soils") == pytest.approx([57.5])


def test_no_crs_anywhere_is_a_plane_in_metres(square, tmp_path):
    bare = {
        name: square[name].set_crs(None, allow_override=True) for name in ("soil", "subcatchments")
    }
    basin = cn_gis.overlay(
        **square | bare | {"landuse": raster(tmp_path / "b.tif", CELLS, crs=None)}
    )
    assert basin.table().area_km2[0] == pytest.approx(0.04)
    assert warned(basin, "No layer has a CRS")
    assert read(basin.write_raster(tmp_path / "cn.tif")).mean() == 57.5


def test_no_crs_on_one_layer(square):
    square["soil"] = square["soil"].set_crs(None, allow_override=True)
    with pytest.raises(InputError, match=r"soil layer .* has no CRS.*--assume-crs"):
        cn(square)
    assert cn(square, assume_crs=CRS) == pytest.approx([57.5])


def test_metres_labelled_as_degrees(square):
    with pytest.raises(InputError, match="said to be in degrees"):
        cn(square, soil=square["soil"].set_crs(4326, allow_override=True))


@pytest.mark.parametrize("moved", ["soil", "subcatchments"])
def test_layers_that_do_not_meet_show_both_extents(square, moved):
    square[moved].geometry = square[moved].translate(5000)
    with pytest.raises(InputError, match="do not meet") as error:
        cn(square)
    assert "x 1000000 to 1000200" in str(error.value) and "x 1005000 to 1005200" in str(error.value)


def test_partly_barely_and_not_at_all_covered(square):
    zones = [box(100, 0, 300, 100), box(199.9, 0, 299.9, 100), box(900, 0, 1000, 100), None]
    basin = cn_gis.overlay(**square | {"subcatchments": polygons(zones)})
    table = basin.table()
    assert table.coverage.tolist() == pytest.approx([0.5, 0.001, 0, 0], abs=1e-7)
    assert table.cn.tolist() == pytest.approx([78, 78, np.nan, np.nan], nan_ok=True)
    assert table.area_km2.tolist() == pytest.approx([0.02, 0.01, 0.01, 0], rel=1e-6)
    assert basin.runoff(50).runoff_mm.isna().tolist() == [False, False, True, True]
    assert warned(basin, "land-use layer", "3 (100 %)")


def test_a_lot_far_smaller_than_a_cell(square):
    table = cn_gis.overlay(
        **square | {"subcatchments": polygons([box(99.75, 10, 100.75, 11)])}
    ).table()
    assert (table.cn[0], table.area_km2[0]) == pytest.approx((0.25 * 55 + 0.75 * 78, 1e-6))


def test_odd_geometry_is_repaired_or_skipped_and_counted(square):
    bow_tie = shapely.Polygon(np.array([(0, 0), (200, 100), (200, 0), (0, 100)]) + np.array([X, Y]))
    mixed = shapely.GeometryCollection(
        [shapely.force_3d(box(0, 100, 200, 200), 5), shapely.Point(X, Y, 0)]
    )
    soil = polygons([bow_tie, mixed, None, shapely.Point(X, Y)], hydgrp=["B", "A", "C", "D"])
    basin = cn_gis.overlay(**square | {"soil": soil})
    assert basin.table().coverage[0] == pytest.approx(0.75)
    assert basin.table().cn[0] == pytest.approx((30 + 67 + (55 + 78) / 2) / 3)
    assert warned(basin, "1 invalid and repaired", "2 without a polygon", "1 with Z")


def with_wkb(path, wkb):
    """A GeoPackage whose one feature has a geometry that shapely cannot write."""
    polygons([box(0, 0, 200, 200)]).to_file(
        path, layer="z", geometry_type="Polygon", spatial_index=False
    )
    with sqlite3.connect(path) as database:
        database.execute("UPDATE z SET geom = ?", [b"GP\0\1" + struct.pack("<i", 5070) + wkb])
        database.execute(
            "UPDATE gpkg_geometry_columns SET m = ?", [wkb[1:5] == struct.pack("<I", 2003)]
        )
    database.close()
    return path


def test_curves(square, tmp_path):
    points = (X + 50, Y + 100, X + 150, Y + 100, X + 50, Y + 100)
    circle = struct.pack("<BIIBII6d", 1, 10, 1, 1, 8, 3, *points)
    basin = cn_gis.overlay(**square | {"subcatchments": with_wkb(tmp_path / "z.gpkg", circle)})
    table = basin.table()
    assert (table.area_km2[0], table.cn[0]) == pytest.approx((np.pi * 50**2 / 1e6, 57.5), rel=1e-5)
    assert warned(basin, "1 with curves")


def test_m_values(square, tmp_path):
    corners = [(0, 0), (200, 0), (200, 100), (0, 100), (0, 0)]
    measured = struct.pack(
        "<BIII15d", 1, 2003, 1, 5, *(v for x, y in corners for v in (X + x, Y + y, 7))
    )
    basin = cn_gis.overlay(**square | {"subcatchments": with_wkb(tmp_path / "z.gpkg", measured)})
    assert basin.table().cn[0] == pytest.approx(66.5)
    assert warned(basin, "1 with Z or M")


@pytest.mark.parametrize("role", ["soil", "subcatchments"])
def test_open_lines_and_points_are_refused(square, tmp_path, role):
    diagonals = shapely.linestrings(square[role].bounds.to_numpy().reshape(-1, 2, 2))
    square[role].set_geometry(diagonals, crs=CRS).to_file(tmp_path / "lines.gpkg")
    for layer in (tmp_path / "lines.gpkg", square[role].set_geometry(square[role].centroid)):
        with pytest.raises(InputError, match="Give polygons"):
            cn(square, **{role: layer})


def test_overlapping_polygons_count_once_and_the_later_wins(square, tmp_path):
    # Many far features make the spatial index, and its own order, come into play.
    far = [box(i * 1000, 5000, i * 1000 + 9, 5009) for i in range(200)]
    shapes = [box(0, 0, 200, 200), *far, box(-50, 0, 200, 100)]
    polygons(shapes, hydgrp=["A"] + ["D"] * 200 + ["B"]).to_file(tmp_path / "s.gpkg")
    basin = cn_gis.overlay(**square | {"soil": tmp_path / "s.gpkg"})
    assert (basin.table().cn[0], basin.table().coverage[0]) == pytest.approx((57.5, 1))
    assert warned(basin, "overlap on 0.02 km²")


def test_features_with_one_id_are_one_subcatchment_and_ids_stay_as_typed(square):
    shapes = [box(0, 0, 100, 150), box(100, 0, 200, 200), box(0, 50, 100, 200)]
    basin = cn_gis.overlay(
        **square | {"subcatchments": polygons(shapes, n=["007", "NA", "007"])}, id_field="n"
    )
    table = basin.table()
    assert table.id.tolist() == ["007", "NA"]
    assert [*table.cn, *table.area_km2] == pytest.approx([42.5, 72.5, 0.02, 0.02])


def test_a_geopackages_fid_can_be_the_id(square, tmp_path):
    polygons([box(0, 0, 9, 9)] * 2, fid=[7, 30]).to_file(tmp_path / "z.gpkg")
    basin = cn_gis.overlay(**square | {"subcatchments": tmp_path / "z.gpkg"}, id_field="fid")
    assert basin.table().id.tolist() == [7, 30]


def test_null_ids_are_refused(square):
    zones = polygons([box(0, 0, 9, 9)] * 2, n=["a", None])
    with pytest.raises(InputError, match=r"feature 2.*--id-field"):
        cn(square, subcatchments=zones, id_field="n")


def test_codes_as_floats_or_text(square, tmp_path):
    cells = as_polygons(square["landuse"], "landuse")
    floats = raster(tmp_path / "f.tif", CELLS, dtype="float32")
    for landuse in (
        floats,
        cells.astype({"landuse": float}),
        cells.assign(landuse=["41", " 82.0"] * 2),
    ):
        assert cn(square, landuse=landuse) == pytest.approx([57.5])


def test_fractional_codes_look_resampled(square, tmp_path):
    with pytest.raises(InputError, match="looks resampled"):
        cn(square, landuse=raster(tmp_path / "f.tif", [[41, 61.5], [41, 82]], dtype="float32"))


@pytest.mark.parametrize(
    "nodata, dtype",
    [
        (0, "uint8"),
        (255, "uint8"),
        (-9999, "int16"),
        (np.nan, "float32"),
        (-3.4e38, "float32"),
        (None, "uint8"),
    ],
)
def test_nodata_and_mask_bands(square, tmp_path, nodata, dtype):
    path = raster(
        tmp_path / "n.tif",
        [[41 if nodata is None else nodata, 82], [41, 82]],
        dtype=dtype,
        nodata=nodata,
    )
    if nodata is None:
        with rasterio.open(path, "r+") as file:
            file.write_mask(np.array([[False, True], [True, True]]))
    table = cn_gis.overlay(**square | {"landuse": path}).table()
    assert (table.cn[0], table.coverage[0]) == pytest.approx((200 / 3, 0.75))


@pytest.mark.parametrize(
    "role, cells", [("landuse", [[0, 0], [41, 82]]), ("soil", [[0, 0], [2, 2]])]
)
def test_a_frame_of_0_suggests_nodata(square, tmp_path, role, cells):
    square[role] = raster(tmp_path / "framed.tif", cells)
    with pytest.raises(InputError, match=f"--{role}-nodata"):
        cn(square)
    assert cn(square, **{f"{role}_nodata": 0}) == pytest.approx([66.5])


@pytest.mark.parametrize("kind", ["raster", "polygons"])
def test_without_subcatchments_the_land_use_is_the_study(square, tmp_path, kind):
    landuse = raster(tmp_path / "n.tif", [[0, 82], [41, 82]], nodata=0)
    if kind == "polygons":
        landuse = as_polygons(landuse, "landuse").iloc[1:]
    basin = cn_gis.overlay(landuse, square["soil"], lookup=LOOKUP)
    row = basin.table().iloc[0]
    assert (row.id, row.area_km2, row.coverage, row.cn) == pytest.approx((1, 0.03, 1, 200 / 3))
    assert basin.warnings == []


def test_unknown_codes_and_blank_cells_are_listed_together_with_areas(square, tmp_path):
    square["landuse"] = raster(tmp_path / "u.tif", [[7, 9, 5], [7, 82, 5]])
    with pytest.raises(InputError) as error:
        cn(square, lookup=LOOKUP.assign(B=[100, 92, 55, None, 98]))
    assert "7 (0.02 km²), 9 (0.01 km²)." in str(error.value)
    assert "82 on B (0.01 km²)" in str(error.value)
    assert error.value.codes == ("7", "9", "82")


def test_a_code_that_only_touches_a_reprojected_subcatchment_does_not_matter(square, tmp_path):
    square["landuse"] = raster(tmp_path / "u.tif", [[41, 82, 5], [41, 82, 5]])
    zones = square["subcatchments"].to_crs("EPSG:4269").to_crs(CRS)
    assert cn(square, subcatchments=zones) == pytest.approx([57.5])


def test_problems_are_reported_together(square, tmp_path):
    with pytest.raises(InputError) as error:
        cn(
            square,
            landuse=tmp_path / "gone.tif",
            lookup=tmp_path / "gone.csv",
            soil_field="hsg",
            dual="wet",
        )
    assert len(error.value.problems) == 4


@pytest.mark.parametrize("dual, expected", [("undrained", 83), ("drained", 57.5)])
def test_dual_groups(square, dual, expected):
    assert cn(
        square, soil=square["soil"].assign(hydgrp=["a\\d", " B-D "]), dual=dual
    ) == pytest.approx([expected])


@pytest.mark.parametrize("blank", [None, "", "Water", "Urban land", "Not rated"])
def test_missing_soil(square, tmp_path, blank):
    square["soil"] = square["soil"].assign(hydgrp=[blank, "B"])
    square["landuse"] = raster(tmp_path / "w.tif", [[11, 82], [41, 82]])
    basin = cn_gis.overlay(**square)
    assert (basin.table().cn[0], basin.table().coverage[0]) == pytest.approx((233 / 3, 0.75))
    assert warned(basin, "missing a soil group", "25 %")
    assert cn(square, missing_soil="C") == pytest.approx([(233 + 85) / 4])
    with pytest.raises(InputError, match=r"no soil group on 0\.01 km²"):
        cn(square, missing_soil="error")


def test_soil_code_14_needs_its_scheme(square, tmp_path):
    square["soil"] = raster(tmp_path / "s.tif", [[14, 14], [2, 2]])
    with pytest.raises(InputError, match="--soil-codes"):
        cn(square)
    assert cn(square, soil_codes="hysogs", dual="drained") == pytest.approx([(77 + 89 + 133) / 4])
    assert cn(square, soil_codes="hihydrosoil", dual="drained") == pytest.approx([57.5])


def test_map_unit_keys(square, tmp_path):
    table = pd.DataFrame({"mukey": [2_500_001, 2_500_002], "hydgrp": ["A", "B"]})
    keyed = polygons(square["soil"].geometry, MUKEY=["2500001", "2500002"], musym=["x", "y"])
    gridded = raster(tmp_path / "g.tif", [[2_500_001] * 2, [2_500_002] * 2], dtype="uint32")
    for soil in (keyed, gridded):
        assert cn(square, soil=soil, soil_table=table) == pytest.approx([57.5])
    with pytest.raises(InputError, match=r"MUKEY, musym.*--soil-table"):
        cn(square, soil=keyed)


def test_two_fields_that_could_serve_are_not_guessed(square):
    with pytest.raises(InputError, match="several fields"):
        cn(square, soil=square["soil"].assign(hsg="D"))


def test_a_picture_is_no_land_use(square, tmp_path):
    with pytest.raises(InputError, match="3 bands"):
        cn(square, landuse=raster(tmp_path / "rgb.tif", [CELLS] * 3))


def test_a_damaged_raster(square, tmp_path):
    path = raster(tmp_path / "cut.tif", np.full((200, 200), 41), cell=1)
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(InputError, match="cannot be read"):
        cn(square, landuse=path)


@pytest.mark.parametrize("kind", ["raster", "polygons"])
@pytest.mark.parametrize("coverage", ["exact", "cell-center"])
def test_a_cell_size_past_the_limit_is_refused_with_the_figure(square, kind, coverage):
    if kind == "polygons":
        square["landuse"] = as_polygons(square["landuse"], "landuse")
    with pytest.raises(InputError, match=r"--cell-size 0\.0002 .* 1e\+12"):
        cn(square, cell_size=0.0002, coverage=coverage)
