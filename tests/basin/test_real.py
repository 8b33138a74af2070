"""Real study areas against an independent, slow route through GEOS."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import cn_gis


def coweeta(real, **options):
    folder = real / "coweeta"
    layers = (
        folder / "landuse.tif",
        options.pop("soil", folder / "soil.gpkg"),
        folder / "watersheds.shp",
    )
    return cn_gis.overlay(*layers, lookup=real / "nlcd_usgs_lookup.csv", **options)


def errors(basin, folder):
    expected = pd.read_csv(folder / "expected.csv", index_col="id")
    found = (
        basin.table().set_index("id").assign(runoff_mm_75mm=basin.runoff(75).runoff_mm.to_numpy())
    )
    assert sorted(found.index) == sorted(expected.index)
    error = (found[expected.columns] - expected).abs()
    error["area_km2"] /= expected.area_km2
    return error.max(skipna=False)


@pytest.mark.parametrize("from_keys", [False, True])
def test_coweeta(real, from_keys):
    options = {}
    if from_keys:
        options["soil"] = gpd.read_file(real / "coweeta/soil.gpkg", columns=["mukey"])
        options["soil_table"] = real / "coweeta/ssurgo_component.csv"
    error = errors(coweeta(real, **options), real / "coweeta")
    assert error.cn <= 0.01 and error.runoff_mm_75mm <= 0.01
    assert error.coverage <= 0.002 and error.area_km2 <= 0.001


def test_cell_centres_miss_coweeta_by_tenths(real):
    assert 0.1 < errors(coweeta(real, coverage="cell-center"), real / "coweeta").cn < 1


def test_little_river_gives_arcswats_own_numbers(real):
    folder = real / "little_river"
    layers = folder / "landuse.gpkg", folder / "soil.gpkg", folder / "subbasins.shp"
    basin = cn_gis.overlay(*layers, lookup=folder / "lookup.csv", id_field="Subbasin")
    assert basin.table().sort_values("id").cn.tolist() == pytest.approx(
        [71.973, 70.136, 70.872], abs=0.002
    )
    assert errors(basin, folder).max() < 0.002


@pytest.mark.parametrize("lookup", ["nlcd_usgs_lookup.csv", "wisconsin/swb_lookup.txt"])
def test_wisconsin(real, lookup):
    folder = real / "wisconsin"
    layers = folder / "landuse.asc", folder / "soil.asc", folder / "zones.geojson"
    basin, tiled = (
        cn_gis.overlay(*layers, lookup=real / lookup, id_field="id", tile_size=n)
        for n in (1024, 100)
    )
    assert errors(basin, folder).cn <= 0.05
    pd.testing.assert_frame_equal(basin.breakdown(), tiled.breakdown(), rtol=1e-9)


def test_harney_runs_once_0_is_no_soil(real):
    folder = real / "harney"
    layers = folder / "landuse.asc", folder / "soil.asc"
    with pytest.raises(cn_gis.InputError, match="--soil-nodata"):
        cn_gis.overlay(*layers, lookup=folder / "swb_lookup.txt")
    table = cn_gis.overlay(*layers, lookup=folder / "swb_lookup.txt", soil_nodata=0).table()
    assert table.area_km2[0] == pytest.approx((np.loadtxt(layers[0], skiprows=6) > 0).sum())


def test_coweeta_with_its_dem(real):
    flat, steep = (
        coweeta(real).table(),
        coweeta(real, dem=real / "coweeta/dem.tif", slope="huang").table(),
    )
    assert steep.area_km2.tolist() == pytest.approx(flat.area_km2.tolist(), rel=1e-7)
    # Huang's factor is nearly linear, so the mean slope almost gives the mean CN.
    lumped = flat.cn * (322.79 + 15.63 * steep.slope) / (steep.slope + 323.52)
    assert steep.cn.tolist() == pytest.approx(lumped.tolist(), abs=0.05)
