import numpy as np
import pandas as pd
import pytest

import cn_gis


@pytest.fixture
def events(tmp_path):
    """Synthetic, in inches: a standard curve with CN∞ 70 and k 0.8 per inch."""
    p = np.linspace(1, 6, 12)
    s = 1000 / (70 + 30 * np.exp(-0.8 * p)) - 10
    table = pd.DataFrame({"P_in": p, "Q_in": (p - 0.2 * s) ** 2 / (p + 0.8 * s)})
    table.to_csv(tmp_path / "events.csv", index=False)
    return tmp_path / "events.csv"


def test_difficult_run_asymptote(cli, real, tmp_path):
    result = cli("calibrate", real / "difficult_run/events.csv", "--units", "us", "--out", tmp_path)
    assert (result.exit_code, "CN∞ 69.70" in result.stdout) == (0, True)
    values = pd.read_csv(tmp_path / "estimates.csv", index_col=["method", "parameter"])["value"]
    assert round(values["asymptotic_standard", "cn_inf"], 2) == 69.70
    assert round(values["asymptotic_standard", "k_per_in"], 3) == 0.746
    assert values["behaviour", "standard"] == 1
    assert not any(name.endswith("_mm") for _, name in values.index)
    skill = pd.read_csv(tmp_path / "skill.csv")
    assert skill.columns[:4].tolist() == ["model", "selected", "cv_nse", "holdout_nse"]
    model = cn_gis.read_model(tmp_path / "model.json")
    assert skill.loc[skill["selected"], "model"].tolist() == [model.name]
    assert model.depth_range_mm == (25, 244)
    for plot in ("cn_depth", "quantiles", "predicted"):
        assert (tmp_path / f"{plot}.png").read_bytes().startswith(b"\x89PNG")


def test_workbook_and_another_model(cli, events, tmp_path):
    out = tmp_path / "out"
    result = cli("calibrate", events, "--format", "xlsx", "--save-model", "asymptote", "--out", out)
    assert result.exit_code == 0
    sheets = pd.read_excel(out / "calibrate.xlsx", sheet_name=None, engine="calamine")
    values = sheets["estimates"].set_index(["method", "parameter"])["value"]
    assert values["asymptotic_standard", "k_per_mm"] == pytest.approx(0.8 / 25.4)
    assert values["record", "p90_mm"] == pytest.approx(5.5 * 25.4)
    assert cn_gis.read_model(out / "model.json").name == "asymptotic_standard"
    assert cn_gis.read_model(out / "model_asymptote.json").parameters["cn"] == pytest.approx(70)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--save-model", "api"), "These were fitted: asymptotic_standard"),
        (("--holdout-from", "2008-01-01"), "needs a date"),
        (("--heavy-depth", "big"), "--heavy-depth"),
    ],
)
def test_a_bad_option_writes_nothing(cli, events, tmp_path, options, message):
    result = cli("calibrate", events, *options, "--out", tmp_path / "out")
    assert (result.exit_code, message in result.stderr) == (2, True)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_one_file_of_rain_and_flow_in_mm_needs_its_area_once(cli, real, tmp_path):
    gauge = real / "gauges" / "fulda.csv"
    records, written = ("--rain", gauge, "--flow", gauge), ("--units", "us", "--format", "xlsx")
    result = cli("events", *records, "--area", "2976.41", *written, "--out", tmp_path / "e")
    assert "8 of the 10 annual peaks" in result.stdout
    events = tmp_path / "e" / "events.xlsx"
    assert cli("calibrate", events, *records, "--out", tmp_path / "c").exit_code == 0
    model = cn_gis.read_model(tmp_path / "c" / "model.json")
    assert (model.rung, model.area_km2) == ("rain+flow", pytest.approx(2976.41))
