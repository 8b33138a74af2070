import json

import pandas as pd
import pytest

import cn_gis


@pytest.fixture
def gauge(tmp_path):
    """Synthetic: 2 in of rain, and 100 cfs of direct runoff for one day."""
    days = pd.DataFrame({"date": pd.date_range("2001-06-01", periods=30), "rain_in": 0.0})
    days["flow_cfs"] = 5.0
    days.loc[20, ["rain_in", "flow_cfs"]] = 2.0, 105.0
    days[["date", "rain_in"]].to_csv(tmp_path / "rain.csv", index=False)
    days[["date", "flow_cfs"]].to_csv(tmp_path / "flow.csv", index=False)
    return "events", "--rain", tmp_path / "rain.csv", "--flow", tmp_path / "flow.csv"


def test_us_units(cli, gauge, tmp_path):
    out = tmp_path / "out"
    assert cli(*gauge, "--area", "10mi2", "--units", "us", "--out", out).exit_code == 0
    event = pd.read_csv(out / "events.csv").iloc[0]
    inches = 100 * 86400 * 12 / (10 * 5280**2)
    assert event[["depth_in", "runoff_in", "peak_cfs"]].tolist() == pytest.approx([2, inches, 105])
    assert json.loads((out / "run.json").read_text())["options"]["recession_days"] == 2
    for plot in ("events.png", "record.png"):
        assert (out / plot).read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("area", "units"), [("10", "us"), ("10km2", "us"), ("10", "si")])
def test_a_bare_area_is_doubted_among_us_units(cli, gauge, tmp_path, area, units):
    said = cli(*gauge, "--area", area, "--units", units, "--out", tmp_path / "out").stderr
    assert ("is read as 10km2" in said) == ((area, units) == ("10", "us"))


@pytest.mark.parametrize("area", ["0", "ten", "10 furlongs"])
def test_a_bad_area_writes_nothing(cli, gauge, tmp_path, area):
    result = cli(*gauge, "--area", area, "--out", tmp_path / "out")
    assert (result.exit_code, "--area" in result.stderr) == (2, True)
    assert not (tmp_path / "out").exists()


def test_little_river_from_raw_records_to_a_model(cli, real, tmp_path):
    river = real / "little_river"
    records = "--rain", river / "pcp1.pcp", "--station", "pcp146", "--flow", river / "discharge.csv"
    options = "--flow-unit", "m3/s", "--area", "21.96", "--api-k", "0.9"
    assert cli("events", *records, *options, "--out", tmp_path / "e").exit_code == 0
    events = pd.read_csv(tmp_path / "e" / "events.csv", parse_dates=["date", "end"])
    assert events["date"].dt.year.unique().tolist() == list(range(1988, 2013))
    assert (events["date"].to_numpy()[1:] > events["end"].to_numpy()[:-1]).all()
    assert cli("calibrate", tmp_path / "e" / "events.csv", "--out", tmp_path / "c").exit_code == 0
    model = cn_gis.read_model(tmp_path / "c" / "model.json")
    assert model.cv_nse > 0.5
    assert model.api_k == 0.9
