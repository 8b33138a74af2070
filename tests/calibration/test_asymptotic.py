import math

import numpy as np
import pytest

from cn_gis.calibration.fits.asymptotic import (
    classify,
    curve_measures,
    fit_curve,
    levels_off,
    matched_cn,
)
from cn_gis.calibration.fits.fitting import FitError
from cn_gis.calibration.models import curves
from cn_gis.calibration.models.forms import Equation
from cn_gis.calibration.models.storm_set import Storms

P = np.linspace(15, 220, 80)
ERFC = np.array([math.erfc(((p + 20) / 90) ** 2) for p in P])


@pytest.mark.parametrize(
    ("form", "cn", "truth"),
    [
        ("standard", 68 + 32 * np.exp(-0.03 * P), [68, 0.03]),
        ("violent", 92 * (1 - np.exp(-0.15 * P)), [92, 0.15]),
        (
            "kinetics",
            72 + np.maximum(24**0.6 - 0.11 * P * 0.6, 0) ** (1 / 0.6),
            [72, 24, 0.11, 0.4],
        ),
        ("kinetics", 66 + 28 * np.exp(-0.02 * P), [66, 28, 0.02, 1]),
        ("kinetics", 64 + 1 / (1 / 34 + 0.001 * P), [64, 34, 0.001, 2]),
        ("erfc", 66 + 30 * ERFC, [66, 30, -20, 90]),
    ],
)
def test_curves_recover_their_parameters_from_shuffled_synthetic_storms(scs, form, cn, truth):
    # Only neighbours trade runoff, which keeps every Q below its P.
    shuffled = scs(P, cn).reshape(-1, 2)[:, ::-1].ravel()
    fitted = fit_curve(form, *matched_cn(Storms.of(P, runoff_mm=shuffled), 0.2), 0.2)
    assert list(fitted.parameters.values()) == pytest.approx(truth, rel=1e-3)


def test_kinetics_of_kowalik_and_walega_table_3():
    assert curves.kinetics([20, 50, 100], 64.2, 24.81, 0.28, 0).round(1).tolist() == [
        83.4,
        75,
        64.2,
    ]


@pytest.mark.parametrize("d", [1 - 1e-12, 1, 1 + 1e-12])
def test_kinetics_is_exponential_at_and_around_first_order(d):
    assert curves.kinetics(50, 60, 30, 0.02, d) == pytest.approx(60 + 30 / math.e, abs=1e-8)


def test_a90_and_s90_by_hand():
    depth = np.linspace(0, 100, 101)[1:]
    p90 = 90.1
    sloping = Equation("standard", {"cn_inf": 70, "k_per_mm": 0.02}, 0.2)
    a90 = curve_measures(sloping, depth, depth)["a90_pct"]
    assert a90 == pytest.approx(100 * (1 - math.exp(-0.02 * p90)))
    # At a constant CN, dQ/dP = 1 − (S/(P + 0.8 S))².
    flat, s = Equation("standard", {"cn_inf": 80, "k_per_mm": 10}, 0.2), 63.5
    s90 = curve_measures(flat, depth, depth)["s90_pct"]
    assert s90 == pytest.approx(100 * (1 - (s / (p90 + 0.8 * s)) ** 2))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["standard", "constant", "complacent", "violent", "jump"])
def test_behaviour_of_noisy_synthetic_records(scs, kind, seed):
    random = np.random.default_rng(seed)
    p = 20 + random.gamma(1.5, 30, 120)
    q = {
        "standard": scs(p, 70 + 30 * np.exp(-0.035 * p)),
        "constant": scs(p, 82),
        "complacent": 0.06 * p,
        "violent": scs(p, 92 * (1 - np.exp(-0.07 * p))),
        "jump": 0.05 * p + 0.85 * np.maximum(p - 70, 0),
    }[kind] * random.lognormal(0, 0.1, len(p))
    found = classify(*matched_cn(Storms.of(p, runoff_mm=q), 0.2), 0.2)
    assert found.name == {"constant": "standard", "jump": "violent"}.get(kind, kind)


def test_storms_of_one_depth_have_no_class():
    with pytest.raises(FitError, match="too alike"):
        classify(np.linspace(50, 55, 20), np.full(20, 80.0), 0.2)


def test_a_straight_line_does_not_fix_its_floor():
    line = Equation("kinetics", {"cn_l": 60, "b": 30, "c_per_mm": 0.2, "d": 0}, 0.2)
    assert (levels_off(line, 149), levels_off(line, 151)) == (False, True)


def test_matching_leaves_out_storms_without_a_cn():
    storms = Storms.of([30, 10, 20, 40, 50], runoff_mm=[2, 0, 5, 41, 3]).rank_ordered()
    assert (storms.depth_mm.tolist(), storms.runoff_mm.tolist()) == ([20, 30, 50], [2, 3, 5])
