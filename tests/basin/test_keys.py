"""Map-unit keys that share a group are read as one in a large study, which changes no answer."""

import numpy as np
import pandas as pd
import pytest

import cn_gis
from cn_gis.spatial.stack import Stack
from tests.basin.test_attribute_tables import vat
from tests.builders import raster

KEYS = 100_000 + 37 * np.arange(40)


@pytest.fixture(params=["soil table", "attribute table"])
def keyed(request, square, tmp_path):
    rng = np.random.default_rng(3)
    groups = rng.choice(["A", "B", "C", "B/D", ""], len(KEYS))
    table = {"hydgrp": groups, "sand": rng.uniform(10, 80, len(KEYS))}
    soil = raster(tmp_path / "s.tif", rng.choice(KEYS, (20, 20)), cell=10, dtype="int32")
    if request.param == "soil table":
        square["soil_table"] = pd.DataFrame({"mukey": KEYS, **table})
    else:
        vat(soil, Value=KEYS, **table)
    return square | {"soil": soil, "soil_nodata": KEYS[0], "tile_size": 16}


def as_large(monkeypatch):
    monkeypatch.setattr(Stack, "is_small", lambda *_: False)


def test_tables_maps_and_sand_are_those_of_keys_read_apart(keyed, monkeypatch):
    apart = cn_gis.overlay(**keyed)
    as_large(monkeypatch)
    merged = cn_gis.overlay(**keyed)
    assert len(merged.units.zone) <= 12 < len(apart.units.zone)
    assert merged.warnings == apart.warnings
    pd.testing.assert_frame_equal(merged.breakdown(), apart.breakdown())
    np.testing.assert_array_equal(merged.to_xarray(), apart.to_xarray())
    pd.testing.assert_frame_equal(
        *(cn_gis.green_ampt(basin, sand_field="sand").table() for basin in (merged, apart))
    )


def test_a_key_that_the_table_lacks_is_still_named(keyed, monkeypatch):
    as_large(monkeypatch)
    raster(keyed["soil"].with_name("t.tif"), [[KEYS[1], 100_001]] * 2, dtype="int32").replace(
        keyed["soil"]
    )
    with pytest.raises(cn_gis.InputError, match="100001"):
        cn_gis.overlay(**keyed)


def test_hashed_keys_and_early_merging_change_nothing(keyed, monkeypatch):
    plain = cn_gis.overlay(**keyed | {"tile_size": 1024})
    cells = plain.to_xarray()
    monkeypatch.setattr("cn_gis.spatial.coverage.accumulate._FEW_KEYS", 0)
    monkeypatch.setattr("cn_gis.spatial.tiles.tally._ROWS_BEFORE_MERGING", 1)
    crowded = cn_gis.overlay(**keyed)
    pd.testing.assert_frame_equal(crowded.breakdown(), plain.breakdown())
    np.testing.assert_array_equal(crowded.to_xarray(), cells)
