"""The rain form and the flow form, the choice of each rung, and a ladder's answers."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cn_gis
from cn_gis.calibration.fits.choice import choose_ladder
from cn_gis.calibration.fits.ranking import Folds, Trial
from cn_gis.calibration.fits.scores import nse
from cn_gis.calibration.models.spread import error_classes, runoff_interval
from cn_gis.hydrology.wetness import fading_rain
from tests.calibration import gauged
from tests.calibration.gauged import FLOW, RAIN


@pytest.fixture(scope="module")
def model():
    return gauged.calibration().model


@pytest.mark.parametrize("k", [0.5, 0.85, 0.997])
def test_the_running_index_is_the_plain_sum(k):
    rain = RAIN[:800].copy()
    rain.iloc[[3, 500]] = np.nan
    index = fading_rain(rain.to_numpy(copy=True), k, 2.0)
    for day in (0, 10, 365, 366, 510, 800):
        assert index[day] == pytest.approx(gauged.api(rain, RAIN.index[day], k, 2.0))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("form", "truth"),
    [
        ("rain", {"cn_dry": 35, "cn_rise": 50, "c_per_mm": 0.05, "k": 0.96, "u": 0.1, "v": -0.05}),
        ("flow", {"a": 4.5, "b": 0.6, "u": -0.3, "v": 0.2}),
    ],
)
def test_each_form_recovers_its_parameters(form, truth):
    events = gauged.events()
    events["runoff_mm"] = getattr(gauged, f"by_{form}")(events)
    fitted = cn_gis.calibrate(events, **{form: {"rain": RAIN, "flow": FLOW}[form]}).model
    assert (fitted.name, fitted.lam) == (f"{form}_form", pytest.approx(0.05, rel=1e-3))
    assert {name: fitted.parameters[name] for name in truth} == pytest.approx(truth, rel=1e-3)


def test_each_storm_takes_the_highest_rung_that_it_can(model):
    day, answers = {"date": "2003-03-01"}, {}
    for rung, known in {
        "rain+flow": day | {"rain": RAIN, "flow": FLOW},
        "flow": day | {"flow": FLOW},
        "rain": day | {"rain": RAIN},
        "table": {"api_mm": 20, "growing": 0},
        "depth": {},
    }.items():
        assert model.rung_taken(75, **known).tolist() == [rung]
        (answers[rung],), (low, high) = model.predict(75, **known), model.interval(0.9, 75, **known)
        assert 0 <= low[0] < answers[rung] < high[0] <= 75
    assert answers["rain+flow"] == pytest.approx((answers["rain"] + answers["flow"]) / 2)
    assert model.needs == {"api_mm", "growing"}


def test_a_missing_day_is_not_a_dry_day(model):
    rain = RAIN.copy()
    rain["2003-03-01"] = np.nan
    dates = ["2003-03-01", "2003-03-15", "2003-03-31", "2003-04-01", "2030-01-01"]
    taken = model.rung_taken([50] * 5, date=dates, rain=rain)
    assert taken.tolist() == ["rain", "depth", "table", "rain", "depth"]


def test_the_interval_of_a_bare_depth_spans_dry_to_wet(model):
    dates = gauged.events()["date"]
    known = model.predict(np.full(len(dates), 75), date=dates, rain=RAIN, flow=FLOW)
    (low,), (high,) = model.interval(0.9, 75)
    assert low < np.quantile(known, 0.15) < np.quantile(known, 0.85) < high


def test_a_flow_beyond_those_fitted_is_outside_the_range(model):
    flows = (model.outside_range(75, date="2003-03-01", flow=FLOW * by) for by in (1, 35.3))
    assert [outside[0] for outside in flows] == [False, True]


def test_a_ladder_survives_its_file_and_a_damaged_rung_is_named(model, tmp_path):
    cn_gis.write_model(model, path := tmp_path / "model.json")
    assert cn_gis.read_model(path) == model
    record = json.loads(path.read_text())
    record["fallbacks"][-1]["parameters"]["cn"] = 120
    path.write_text(json.dumps(record))
    with pytest.raises(cn_gis.InputError, match=r"damaged: parameters\.cn holds 120"):
        cn_gis.read_model(path)


def test_records_need_dates_and_arguments_their_names(model):
    with pytest.raises(cn_gis.InputError, match="Give date"):
        model.predict(75, rain=RAIN)
    with pytest.raises(TypeError, match="api"):
        model.predict(75, api=20)
    with pytest.raises(cn_gis.InputError, match=r"--flow.*no dates"):
        cn_gis.calibrate(gauged.events().drop(columns="date"), flow=FLOW)
    with pytest.raises(cn_gis.InputError, match=r"flow record.*none of the events"):
        cn_gis.calibrate(gauged.events(), flow=FLOW.shift(9000, freq="D"))


@pytest.mark.slow
def test_held_out_years_touch_nothing_and_a_collapse_is_told():
    events = gauged.events()
    later = events["date"] >= "2005"
    changed = events.assign(runoff_mm=events["runoff_mm"].where(~later, events["runoff_mm"] / 3))
    rain, flow = (record.where(record.index < "2005", 2 * record) for record in (RAIN, FLOW))
    held = cn_gis.calibrate(changed, rain=rain, flow=flow, holdout_from="2005")
    alone = cn_gis.calibrate(events[~later], rain=RAIN[:"2004"], flow=FLOW[:"2004"])
    assert held.model == alone.model
    assert ["collapses" in " ".join(fit.warnings) for fit in (held, alone)] == [True, False]


@pytest.mark.parametrize(
    ("default", "rival", "chosen"),
    [
        # Better overall, by the luck of one fold.
        ([1] * 9 + [9], [2] * 9 + [1], "least_squares_lambda"),
        ([2] * 10, [1, 1.5] * 5, "linear"),
        # The default is worse than the mean runoff.
        ([1] * 9 + [99], [2] * 10, "linear"),
    ],
)
def test_a_default_yields_only_to_clear_evidence(model, default, rival, chosen):
    observed, bare = 10.0 * np.arange(10), model.fallbacks[-1]
    trials = []
    for name, errors in ("least_squares_lambda", default), ("linear", rival):
        predicted = observed + errors
        trials.append(
            Trial(replace(bare, name=name, cv_nse=nse(predicted, observed)), 1, predicted)
        )
    assert trials[1].model.cv_nse > trials[0].model.cv_nse
    (winner,) = choose_ladder(trials, observed, Folds(np.arange(10), True), observed >= 0)
    assert winner.model.name == chosen


def test_intervals_hold_for_deep_storms_that_err_more():
    random = np.random.default_rng(0)
    depth = 10 + random.exponential(25, 20_000)
    predicted = 0.25 * depth
    observed = depth * (0.5 + random.normal(0, 0.02 + depth / 1500)) ** 2
    classes = error_classes(depth[:10_000], predicted[:10_000], observed[:10_000])
    low, high = runoff_interval(0.9, classes, depth, predicted)
    inside, deep = ((low <= observed) & (observed <= high))[10_000:], depth[10_000:] > 67.5
    assert [inside.mean(), inside[deep].mean()] == pytest.approx([0.9, 0.9], abs=0.025)


def test_a_dry_basin_is_fitted_with_no_initial_abstraction():
    depth = np.arange(10.0, 110, 5)
    runoff = depth**2 * np.resize([4.5e-5, 1.5e-5], len(depth))
    events = pd.DataFrame({"depth_mm": [*depth, 200], "runoff_mm": [*runoff, 0]})
    fitted = cn_gis.calibrate(events).models["least_squares_lambda"]
    # With λ = 0 and S far above P, Q is about P²/S, which least squares gives in closed form.
    s = np.sum(events["depth_mm"] ** 4) / np.sum(events["depth_mm"] ** 2 * events["runoff_mm"])
    assert (fitted.lam, fitted.parameters["cn"]) == pytest.approx((0, 25400 / s), rel=0.01)
