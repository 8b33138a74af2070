import base64
import io
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree as ET

import numpy as np
import pandas as pd
import pytest
import shapely
from affine import Affine
from matplotlib.image import imread
from pyproj import Geod, Transformer

import cn_gis
from cn_gis.hydrology.amc import AMC_FORMULAS
from cn_gis.reporting.methods import amc_conversion
from tests.builders import LOOKUP, SAMPLE, box, polygons, raster, sample_arguments, scs

HOSTILE = '</style></svg><script>alert("$x$ & 水")</script>'


class Report:
    def __init__(self, path):
        self.html = path.read_text(encoding="utf-8")
        # As XML, which is strict about what a browser would pass over.
        body = re.search("<body>.*</body>", self.html, re.S)[0]
        self.body = ET.fromstring(re.sub(r"(<img [^>]*)>", r"\1/>", body))
        self.text = " ".join(self.body.itertext())

    def rows(self, caption):
        (table,) = (t for t in self.body.iter("table") if t.findtext("caption") == caption)
        return [[" ".join(cell.itertext()) for cell in row] for row in table.iter("tr")]

    def fact(self, name):
        return next(r.findtext("td") for r in self.body.iter("tr") if r.findtext("th") == name)


@pytest.fixture
def report(tmp_path):
    return lambda result, **options: Report(
        cn_gis.write_report(result, tmp_path / "report.html", overwrite=True, **options)
    )


def test_the_worksheet_is_that_worked_by_hand(square, report):
    made = report(cn_gis.overlay(**square))
    assert made.rows("Subcatchment 1") == [
        ["Soil", "Code", "Cover", "CN", "Area ha", "Share %", "CN × area ha"],
        ["A", "41", "Forest", "30.00", "1.000", "25.0", "30.0"],
        ["B", "41", "Forest", "55.00", "1.000", "25.0", "55.0"],
        ["A", "82", "Crops", "67.00", "1.000", "25.0", "67.0"],
        ["B", "82", "Crops", "78.00", "1.000", "25.0", "78.0"],
        ["", "", "Total", "", "4.000", "100.0", "230.0"],
    ]
    assert "Weighted CN = 230 / 4 =  57.50" in made.text


def test_us_units_reach_tables_maps_and_equations(square, report):
    made = report(cn_gis.overlay(**square).simulate(101.6), units="us")
    inches = np.mean([scs(101.6, cn) for cn in (30, 55, 67, 78)]) / 25.4
    row = dict(zip(*made.rows("Runoff"), strict=True))
    assert (row["Rain in"], row["Runoff in"]) == ("4.00", f"{inches:.3f}")
    assert row["Volume acre-ft"] == f"{inches / 12 * 9.884215:.4f}"
    assert made.rows("Subcatchment 1")[-1][4] == "9.884"
    assert "Runoff (in)" in made.text and "S = 1000 / CN − 10" in made.text
    assert not re.search(r"\d (mm|km|m|ha)\b", made.text)


def test_soil_assumptions_give_the_area_that_they_touch(square, report):
    square["soil"] = polygons([box(0, 100, 200, 200), box(0, 0, 50, 100)], hydgrp=["A", "B/D"])
    made = report(cn_gis.overlay(**square | {"lookup": "nlcd", "condition": "good"}))
    assert "D (undrained). That affects 0.5000 ha (12.5 %" in made.fact("Dual soil groups")
    assert "1.500 ha (37.5 % of the mapped ground) is left out" in made.fact("Missing soil")
    assert re.search("good hydrologic condition.*model-labelled", made.fact("Curve numbers"))
    assert made.rows("Subcatchment 1")[-1][2:6] == ["Total with a CN", "", "2.500", "62.5"]
    assert "is missing a soil group in subcatchment 1 (37.5 %)" in made.text


@pytest.mark.parametrize(
    ("options", "used"),
    [
        ({}, set()),
        ({"moisture": cn_gis.API()}, {"Quebec", "Σ kⁱ"}),
        ({"moisture": cn_gis.APIClass()}, {"Hoang", "Σ kⁱ"}),
        ({"moisture": cn_gis.AMC(formula="chow")}, {"Dormant season", "23 CN", "May to October"}),
        ({"lam": 0.05}, {"1.33"}),
        ({"channels": cn_gis.Channels(length_field="l_km", slope_field="s_pct")}, {"118 %"}),
    ],
)
def test_it_tells_the_methods_used_and_no_others(square, report, options, used):
    square["subcatchments"] = square["subcatchments"].assign(l_km=0.2, s_pct=1.0)
    storms = pd.DataFrame({"date": ["2020-06-01"], "depth_mm": 80, "p5_mm": 60, "api_mm": 40})
    text = report(cn_gis.overlay(**square).simulate(storms, **options)).text
    marks = ("Quebec", "Σ kⁱ", "Hoang", "Dormant season", "23 CN", "May to October", "118 %")
    assert {mark for mark in (*marks, "1.33") if mark in text} == used
    assert ("Improved curve number selection" in text) == bool(used - {"1.33"})


@pytest.mark.parametrize("formula", [name for name in AMC_FORMULAS if name != "neh"])
def test_the_printed_amc_equations_give_the_numbers_used(formula):
    for amc, equation in zip((1, 3), amc_conversion(formula).equations, strict=True):
        code = equation.split(" = ")[1].split(", with")[0].replace("−", "-").replace("·", "*")
        value = eval(re.sub(r"(\d) ?(CN|c)", r"\1*\2", code), {"CN": 70, "c": 30, "exp": np.exp})
        assert value == pytest.approx(cn_gis.amc_cn(70, amc, formula=formula))


def test_adjusted_ground_shows_both_curve_numbers(square, report, tmp_path):
    paving = raster(tmp_path / "paving.tif", [[50, 0], [0, 0]])
    made = report(cn_gis.overlay(**square, impervious=paving))
    assert made.rows("Subcatchment 1")[1][:5] == ["A", "41", "Forest", "30.00", "64.00"]


def test_a_cn_raster_is_gathered_into_classes(report, tmp_path):
    cells = raster(tmp_path / "cn.tif", [[71, 74], [90, 0]], nodata=0)
    assert [
        row[:3] for row in report(cn_gis.overlay(cn_raster=cells)).rows("Subcatchment 1")[1:]
    ] == [
        ["CN above 70, up to 75", "72.50", "2.000"],
        ["CN above 85, up to 90", "90.00", "1.000"],
        ["Total", "", "3.000"],
    ]


def test_subcatchments_without_ground_have_no_number(square, report):
    shapes = [box(0, 0, 200, 200), box(900, 0, 1000, 100), None]
    made = report(cn_gis.overlay(**square | {"subcatchments": polygons(shapes)}).simulate(80))
    assert made.text.count("No ground here has a curve number.") == 2
    assert made.rows("Runoff")[2][-4:] == ["–"] * 4


def test_users_text_stays_text_and_nothing_is_fetched(square, report, tmp_path):
    square |= {"lookup": LOOKUP.assign(name=HOSTILE), "id_field": "name"}
    square["subcatchments"]["name"] = HOSTILE
    storms = pd.DataFrame({"storm": [HOSTILE], "depth_mm": 50})
    made = report(cn_gis.overlay(**square).simulate(storms), title=HOSTILE)
    assert "<script" not in made.html and made.html.count("</style>") == 1
    assert made.rows(f"Subcatchment {HOSTILE}")[1][2] == made.rows("Runoff")[1][0] == HOSTILE
    addresses = re.findall(r'(?:src|href)="([^"]{1,5})', made.html)
    assert addresses and all(a == "data:" or a.startswith("#") for a in addresses)
    assert not re.search(r"url\(|@import", made.html)


def test_folders_stay_out_of_the_report(square, report, tmp_path):
    square["landuse"] = raster(tmp_path / "holed.tif", [[0, 82], [41, 82]], nodata=0)
    made = report(cn_gis.overlay(**square).simulate(SAMPLE / "storms.csv"))
    assert "(--landuse holed.tif) has no data" in made.text
    assert made.fact("Storms from") == "storms.csv"
    assert str(tmp_path) not in made.html and str(SAMPLE) not in made.html


@pytest.mark.parametrize(
    ("crs", "transform", "units", "unit_m"),
    [
        (4326, Affine(0.001, 0, 10, 0, -0.001, 60), "si", {"m": 1, "km": 1000}),
        (3857, Affine(100, 0, 1e6, 0, -100, 8.4e6), "si", {"m": 1, "km": 1000}),
        (2264, Affine(300, 0, 7e5, 0, -300, 7e5), "us", {"ft": 0.3048, "mi": 1609.344}),
        (5070, Affine(80, 60, -2e6, 60, -80, 2.5e6), "si", {"m": 1, "km": 1000}),
        (32633, Affine(100, 0, 3e5, 0, 100, 7e6), "si", {"m": 1, "km": 1000}),
    ],
)
def test_scale_bar_and_north_are_true(report, tmp_path, crs, transform, units, unit_m):
    cells = np.full((20, 30), 70)
    cells[0, 0] = 100
    path = raster(tmp_path / "cn.tif", cells, crs=f"EPSG:{crs}", transform=transform)
    svg = report(cn_gis.overlay(cn_raster=path), units=units).body.find(".//svg")
    bar, image = svg.find(".//g[@class='scale']"), svg.find(".//image")
    count, unit = bar.findall("text")[1].text.split()
    metres = float(count.replace(",", "")) * unit_m[unit] / float(bar[0].get("width"))
    a, b, c, d, _, _ = map(float, image.get("transform")[7:-1].split())
    width, height = int(image.get("width")), int(image.get("height"))
    to_degrees = Transformer.from_crs(crs, 4326, always_xy=True).transform
    for start, end, (x, y) in (
        ((0, 10), (30, 10), (a * width, b * width)),
        ((15, 0), (15, 20), (c * height, d * height)),
    ):
        points = np.reshape(transform, (3, 3))[:2] @ np.transpose([(*start, 1), (*end, 1)])
        ends = np.transpose(to_degrees(*points)).ravel()
        bearing, _, distance = Geod(ellps="WGS84").inv(*ends)
        assert np.hypot(x, y) * metres == pytest.approx(distance, rel=1e-3)
        assert (np.degrees(np.arctan2(x, -y)) - bearing + 180) % 360 == pytest.approx(180, abs=0.05)
    assert svg.find(".//g[@class='north']") is not None
    pixels = imread(io.BytesIO(base64.b64decode(image.get("href").split(",")[1])))
    assert (255 * pixels[0, 0]).round().tolist() == [0x44, 0x01, 0x54, 255]


def test_a_map_without_a_crs_claims_no_north(report, tmp_path):
    made = report(cn_gis.overlay(cn_raster=raster(tmp_path / "cn.tif", [[70, 80]], crs=None)))
    assert made.body.find(".//g[@class='north']") is None and "North is unknown" in made.text


def test_a_large_job_says_what_it_leaves_to_the_tables(square, report):
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(0, 200, 4), np.arange(0, 200, 5)))
    lots = polygons(
        shapely.box(
            *np.transpose([box(i, j, i + 4, j + 5).bounds for i, j in zip(x, y, strict=True)])
        )
    )
    made = report(cn_gis.overlay(**square | {"subcatchments": lots}).simulate([20, 90, 40, 60]))
    assert "the 2 deepest of 4 storms and the first 200 of 2,000 subcatchments" in made.text
    assert made.text.count("Only the first 200 of the 2,000 subcatchments are shown") == 2
    assert {row[0] for row in made.rows("Runoff")[1:]} == {"90mm", "60mm"}
    assert len(made.html) < 1e6


def test_a_long_record_gives_its_deepest_storms_and_its_sums(square, report):
    depths = np.arange(1, 9001) / 100 + 1
    rain = pd.Series(depths, pd.date_range("1990-01-01", periods=9000), name="rain_mm")
    made = report(cn_gis.overlay(**square).simulate(rain=rain))
    runoff = sum(scs(p, cn) for p in depths for cn in (30, 55, 67, 78)) / 4
    sums = made.rows("Sums over all storms that have a result")[1]
    assert sums[:4] == ["1", "9,000", f"{depths.sum():,.1f}", f"{runoff:,.2f}"]
    assert "the 50 deepest of 9,000 storms" in made.text and "(91.0 mm)" in made.text


def test_a_comparison_shows_both_sides(square, report, tmp_path):
    square["subcatchments"] = polygons([box(0, 0, 100, 200), box(100, 0, 200, 200)])
    after = square | {"landuse": raster(tmp_path / "after.tif", [[24, 82], [24, 82]])}
    made = report(cn_gis.compare(cn_gis.overlay(**square), cn_gis.overlay(**after), 80))
    change = (scs(80, 89) + scs(80, 92) - scs(80, 30) - scs(80, 55)) / 2
    row = made.rows("Runoff and volume")[1]
    assert [*row[2:4], row[6]] == ["42.50", "90.50", f"+{change:.2f}"]
    assert made.rows("Subcatchment 1, after")[1][2] == "Commercial"
    assert made.rows("Subcatchment 2, before and after")[1][2] == "Crops"
    assert made.fact("Land use, after").startswith("after.tif")


def test_a_calibration_and_its_model_on_the_map(square, report):
    rng = np.random.default_rng(1)
    depths = rng.uniform(25, 120, 40).round(1)
    runoff = [scs(p, cn) for p, cn in zip(depths, rng.normal(78, 2, 40), strict=True)]
    fit = cn_gis.calibrate(pd.DataFrame({"depth_mm": depths, "runoff_mm": runoff}))
    made = report(fit)
    assert made.rows("The chosen model, and the others by their score")[1][0] == fit.model.name
    assert len(list(made.body.iter("img"))) >= 2 and all(w in made.text for w in fit.warnings)
    made = report(cn_gis.overlay(**square).simulate(200, model=fit.model, gauged=[1]))
    assert f"{np.ceil(depths.max()):g} mm" in made.fact("Range of the model")
    assert "outside the range" in made.text and "subcatchment 1" in made.fact("Gauged ground")


def test_wrong_requests_leave_no_file(square, tmp_path):
    basin, path = cn_gis.overlay(**square), tmp_path / "report.html"
    with pytest.raises(cn_gis.InputError, match="not from a GeoDataFrame"):
        cn_gis.write_report(basin.table(), path)
    with pytest.raises(cn_gis.InputError, match="no storm 9mm"):
        cn_gis.write_report(basin.simulate(50), path, map_storms=["9mm"])
    with pytest.raises(cn_gis.InputError, match=r"must end in \.html"):
        cn_gis.write_report(basin, tmp_path / "report.pdf")
    assert not list(tmp_path.glob("report*"))
    cn_gis.write_report(basin, path)
    with pytest.raises(cn_gis.InputError, match="--overwrite"):
        cn_gis.write_report(basin, path)


@pytest.mark.parametrize(
    "more",
    [
        ("build",),
        ("runoff", "--rain", SAMPLE / "rain.csv", "--moisture", "api"),
        ("compare", "--landuse-after", SAMPLE / "landuse_developed.tif"),
    ],
)
def test_a_commands_report_holds_each_warning_of_its_run(cli, tmp_path, more):
    slope = ("--dem", SAMPLE / "dem.tif", "--slope", "huang")
    result = cli(*more, *sample_arguments(), *slope, "--report", "--out", tmp_path)
    assert result.exit_code == 0, result.output
    made = Report(tmp_path / "report.html")
    told = [item.text for item in made.body.find(".//ol[@class='warnings']")]
    given = [line for line in result.stderr.splitlines() if line.startswith("Warning: ")]
    assert told == [line[9:].replace(f"{SAMPLE}{os.sep}", "") for line in given]
    assert "--dual undrained" in made.text and str(SAMPLE) not in made.html


@pytest.mark.parametrize("paper", ["A4", "letter"])
@pytest.mark.slow
def test_it_prints_with_nothing_cut_off(cli, need, tmp_path, paper):
    browser = shutil.which("chromium")
    need(browser and shutil.which("pdftotext"), "chromium or pdftotext")
    after = ("--landuse-after", SAMPLE / "landuse_developed.tif", "--depth", "100mm")
    cli("compare", *sample_arguments(), *after, "--report-title", 'Mill "Lane"', "--out", tmp_path)
    page, pdf = tmp_path / "report.html", tmp_path / "report.pdf"
    html = page.read_text(encoding="utf-8").replace("@page {", f"@page {{ size: {paper};", 1)
    page.write_text(html, encoding="utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += ["--no-pdf-header-footer"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    flags += [f"--user-data-dir={tmp_path / 'profile'}", f"--print-to-pdf={pdf}"]
    subprocess.run([browser, *flags, page.as_uri()], check=True, capture_output=True, timeout=120)
    words = subprocess.check_output(["pdftotext", "-bbox", pdf, "-"], text=True)
    width = float(re.search(r'<page width="([\d.]+)"', words)[1])
    assert max(map(float, re.findall(r'xMax="([\d.]+)"', words))) < width - 15
    text = subprocess.check_output(["pdftotext", pdf, "-"], text=True)
    pages = words.count("<page ")
    assert text.count('Mill "Lane"') == pages + 1 and f"Page {pages} of {pages}" in text
    assert f"+{pd.read_csv(tmp_path / 'compare.csv').volume_change_m3.max():,.0f}" in text


def test_calibrate_reports_the_skill_on_held_out_storms(cli, real, tmp_path):
    folder = real / "difficult_run"
    split = ("--rain", folder / "rain.csv", "--holdout-from", "2008-01-01")
    cli("calibrate", folder / "events.csv", *split, "--report", "--units", "us", "--out", tmp_path)
    made = Report(tmp_path / "report.html")
    best = dict(zip(*made.rows("The chosen model, and the others by their score")[:2], strict=True))
    assert best["Held-out NSE"] == "0.76"
    assert "events.csv" in (cell.text for cell in made.body.iter("td"))
    assert "RMSE in" in best and made.fact("Held out").startswith("303 storms")
