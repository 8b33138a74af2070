"""Peak flows from the command line."""

import json

import pandas as pd
import pytest
from scipy.integrate import trapezoid

from tests.builders import box, polygons, raster

SIDE = (0.39 * 1609.344**2) ** 0.5
HMS = """Basin: B
End:
Subbasin: 1
     LossRate: SCS
     Curve Number: 50

     Transform: SCS
{}     Unitgraph Type: STANDARD
End:
"""


@pytest.fixture
def layers(tmp_path):
    """The watershed of TR-55's example 4-1: 0.39 mi² of CN 75."""
    fields = {"tc_min": [91.8], "flow_length_ft": [3400], "slope": [0.01]}
    polygons([box(0, 0, SIDE, SIDE)], **fields).to_file(zones := tmp_path / "zones.gpkg")
    return "--cn-raster", raster(tmp_path / "cn.tif", [[75]], cell=SIDE), "--subcatchments", zones


@pytest.mark.parametrize("tc", [("--tc", "1.53h"), ("--tc-field", "TC_MIN"), ()])
def test_runoff_writes_peaks_and_hydrographs(cli, layers, tmp_path, tc):
    out = tmp_path / "out"
    storm = "--depth", "6in", "--distribution", "II"
    result = cli("runoff", *layers, *storm, *tc, "--units", "us", "--out", out)
    assert result.exit_code == 0, result.output
    table, flows = pd.read_csv(out / "runoff.csv"), pd.read_csv(out / "hydrographs.csv")
    assert list(table)[-5:] == ["tc_h", "peak_cfs", "peak_lumped_cfs", "peak_time_h", "peak_method"]
    assert table.peak_cfs[0] == pytest.approx(330.7, rel=0.005)  # WinTR-20
    assert list(flows) == ["id", "storm", "time_h", "flow_cfs"]
    cubic_feet = trapezoid(flows.flow_cfs, 3600 * flows.time_h)
    assert cubic_feet / 43560 == pytest.approx(table.volume_acre_ft[0])
    assert json.loads((out / "run.json").read_text())["options"]["peak_factor"] == 484


def test_very_many_hydrographs_are_written_on_request(cli, layers, tmp_path, monkeypatch):
    monkeypatch.setattr("cn_gis.storms.peaks.XLSX_ROWS", 100)
    run = "runoff", *layers, "--depth", "6in", "--distribution", "II"
    assert "--all-hydrographs" in cli(*run, "--out", tmp_path / "a").output
    cli(*run, "--all-hydrographs", "--out", tmp_path / "b")
    assert [(tmp_path / out / "hydrographs.csv").exists() for out in "ab"] == [False, True]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--tc", "25min"), "no default"),
        (("--distribution", "II", "--tc", "25"), "min"),
        (("--distribution", "gone.csv"), "does not exist"),
        (("--distribution", "II", "--channel-slope-field", "slope"), "Choose one"),
    ],
)
def test_options_that_give_no_peak(cli, layers, tmp_path, options, message):
    result = cli("runoff", *layers, "--depth", "6in", *options, "--out", tmp_path / "out")
    assert result.exit_code == 2 and message in " ".join(result.output.split())


def test_compare_takes_a_time_for_each_side(cli, layers, tmp_path):
    after = "--cn-raster-after", raster(tmp_path / "after.tif", [[85]], cell=SIDE)
    storm = "--depth", "6in", "--distribution", "II", "--peak-factor", "600", "--maps"
    out = tmp_path / "out"
    result = cli(
        "compare", *layers, *after, *storm, "--tc-after", "15min", "--units=us", "--out", out
    )
    assert result.exit_code == 0, result.output
    row = pd.read_csv(out / "compare.csv").iloc[0]
    # WinTR-20's, the second for 0.1 mi².
    assert row.peak_before_cfs == pytest.approx(390.85, rel=0.005)
    assert row.peak_after_cfs == pytest.approx(361.96 * 3.9, rel=0.005)
    assert pd.read_csv(out / "hydrographs_after.csv").flow_cfs.max() == row.peak_after_cfs


@pytest.mark.parametrize("old", ["", "     Lag: 40\n", "     Lag:\n"])
def test_export_writes_the_lag_in_minutes(cli, layers, tmp_path, old):
    (model := tmp_path / "b.basin").write_text(HMS.format(old))
    out = tmp_path / "out"
    result = cli("export", *layers, "--model", model, "--tc-field", "tc_min", "--out", out)
    assert result.exit_code == 0, result.output
    assert (out / "b.basin").read_text() == HMS.format("     Lag: 55.08\n").replace("50", "75")
    assert pd.read_csv(out / "export.csv").new_lag_min[0] == 55.08


def test_export_refuses_a_lag_that_the_model_has_no_place_for(cli, layers, tmp_path):
    (model := tmp_path / "b.basin").write_text(HMS.format("").replace("m: SCS", "m: Clark"))
    result = cli("export", *layers, "--model", model, "--tc", "1h", "--out", tmp_path / "out")
    assert result.exit_code == 2 and "transform" in result.output
