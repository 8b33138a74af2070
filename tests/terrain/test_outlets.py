"""The ways to give outlets, and where they snap to."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import cn_gis
from tests.terrain.valleys import PLANE, centre, dem, points, valley


@pytest.fixture
def file(tmp_path):
    """Row r of its stream, in column 5, drains 0.11 (r + 1) ha."""
    return dem(tmp_path / "dem.tif", valley())


def test_an_outlet_moves_to_the_nearest_stream_and_says_how_far(file):
    found = cn_gis.delineate(file, outlet=(85, -253))
    assert found.outlets.geometry[0].equals(shapely.Point(centre(25, 5)))
    assert found.subcatchments.snap_m[0] == 30.07
    assert found.subcatchments.area_km2[0] == pytest.approx(26 * 0.0011)


def test_a_tributary_keeps_its_outlet_beside_a_larger_stream(file):
    found = cn_gis.delineate(file, outlet=centre(25, 7), stream_area=0.0003)
    assert found.subcatchments.area_km2[0] == pytest.approx(0.0004)
    assert "stream passes near outlet 1 (0.0004 km², beside 0.0286 km² at 20 m)" in str(
        found.warnings
    )


@pytest.mark.parametrize(
    ("field", "value", "named"),
    [
        ("area_km2", 0.022, None),
        ("Drainage area (ha)", 2.2, None),
        ("DA_acres", 5.44, None),
        ("DrainAreaSqMi", 0.0085, None),
        ("surveyed_ha", 2.2, "Surveyed_ha"),
    ],
)
def test_a_stated_area_leads_the_outlet(file, field, value, named):
    outlets = points((25, 7), (28, 5), **{field: [value, None]})
    table = cn_gis.delineate(file, outlets=outlets, area_field=named).subcatchments
    assert table.upstream_area_km2.tolist() == pytest.approx([20 * 0.0011, 29 * 0.0011])


def test_an_area_that_is_not_found_or_has_no_unit_is_warned_of(file):
    assert "(0.033 km² for 1 km²)" in str(cn_gis.delineate(file, outlet="55,-255,100ha").warnings)
    outlets = points((25, 5), area=[2.2])
    assert "ends in its unit" in str(cn_gis.delineate(file, outlets=outlets).warnings)
    with pytest.raises(cn_gis.InputError, match="ends in its unit"):
        cn_gis.delineate(file, outlets=outlets, area_field="area")


@pytest.mark.slow
def test_every_way_to_give_a_point_finds_the_same_cell(file, tmp_path):
    layer = points((25, 5)).to_crs(4326)
    lon, lat = layer.geometry[0].coords[0]
    utm = layer.to_crs(32632)
    x, y = utm.geometry[0].coords[0]
    utm.to_file(tmp_path / "a.shp")
    utm.buffer(9).to_file(tmp_path / "two.gpkg", layer="areas")
    gpd.GeoSeries([shapely.MultiPoint([(x, y, 3)])], crs=32632).to_file(
        tmp_path / "two.gpkg", layer="points"
    )
    (tmp_path / "plane.csv").write_text("Culverts\nX;Y\n55,0;-255,0\n")
    (tmp_path / "degrees.csv").write_text(f"Latitude,Longitude\n{lat},{lon}\n")
    (tmp_path / "utm.csv").write_text(f"easting,northing\n{x},{y}\n")
    for given in (
        {"outlet": (55, -255)},
        {"outlet": ["55 -255"]},
        {"outlet": f"{lon},{lat} [EPSG:4326]"},
        {"outlet": f"{x}, {y}, epsg:32632"},
        {"outlet": shapely.Point(55, -255)},
        {"outlets": layer},
        {"outlets": layer.geometry},
        {"outlets": pd.DataFrame({"x": [55], "y": [-255]})},
        *({"outlets": tmp_path / n} for n in ("a.shp", "two.gpkg", "plane.csv", "degrees.csv")),
        {"outlets": tmp_path / "utm.csv", "assume_crs": "EPSG:32632"},
    ):
        table = cn_gis.delineate(file, **given).subcatchments
        assert (table.area_km2[0], table.snap_m[0]) == pytest.approx((0.0286, 0)), given


@pytest.mark.parametrize(
    ("fields", "id_field", "ids"),
    [
        ({"Name": ["007", "é"]}, None, ["007", "é"]),
        ({"Id": [0, 0]}, None, [1, 2]),
        ({"id": [1, 2], "ws": [27.0, 3.0]}, "ws", [27, 3]),
    ],
)
def test_ids_come_back_as_typed(file, fields, id_field, ids):
    outlets = points((20, 5), (25, 5), **fields)
    table = cn_gis.delineate(file, outlets=outlets, id_field=id_field).subcatchments
    assert table.id.tolist() == ids
    assert table.downstream_id[0] == ids[1]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"outlet": "10.0,45.0"}, "not on the DEM.*--assume-crs"),
        ({"outlet": "45,200 [EPSG:4326]"}, "not on the DEM.*longitude comes first"),
        ({"outlet": "55,5,-255,5"}, "--outlet cannot be"),
        ({"outlet": "55,-255 [EPSG:0]"}, "is no CRS"),
        ({"outlet": centre(2, 5)}, r"0\.02 km² within 100 m \(the nearest is 160 m away.*--snap 0"),
        ({"outlets": points((25, 4), (25, 6))}, "Outlets 1 and 2 come to the same cell"),
        ({"outlets": points((20, 5), (25, 5), n=["a", "a"]), "id_field": "n"}, "name of its own"),
        ({"outlets": points((20, 5), (25, 5), n=["a", None]), "id_field": "n"}, "name of its own"),
        ({"outlets": points((25, 5), n=[1]), "id_field": "m"}, "has no field 'm'"),
        ({"outlets": points((25, 5)).set_crs(None, allow_override=True)}, "has no CRS"),
        ({"outlets": points((25, 5)), "outlet": (55, -255)}, "either --outlet or --outlets"),
        ({"outlets": pd.DataFrame({"x": [55, 55], "y": [-255, None]})}, "both coordinates"),
        ({"outlets": gpd.GeoDataFrame(geometry=[shapely.box(0, 0, 1, 1), None])}, "hold points"),
        ({"outlets": points((20, 5), (25, 5)).dissolve()}, "several points"),
        ({"outlets": "nowhere.gpkg"}, "does not exist"),
        ({"culverts": points((25, 5))}, "must hold lines"),
        ({"id_field": "name"}, "no meaning without --outlets"),
        ({"snap": -1, "stream_area": 0}, "2 problems"),
    ],
)
def test_bad_outlets_are_named(file, given, message):
    with pytest.raises(cn_gis.InputError, match=message):
        cn_gis.delineate(file, **given)


def test_a_file_of_several_point_layers_needs_a_choice(file, tmp_path):
    for name, row in (("upper", 20), ("lower", 25)):
        points((row, 5)).to_file(tmp_path / "site.gpkg", layer=name)
    with pytest.raises(cn_gis.InputError, match="--outlets-layer, from: upper, lower"):
        cn_gis.delineate(file, outlets=tmp_path / "site.gpkg")
    found = cn_gis.delineate(file, outlets=tmp_path / "site.gpkg", outlets_layer="Lower")
    assert found.subcatchments.area_km2[0] == pytest.approx(0.0286)
    assert found.subcatchments.crs == PLANE
