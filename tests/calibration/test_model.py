import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cn_gis
from cn_gis.calibration.models.forms import FORMS
from cn_gis.calibration.models.spread import error_classes, runoff_interval

STORED = Path(__file__).parent / "data" / "model_v1.json"
MODEL = cn_gis.read_model(STORED)


def test_a_version_1_file_keeps_its_meaning(scs):
    cn = (60 + 30 * (1 - np.exp(-1))) * np.array([1, 0.8])
    runoff = scs(np.array(80.0), cn, 0.05)
    assert MODEL.predict(80, api_mm=20, growing=[0, 1]) == pytest.approx(runoff)
    low, high = MODEL.interval(0.5, 80, api_mm=20, growing=[0, 1])
    assert low == pytest.approx(80 * (np.sqrt(runoff / 80) - 0.1) ** 2)
    assert high == pytest.approx(80 * (np.sqrt(runoff / 80) + 0.2) ** 2)
    assert (MODEL.api_k, MODEL.api_days, MODEL.growing_season) == (0.9, 10, (11, 4))
    assert MODEL.needs == {"api_mm", "growing"}


def test_range_of_validity():
    outside = MODEL.outside_range([19, 20, 150, 151, 50, 50], api_mm=[5, 0, 60, 5, 61, np.nan])
    assert outside.tolist() == [True, False, False, True, True, False]
    assert MODEL.range_text == "storms of 20 to 150 mm with an API of 0 to 60 mm"


def test_an_unknown_input_gives_no_number():
    inputs = {"api_mm": [np.nan, 5, 5, 5], "growing": [1, np.nan, 1, 1], "p5_mm": np.nan}
    depth = [50, 50, np.nan, 50]
    for values in (MODEL.predict(depth, **inputs), *MODEL.interval(0.9, depth, **inputs)):
        assert np.isnan(values).tolist() == [True, True, True, False]
    assert np.isnan(MODEL.predict(50)).all()


@pytest.mark.parametrize("date", ["2011-09-05", 20110905, pd.Timestamp("2011-09-05", tz="UTC")])
def test_a_date_gives_its_own_season(date):
    rain = pd.Series(0.0, pd.date_range("2011-08-01", "2011-09-30"))
    assert MODEL.predict(80, date=date, rain=rain) == MODEL.predict(80, api_mm=0, growing=0)


@pytest.mark.parametrize(
    "bad", [{"api_mm": -1}, {"growing": 0.5}, {"month": 13}, {"date": "05/01/2011"}]
)
def test_impossible_inputs_are_refused(bad):
    with pytest.raises(cn_gis.InputError):
        MODEL.predict(50, **bad)


@pytest.mark.parametrize("level", [0, 1, 90, np.nan])
def test_level_is_a_share(level):
    with pytest.raises(cn_gis.InputError, match="--interval"):
        MODEL.interval(level, 50)


@given(st.data(), st.sampled_from(list(FORMS)), st.floats(0, 1), st.floats(1e-6, 1 - 1e-6))
def test_every_form_keeps_runoff_and_its_interval_within_the_rain(data, form, lam, level):
    values = {name: data.draw(st.floats(*ends)) for name, ends in FORMS[form].limits.items()}
    model = replace(MODEL, form=form, parameters=values, lam=lam)
    depth = np.array([0, 1e-6, 5, 50, 2000])
    inputs = {"p5_mm": 30, "api_mm": 400, "growing": [0, 1, 0, 1, 1], "month": 12}
    record = pd.Series(np.arange(40.0)[::-1], pd.date_range("2020-01-01", periods=40))
    inputs |= {"date": "2020-02-10", "rain": record, "flow": record}
    low, high = model.interval(level, depth, **inputs)
    assert (
        np.diff([0 * depth, low, model.predict(depth, **inputs), high, depth], axis=0) >= 0
    ).all()


@pytest.mark.parametrize("level", [0.5, 0.9])
def test_intervals_hold_their_share_of_new_synthetic_storms(scs, level):
    random = np.random.default_rng(0)
    depth = random.uniform(30, 120, 8000)
    predicted, observed = scs(depth, 78), scs(depth, random.normal(78, 5, 8000))
    spread = error_classes(depth[:4000], predicted[:4000], observed[:4000])
    low, high = runoff_interval(level, spread, depth[4000:], predicted[4000:])
    inside = (low <= observed[4000:]) & (observed[4000:] <= high)
    assert inside.mean() == pytest.approx(level, abs=0.025)


def test_a_level_beyond_the_sample_opens_to_all_that_is_possible():
    low, high = MODEL.interval(0.999, 80, api_mm=20, growing=0)
    assert (low[0], high[0]) == (0, 80)


def test_saving_keeps_the_model_and_replaces_nothing_unasked(tmp_path):
    path = tmp_path / "model.json"
    cn_gis.write_model(MODEL, path)
    other = replace(MODEL, lam=1 / 3)
    with pytest.raises(cn_gis.InputError, match="--overwrite"):
        cn_gis.write_model(other, path)
    assert cn_gis.read_model(path) == MODEL
    cn_gis.write_model(other, path, overwrite=True)
    assert cn_gis.read_model(path) == other


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "other"}, "not a cn-gis model"),
        ({"format_version": 3}, "version 3.*Upgrade"),
        ({"format_version": "1"}, "format_version"),
        ({"units": "in"}, "units is 'in'"),
        ({"form": "spline"}, "form is 'spline'"),
        ({"lambda": float("nan")}, "lambda"),
        ({"lambda": True}, "lambda"),
        ({"form": "constant"}, "no parameters.cn"),
        ({"form": "constant", "parameters": {"cn": 101}}, "parameters.cn holds 101"),
        ({"form": "constant", "parameters": {"cn": 70, "k": 1}}, "no parameter 'k'"),
        ({"valid_range": {"depth_mm": [9, 1], "api_mm": [0, 1]}}, "rising order"),
        ({"valid_range": {"depth_mm": [1, 9], "api_mm": None}}, "api_mm must be a list"),
        ({"growing_season": [5, 13]}, "growing_season"),
        ({"spread": []}, "no spread.scale"),
    ],
)
def test_a_bad_model_file_is_named_with_its_fault(tmp_path, change, message):
    path = tmp_path / "edited.json"
    path.write_text(json.dumps(json.loads(STORED.read_text()) | change))
    with pytest.raises(cn_gis.InputError, match=f"edited.json.*{message}"):
        cn_gis.read_model(path)


@pytest.mark.parametrize(
    "content", [None, b"", b"\xff\x00\x01", b"[1]", b"[" * 100_000], ids=range(5)
)
def test_a_foreign_file_points_to_calibrate(tmp_path, content):
    if content is not None:
        (tmp_path / "m.json").write_bytes(content)
    with pytest.raises(cn_gis.InputError, match="cn-gis calibrate"):
        cn_gis.read_model(tmp_path / "m.json")
