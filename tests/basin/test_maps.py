"""Maps that are painted together, against the runoff equation on the map of curve numbers."""

import numpy as np
import pytest

import cn_gis
from tests.builders import SAMPLE, read, scs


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
