"""From an outline or a gauge to results, through the mirror."""

import json
import shlex
import shutil
from xml.etree import ElementTree as ET

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from affine import Affine

import cn_gis
from cn_gis.errors import collect_warnings
from cn_gis.services.outline import read_outline
from tests.builders import SAMPLE, raster, scs
from tests.services.mirror import SAO_TOME, WYOMING
from tests.services.stand_ins import Reply, soil_code, tiff

TILE = "services/recorded/worldcover/ESA_WorldCover_10m_2021_v200_N00E006_Map.tif"
GLOBAL_HOSTS = {
    "esa-worldcover.s3.eu-central-1.amazonaws.com",
    "data.naturalcapitalalliance.stanford.edu",
}


def run_next(cli, result):
    """Run the commands that fetch printed."""
    assert result.exit_code == 0, result.output
    commands = [shlex.split(line)[1:] for line in result.stdout.splitlines() if "  cn-gis " in line]
    for command in commands:
        ran = cli(*command)
        assert ran.exit_code == 0, ran.output
    return commands


@pytest.mark.slow
def test_sao_tome_has_the_cns_of_the_real_tile(cli, mirror, outline, shared, tmp_path):
    site = outline(SAO_TOME, (6.55, 0.15, 6.60, 0.2), crs=32632, name=["town", "hills"])
    got = cli("fetch", "--subcatchments", site, "--id-field", "name", "--out", tmp_path / "data")
    assert "merged the dual groups into D" in got.stderr
    run_next(cli, got)

    lon, lat = np.meshgrid(6 + np.arange(0.5, 480) / 480, 1 - np.arange(0.5, 480) / 480)
    transform = Affine(1 / 480, 0, 6, 0, -1 / 480, 1)
    soil = raster(tmp_path / "soil.tif", soil_code(lon, lat), crs="EPSG:4326", transform=transform)
    layers = ("--landuse", shared / TILE, "--soil", soil, "--lookup", "worldcover")
    cli("build", *layers, "--subcatchments", site, "--id-field", "name", "--out", tmp_path / "own")
    for table in ("subcatchments.csv", "breakdown.csv"):
        fetched, own = (pd.read_csv(tmp_path / folder / table) for folder in ("data/cn", "own"))
        pd.testing.assert_frame_equal(fetched, own, rtol=1e-8)
    assert {request.host for request in mirror.requests} == GLOBAL_HOSTS
    assert all("Range" in request.headers and not request.query for request in mirror.requests)


@pytest.mark.slow
def test_a_us_outline_reaches_a_report_that_names_its_sources(cli, outline, tmp_path):
    folder = tmp_path / "my data"
    asked = ("--with", "design-rain", "--year", 2024, "--units", "us")
    commands = run_next(
        cli, cli("fetch", "--subcatchments", outline(WYOMING), *asked, "--out", folder)
    )
    assert [command[0] for command in commands] == ["build", "runoff"]
    runoff = pd.read_csv(folder / "runoff/runoff.csv")
    # The recording's 24-hour depths.
    assert runoff["depth_in"].tolist() == [
        2.0,
        2.38,
        2.91,
        3.34,
        3.96,
        4.46,
        4.98,
        5.53,
        6.31,
        6.93,
    ]
    parts = pd.read_csv(folder / "cn/breakdown.csv").dropna(subset="cn")
    by_hand = np.average([scs(25.4 * 4.98, cn) for cn in parts["cn"]], weights=parts["area_acres"])
    assert runoff["runoff_in"][6] == pytest.approx(by_hand / 25.4)
    report = (folder / "runoff/report.html").read_text(encoding="utf-8")
    for words in ("Annual NLCD", "CO121 of Aug 31 2026", "Volume 2 Version 3", "Public domain"):
        assert words in report


def test_the_readmes_two_lines_reach_peaks(cli, mirror, outline, tmp_path, monkeypatch):
    lon, lat = np.meshgrid(-105 + np.arange(1200) / 1200, 42 - np.arange(1200) / 1200)
    valley = 2000 + 3000 * abs(lon - np.mean(WYOMING[::2])) + 1000 * (lat - 41)
    transform = Affine(1 / 1200, 0, -105 - 1 / 2400, 0, -1 / 1200, 42 + 1 / 2400)
    mirror.stand_ins.files["N41_00_W105_00_DEM.tif"] = tiff(valley.astype("float32"), transform)
    monkeypatch.chdir(outline(WYOMING).parent)
    for line in (SAMPLE.parent / "README.md").read_text("utf-8").split("```")[1].splitlines()[1:]:
        result = cli(*line.split()[1:])
        assert result.exit_code == 0, result.output
    peaks = pd.read_csv("study/runoff.csv")
    assert peaks["storm"].iloc[-1] == "1000-year" and peaks["peak_m3s"].iloc[-1] > 0
    assert "Copernicus" in (tmp_path / "study/report.html").read_text(encoding="utf-8")


def test_coweeta_through_the_services_has_its_known_cns(mirror, real, tmp_path, monkeypatch):
    monkeypatch.setattr("cn_gis.services.mosaic.BLOCK", 100)
    soil = gpd.read_file(real / "coweeta/soil.gpkg").to_crs(4326)
    units = soil.drop_duplicates("mukey")
    groups = units["hydgrp"].astype(object).where(units["hydgrp"].notna(), None)
    mirror.stand_ins.map_units = [
        (k, "x", "x", g) for k, g in zip(units["mukey"], groups, strict=True)
    ]
    mirror.stand_ins.soil = dict(enumerate(zip(soil["mukey"], soil.geometry, strict=True)))
    mirror.stand_ins.land_cover = real / "coweeta/landuse.tif"
    cn_gis.fetch(real / "coweeta/watersheds.shp", out=tmp_path / "data")
    table = cn_gis.read_basin(tmp_path / "data", lookup=real / "nlcd_usgs_lookup.csv").table()
    expected = pd.read_csv(real / "coweeta/expected.csv")
    assert table["cn"].tolist() == pytest.approx(expected["cn"].tolist(), abs=0.01)
    assert table["coverage"].tolist() == pytest.approx(expected["coverage"].tolist(), abs=0.002)


@pytest.mark.slow
def test_a_gauge_goes_on_through_events_and_calibrate(cli, real, tmp_path):
    folder = tmp_path / "gauge"
    commands = run_next(cli, cli("fetch", "--gauge", "01646000", "--out", folder))
    assert [command[0] for command in commands] == ["build", "events", "calibrate"]
    assert "149.7km2" in commands[1]  # 57.8 mi²
    assert cn_gis.read_model(folder / "model/model.json")
    flow = pd.read_csv(real / "difficult_run/discharge.csv")["Q_cfs"] * 0.3048**3
    assert cn_gis.read_flow(folder / "flow.csv").tolist() == pytest.approx(
        flow.tolist(), nan_ok=True
    )
    assert list(pd.read_csv(folder / "rain.csv")) == ["date", "precip_mm", "tmax_c", "tmin_c"]


def test_nlcd_is_written_on_its_own_grid(mirror, outline, tmp_path):
    fetched = cn_gis.fetch(outline(WYOMING), out=tmp_path / "data", with_="impervious", year=1990)
    with rasterio.open(tmp_path / "data/landuse.tif") as got:
        assert (got.res, got.transform.c % 30, got.transform.f % 30) == ((30, 30), 15, 15)
        with rasterio.open(mirror.stand_ins.land_cover) as clip:
            assert (got.read(1) == clip.read(1, window=clip.window(*got.bounds))).all()
    assert {r.query["time"][:4] for r in mirror.requests if "time" in r.query} == {"1990"}
    assert fetched.sources["impervious"]["version"] == "1990"
    assert cn_gis.read_layers(fetched.folder)["impervious"].endswith("impervious.tif")


def test_the_folder_holds_when_moved_and_keeps_dual_groups(outline, tmp_path):
    # The whole of one synthetic polygon, which is of the recorded map unit with group A/D.
    site = outline((-100.0, 40.0, -99.98, 40.02), crs=2272, fid=[7], name=["x"])
    cn_gis.fetch(site, out=tmp_path / "data", id_field="fid")
    site.unlink()
    shutil.move(tmp_path / "data", moved := tmp_path / "elsewhere")
    tables = [cn_gis.read_basin(moved, dual=dual).table() for dual in ("drained", "undrained")]
    # TR-55's woods in fair condition.
    assert [table["cn"][0] for table in tables] == pytest.approx([36, 79], abs=0.05)
    assert tables[0]["id"].tolist() == [7]
    sources = json.loads((moved / "run.json").read_text())["sources"]
    assert all(
        sources[n][key] for n in ("landuse", "soil") for key in ("version", "date", "licence")
    )


@pytest.mark.parametrize(
    ("boxes", "crs"),
    [
        ([(179.95, -16.9, 180.05, -16.8)], 4326),
        ([(179.95, -16.9, 180, -16.8), (-180, -16.9, -179.95, -16.8)], 4326),
        ([(179.95, -16.9, 180.05, -16.8)], 3460),
    ],
)
def test_an_outline_across_the_antimeridian(boxes, crs, mirror, outline, tmp_path):
    site = outline(*boxes, crs=crs, name=["Taveuni"] * len(boxes))
    cn_gis.fetch(site, out=tmp_path / "data", id_field="name", with_="dem")
    basin = cn_gis.read_basin(tmp_path / "data")
    assert basin.table()["coverage"].tolist() == pytest.approx([1])
    covers = basin.breakdown().groupby("landuse")["area_km2"].sum()
    assert covers.tolist() == pytest.approx([58.98, 58.98], rel=1e-3)  # 5.33 km by 11.07 km
    assert {r.path[-15:-8] for r in mirror.asked("worldcover")} == {"S18E177", "S18W180"}


def test_beyond_the_border_the_global_sources_serve(outline, tmp_path):
    site = outline((-110.52, 48.98, -110.5, 49.02))
    with collect_warnings() as said:
        cn_gis.fetch(site, out=tmp_path / "auto")
        cn_gis.fetch(site, out=tmp_path / "us", source="us")
    assert cn_gis.read_layers(tmp_path / "auto")["lookup"] == "worldcover"
    assert cn_gis.read_layers(tmp_path / "us")["lookup"] == "nlcd"
    assert "NLCD lacks 50 %" in said[0] and "no data for 50 %" in said[-1]


@pytest.mark.parametrize("unsurveyed", ["no polygons", "NOTCOM"])
def test_ground_without_a_survey_gets_global_soil(unsurveyed, mirror, outline, tmp_path):
    mirror.stand_ins.map_units = [(1, "NOTCOM", "No Digital Data Available", None)]
    mirror.stand_ins.soil = (
        {1: (1, shapely.box(-105, 41, -104, 42))} if unsurveyed == "NOTCOM" else {}
    )
    with pytest.warns(cn_gis.CNWarning, match="SSURGO has no survey of 100 %"):
        fetched = cn_gis.fetch(outline(WYOMING), out=tmp_path / "data")
    assert "HYSOGs" in fetched.sources["soil"]["source"]
    with pytest.raises(cn_gis.InputError, match="SSURGO has no data within the outline"):
        cn_gis.fetch(outline(WYOMING), out=tmp_path / "us", source="us")


def test_a_site_in_a_blank_of_hysogs_can_assume_a_group(outline, tmp_path):
    with pytest.warns(cn_gis.CNWarning, match="HYSOGs250m has no data for 100 %"):
        cn_gis.fetch(outline((10, 50, 10.01, 50.01)), out=tmp_path / "data")
    table = cn_gis.read_basin(tmp_path / "data", missing_soil="C").table()
    assert table["cn"].tolist() == pytest.approx([73])  # TR-55's woods in fair condition


def test_hawaii_has_ssurgo_and_worldcover(outline, tmp_path):
    fetched = cn_gis.fetch(outline((-157.9, 21.3, -157.88, 21.32)), out=tmp_path / "data")
    assert [credit["file"] for credit in fetched.sources.values()] == ["landuse.tif", "soil.gpkg"]
    assert "WorldCover" in fetched.sources["landuse"]["source"]
    cover, soil = (ET.parse(fetched.folder / f"{name}.qml") for name in ("landuse", "soil"))
    assert cover.find(".//paletteEntry[@value='50']").get("label") == "50 Built-up"
    symbol = soil.find(".//*[@attr='hydgrpdcd']//category[@value='B/D']").get("symbol")
    assert soil.find(f".//symbol[@name='{symbol}']//*[@name='color']").get("value") == "#6baed6"


def test_the_line_around_the_us_keeps_its_border_towns():
    def near(lat, lon):
        spot = gpd.GeoDataFrame(geometry=[shapely.Point(lon, lat).buffer(0.02)], crs=4326)
        return read_outline(spot).near_lower_48

    towns = {
        **{
            "Neah Bay": (48.37, -124.62),
            "Blaine": (48.99, -122.75),
            "Angle Inlet": (49.35, -95.07),
        },
        **{
            "Sault Ste. Marie": (46.5, -84.35),
            "Port Huron": (42.97, -82.43),
            "Erie": (42.13, -80.09),
        },
        **{"Youngstown": (43.25, -79.05), "Massena": (44.93, -74.89), "Fort Kent": (47.26, -68.59)},
        **{"Lubec": (44.86, -66.98), "Nantucket": (41.28, -69.97), "Hatteras": (35.25, -75.53)},
        **{"Miami": (25.76, -80.19), "Key West": (24.56, -81.78), "Brownsville": (25.9, -97.5)},
        **{"Laredo": (27.5, -99.5), "Presidio": (29.56, -104.37), "El Paso": (31.76, -106.49)},
        **{"Nogales": (31.34, -110.94), "San Luis": (32.49, -114.78), "Ferndale": (40.58, -124.26)},
        **{
            "Grand Portage": (47.96, -89.68),
            "Ogdensburg": (44.69, -75.49),
            "Lompoc": (34.64, -120.46),
        },
    }
    abroad = {"Toronto": (43.7, -79.4), "Montreal": (45.5, -73.6), "Monterrey": (25.7, -100.3)}
    assert [name for name, at in (towns | abroad).items() if not near(*at)] == list(abroad)


def test_what_a_place_lacks_is_a_warning(mirror, outline, tmp_path):
    with collect_warnings() as said:
        wanted = ["impervious", "design-rain", "rain"]
        abroad = cn_gis.fetch(outline(SAO_TOME), out=tmp_path / "a", with_=wanted)
        assert not mirror.asked(".noaa.gov") + mirror.asked(".usgs.gov") + mirror.asked("daymet")
        seattle = cn_gis.fetch(
            outline((-122.34, 47.6, -122.33, 47.61)), out=tmp_path / "b", with_="design-rain"
        )
    assert (list(abroad.records), seattle.records) == (["rain"], {})
    for words in ("--with impervious got nothing", "Washington and Oregon", "poor for calibration"):
        assert any(words in message for message in said)


@pytest.mark.parametrize(
    ("box", "arguments", "words"),
    [
        ((0, 0, 2, 2), (), "covers 49,2"),
        ((-180, -90, 180, 90), (), "20,015 km across"),
        (SAO_TOME, ("--source", "us"), "only the lower 48"),
        (SAO_TOME, ("--year", 2010), "no --year 2010"),
        (SAO_TOME, ("--with", "flow"), "needs the number of a USGS --gauge"),
        (SAO_TOME, ("--id-field", "absent"), "no field 'absent'"),
        (SAO_TOME, ("--gauge", "1646000"), "leading zero"),
        (SAO_TOME, ("--gauge", "01646000/../x"), "8 to 15 digits"),
        (SAO_TOME, ("--check",), "Give it alone"),
    ],
)
def test_bad_input_is_refused_before_any_request(
    box, arguments, words, cli, mirror, outline, tmp_path
):
    result = cli("fetch", "--subcatchments", outline(box), *arguments, "--out", tmp_path / "data")
    assert (result.exit_code, mirror.requests) == (2, []) and words in result.stderr
    assert not (tmp_path / "data").exists()


def test_an_outline_needs_a_crs(tmp_path):
    bare = gpd.GeoDataFrame(geometry=[shapely.box(*WYOMING)])
    with pytest.raises(cn_gis.InputError, match="--assume-crs"):
        cn_gis.fetch(bare, out=tmp_path / "data")
    cn_gis.fetch(bare, out=tmp_path / "data", assume_crs=4326)
    assert cn_gis.read_basin(tmp_path / "data").table()["area_km2"][0] == pytest.approx(
        22.4, abs=0.05
    )


def test_a_year_that_nlcd_lacks_is_refused(outline, tmp_path):
    with pytest.raises(cn_gis.InputError, match="Give 1985 to 2025"):
        cn_gis.fetch(outline(WYOMING), out=tmp_path / "data", year=1970)


def test_no_name_of_the_users_is_sent(mirror, outline, tmp_path):
    site = outline(WYOMING, client=["O'Brien"])
    cn_gis.fetch(site, out=tmp_path / "data", id_field="client", with_=["design-rain", "dem"])
    assert mirror.requests and not [r for r in mirror.requests if "Brien" in repr(r)]


def test_check_tells_an_outage_from_a_dead_network(cli, mirror):
    well = cli("fetch", "--check")
    assert (well.exit_code, well.stdout.count("working")) == (0, 10)
    mirror.tamper = lambda request, reply: Reply(b"Down") if "daymet" in request.host else None
    one = cli("fetch", "--check")
    assert (one.exit_code, one.stdout.count("working")) == (1, 9)
    assert "FAILED   Daymet" in one.stdout and "Your network is up" in one.stdout
    mirror.tamper = lambda request, reply: Reply(b"<html>Sign in to the hotel's Wi-Fi</html>")
    none = cli("fetch", "--check")
    assert none.stdout.count("FAILED") == 10 and "in your own network" in none.stdout
