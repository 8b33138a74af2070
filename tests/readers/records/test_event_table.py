import pandas as pd
import pytest

from cn_gis import read_events


@pytest.mark.parametrize(("unit", "mm"), [("mm", 1), ("in", 25.4)])
def test_the_table_that_the_events_command_writes(file, unit, mm):
    header = "storm,date,end,depth_U,runoff_U,p5_U,api_U,season,peak_m3s,baseflow_U"
    path = file(header.replace("U", unit) + "\n1,2021-06-13,2021-06-15,2,3,,1,growing,7,9")
    events = read_events(path)
    assert list(events) == ["date", "depth_mm", "runoff_mm", "p5_mm", "api_mm", "season", "end"]
    assert events.loc[0, ["depth_mm", "runoff_mm", "api_mm"]].tolist() == [2 * mm, 3 * mm, mm]
    assert events.end[0] == pd.Timestamp("2021-06-15")
    pd.testing.assert_frame_equal(read_events(events), events)


def test_an_event_without_runoff_is_left_out(file, warned):
    events = read_events(file("P,Q\n2,\n1,0"), rain_unit="cm")
    assert events[["depth_mm", "runoff_mm"]].to_numpy().tolist() == [[10, 0]]
    assert events.date.isna().all()
    assert "row 2" in warned[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("P,Q\n2,1", "--rain-unit"),
        ("P_mm,Q_cfs\n2,1", "holds a flow"),
        ("P_mm,Q_mm\n2,-1", "row 2"),
        ("date,P_mm\n2021-06-13,1", "runoff_mm"),
        ("start,end,P_mm,Q_mm\n2021-06-13,2021-06-12,2,1", "before"),
    ],
)
def test_refusals(file, refusal, text, expected):
    assert expected in refusal(read_events, file(text))
