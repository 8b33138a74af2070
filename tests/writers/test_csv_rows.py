"""A long table is written by a kernel, to the same bytes as a short one by Python."""

import numpy as np
import pandas as pd
import pytest

import cn_gis
from cn_gis.measures import table_in_system
from tests.builders import SAMPLE


def test_both_ways_write_the_same_bytes(tmp_path, monkeypatch):
    rng = np.random.default_rng(1)
    edges = [0, -0.0, np.nan, np.inf, -np.inf, 1e-4, 9.9999999999e-5, 1e10, 9999999999.6, 5e-324]
    numbers = [
        edges,
        10.0 ** np.arange(-300, 300),
        rng.normal(size=3000) * 10.0 ** rng.integers(-12, 12, 3000),
    ]
    values = np.concatenate(
        [*numbers, rng.uniform(0, 100, 1000).round(2), np.arange(1000.0) * 1000]
    )
    table = pd.DataFrame(
        {
            "id": rng.choice(np.array(["=1", "é, ü", 'a"b', None, 7], object), len(values)),
            "value": values,
            "single": values.clip(-1e30, 1e30).astype("float32"),
            "count": pd.array(rng.choice([None, 2**60, -3], len(values)), "Int64"),
            "date": pd.to_datetime(rng.choice(["2020-01-31", None], len(values))),
        }
    ).query("value != 0 or index == 0")  # Python's way writes 0 and −0 as whichever comes first
    short = cn_gis.write_table(table, tmp_path / "short.csv")
    monkeypatch.setattr("cn_gis.writers.tables._FEW_ROWS", 0)
    monkeypatch.setattr("cn_gis.writers.csv_rows._ROWS_AT_A_TIME", 100)
    long = cn_gis.write_table(table, tmp_path / "long.csv")
    assert long.read_bytes().splitlines() == short.read_bytes().splitlines()


@pytest.mark.parametrize("few", [0, 1000])
@pytest.mark.parametrize("units", ["si", "us"])
def test_the_rows_of_storms_are_those_of_the_table(tmp_path, monkeypatch, few, units):
    layers = [SAMPLE / name for name in ("landuse.tif", "soil.gpkg", "subcatchments.gpkg")]
    basin = cn_gis.overlay(*layers, lookup=SAMPLE / "lookup.csv", id_field="name")
    run = basin.simulate(SAMPLE / "storms.csv", rain=SAMPLE / "rain.csv", moisture=cn_gis.AMC())
    table = run.table()
    expected = cn_gis.write_table(table_in_system(table, units), tmp_path / "table.csv")
    monkeypatch.setattr("cn_gis.writers.tables._FEW_ROWS", few)
    monkeypatch.setattr("cn_gis.writers.csv_rows._ROWS_AT_A_TIME", 30)
    with cn_gis.Results(tmp_path / "out", units=units) as results:
        run.write_results(results)
    assert (tmp_path / "out/runoff.csv").read_bytes() == expected.read_bytes()
    last = table[table["id"] == table["id"].iloc[-1]].reset_index(drop=True)
    pd.testing.assert_frame_equal(run.table(ids=[last["id"][0]]), last)
    with pytest.raises(cn_gis.InputError, match="list of the ids"):
        run.table(ids=["nowhere"])
