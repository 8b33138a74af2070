"""Maps that are painted together, during the overlay, or from the tiles that it kept."""

import numpy as np
import pytest

import cn_gis
from cn_gis.basin.maps import cn_map
from tests.builders import LOOKUP, SAMPLE, box, polygons, raster, read, scs


@pytest.mark.parametrize("raster_format", ["gtiff", "cog", "vrt"])
def test_each_of_many_maps_reaches_its_own_file(tmp_path, raster_format):
    layers = [SAMPLE / name for name in ("landuse.tif", "soil.gpkg", "subcatchments.gpkg")]
    basin = cn_gis.overlay(*layers, lookup=SAMPLE / "lookup.csv", coverage="cell-center")
    depths, suffix = [30, 60, 90], "vrt" if raster_format == "vrt" else "tif"
    simulation = basin.simulate(depths)
    with cn_gis.Results(tmp_path / "out", raster_format=raster_format) as results:
        simulation.write_results(results, maps=True)
    cn = read(basin.write_raster(tmp_path / "cn.tif"))
    known = ~np.isnan(cn)
    for depth, label in zip(depths, simulation.labels(True, ()).values(), strict=True):
        runoff = read(tmp_path / f"out/runoff_{label}.{suffix}")
        np.testing.assert_array_equal(np.isnan(runoff), ~known)
        np.testing.assert_allclose(runoff[known], np.vectorize(scs)(depth, cn[known]), atol=1e-3)
        np.testing.assert_allclose(read(tmp_path / f"out/cn_{label}.{suffix}"), cn, atol=1e-4)


@pytest.mark.parametrize("coverage", ["exact", "cell-center"])
def test_kept_tiles_spare_the_reading_and_change_no_cell(tmp_path, monkeypatch, coverage):
    rng = np.random.default_rng(3)
    layers = {
        "landuse": raster(tmp_path / "l.tif", rng.choice([24, 41, 82], (45, 37))),
        "soil": raster(tmp_path / "s.tif", rng.integers(1, 5, (45, 37))),
        "subcatchments": polygons([box(0, 0, 3700, 4500), box(130, 170, 2950, 3333)]),
        "lookup": LOOKUP,
    }

    def maps(basin):
        return basin.to_xarray(paint="subcatchment"), cn_map(basin.units).picture(11)[0]

    kept, fresh = (
        cn_gis.overlay(**layers, coverage=coverage, tile_size=16, keep_tiles=keep)
        for keep in (True, False)
    )
    expected = maps(fresh)
    monkeypatch.delattr("cn_gis.spatial.layers.rasters.Handles.read")
    for found, cells in zip(maps(kept), expected, strict=True):
        np.testing.assert_array_equal(found, cells)
    with pytest.raises(AttributeError):
        maps(fresh)


def test_a_picture_holds_the_means_of_the_cells(tmp_path):
    cells = np.random.default_rng(4).integers(30, 99, (10, 7)).astype(float)
    basin = cn_gis.overlay(cn_raster=raster(tmp_path / "cn.tif", cells))
    padded = np.pad(cells, ((0, 2), (0, 1)), constant_values=np.nan).reshape(3, 4, 2, 4)
    np.testing.assert_allclose(cn_map(basin.units).picture(3)[0], np.nanmean(padded, (1, 3)), 1e-6)


def test_the_map_of_the_overlay_yields_to_another_that_is_asked_for(square, tmp_path):
    with cn_gis.Results(tmp_path / "out") as results:
        cn_gis.overlay(**square, results=results).write_results(results, paint="subcatchment")
    np.testing.assert_allclose(read(tmp_path / "out/cn.tif"), 57.5)
