"""What a raster says about where it lies and how its values are read."""

import zipfile
from contextlib import closing

import geopandas as gpd
import netCDF4
import numpy as np
import pytest
import rasterio
import shapely
import xarray as xr
from affine import Affine
from pyproj import Transformer
from rasterio.control import GroundControlPoint

import cn_gis
from cn_gis import InputError
from cn_gis.errors import collect_warnings
from cn_gis.spatial.grid import Window
from cn_gis.spatial.layers.heights import in_metres
from cn_gis.spatial.layers.rasters import Handles
from cn_gis.spatial.layers.sources import open_raster
from tests.builders import CRS, LOOKUP, box, polygons, raster

EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}
NAN = np.nan
LAMBERT = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": [25.0, 60.0],
    "longitude_of_central_meridian": -100.0,
    "latitude_of_projection_origin": 42.5,
}


def opened(source):
    return open_raster(source, "raster", "--raster")


def amounts(file, band=1):
    with closing(Handles()) as handles:
        return handles.read_amounts(file, Window(0, 0, file.grid.height, file.grid.width), band)


def value_at(file, x, y, crs=None):
    if crs is not None:
        x, y = Transformer.from_crs(crs, file.grid.crs, always_xy=True).transform(x, y)
    col, row = file.grid.to_cells(x, y)
    assert min(col, row) >= 0
    return amounts(file)[int(row), int(col)]


def netcdf(path, axes, values, mapping=None, **attributes):
    with netCDF4.Dataset(path, "w") as file:
        for name, (centres, said) in axes.items():
            file.createDimension(name, len(centres))
            file.createVariable(name, "f8", (name,)).setncatts(said)
            file[name][:] = centres
        file.createVariable("v", "f4", tuple(axes))[:] = values
        if mapping:
            file.createVariable("map", "i4").setncatts(mapping)
        file["v"].setncatts(attributes | ({"grid_mapping": "map"} if mapping else {}))
    return path


@pytest.mark.parametrize("form", ["file", "zip", "array"])
@pytest.mark.parametrize("order", [("lat", "lon"), ("lon", "lat")])
@pytest.mark.parametrize("east, north", [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_any_order_and_direction_of_axes(tmp_path, form, order, east, north):
    # The two axes hold the same numbers, so only their names can tell them apart.
    axes = {"lon": (np.arange(1.0, 4)[::east], EAST), "lat": (np.arange(1.0, 4)[::north], NORTH)}
    values = 10 * axes["lat"][0][:, None] + axes["lon"][0]
    values = values if order[0] == "lat" else values.T
    source = netcdf(tmp_path / "a.nc", {name: axes[name] for name in order}, values)
    if form == "zip":
        with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
            archive.write(source, "data/a.nc")
        source = tmp_path / "a.zip"
    file = opened(xr.load_dataarray(source) if form == "array" else source)
    assert file.grid.crs.is_geographic
    assert [value_at(file, 3.4, 0.6), value_at(file, 1.2, 2.3)] == [13, 21]


@pytest.mark.parametrize("view", ["vrt://{}?a_nodata=0", 'vrt://NETCDF:"{}":v?a_nodata=0'])
def test_a_view_never_exchanges_the_axes(tmp_path, view):
    lon, lat = {"lon": ([1, 2], EAST)}, {"lat": ([1, 2], NORTH)}
    usual = netcdf(tmp_path / "a.nc", lat | lon, [[11, 12], [21, 22]])
    assert value_at(opened(view.format(usual)), 2, 1) == 12
    with pytest.raises(InputError, match="x before y"):
        opened(view.format(netcdf(tmp_path / "b.nc", lon | lat, [[11, 21], [12, 22]])))


def test_a_rotated_pole(tmp_path):
    pole = {"grid_north_pole_latitude": 39.25, "grid_north_pole_longitude": -162.0}
    axes = {
        f"r{name[:3]}": ([-1.0, 0, 1], {"standard_name": f"grid_{name}", "units": "degrees"})
        for name in ("latitude", "longitude")
    }
    mapping = {"grid_mapping_name": "rotated_latitude_longitude", **pole}
    path = netcdf(tmp_path / "r.nc", axes, np.arange(9).reshape(3, 3), mapping)
    # The grid's origin lies 90 degrees from its pole: at 18 E, 50.75 N.
    places = (18, 50.75), (18, 51.75), (19.6, 50.75)
    for file in map(opened, (path, xr.load_dataset(path, decode_coords="all").v * 1)):
        assert [value_at(file, *place, 4326) for place in places] == [4, 7, 5]


def test_a_projection_in_kilometres_stored_by_x_first(tmp_path):
    axes = {
        name: (centres, {"standard_name": f"projection_{name}_coordinate", "units": "km"})
        for name, centres in (("x", [0.0, 1, 2]), ("y", [0.0, 1]))
    }
    file = opened(netcdf(tmp_path / "k.nc", axes, [[1, 2], [3, 4], [5, 6]], LAMBERT))
    assert [value_at(file, *place, 4326) for place in ((-100, 42.5), (-99.975, 42.509))] == [1, 6]


@pytest.mark.parametrize(
    "unit, metres, easting", [("km", 1000, 400), ("km", 1000, 4e5), ("ft", 0.3048, 4e5 / 0.3048)]
)
def test_a_false_easting_is_in_the_unit_of_the_axes(tmp_path, unit, metres, easting):
    axes = {
        name: (np.divide(m, metres), {"axis": name.upper(), "units": unit})
        for name, m in (("y", [0, 1e3]), ("x", [400e3, 401e3, 402e3]))
    }
    mapping = LAMBERT | {"false_easting": float(easting)}
    path = netcdf(tmp_path / "f.nc", axes, [[1, 2, 3], [4, 5, 6]], mapping)
    places = (-100, 42.5), (-99.975, 42.509)
    for file in map(opened, (path, xr.load_dataset(path, decode_coords="all").v)):
        assert [value_at(file, *place, 4326) for place in places] == [1, 6]


@pytest.mark.parametrize(
    "axes, mapping, message",
    [
        ({"lat": ([1, 2], NORTH), "lon": ([1, 1.01, 1.05], EAST)}, None, "unevenly.*lon"),
        ({"lat": ([1, 2], NORTH), "lon": ([1], EAST)}, None, "one cell along lon"),
        (
            {"lat": ([1, 2], NORTH), "lon": ([1, 2], EAST), "time": ([0, 1], {})},
            None,
            "ncpdq -a time,lat,lon",
        ),
        ({"y": ([1, 2], {}), "x": ([1, 2], {})}, {"grid_mapping_name": "odd"}, "mapping odd"),
    ],
)
def test_grids_that_cannot_be_placed_are_refused(tmp_path, axes, mapping, message):
    with pytest.raises(InputError, match=message):
        opened(netcdf(tmp_path / "o.nc", axes, 1, mapping))


def test_a_curvilinear_grid_and_control_points_are_refused(tmp_path):
    bent = {
        n: (("j", "i"), [[1, 2], [1.5, 2.7]], said) for n, said in (("lon", EAST), ("lat", NORTH))
    }
    array = xr.DataArray(np.ones((2, 2)), bent, ("j", "i"), "v")
    array.to_netcdf(tmp_path / "c.nc")
    for source in (array, tmp_path / "c.nc"):
        with pytest.raises(InputError, match="curvilinear"):
            opened(source)
    points = [GroundControlPoint(r, c, 9 * c, 9 * r) for r, c in ((0, 0), (0, 2), (2, 0))]
    with rasterio.open(tmp_path / "g.tif", "w", "GTiff", 2, 2, 1, CRS, dtype="uint8", gcps=points):
        pass
    with pytest.raises(InputError, match=r"ground control points.*gdalwarp"):
        opened(tmp_path / "g.tif")


@pytest.mark.parametrize(
    "said, expected",
    [
        ({"valid_min": 2}, [NAN, 2, 3, 4]),
        ({"valid_range": "{2,3}"}, [NAN, 2, 3, NAN]),
        ({"missing_value": "{1,4}"}, [NAN, 2, 3, NAN]),
        ({"flag_values": "4", "flag_meanings": "cloud"}, [1, 2, 3, NAN]),
        ({"scale_factor": 0.5, "add_offset": 1, "valid_max": 3}, [1.5, 2, 2.5, NAN]),
    ],
)
def test_cf_attributes_of_a_band(tmp_path, said, expected):
    with rasterio.open(raster(tmp_path / "a.tif", [[1, 2, 3, 4]]), "r+") as file:
        file.update_tags(1, **said)
    np.testing.assert_array_equal(amounts(opened(tmp_path / "a.tif")), [expected])


def test_each_band_has_its_own_scale_and_offset(tmp_path):
    with rasterio.open(raster(tmp_path / "b.tif", [[[10]], [[10]], [[10]]]), "r+") as file:
        file.scales, file.offsets = (1, 0.1, 2), (0, 0, 5)
    assert amounts(opened(tmp_path / "b.tif"), [3, 2, 1]).ravel().tolist() == [25, 1, 10]


def test_packed_tiles_keep_their_flags_and_voids(tmp_path):
    paths = [tmp_path / "west.tif", tmp_path / "east.tif"]
    for left, path in zip((0, 3), paths, strict=True):
        place = Affine(1, 0, left, 0, -1, 9)
        raster(path, [[10, 250, -9999]], dtype="int16", transform=place)
        with rasterio.open(path, "r+") as file:
            file.scales = [0.1]
            file.update_tags(1, flag_values="250", flag_meanings="cloud")
    with pytest.raises(InputError, match=r"--dem-nodata=-999\.9;"):
        amounts(in_metres(opened(paths), "m"))
    heights = amounts(in_metres(opened(paths), "m", -999.9))
    np.testing.assert_array_equal(heights, [[1, NAN, NAN] * 2])


def test_class_codes_are_unpacked_too(square, tmp_path):
    with rasterio.open(raster(tmp_path / "s.tif", [[0, 0], [10, 10]]), "r+") as file:
        file.scales, file.offsets = [0.1], [1]
    basin = cn_gis.overlay(**square | {"soil": tmp_path / "s.tif"})
    assert basin.table().cn[0] == pytest.approx(57.5)


def test_heights_by_a_vertical_crs_and_a_unit_that_is_overruled(tmp_path):
    tiff = raster(tmp_path / "d.tif", [[100]], crs="EPSG:5070+6360")
    assert amounts(in_metres(opened(tiff)))[0, 0] == pytest.approx(30.48)
    with collect_warnings() as warnings:
        assert amounts(in_metres(opened(tiff), "m"))[0, 0] == 100
    assert "overrules" in warnings[0]
    with rasterio.open(tiff, "r+") as file:
        file.units = ["metre"]
    with pytest.raises(InputError, match="vertical CRS"):
        in_metres(opened(tiff))


@pytest.mark.parametrize("void", [-9999, 32767, -3.4028235e38])
def test_a_void_is_named_and_the_way_out_works(square, tmp_path, void):
    heights = np.tile(5.0 * np.arange(10), (10, 1))
    whole = raster(tmp_path / "whole.tif", heights, cell=20)
    heights[3, 3] = void
    square |= {"dem": raster(tmp_path / "d.tif", heights, cell=20, dtype="float32")}
    square |= {"slope": "huang", "dem_unit": "m"}
    with pytest.raises(InputError, match="no height") as error:
        cn_gis.overlay(**square)
    offered = float(str(error.value).split("--dem-nodata=")[1].split(";")[0])
    table = cn_gis.overlay(**square, dem_nodata=offered).table()
    assert table.slope[0] == pytest.approx(
        cn_gis.overlay(**square | {"dem": whole}).table().slope[0]
    )


@pytest.mark.parametrize("outlined", [True, False])
def test_voids_beside_the_study_do_no_harm(square, tmp_path, outlined):
    heights = np.tile(5.0 * np.arange(10), (10, 1))
    square |= {"slope": "huang", "dem_unit": "m"}
    if outlined:
        square["subcatchments"] = polygons([box(0, 0, 200, 100), box(0, 100, 100, 200)])
    else:
        square["landuse"] = raster(tmp_path / "l.tif", [[41, 0], [41, 82]], nodata=0)
        square["subcatchments"] = None
    whole = cn_gis.overlay(**square, dem=raster(tmp_path / "whole.tif", heights, cell=20)).table()
    heights[:5, 5:] = -32768
    dem = raster(tmp_path / "d.tif", heights, cell=20, dtype="int16")
    table = cn_gis.overlay(**square, dem=dem).table()
    assert table[["slope", "cn"]].to_numpy() == pytest.approx(whole[["slope", "cn"]].to_numpy())


@pytest.mark.parametrize("west, seam", [(0, 0), (-180, 180)])
@pytest.mark.parametrize("world", ["landuse", "soil"])
def test_a_site_on_the_seam_of_a_world_map(tmp_path, west, seam, world):
    codes = {"landuse": (41, 82), "soil": (1, 3)}
    cells = np.zeros((2, 360))
    cells[:, -1], cells[:, 0] = codes[world]
    grid = Affine(1, 0, west, 0, -1, 1)
    local = Affine(0.1, 0, seam - 0.5, 0, -0.1, 0.5)
    other = {"landuse": "soil", "soil": "landuse"}[world]
    layers = {
        world: raster(tmp_path / "w.tif", cells, crs="EPSG:4326", transform=grid),
        other: raster(
            tmp_path / "o.tif", np.full((10, 10), codes[other][0]), crs="EPSG:4326", transform=local
        ),
    }
    if world == "landuse":
        layers["soil"] = "A"
    site = gpd.GeoSeries([shapely.box(seam - 0.1, 0, seam + 0.3, 0.1)], crs=4326)
    row = cn_gis.overlay(**layers, subcatchments=site, lookup=LOOKUP).table().iloc[0]
    # A quarter lies west of the seam: forest on A. The rest is crops on A, or forest on C.
    expected = 30 / 4 + {"landuse": 67, "soil": 70}[world] * 3 / 4
    assert (row.cn, row.coverage) == pytest.approx((expected, 1))
