"""Hydrographs and peaks on a basin, their times of concentration, and volumes downstream."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import trapezoid

import cn_gis
from cn_gis import AMC, Concentration, InputError, Peaks
from cn_gis.hydrology.design_storms import HOURS, distributions
from cn_gis.hydrology.hydrograph import unit_hydrograph
from tests.builders import LOOKUP, box, polygons, raster, scs

FT, IN, MI2 = 0.3048, 25.4, 1609.344**2
SEGMENTS = pd.DataFrame(  # TR-55, example 3-1
    {
        "flow": ["sheet", "shallow", "channel"],
        "surface": ["dense grass", "unpaved", None],
        "length_ft": [100, 1400, 7300],
        "slope": [0.01, 0.01, 0.005],
        "n": [None, None, 0.05],
        "area_ft2": [None, None, 27],
        "perimeter_ft": [None, None, 28.2],
    }
)


def strips(folder, cns, **fields):
    """A hectare of each CN, side by side."""
    shapes = [box(100 * i, 0, 100 * i + 100, 100) for i in range(len(cns))]
    cells = raster(folder / "cn.tif", [cns], dtype="float32")
    return cn_gis.overlay(cn_raster=cells, subcatchments=polygons(shapes, **fields))


def by_hand(depths, cns, tc_h, area_m2, name="II"):
    """Equal parts of ground, by NumPy's own interpolation and convolution."""
    step = 0.6 * tc_h / 9.5
    fallen = np.interp(np.arange(0, 24 + step, step), HOURS, distributions()[name])
    parts = [[scs(p * f, cn) for f in fallen] for p, cn in np.broadcast(depths, cns)]
    excess = np.diff(np.mean(parts, axis=0))
    return np.convolve(excess, unit_hydrograph(484, 10)) * area_m2 / 1000 / (3600 * step)


def told(result, text):
    return any(text in warning for warning in result.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(("group", "count"), [("efh2", 12), ("wintr20", 212), ("wintr20_prf", 72)])
def test_the_peaks_of_wintr20(shared, tmp_path, group, count):
    cases = pd.read_csv(shared / "peaks" / "cases.csv").query("group == @group")
    assert len(cases) == count
    for (name, factor), rows in cases.groupby(["distribution", "unit_hydrograph"]):
        basin = strips(tmp_path, rows["cn"].astype(float), tc_h=rows["tc_h"].to_numpy())
        storms = pd.DataFrame({"storm": "a", "id": range(1, len(rows) + 1)})
        found = basin.runoff(
            storms.assign(depth_in=rows["rain_in"].to_numpy()),
            peaks=Peaks(distribution=name, peak_factor=factor),
        )
        for case, row in zip(rows.itertuples(), found.itertuples(), strict=True):
            cfs = row.peak_m3s * case.area_mi2 * MI2 / 1e4 / FT**3
            assert cfs == pytest.approx(case.expected, rel=case.tolerance_pct / 100), case.id
            assert row.peak_lumped_m3s == pytest.approx(row.peak_m3s)
            assert not abs(row.peak_time_h - case.expected_peak_time_h) > 2 * case.step_h, case.id


def test_the_peak_sums_the_units_and_the_lumped_one_is_of_the_weighted_cn(square):
    run = cn_gis.overlay(**square).simulate([80], peaks=Peaks(distribution="Type II", tc_h=0.5))
    flow, row = by_hand(80, [30, 67, 55, 78], 0.5, 4e4), run.table().iloc[0]
    np.testing.assert_allclose(run.hydrographs()["flow_m3s"], flow, rtol=1e-6, atol=1e-12)
    assert row.peak_m3s == pytest.approx(flow.max())
    assert row.peak_time_h == pytest.approx(flow.argmax() * 0.3 / 9.5)
    assert row.peak_lumped_m3s == pytest.approx(by_hand(80, [57.5], 0.5, 4e4).max())
    assert (row.tc_h, row.peak_method) == (0.5, "nrcs")


def test_moisture_and_a_rain_grid_reach_the_peak(square, tmp_path):
    grid = raster(tmp_path / "rain.tif", [[40, 60], [80, 100]], dtype="float32")
    found = cn_gis.overlay(**square).runoff(
        rain_grid=cn_gis.read_rain_grid(grid, rain_unit="mm"),
        moisture=AMC(condition="III"),
        peaks=Peaks(distribution="noaa-c", tc_h=1),
    )
    flow = by_hand([40, 60, 80, 100], [50, 83, 74, 90], 1, 4e4, "NOAA_C")
    assert found.peak_m3s[0] == pytest.approx(flow.max())


def test_many_curve_numbers_that_are_alike_cost_the_peak_no_accuracy(tmp_path):
    cns = np.linspace(40, 99, 400).round(2)
    basin = cn_gis.overlay(cn_raster=raster(tmp_path / "cn.tif", [cns], dtype="float32"))
    found = basin.runoff([15, 50, 150], peaks=Peaks(distribution="II", tc_h=2))
    wanted = [by_hand(depth, cns, 2, 4e6).max() for depth in (15, 50, 150)]
    np.testing.assert_allclose(found["peak_m3s"], wanted, rtol=5e-4)


@pytest.fixture(scope="module")
def rough(tmp_path_factory):
    """Paving of every share, a gap in the land use, and subcatchments that overlap."""
    folder, rng = tmp_path_factory.mktemp("rough"), np.random.default_rng(2)
    return cn_gis.overlay(
        landuse=raster(folder / "landuse.tif", rng.choice([0, 11, 24, 41, 82], (9, 9)), nodata=0),
        soil=raster(folder / "soil.tif", rng.integers(1, 5, (9, 9))),
        impervious=raster(folder / "paved.tif", rng.integers(0, 100, (9, 9))),
        subcatchments=polygons([box(0, 0, 900, 900), box(10, 20, 330, 470)]),
        lookup=LOOKUP,
    )


@settings(max_examples=40)
@given(
    depth=st.floats(0, 500),
    tc_h=st.floats(0.05, 30),
    name=st.sampled_from(sorted(distributions())),
    factor=st.sampled_from([484, "delmarva"]) | st.floats(50, 900),
    lam=st.sampled_from([0.2, 0.05, 0.0]),
    condition=st.sampled_from(["I", "II", "III"]),
)
def test_a_hydrograph_holds_the_volume(rough, depth, tc_h, name, factor, lam, condition):
    peaks = Peaks(distribution=name, tc_h=tc_h, peak_factor=factor)
    run = rough.simulate([depth], lam=lam, moisture=AMC(condition=condition), peaks=peaks)
    for row, (_, flow) in zip(
        run.table().itertuples(), run.hydrographs().groupby("id"), strict=True
    ):
        volume = trapezoid(flow["flow_m3s"], 3600 * flow["time_h"])
        assert volume == pytest.approx(row.volume_m3, rel=1e-9, abs=1e-9)
        assert flow["flow_m3s"].max() == row.peak_m3s
        assert flow["flow_m3s"].min() == flow["flow_m3s"].iloc[-1] == 0


def test_what_has_no_result_has_no_peak(tmp_path):
    basin = strips(tmp_path, [80, np.nan, 80, 80], tc_min=[30, 30, None, 30])
    storms = pd.DataFrame({"storm": "a", "id": [1, 2, 3], "depth_mm": 60})
    run = basin.simulate(storms, peaks=Peaks(distribution="II"))
    assert run.table()["peak_m3s"].notna().tolist() == [True, False, False, False]
    assert set(run.hydrographs()["id"]) == {1}
    assert told(run, "Subcatchment 3 has no time above 0")


def test_a_mass_curve_of_steady_rain_on_paving_levels_off_at_its_intensity(tmp_path):
    curve = pd.DataFrame({"time_h": [0, 6], "fraction": [0, 1]})
    found = strips(tmp_path, [100]).runoff([60], peaks=Peaks(distribution=curve, tc_h=0.5))
    assert found.peak_m3s[0] == pytest.approx(0.010 * 1e4 / 3600)


def test_the_site_storm_of_each_return_period(shared, tmp_path):
    ratios = pd.read_csv(shared / "peaks" / "nested_storm_checks.csv", index_col=0)
    table = pd.DataFrame({"duration_min": [5, 10, 15, 30, 60, 120, 180, 360, 720, 1440]})
    table["2-year (mm)"] = 60 * np.append(ratios.loc["MSE1"], 1)
    table["100-year (mm)"] = 150 * np.append(ratios.loc["MSE6"], 1)
    basin = strips(tmp_path, [75])
    found = basin.runoff(cn_gis.read_storms(table), peaks=Peaks(distribution="site", tc_h=0.3))
    wanted = [by_hand(p, [75], 0.3, 1e4, name).max() for p, name in ((60, "MSE1"), (150, "MSE6"))]
    assert found["storm"].tolist() == ["2-year", "100-year"]
    np.testing.assert_allclose(found["peak_m3s"], wanted, rtol=2e-4)
    assert told(
        basin.simulate(table[2:], peaks=Peaks(distribution="site", tc_h=1)), "5, 10 minutes"
    )


def test_the_equations_take_the_fields_of_delineate(tmp_path):
    fields = {"flow_length_ft": [3865, 4780], "slope": [0.0479, 0.1], "flow_slope": [0.1, 0.0095]}
    basin = strips(tmp_path, [63, 40], **fields)
    lag = basin.simulate(
        [80], lam=0.05, moisture=AMC(condition="III"), peaks=Peaks(distribution="II")
    )
    assert lag.table().tc_h[0] == pytest.approx(1.14, rel=0.005)  # NEH 630.1504
    assert told(lag, "a CN of 50 to 95, and subcatchment 2 is")
    kirpich = basin.runoff([80], peaks=Peaks(distribution="II", tc_method="kirpich"))
    assert kirpich.tc_h[1] * 60 == pytest.approx(32, rel=0.01)  # Roussel et al. (2005)


@pytest.mark.slow
def test_a_polygon_drawn_by_hand_is_measured_on_the_dem(tmp_path):
    """A trough of 100 cells of 10 m that falls by 2 %."""
    dem = raster(tmp_path / "dem.tif", [np.arange(100, 0, -1) * 0.2] * 3, cell=10, dtype="float32")
    basin = cn_gis.overlay(
        cn_raster=raster(tmp_path / "cn.tif", [[78]], cell=1000),
        subcatchments=polygons([box(0, 10, 1000, 20)]),
    )
    found = basin.runoff([80], peaks=Peaks(distribution="II", tc_method="kirpich", dem=dem))
    assert found.tc_h[0] * 60 == pytest.approx(0.0195 * 1000**0.77 * 0.02**-0.385, rel=0.02)


def test_the_fields_of_a_polygon_that_was_edited_are_doubted(tmp_path):
    fields = {"flow_length_m": [150, 150], "slope": [0.02, 0.02], "area_acres": [2.47, 1.5]}
    run = strips(tmp_path, [70, 70], **fields).simulate([80], peaks=Peaks(distribution="II"))
    assert told(run, "Subcatchment 2 does not have the area")


def test_a_computed_time_is_at_least_six_minutes_and_a_given_one_stands(tmp_path):
    basin = strips(tmp_path, [90], flow_length_m=[70], slope_pct=[20])
    computed = basin.simulate([80], peaks=Peaks(distribution="II"))
    stated = basin.simulate([80], peaks=Peaks(distribution="II", tc_h=0.05))
    assert computed.table().tc_h[0] == 0.1 and told(computed, "raised")
    assert stated.table().tc_h[0] == 0.05 and told(stated, "used as given")


def test_the_velocity_method_takes_its_rain_from_the_table_or_the_two_year_storm(tmp_path):
    basin = strips(tmp_path, [75])
    storms = pd.DataFrame({"storm": ["2-yr", "25-yr"], "depth_in": [3.6, 6]})
    for rain, segments in ((storms, SEGMENTS), ([6 * IN], SEGMENTS.assign(p2_in=3.6))):
        found = basin.runoff(rain, peaks=Peaks(distribution="II", tc_segments=segments))
        assert found.tc_h[0] == pytest.approx(1.53, abs=0.005)
    long = SEGMENTS.assign(length_ft=301)
    assert told(basin.simulate(storms, peaks=Peaks(distribution="II", tc_segments=long)), "sheet")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"distribution": None, "tc_h": 1}, "no default"),
        ({"distribution": "V", "tc_h": 1}, "NOAA_A"),
        ({"distribution": "site", "tc_h": 1}, "durations under 24 hours"),
        ({"tc_h": 1, "tc_method": "lag"}, "only one"),
        ({"tc_h": 0}, "--tc must be"),
        ({"tc_h": 1, "peak_factor": 0.208}, "--peak-factor"),
        ({"tc_field": "slope"}, "does not name its unit"),
        ({"tc_field": "time_h"}, "Check the unit"),
        ({"tc_method": "kirpich"}, "needs --dem"),
        ({}, "slope_pct"),
        ({"tc_segments": SEGMENTS}, "2-year"),
        ({"tc_segments": SEGMENTS.assign(id="x")}, "names x"),
    ],
)
def test_what_cannot_give_a_peak(tmp_path, options, message):
    basin = strips(tmp_path, [75], slope=[4.5], flow_length_m=[300], time_h=[600])
    with pytest.raises(InputError, match=message):
        basin.runoff([80], peaks=Peaks(**{"distribution": "II"} | options))


def test_each_side_of_a_comparison_has_its_own_time(tmp_path):
    (tmp_path / "after").mkdir()
    fields = {"flow_length_ft": [3400], "slope": [0.01]}
    sides = strips(tmp_path, [63], **fields), strips(tmp_path / "after", [78], **fields)
    row = cn_gis.compare(*sides, [100], peaks=Peaks(distribution="II")).table().iloc[0]
    assert row.tc_after_h == pytest.approx(1.5, rel=0.005)  # the manual of EFH-2
    assert row.tc_before_h == pytest.approx(row.tc_after_h * (6.873 / 3.8205) ** 0.7, rel=1e-4)
    assert row.peak_before_m3s == pytest.approx(by_hand(100, [63], row.tc_before_h, 1e4).max())

    later = Concentration(tc_segments=SEGMENTS.assign(p2_in=3.6))
    mixed = cn_gis.compare(*sides, [100], peaks=Peaks(distribution="II"), tc_after=later)
    assert told(mixed, "another method")

    peaks = Peaks(distribution="II", tc_h=1)
    assert told(cn_gis.compare(*sides, [100], peaks=peaks), "the same before and after")
    row = (
        cn_gis.compare(*sides, [100], peaks=peaks, tc_after=Concentration(tc_h=0.4)).table().iloc[0]
    )
    assert row.peak_after_m3s == pytest.approx(by_hand(100, [78], 0.4, 1e4).max())
    assert row.tc_change_h == pytest.approx(-0.6)


def test_volumes_add_downstream_by_the_layers_own_ids(tmp_path):
    basin = strips(tmp_path, [100] * 4, id=[4, 3, 2, 1], downstream_id=[None, 4, 3, 3])
    found = basin.runoff([10, 20])["upstream_volume_m3"]
    np.testing.assert_allclose(found, [400, 800, 300, 600, 100, 200, 100, 200])


def test_links_that_fit_two_fields_of_ids_are_doubted(tmp_path):
    shapes = [box(100 * i, 0, 100 * i + 100, 100) for i in range(3)]
    layer = polygons(shapes, id=[1, 2, 3], sub=[2, 3, 1], downstream_id=[3, None, None])
    cells = raster(tmp_path / "cn.tif", [[100] * 3])
    for field, doubted in ("sub", True), ("id", False):
        basin = cn_gis.overlay(cn_raster=cells, subcatchments=layer, id_field=field)
        assert told(basin.simulate([10]), "rename the field id") == doubted


def test_nested_subcatchments_count_their_ground_once(tmp_path):
    shapes = [box(0, 0, 100 * n, 100) for n in (1, 2, 3)]
    basin = cn_gis.overlay(
        cn_raster=raster(tmp_path / "cn.tif", [[100] * 3]),
        subcatchments=polygons(shapes, downstream_id=[2, 3, None]),
    )
    np.testing.assert_allclose(basin.runoff([10])["upstream_volume_m3"], [100, 200, 300])


def test_links_that_lead_in_a_circle_or_nowhere_are_named(tmp_path):
    circle = strips(tmp_path, [100] * 2, downstream_id=[2, 1]).simulate([10])
    assert circle.table()["upstream_volume_m3"].isna().all() and told(circle, "into itself")
    assert told(strips(tmp_path, [100] * 2, downstream_id=[7, 0]).simulate([10]), "names 7,")
