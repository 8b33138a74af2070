import numpy as np
import pandas as pd
import pytest

import cn_gis
from cn_gis import InputError
from tests.builders import box, polygons, read, scs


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
    assert any(
        "outside the range" in text and "d" in text.split(": ")[-1] for text in found.warnings
    )


def test_options_that_fight_the_model_are_refused(basin, models):
    model = models["api_season_lambda"]
    for options in ({"lam": 0.77}, {"moisture": cn_gis.AMC()}, {"api_k": 0.5}, {"gauged": [9]}):
        with pytest.raises(InputError):
            basin.runoff(STORMS, model=model, **options)
    with pytest.raises(InputError, match="--model needs each storm's API"):
        basin.runoff(50, model=model.ladder[0])
