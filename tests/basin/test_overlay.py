"""The overlay against GEOS, for every pairing of layers, and its invariants."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import rasterstats
import shapely
from affine import Affine

import cn_gis
from tests.builders import LOOKUP, X, Y, as_polygons, blob, box, polygons, raster, read

CN = LOOKUP.set_index("code")[list("ABCD")]
PAIRINGS = [(a, b) for a in ("raster", "polygons") for b in ("raster", "polygons")]


def random_study(folder, seed, transform=None):
    """Land use of 50 m and soil of 100 m, under subcatchments that overlap and stick out."""
    rng = np.random.default_rng(seed)
    t = transform or Affine(50, 0, X, 0, -50, Y + 1000)
    coarse = Affine(2 * t.a, 2 * t.b, t.c, 2 * t.d, 2 * t.e, t.f)
    landuse = raster(folder / "l.tif", rng.choice([24, 41, 82], (20, 20)), transform=t)
    soil = raster(folder / "s.tif", rng.integers(1, 5, (10, 10)), transform=coarse)
    centres = rng.uniform(200, 800, (5, 2)) + np.array([X, Y])
    return (
        {"raster": landuse, "polygons": as_polygons(landuse, "landuse")},
        {"raster": soil, "polygons": as_polygons(soil, "hydgrp")},
        polygons([blob(rng, x, y, 400) for x, y in centres]),
    )


def by_geos(landuse, soil, zones):
    pieces = gpd.overlay(landuse, soil, keep_geom_type=True)
    pieces = gpd.overlay(pieces, zones.assign(id=zones.index), keep_geom_type=True)
    cn = CN.to_numpy()[CN.index.get_indexer(pieces.landuse), pieces.hydgrp - 1]
    area = pieces.area.groupby(pieces.id).sum()
    return (pieces.area * cn).groupby(pieces.id).sum() / area, area / zones.area


@pytest.mark.parametrize("kinds", PAIRINGS)
@pytest.mark.parametrize(
    "transform",
    [None, Affine(50, 0, X, 0, 50, Y), Affine(40, 30, X - 200, 30, -40, Y + 600)],
    ids=["north-up", "south-up", "rotated"],
)
def test_every_pairing_matches_geos(tmp_path, kinds, transform):
    landuse, soil, zones = random_study(tmp_path, 1, transform)
    cn, coverage = by_geos(landuse["polygons"], soil["polygons"], zones)
    table = cn_gis.overlay(landuse[kinds[0]], soil[kinds[1]], zones, lookup=LOOKUP).table()
    assert table.cn.tolist() == pytest.approx(cn.tolist(), abs=1e-7)
    assert table.coverage.tolist() == pytest.approx(coverage.tolist(), abs=1e-7)
    assert table.area_km2.tolist() == pytest.approx((zones.area / 1e6).tolist(), rel=1e-7)


@pytest.mark.parametrize("kinds", PAIRINGS)
def test_each_layer_may_have_its_own_crs(tmp_path, kinds):
    landuse, soil, zones = random_study(tmp_path, 2)
    cn, _ = by_geos(landuse["polygons"], soil["polygons"], zones)
    landuse["polygons"] = landuse["polygons"].to_crs("EPSG:3857")
    soil["polygons"] = soil["polygons"].to_crs("EPSG:2264")
    table = cn_gis.overlay(
        landuse[kinds[0]], soil[kinds[1]], zones.to_crs("EPSG:4269"), lookup=LOOKUP
    ).table()
    assert table.cn.tolist() == pytest.approx(cn.tolist(), abs=1e-3)
    assert table.area_km2.tolist() == pytest.approx((zones.area / 1e6).tolist(), rel=1e-4)


@pytest.mark.parametrize("kinds", PAIRINGS)
def test_tiles_and_workers_change_nothing(tmp_path, kinds):
    landuse, soil, zones = random_study(tmp_path, 3)
    layers = landuse[kinds[0]], soil[kinds[1]], zones
    whole, tiled, threaded = (
        cn_gis.overlay(*layers, lookup=LOOKUP, cell_size=35, tile_size=size, workers=workers)
        for size, workers in ((1024, 1), (7, 1), (7, 4))
    )
    pd.testing.assert_frame_equal(tiled.breakdown(), whole.breakdown(), rtol=1e-9, atol=1e-12)
    pd.testing.assert_frame_equal(threaded.breakdown(), tiled.breakdown(), check_exact=True)
    maps = [read(b.write_raster(tmp_path / f"{i}.tif")) for i, b in enumerate((whole, threaded))]
    np.testing.assert_allclose(*maps, atol=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_units_add_up_and_runoff_stays_below_the_rain(tmp_path, seed):
    landuse, soil, zones = random_study(tmp_path, seed)
    basin = cn_gis.overlay(landuse["raster"], soil["polygons"].iloc[7:], zones, lookup=LOOKUP)
    sums = basin.breakdown().groupby("id")[["area_km2", "fraction"]].sum()
    assert sums.area_km2.tolist() == pytest.approx((zones.area / 1e6).tolist(), rel=1e-7)
    assert sums.fraction.tolist() == pytest.approx([1] * 5, abs=1e-9)
    runoff = basin.runoff([0, 0.1, 20, 900], moisture=cn_gis.AMC(condition="III"), lam=0.05)
    assert runoff.runoff_mm.between(0, runoff.depth_mm).all()


@pytest.mark.parametrize("kinds", PAIRINGS)
@pytest.mark.parametrize("cell_size", [None, 17, 50, 130])
def test_a_maps_volume_is_the_tables(tmp_path, kinds, cell_size):
    landuse, soil, zones = random_study(tmp_path, 4)
    zone = zones.geometry[0] & box(0, 0, 1000, 1000)
    parts = polygons([zone & box(0, 0, 433, 1000), zone & box(433, 0, 1000, 1000)])
    size = cell_size or (20 if "raster" not in kinds else None)
    basin = cn_gis.overlay(landuse[kinds[0]], soil[kinds[1]], parts, lookup=LOOKUP, cell_size=size)
    storm = basin.simulate(80)
    cells = as_polygons(storm.write_raster(tmp_path / "q.tif"), "q")
    inside = cells.intersection(zone).area
    assert ((cells.q >= 0) == (inside > 1e-4)).all()
    assert (cells.q * inside).sum() / 1000 == pytest.approx(storm.table().volume_m3.sum(), rel=1e-6)


def test_the_map_lies_on_the_leading_grid_and_weighs_each_cell(square, tmp_path):
    square["soil"] = polygons([box(0, 125, 200, 200), box(0, 0, 200, 125)], hydgrp=["A", "B"])
    square["subcatchments"] = polygons([box(0, 0, 100, 200)])
    with rasterio.open(cn_gis.overlay(**square).write_raster(tmp_path / "cn.tif")) as file:
        assert file.transform == Affine(100, 0, X, 0, -100, Y + 200)
        assert (file.dtypes, file.crs.to_epsg()) == (("float32",), 5070)
        assert file.read(1).tolist() == [[0.75 * 30 + 0.25 * 55], [55]]


def test_the_map_of_a_rotated_grid_is_no_larger_than_it(tmp_path):
    landuse, soil, _ = random_study(tmp_path, 1, Affine(40, 30, X, 30, -40, Y))
    basin = cn_gis.overlay(landuse["raster"], soil["polygons"], lookup=LOOKUP)
    assert read(basin.write_raster(tmp_path / "cn.tif")).shape == (20, 20)


def test_painting_by_subcatchment_shows_the_nested_one(square, tmp_path):
    square["subcatchments"] = polygons([box(0, 0, 200, 100), box(0, 0, 200, 200)])
    path = cn_gis.overlay(**square).write_raster(tmp_path / "cn.tif", paint="subcatchment")
    assert read(path).tolist() == [[57.5, 57.5], [66.5, 66.5]]


@pytest.mark.parametrize("room", [1 << 20, 16], ids=["at once", "in batches"])
def test_deep_nesting(tmp_path, monkeypatch, room):
    monkeypatch.setattr("cn_gis.spatial.coverage.nests._ROOM", room)
    landuse, soil, _ = random_study(tmp_path, 6)
    centre = shapely.Point(X + 500, Y + 500)
    zones = polygons(shapely.buffer(centre, np.linspace(480, 20, 150), quad_segs=3))
    cn, _ = by_geos(landuse["polygons"], soil["polygons"], zones)
    basin, outer = (
        cn_gis.overlay(landuse["raster"], soil["polygons"], z, lookup=LOOKUP)
        for z in (zones, zones[:1])
    )
    assert basin.table().cn.tolist() == pytest.approx(cn.tolist(), abs=1e-7)
    assert basin.table().area_km2.tolist() == pytest.approx((zones.area / 1e6).tolist(), rel=1e-8)
    assert repr(basin).endswith(f"on {zones.area[0] / 1e6:.4g} km²>")
    maps = [read(b.write_raster(tmp_path / f"{i}.tif")) for i, b in enumerate((basin, outer))]
    np.testing.assert_allclose(*maps, atol=1e-4)


@pytest.mark.parametrize("room", [1 << 20, 16], ids=["at once", "in batches"])
def test_subcatchments_that_overlap_in_every_way(tmp_path, monkeypatch, room):
    monkeypatch.setattr("cn_gis.spatial.coverage.nests._ROOM", room)
    landuse, soil, _ = random_study(tmp_path, 7)
    centres = shapely.points(np.random.default_rng(7).uniform(300, 700, (30, 2)) + np.array([X, Y]))
    zones = polygons(shapely.buffer(centres[[0, *range(30)]], 280, quad_segs=3))
    cn, _ = by_geos(landuse["polygons"], soil["polygons"], zones)
    basin = cn_gis.overlay(landuse["raster"], soil["polygons"], zones, lookup=LOOKUP)
    assert basin.table().cn.tolist() == pytest.approx(cn.tolist(), abs=1e-7)
    assert basin.table().area_km2.tolist() == pytest.approx((zones.area / 1e6).tolist(), rel=1e-8)
    assert repr(basin).endswith(f"on {shapely.union_all(zones.geometry).area / 1e6:.4g} km²>")


def test_the_tables_by_hand(square):
    basin = cn_gis.overlay(**square, id_field="name")
    s = 25400 / 57.5 - 254
    assert basin.table().drop(columns="geometry").iloc[0].to_dict() == pytest.approx(
        {"id": "all", "area_km2": 0.04, "coverage": 1, "cn": 57.5}
        | {"cn_i": (15 + 47 + 35 + 60) / 4, "cn_iii": (50 + 83 + 74 + 90) / 4}
        | {"s_mm": s, "ia_mm": s / 5, "pct_a": 50, "pct_b": 50, "pct_c": 0, "pct_d": 0}
    )
    assert basin.breakdown().to_numpy().tolist() == [
        ["all", 41, "Forest", "A", 0.01, 0.25, 30],
        ["all", 41, "Forest", "B", 0.01, 0.25, 55],
        ["all", 82, "Crops", "A", 0.01, 0.25, 67],
        ["all", 82, "Crops", "B", 0.01, 0.25, 78],
    ]


def test_a_finer_soil_raster_leads_and_land_use_past_it_still_counts(square, tmp_path):
    square["soil"] = raster(tmp_path / "s.tif", [[1, 2]] * 4, cell=50)
    basin = cn_gis.overlay(**square, missing_soil="D")
    assert basin.table().cn[0] == pytest.approx((30 + 55) / 4 + 89 / 2)
    assert read(basin.write_raster(tmp_path / "cn.tif"))[0].tolist() == [30, 55, 89, 89]


def test_cell_centres_match_zonal_statistics(tmp_path):
    landuse, soil, zones = random_study(tmp_path, 5)
    cells = read(
        cn_gis.overlay(landuse["raster"], soil["raster"], lookup=LOOKUP).write_raster(
            tmp_path / "cn.tif"
        )
    )
    zones = pd.concat([zones, polygons([box(1, 1, 9, 9)])], ignore_index=True)
    stats = rasterstats.zonal_stats(zones.geometry, tmp_path / "cn.tif", stats="mean")
    for kind in soil:
        basin = cn_gis.overlay(
            landuse["raster"], soil[kind], zones, lookup=LOOKUP, coverage="cell-center", tile_size=8
        )
        expected = [s["mean"] or np.nan for s in stats]
        assert basin.table().cn.tolist() == pytest.approx(expected, rel=1e-6, nan_ok=True)
        assert any("No cell centre lies in subcatchment 6" in text for text in basin.warnings)
    painted = read(basin.write_raster(tmp_path / "centres.tif"))
    assert set(painted[~np.isnan(painted)]) <= set(cells.ravel())


def test_far_apart_parts_cost_only_their_own_tiles(tmp_path):
    parts = [box(0, 0, 100, 100), box(400_000, 300_000, 400_100, 300_100)]
    layer = polygons(parts, landuse=[41, 82], hydgrp=["B", "B"])
    layer.to_file(tmp_path / "both.gpkg")
    calls = []
    basin = cn_gis.overlay(
        tmp_path / "both.gpkg", layer, polygons([shapely.MultiPolygon(parts)]), lookup=LOOKUP,
        cell_size=2, progress=lambda *call: calls.append(call),
    )  # fmt: skip
    assert basin.table().cn[0] == pytest.approx(66.5)
    assert len(calls) < 12 and calls[-1][0] == 1
    path = basin.write_raster(tmp_path / "cn.tif")
    assert path.stat().st_size < 3e6
    with rasterio.open(path) as file:
        assert [
            v[0]
            for v in file.sample([(X + 50, Y + 50), (X + 9e4, Y + 9e4), (X + 400_050, Y + 300_050)])
        ] == [55, -9999, 78]


def test_raising_from_progress_cancels_and_leaves_no_file(square, tmp_path):
    def cancel(fraction, message):
        if fraction > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cn_gis.overlay(**square, tile_size=1).write_raster(tmp_path / "new/cn.tif", progress=cancel)
    assert not (tmp_path / "new").exists()
