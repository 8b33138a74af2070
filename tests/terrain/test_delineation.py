"""Areas, slopes and lengths against hand calculations, a slow route and a survey."""

import math

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from affine import Affine
from pyproj import Geod

import cn_gis
from cn_gis.spatial.grid import Grid
from cn_gis.terrain.drainage import Drainage
from tests.terrain.valleys import GRADE, PLANE, SIDE, centre, dem, points, rough, valley


def said(result):
    return " ".join(result.warnings)


def degrees_for(dx, dy):
    geod = Geod(ellps="WGS84")
    return geod.fwd(10, 45, 90, dx)[0] - 10, geod.fwd(10, 45, 0, dy)[1] - 45


@pytest.mark.parametrize(("dx", "dy"), [(10, 10), (10, 30), (30, 10)])
@pytest.mark.parametrize("system", ["metres", "feet", "degrees", "turned", "south up", "none"])
def test_a_valley_has_its_exact_area_slope_and_length(tmp_path, system, dx, dy):
    heights, crs, unit = valley(31, 5, dx, dy), PLANE, "m"
    transform, row = Affine(dx, 0, 0, 0, -dy, 0), 30.5
    if system == "feet":
        heights, unit, crs = heights / 0.3048, "ft", PLANE.replace("units=m", "units=ft")
        transform = Affine(dx / 0.3048, 0, 0, 0, -dy / 0.3048, 0)
    elif system == "degrees":
        east, north = degrees_for(dx, dy)
        transform, crs = Affine(east, 0, 10, 0, -north, 45 + 15.5 * north), "EPSG:4326"
    elif system == "turned":
        transform = Affine(0.8 * dx, 0.6 * dy, 0, 0.6 * dx, -0.8 * dy, 0)
    elif system == "south up":
        heights, transform, row = heights[::-1], Affine(dx, 0, 0, 0, dy, 0), 0.5
    elif system == "none":
        crs = None
    file = dem(tmp_path / "dem.tif", heights, transform, crs, unit)
    found = cn_gis.delineate(file, outlet=Grid(1, 1, transform, None).to_map(5.5, row), snap=0)

    # From a top corner, 5 steps lead to the stream: sideways, or aslant where that is steeper.
    aslant = (SIDE * dx + GRADE * dy) / math.hypot(dx, dy) > SIDE
    length = 5 * math.hypot(dx, dy) + 25 * dy if aslant else 5 * dx + 30 * dy
    # In degrees the cells narrow to the north, by 1 part in 14,000 over half the valley.
    exact = 2e-5 if system == "degrees" else 1e-6
    got = found.subcatchments.iloc[0]
    assert got.area_km2 == pytest.approx(31 * 11 * dx * dy / 1e6, rel=1e-6)
    assert got.slope == pytest.approx((10 * math.hypot(SIDE, GRADE) + GRADE) / 11, rel=1e-6)
    assert got.flow_length_m == pytest.approx(length, rel=exact)
    assert got.flow_slope == pytest.approx((5 * dx * SIDE + 30 * dy * GRADE) / length, rel=exact)
    assert got.geometry.area == pytest.approx(31 * 11 * abs(transform.determinant))


def test_a_plane_that_falls_south_drains_south(tmp_path):
    file = dem(tmp_path / "dem.tif", 50 - np.indices((20, 9))[0])
    got = cn_gis.delineate(file, outlet=centre(19, 4), snap=0).subcatchments.iloc[0]
    assert got.geometry.equals(shapely.box(40, -200, 50, 0))
    assert (got.flow_length_m, got.flow_slope) == pytest.approx((190, 0.1))


@pytest.mark.parametrize("turns", range(4))
def test_water_crosses_a_lake_by_the_shortest_way(tmp_path, turns):
    heights = np.pad(np.full((21, 21), 5.0), 1, constant_values=9)
    heights[22, 11] = 4
    heights = np.rot90(heights, turns)
    outlet = centre(*np.argwhere(heights == 4)[0])
    found = cn_gis.delineate(dem(tmp_path / "dem.tif", heights), outlet=outlet, snap=0)
    # From a far corner: 11 steps aslant and 11 straight.
    assert found.subcatchments.flow_length_m[0] == pytest.approx(110 * 2**0.5 + 110)


def test_a_dammed_valley_keeps_its_stream_and_is_warned_of(tmp_path):
    heights = np.pad(valley(30, 5), 1, constant_values=40)
    heights[-1, 6] = 24
    found = cn_gis.delineate(dem(tmp_path / "dem.tif", heights), outlet=centre(28, 6), snap=0)
    assert found.subcatchments.area_km2[0] > 0.8 * 29 * 13 * 1e-4
    assert "Outlet 1 lies in a hollow" in said(found)
    assert "Over a tenth of subcatchment 1" in said(found)


def test_outlets_in_a_row_share_the_valley_or_nest(tmp_path):
    file = dem(tmp_path / "dem.tif", valley())
    outlets = points((29, 5), (9, 5), (19, 5), name=["low", "top", "mid"])
    apart = cn_gis.delineate(file, outlets=outlets, snap=0).subcatchments
    assert apart.id.tolist() == ["low", "top", "mid"]
    assert apart.downstream_id.fillna("").tolist() == ["", "mid", "low"]
    assert apart.area_km2.tolist() == pytest.approx([0.011] * 3)
    assert apart.upstream_area_km2.tolist() == pytest.approx([0.033, 0.011, 0.022])
    assert apart.flow_length_m.tolist() == pytest.approx([140] * 3)
    nested = cn_gis.delineate(file, outlets=outlets, snap=0, nested=True).subcatchments
    assert nested.area_km2.tolist() == pytest.approx([0.033, 0.011, 0.022])
    assert nested.area.tolist() == pytest.approx([33_000, 11_000, 22_000])
    assert nested.flow_length_m.tolist() == pytest.approx([340, 140, 240])


def test_without_outlets_the_streams_are_cut_at_their_confluence(tmp_path):
    row, col = np.indices((41, 41))
    fork = shapely.MultiLineString([[(4, 4), (20, 20), (20, 41)], [(36, 4), (20, 20)]])
    heights = 50 + 2 * shapely.distance(shapely.points(col, row), fork) - 0.2 * row
    found = cn_gis.delineate(dem(tmp_path / "dem.tif", heights), stream_area=0.02)
    table = found.subcatchments
    assert table.downstream_id.fillna(0).tolist() == [3, 3, 0]
    assert table.area_km2.sum() == pytest.approx(41 * 41 * 1e-4)
    assert {(p.x, p.y) for p in found.outlets.geometry} == {
        *(centre(19, 19), centre(19, 21), centre(40, 20))
    }
    assert found.streams.length_m.iloc[-1] == pytest.approx(200)
    assert found.streams.union_all().intersects(shapely.Point(centre(20, 20)))
    with pytest.raises(cn_gis.InputError, match=r"largest watershed on the DEM has 0\.168 km²"):
        cn_gis.delineate(tmp_path / "dem.tif", stream_area=1)


def slowly_filled(heights):
    """Planchon and Darboux's (2002) fill: drain a flood until nothing changes."""
    water = np.pad(np.where(np.isnan(heights), -np.inf, np.inf), 1, constant_values=-np.inf)
    while True:
        lowest = np.lib.stride_tricks.sliding_window_view(water, (3, 3)).min(axis=(2, 3))
        lowered = np.where(np.isnan(heights), -np.inf, np.fmax(heights, lowest))
        if np.array_equal(lowered, water[1:-1, 1:-1]):
            return np.where(np.isnan(heights), np.nan, lowered)
        water[1:-1, 1:-1] = lowered


@pytest.mark.parametrize("seed", range(6))
def test_every_cell_drains_by_its_steepest_way_and_leaves_the_dem(seed):
    # Heights about 0 are where a fill in single precision comes out uneven.
    heights = ((rough(seed) - 20) * 0.37 + 0.01).astype("float32")
    heights[5 + seed, 7:10] = np.nan
    drainage = Drainage.of(heights, Grid(24, 31, Affine(10, 0, 0, 0, -30, 0), None))
    filled = np.pad(slowly_filled(heights), 1, constant_values=np.nan)
    assert len(drainage.order) == np.isfinite(heights).sum()  # none runs in a circle
    run = np.hypot(*np.meshgrid([10, 0, 10], [30, 0, 30])) + 1e-12
    for cell in drainage.order:
        (row, col), (r, c) = divmod(cell, 31), divmod(drainage.onward[cell], 31)
        falls = (filled[row + 1, col + 1] - filled[row : row + 3, col : col + 3]) / run
        assert falls[r - row + 1, c - col + 1] == pytest.approx(np.nanmax(falls), rel=1e-5)
        assert (r, c) != (row, col) or np.isnan(falls).any()


@pytest.mark.parametrize("seed", range(6))
def test_subcatchments_tile_their_watersheds(tmp_path, seed):
    file = dem(tmp_path / "dem.tif", rough(seed))
    found = cn_gis.delineate(file, stream_area=0.001)
    apart, nested = found.subcatchments, cn_gis.delineate(file, stream_area=0.001, nested=True)
    nested = nested.subcatchments
    assert apart.is_valid.all() and nested.is_valid.all()
    assert apart.area.to_numpy() == pytest.approx(apart.area_km2 * 1e6)
    assert apart.union_all().area == pytest.approx(apart.area.sum())
    assert nested.area.to_numpy() == pytest.approx(apart.upstream_area_km2 * 1e6)
    assert (apart.downstream_id.dropna() > apart.id[apart.downstream_id.notna()]).all()
    assert found.flow_paths.length.to_numpy() == pytest.approx(found.flow_paths.flow_length_m)
    for whole in nested.itertuples():
        parts = apart[apart.within(whole.geometry)]
        assert whole.slope == pytest.approx(np.average(parts.slope, weights=parts.area))
        alone = cn_gis.delineate(file, outlets=found.outlets.iloc[[whole.Index]], snap=0)
        assert whole.flow_length_m == pytest.approx(alone.subcatchments.flow_length_m[0])
        if whole.Index == 3:
            break


def ridged():
    """A valley inside a ridge, outside which the ground falls away."""
    heights = np.pad(valley(), ((2, 0), (2, 2)), constant_values=5)
    return np.where(np.pad(np.ones((29, 9), bool), ((3, 0), (3, 3))), heights, heights + 9)


def test_the_edge_and_voids_are_warned_of(tmp_path):
    heights = ridged()
    whole = cn_gis.delineate(dem(tmp_path / "a.tif", heights), outlet=centre(25, 7), snap=0)
    assert whole.warnings == []
    assert not whole.subcatchments.touches_edge[0]
    holed = heights.copy()
    holed[10, 7] = -9999
    for name, cells, row in (("cut.tif", heights[8:], 17), ("holed.tif", holed, 25)):
        file = dem(tmp_path / name, cells, nodata=-9999)
        found = cn_gis.delineate(file, outlet=centre(row, 7), snap=0)
        assert found.subcatchments.area_km2[0] < whole.subcatchments.area_km2[0]
        assert found.subcatchments.touches_edge[0]
        assert "Subcatchment 1 touches the DEM's edge or a void" in said(found)


@pytest.mark.parametrize("way", [1, -1])
def test_a_culvert_takes_the_stream_through_a_road(tmp_path, way):
    heights = valley(30, 3)
    heights[14:16] = 30  # higher than the valley's sides, over which the water spills
    file, outlet = dem(tmp_path / "dem.tif", heights), centre(29, 3)
    dammed = cn_gis.delineate(file, outlet=outlet, snap=0).subcatchments.iloc[0]
    assert dammed.area_km2 == pytest.approx(15 * 7e-4)
    lines = [
        shapely.LineString([centre(13, 3), centre(16, 3)][::way]),
        shapely.LineString([centre(20, 0), centre(20, -9)]),
        shapely.LineString([(9000, 0), (9100, 0)]),
    ]
    culverts = gpd.GeoDataFrame(geometry=lines, crs=PLANE)
    found = cn_gis.delineate(file, outlet=outlet, snap=0, culverts=culverts.to_crs(4326))
    got = found.subcatchments.iloc[0]
    assert got.area_km2 == pytest.approx(30 * 7e-4)
    assert got.flow_length_m == pytest.approx(30 + 290)
    assert "feature 2 was not cut" in said(found)
    with pytest.raises(cn_gis.InputError, match="no line on the DEM"):
        cn_gis.delineate(file, culverts=culverts[2:])


def test_a_dem_past_the_limit_is_refused_unread(tmp_path):
    (tmp_path / "wide.vrt").write_text(
        '<VRTDataset rasterXSize="20000" rasterYSize="20000"><SRS>EPSG:32617</SRS>'
        "<GeoTransform>500000,1,0,4000000,0,-1</GeoTransform>"
        '<VRTRasterBand dataType="Float32" band="1"/></VRTDataset>'
    )
    with pytest.raises(cn_gis.InputError, match="20,000 by 20,000 cells; the limit is 100,000,000"):
        cn_gis.delineate(tmp_path / "wide.vrt")


def test_a_frame_of_zeros_is_warned_of(tmp_path):
    file = dem(tmp_path / "dem.tif", np.pad(valley(), 2))
    assert "--dem-nodata 0" in said(cn_gis.delineate(file))
    assert "--dem-nodata" not in said(cn_gis.delineate(file, dem_nodata=0))


def test_a_dem_without_heights_is_refused(tmp_path):
    with pytest.raises(cn_gis.InputError, match="no heights"):
        cn_gis.delineate(dem(tmp_path / "dem.tif", np.zeros((4, 4)), nodata=0))


def test_coweeta_agrees_with_its_survey_and_with_pysheds(real):
    folder = real / "coweeta"
    found = cn_gis.delineate(
        folder / "dem.tif", outlets=folder / "outlets.csv", id_field="ws", assume_crs=26917
    )
    surveyed = gpd.read_file(folder / "watersheds.shp").set_index("WS")
    ours = found.subcatchments.set_index("id").to_crs(surveyed.crs)
    theirs = surveyed.loc[ours.index]
    iou = ours.intersection(theirs, align=False).area / ours.union(theirs, align=False).area
    assert iou.median() >= 0.90
    assert (iou >= 0.8).sum() >= 20
    peer = pd.read_csv(folder / "outlets.csv", index_col="ws")
    assert (ours.flow_length_m / peer.pysheds_longest_path_m - 1).abs().median() < 0.02
