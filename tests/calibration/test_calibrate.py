import numpy as np
import pandas as pd
import pytest

import cn_gis
from cn_gis.calibration.models.model_file import model_json
from cn_gis.reporting.calibration import calibration_methods


def estimate(found, method, parameter):
    return found.estimates.set_index(["method", "parameter"])["value"][method, parameter]


def said(found):
    return " ".join(found.warnings)


@pytest.fixture(scope="module")
def difficult_run(real):
    folder = real / "difficult_run"
    return cn_gis.calibrate(
        folder / "events.csv", rain=folder / "rain.csv", holdout_from="2008-01-01", table_cn=72
    )


def test_difficult_run_chooses_a_model_that_holds_up(difficult_run):
    best = difficult_run.skill.iloc[0]
    assert (best["model"], best["cv_events"], best["holdout_events"]) == (
        "rain_form",
        266,  # the first storm has under 30 days of record before it
        303,
    )
    assert difficult_run.skill["selected"].tolist().count(True) == 1
    assert best["selected"]
    assert [each.rung for each in difficult_run.model.ladder] == ["rain", "table", "depth"]
    assert best["holdout_nse"] >= 0.70
    # Within two standard errors of 0.9, for 303 storms.
    assert best["holdout_coverage_90"] == pytest.approx(0.9, abs=0.035)


@pytest.mark.parametrize(
    ("model", "nse"),
    [
        ("asymptote", 0.24),
        ("least_squares", 0.32),
        ("api", 0.24),
        ("least_squares_lambda", 0.64),
        ("api_season_lambda", 0.72),
    ],
)
def test_difficult_run_holdout_skill(difficult_run, model, nse):
    assert round(difficult_run.skill.set_index("model")["holdout_nse"][model], 2) == nse


def test_difficult_run_gains_nothing_from_hawkins_amc(real):
    folder = real / "difficult_run"
    options = {"rain": folder / "rain.csv", "holdout_from": "2008", "amc_formula": "hawkins"}
    skill = cn_gis.calibrate(folder / "events.csv", **options).skill.set_index("model")
    assert round(skill["holdout_nse"]["least_squares_amc"], 2) == 0.33  # one CN gives 0.32


def test_every_model_survives_its_file(difficult_run, tmp_path):
    for name, model in difficult_run.models.items():
        cn_gis.write_model(model, tmp_path / name)
        assert cn_gis.read_model(tmp_path / name) == model


def test_table_cn_sets_the_threshold_and_hawkins_cns(difficult_run):
    threshold = estimate(difficult_run, "record", "distributions_above_mm")
    assert threshold == pytest.approx(0.2 * (25400 / 72 - 254))
    table = difficult_run.dry_wet.set_index("sample")
    assert table["cn_i_hawkins"].tolist() == pytest.approx([72 / (2.281 - 0.01281 * 72)] * 3)
    assert table["events"]["moderate"] + table["events"]["heavy"] == table["events"]["all"]
    assert table["cn_median"]["heavy"] < table["cn_median"]["moderate"]


def test_figures_name_their_units(difficult_run):
    figures = difficult_run.figures(units="us")
    assert list(figures) == ["cn_depth", "cn_api", "quantiles", "predicted"]
    axes = figures["cn_depth"].axes[0]
    assert axes.get_xlabel().endswith("(in)")
    assert axes.collections[0].get_offsets()[0, 0] == pytest.approx(1.48)


def test_held_out_events_change_nothing_and_fits_repeat_exactly(synthetic):
    events = synthetic()
    later = events["date"] >= "2004"
    changed = events.copy()
    changed.loc[later, ["depth_mm", "api_mm"]] *= 3
    changed.loc[events.index[later][::2], "api_mm"] = np.nan
    held, alone = cn_gis.calibrate(changed, holdout_from="2004"), cn_gis.calibrate(events[~later])
    assert list(map(model_json, held.models.values())) == list(
        map(model_json, alone.models.values())
    )
    pd.testing.assert_frame_equal(held.distributions, alone.distributions, check_exact=True)
    assert held.model.name == "api_season_lambda"
    assert held.skill["holdout_events"].eq(later.sum() // 2).all()
    assert alone.skill["holdout_nse"].isna().all()


def test_bare_pairs_give_what_they_can_and_say_the_rest(synthetic):
    events = synthetic(24)[["depth_mm", "runoff_mm"]]
    events.iloc[:3] = [[10, 0], [10, 11], [30, 0]]
    found = cn_gis.calibrate(events)
    assert not any(model.needs for model in found.models.values())
    for text in ("--table-cn", "--rain", "dates", "not years", "1 events with more runoff"):
        assert text in said(found)
    assert estimate(found, "record", "events") == 23
    assert estimate(found, "record", "events_without_runoff") == 2
    assert found.predictions["cn"].isna().sum() == 2
    assert "cn_api" not in found.figures()


def test_a_complacent_record_gets_no_asymptote():
    depth = np.linspace(15, 160, 20)
    found = cn_gis.calibrate(pd.DataFrame({"depth_mm": depth, "runoff_mm": 0.06 * depth}))
    assert (found.behaviour, found.model.name) == ("complacent", "linear")
    assert estimate(found, "linear", "runoff_coefficient") == pytest.approx(0.06)
    assert not found.estimates["parameter"].isin(["cn_inf", "cn_l"]).any()
    assert "asymptote" not in found.models
    assert "no CN∞" in said(found)


def test_the_report_names_the_amc_formula_whichever_model_is_chosen():
    depth = np.linspace(15, 160, 20)
    events = {"depth_mm": depth, "runoff_mm": 0.06 * depth, "p5_mm": 5, "season": "dormant"}
    found = cn_gis.calibrate(pd.DataFrame(events), amc_formula="chow")
    assert found.model.name == "linear"
    assert any("Chow's" in method.text for method in calibration_methods(found, "si"))


def test_a_violent_record_gets_the_violent_curve(scs):
    depth = np.linspace(25, 160, 20)
    runoff = scs(depth, 92 * (1 - np.exp(-0.07 * depth)))
    found = cn_gis.calibrate(pd.DataFrame({"depth_mm": depth, "runoff_mm": runoff}))
    assert (found.behaviour, found.model.name) == ("violent", "asymptotic_violent")
    assert estimate(found, "asymptotic_violent", "cn_inf") == pytest.approx(92)


def test_the_model_takes_its_season_and_api_from_the_table(synthetic):
    events = synthetic(12)
    southern = np.where(events["date"].dt.month.between(5, 10), "dormant", "growing")
    events = events.assign(season=southern, api_k=0.9, api_days=7)
    found = cn_gis.calibrate(events)
    assert (found.model.growing_season, found.model.api_k, found.model.api_days) == (
        (11, 4),
        0.9,
        7,
    )
    with pytest.raises(cn_gis.InputError, match=r"api_k 0\.9.*--rain"):
        cn_gis.calibrate(events, api_k=0.8)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda e: e.head(9), {}, "Too few events.* has 9"),
        (lambda e: e.assign(runoff_mm=0.0), {}, "Too few events.* has 0"),
        (lambda e: e.assign(runoff_mm=2 * e["depth_mm"]), {}, "more runoff than rain"),
        (lambda e: e.assign(runoff_mm=3.0), {}, "does not vary"),
        (lambda e: e.drop(columns="date"), {"holdout_from": "2003-01-01"}, "needs a date"),
        (lambda e: e, {"holdout_from": "2030-01-01"}, "holds out none"),
        (lambda e: e, {"holdout_from": "1990-01-01"}, "holds out all"),
        (lambda e: e, {"holdout_from": "01/02/2003"}, "such as 2008-01-01"),
        (lambda e: e, {"holdout_from": "2003-13-01"}, "such as 2008-01-01"),
        (lambda e: e, {"table_cn": 0, "lam": 2}, "(?s)--table-cn.*--lambda"),
        (lambda e: e, {"api_k": 2}, "--api-k"),
    ],
)
def test_input_that_gives_no_number(synthetic, change, options, message):
    with pytest.raises(cn_gis.InputError, match=message):
        cn_gis.calibrate(change(synthetic(12)), **options)


def test_a_rain_record_of_another_period_is_refused(synthetic):
    rain = pd.Series(1.0, pd.date_range("1980", periods=50), name="rain_mm")
    with pytest.raises(cn_gis.InputError, match="none of the events"):
        cn_gis.calibrate(synthetic(12), rain=rain)
