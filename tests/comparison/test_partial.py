"""The polygons of a development, laid over today's land use."""

import numpy as np
import pytest

import cn_gis
from tests.builders import LOOKUP, as_polygons, box, polygons, raster, read, scs

#: A quarter of the upper left cell, which is forest on A (CN 30), is paved.
SITE = polygons([box(0, 150, 50, 200)], landuse=[98])


@pytest.mark.parametrize("outlined", [True, False])
@pytest.mark.parametrize("as_shapes", [True, False])
def test_the_land_use_before_holds_around_it(square, tmp_path, outlined, as_shapes):
    square |= {} if outlined else {"subcatchments": None}
    square |= {"landuse": as_polygons(square["landuse"], "landuse")} if as_shapes else {}
    change = cn_gis.compare(cn_gis.overlay(**square, cell_size=100), SITE, 75)
    row = change.table().iloc[0]
    assert (row.coverage_after, row.cn_change) == pytest.approx((1, 68 / 16))
    assert row.runoff_change_mm == pytest.approx((scs(75, 98) - scs(75, 30)) / 16)
    assert read(change.write_raster(tmp_path / "c.tif")).tolist() == [[17, 0], [0, 0]]
    (warning,) = change.warnings
    assert "covers 2500 m² of 0.04 km²" in warning


def test_each_keeps_its_own_lookup(square):
    own = LOOKUP.assign(A=90, B=91, C=92, D=93)
    change = cn_gis.compare(
        cn_gis.overlay(**square), {"landuse": SITE.assign(landuse=41), "lookup": own}
    )
    assert change.table().cn_change[0] == pytest.approx(60 / 16)
    assert change.after.breakdown().cn.tolist() == [90, 30, 55, 67, 78]


def test_under_a_rain_grid(square, tmp_path):
    rain = cn_gis.read_rain_grid(raster(tmp_path / "r.tif", [[100, 20], [20, 20]]), rain_unit="mm")
    change = cn_gis.compare(cn_gis.overlay(**square), SITE, rain_grid=rain)
    assert change.table().runoff_change_mm[0] == pytest.approx((scs(100, 98) - scs(100, 30)) / 16)
    np.testing.assert_allclose(
        change.to_xarray(storm="r")[0], [(scs(100, 98) - scs(100, 30)) / 4, 0]
    )


def test_a_code_that_the_lookup_lacks_is_an_error(square):
    with pytest.raises(cn_gis.InputError, match=r"After development: .*--landuse-after.* 7 "):
        cn_gis.compare(cn_gis.overlay(**square), SITE.assign(landuse=7))


def test_a_second_development_is_not_laid_over_the_first(square):
    first = cn_gis.compare(cn_gis.overlay(**square), SITE).after
    with pytest.raises(cn_gis.InputError, match="both developments in one layer"):
        cn_gis.compare(first, polygons([box(100, 0, 150, 50)], landuse=[98]))


def test_the_basin_after_is_not_stored_as_its_polygons_alone(square, tmp_path):
    SITE.to_file(site := tmp_path / "site.gpkg")
    with cn_gis.Results(tmp_path / "out") as results:
        cn_gis.compare(cn_gis.overlay(**square), site).after.write_results(results)
    with pytest.raises(cn_gis.InputError, match="has no layers"):
        cn_gis.read_basin(tmp_path / "out")
