import numpy as np
import pandas as pd
import pytest

import cn_gis
from cn_gis import InputError
from cn_gis.hydrology.scaling import scaled_to
from tests.builders import box, polygons, raster, read, scs
from tests.calibration import gauged


@pytest.fixture(scope="module")
def models():
    """Every model, fitted to synthetic storms."""
    rng = np.random.default_rng(5)
    depth, api = rng.uniform(15, 130, 120), rng.uniform(0, 70, 120)
    cn = np.clip(62 + 0.3 * api + rng.normal(0, 4, 120), 30, 99)
    events = {
        "date": pd.date_range("2000-01-05", periods=120, freq="19D"),
        "depth_mm": depth,
        "runoff_mm": [scs(*pair) for pair in zip(depth, cn, strict=True)],
    }
    return cn_gis.calibrate(pd.DataFrame(events | {"api_mm": api, "p5_mm": api})).models


@pytest.fixture
def basin(square):
    zones = [box(0, 0, 100, 200), box(100, 0, 200, 200), box(100, 0, 200, 100)]
    return cn_gis.overlay(**square | {"subcatchments": polygons(zones)})


STORMS = pd.DataFrame(
    {"storm": list("abcd"), "date": pd.Timestamp("2020-07-01"), "depth_mm": [0, 2, 60, 900.0]}
).assign(api_mm=30.0, p5_mm=30.0)
GIVEN = {"api_mm": 30.0, "p5_mm": 30.0, "growing": 1.0, "month": 7.0}


def test_the_watersheds_runoff_is_the_models_with_nested_ground_counted_once(basin, models):
    depths = STORMS.depth_mm.to_numpy()
    for model in models.values():
        table = basin.runoff(STORMS, model=model, interval=0.9)
        whole = table[table.id < 3].groupby("storm").mean(numeric_only=True)
        low, high = model.interval(0.9, depths, **GIVEN)
        for column, expected in (
            ("", model.predict(depths, **GIVEN)),
            ("_low", low),
            ("_high", high),
        ):
            assert whole[f"runoff{column}_mm"].tolist() == pytest.approx(expected, abs=1e-6)
        assert (table.runoff_low_mm <= table.runoff_mm + 1e-9).all()
        assert (table.runoff_high_mm >= table.runoff_mm - 1e-9).all()


def test_the_pattern_is_kept_and_the_gauge_may_drain_a_part(basin, models, tmp_path):
    model = models["api_season_lambda"]
    found = basin.simulate(STORMS, model=model, gauged=[2])
    assert found.table().query("id == 2").runoff_mm.iloc[2] == pytest.approx(
        model.predict(np.array([60.0]), **GIVEN)[0]
    )
    factors = read(found.write_raster(tmp_path / "cn.tif", storm="c", quantity="cn")) / [
        [30, 67],
        [55, 78],
    ]
    assert factors == pytest.approx(factors[0, 0])
    assert any("outside the range" in t and t.endswith(": a, b, d.") for t in found.warnings)


def test_options_that_fight_the_model_are_refused(basin, models):
    model = models["api_season_lambda"]
    for options in ({"lam": 0.77}, {"moisture": cn_gis.AMC()}, {"api_k": 0.5}, {"gauged": [9]}):
        with pytest.raises(InputError):
            basin.runoff(STORMS, model=model, **options)
    with pytest.raises(InputError, match="--model needs each storm's API"):
        basin.runoff(50, model=model.ladder[0])


def test_each_row_names_its_rung_and_the_gauge_gets_that_rungs_runoff(basin):
    model, rain = gauged.calibration().model, gauged.RAIN[:"2004"]
    dates = pd.to_datetime(["2003-03-01", "2005-03-01", "2010-03-01", "2010-03-02"])
    storms = pd.DataFrame({"storm": list("abcd"), "date": dates, "depth_mm": 75.0})
    storms["api_mm"] = [np.nan, np.nan, 20, np.nan]
    found = basin.simulate(storms, model=model, rain=rain, flow=gauged.FLOW, gauged=[1])
    table = found.table().query("id == 1")
    assert table.columns[-1] == "rung"
    assert table["rung"].tolist() == ["rain+flow", "flow", "table", "depth"]
    known = {"date": dates, "api_mm": storms["api_mm"], "rain": rain, "flow": gauged.FLOW}
    assert table["runoff_mm"].tolist() == pytest.approx(model.predict([75] * 4, **known))
    assert any("1 of 4 storms take the model's rung 'depth'" in text for text in found.warnings)


def test_a_short_rain_record_is_told(basin):
    model, storms = gauged.calibration().model, STORMS[2:3].assign(date=pd.Timestamp("2003-03-01"))
    for start, told in ("2002-03-01", False), ("2003-01-30", True):
        found = basin.simulate(storms, model=model, rain=gauged.RAIN[start:])
        assert found.response.modelled.rungs.tolist() == ["rain"]
        assert any("remembers a year" in text for text in found.warnings) == told


def test_flow_that_cannot_be_used_is_told(basin, models):
    with pytest.raises(InputError, match="--flow needs --model"):
        basin.runoff(STORMS, flow=gauged.FLOW)
    with pytest.raises(InputError, match="no dates, so --flow"):
        basin.runoff(75, model=gauged.calibration().model, flow=gauged.FLOW)
    found = basin.simulate(STORMS, model=models["api"], flow=gauged.FLOW)
    assert any("--flow is not used" in text for text in found.warnings)


def test_open_water_keeps_its_cn_while_the_land_makes_up_the_rest():
    cn, share = np.array([100.0, 80.0]), np.array([0.1, 0.9])
    targets = np.array([0.1 * 50 + 0.9 * scs(50, 60), 1.0, np.nan])
    found = scaled_to(targets, np.full((1, 3), 50.0), cn, share, 0.2)
    # The second is below what the water gives, so the land's Ia just holds the 50 mm.
    np.testing.assert_allclose(found, [[100, 100, np.nan], [60, 25400 / 504, np.nan]], rtol=1e-6)


def test_under_a_rain_grid_the_model_remembers_the_gauged_grounds_rain(basin, tmp_path):
    model, rain = gauged.calibration().model, gauged.RAIN["2002":"2003-02"].copy()
    rain.iloc[-1] = 80
    cells = rain.to_numpy()[:, None, None] * np.array([[1.0, 3.0], [0.5, 3.0]])
    path = raster(tmp_path / "rain.tif", cells, dtype="float64")
    grid = cn_gis.read_rain_grid(path, rain_unit="mm", rain_start="2002-01-01")
    table = basin.runoff(rain_grid=grid, model=model, gauged=[1], min_depth_mm=230)
    expected = model.predict(60, date="2003-02-28", rain=0.75 * rain)
    assert table.query("id == 1")["runoff_mm"].iloc[-1] == pytest.approx(expected[0])
