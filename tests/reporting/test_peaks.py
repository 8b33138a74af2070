"""The peak flows of a report."""

import pandas as pd
import pytest

import cn_gis
from tests.reporting.test_report import HOSTILE, Report
from tests.storms.test_peaks import FT, MI2, SEGMENTS, strips

STORMS = pd.DataFrame({"storm": ["2-year", "25-year"], "depth_in": [3.6, 6]})


def report(result, folder, **options):
    return Report(cn_gis.write_report(result, folder / "report.html", **options))


@pytest.mark.slow
def test_the_worksheet_is_that_of_tr55(tmp_path):
    peaks = cn_gis.Peaks(distribution="II", tc_segments=SEGMENTS)
    page = report(strips(tmp_path, [75]).simulate(STORMS, peaks=peaks), tmp_path, units="us")
    sheet = page.rows("Time of concentration")
    assert [row[-2:] for row in sheet[1:]] == [["0.30", "–"], ["0.24", "–"], ["0.99", "1.53"]]
    head, row = page.rows("Peak flow by return period")
    assert head[2:] == ["2-year ft³/s", "25-year ft³/s"]
    assert float(row[3]) == pytest.approx(330.7 * 1e4 / (0.39 * MI2), rel=0.005)  # WinTR-20
    assert page.fact("Routing").startswith("None") and "CREAMS" not in page.text
    assert [image.get("alt") for image in page.body.iter("img")] == ["Hydrographs"]


@pytest.mark.slow
def test_a_comparison_shows_each_sides_time(tmp_path):
    (tmp_path / "after").mkdir()
    fields = {"flow_length_m": [3400 * FT], "slope": [0.01]}
    sides = strips(tmp_path, [63], **fields), strips(tmp_path / "after", [78], **fields)
    page = report(cn_gis.compare(*sides, STORMS, peaks=cn_gis.Peaks(distribution="II")), tmp_path)
    rows = page.rows("Peak flow by return period")[1:]
    assert [row[1:3] for row in rows] == [["Before", "2.26"], ["After", "1.50"]]
    assert page.rows("Time of concentration after")[1][-2:] == ["78.00", "1.50"]


@pytest.mark.slow
@pytest.mark.parametrize("tc_min", [[30, None], [None, None]])
def test_dry_storms_odd_names_and_missing_times_are_reported(tmp_path, tc_min):
    storms = pd.DataFrame({"storm": [HOSTILE, "$^$"], "depth_mm": [0, 1]})
    run = strips(tmp_path, [75, 75], tc_min=tc_min).simulate(
        storms, peaks=cn_gis.Peaks(distribution="II")
    )
    page = report(run, tmp_path)
    assert "no time of concentration" in page.text and "<script" not in page.html
