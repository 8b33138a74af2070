"""The equations of peak flow against the answers of NRCS, FHWA and HEC-HMS."""

import re

import numpy as np
import pandas as pd
import pytest

from cn_gis.hydrology import concentration as tc
from cn_gis.hydrology import hydrograph
from cn_gis.hydrology.design_storms import HOURS, distributions, nested_storm
from cn_gis.hydrology.runoff import retention, runoff_depth
from cn_gis.options.peaks import HYDROGRAPH

FT, IN, MI2 = 0.3048, 25.4, 1609.344**2


@pytest.fixture(scope="module")
def cases(shared):
    return pd.read_csv(shared / "peaks" / "cases.csv", index_col="id")


def test_the_cases_are_all_tested_or_for_methods_that_are_not_offered(cases):
    here = {"hms", "velocity", "lag", "kirpich", "unit_hydrograph"}
    on_a_basin = {"efh2", "wintr20", "wintr20_prf"}  # in tests/storms/test_peaks.py
    assert set(cases["group"]) - here - on_a_basin == {"hydrocad", "graphical"}


def test_hec_hms_at_its_own_step(cases):
    rows = cases[cases["group"] == "hms"]
    assert len(rows) == 6
    for case in rows.itertuples():
        s, depth, step = retention(float(case.cn)), case.rain_in * IN, np.array([case.step_h])
        lam = 0.2 if np.isnan(case.ia_in) else case.ia_in * IN / s
        ground = np.array([[depth, s, runoff_depth(depth, float(case.cn), lam=lam)]])
        ordinates = hydrograph.unit_hydrograph(484, case.lag_h / case.step_h + 0.5)
        starts = np.append(0, hydrograph.lengths(24, step, ordinates))
        storm = HOURS, distributions()["II"], step, ordinates
        flow = hydrograph.hydrographs(ground, np.ones(1), np.array([0, 1]), lam, *storm, starts)
        cfs = flow.max() / 3.6e6 * case.area_mi2 * MI2 / FT**3
        assert cfs == pytest.approx(case.expected, rel=case.tolerance_pct / 100), case.Index
        assert flow.argmax() * case.step_h == case.expected_peak_time_h


def test_times_of_concentration_and_the_unit_peak(cases):
    sheet = tc.sheet_time(100 * FT, 0.01, 0.24, 3.6 * IN)
    shallow = 1400 * FT / tc.shallow_velocity(0.01, tc.SHALLOW_FT_S["unpaved"]) / 3600
    channel = 7300 * FT / tc.channel_velocity(0.005, 0.05, 27 / 28.2 * FT) / 3600
    # HDS-2 steps by a fifth of the time to peak.
    an_inch = hydrograph.unit_hydrograph(484, 5).max() / hydrograph.time_step(1.34, 5) / 3600 / 12
    found = {
        "velocity-1": sheet,
        "velocity-2": shallow,
        "velocity-3": channel,
        "velocity-4": sheet + shallow + channel,
        "velocity-5": tc.sheet_time(100 * FT, 0.08, 0.15, 3.6 * IN),
        "velocity-6": tc.channel_velocity(0.01, 0.04, 48 / 22 * FT) / FT,
        "velocity-7": tc.sheet_time(160 * FT, 0.15, 0.15, 3.12 * IN) * 60,
        "velocity-8": tc.shallow_velocity(0.08, tc.SHALLOW_FT_S["paved"]) / FT,
        "lag-1": tc.lag_tc(3865 * FT, 0.0479, 63),
        "lag-2": tc.lag_tc(3400 * FT, 0.01, 78),
        "lag-3": tc.lag_tc(3300 * FT, 0.077, 68),
        "kirpich-1": tc.kirpich_tc(4780 * FT, 0.0095) * 60,
        "unit_hydrograph-1": an_inch * 0.46 * 5280**2,
    }
    rows = cases[cases["group"].isin(["velocity", "lag", "kirpich", "unit_hydrograph"])]
    assert set(found) == set(rows.index)
    for case in rows.itertuples():
        wanted = pytest.approx(case.expected, rel=case.tolerance_pct / 100)
        assert found[case.Index] == wanted, case.Index


def test_the_gamma_curves_are_those_of_the_nrcs_tables(shared):
    for row in pd.read_csv(shared / "peaks" / "gamma_prf.csv").itertuples():
        assert hydrograph.gamma_exponent(row.prf) == pytest.approx(
            row.m_fitted_to_nrcs_table, abs=0.0065
        )


@pytest.mark.parametrize("factor", [10, 100, 256, 323, 483, 600, 2000])
def test_a_unit_hydrograph_peaks_at_its_factor(factor):
    ordinates = hydrograph.unit_hydrograph(factor, 200)
    assert ordinates.argmax() == 200
    assert ordinates.max() * 200 * 645.33 == pytest.approx(factor, rel=0.001)


def test_the_shipped_distributions_are_the_tables_that_were_cross_checked(shared):
    files = ("storm_distributions.csv", "storm_distributions_regional.csv")
    tables = pd.concat([pd.read_csv(shared / "peaks" / f, index_col=0) for f in files], axis=1)
    checked = [name for name in tables if not re.match("SW|TX|Am_|North", name)]
    assert sorted(distributions()) == sorted(checked) == sorted(HYDROGRAPH[0].values[1:])
    for name in checked:
        np.testing.assert_allclose(distributions()[name], tables[name], atol=1e-12)


def test_the_nested_storm_rebuilds_the_mse_tables(shared):
    checks = pd.read_csv(shared / "peaks" / "nested_storm_checks.csv", index_col=0)
    for name, ratios in checks.iterrows():
        np.testing.assert_allclose(
            nested_storm(ratios.to_numpy()), distributions()[name], atol=2e-5
        )


def test_a_nested_storm_never_falls_and_holds_its_depths():
    rng = np.random.default_rng(1)
    for _ in range(200):
        ratios = np.sort(rng.uniform(0, 1, 9))
        curve = nested_storm(ratios)
        assert curve[0] == 0 and curve[-1] == 1 and np.diff(curve).min() > -1e-12
        halves = np.array([5, 10, 15, 30, 60])  # of 1 to 12 hours, in steps
        np.testing.assert_allclose(curve[120 + halves] - curve[120 - halves], ratios[4:])
