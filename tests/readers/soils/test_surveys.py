"""Synthetic soil surveys, laid out as NRCS lays out its downloads."""

import shutil

import pandas as pd
import pyogrio
import pytest

import cn_gis
from cn_gis import InputError
from tests.basin.test_layers import cn, warned
from tests.builders import box, polygons, raster

NORTH, SOUTH = box(0, 100, 200, 200), box(0, 0, 200, 100)
#: Forest and crops on C in the north (70, 85), and on A in the south (30, 67).
C_OVER_A = pytest.approx([63.0])
GROUPS = pd.DataFrame({"mukey": ["501", "502"], "hydgrpdcd": ["C", "A"]})
COMPONENTS = pd.DataFrame(
    [("501", "1", 40, "D"), ("501", "2", 30, "C"), ("501", "3", 30, "C"), ("502", "4", 90, "A")],
    columns=["mukey", "cokey", "comppct_r", "hydgrp"],
)


def line(width, cells):
    return "|".join(f'"{cells[n]}"' if n in cells else "" for n in range(1, width + 1)) + "\r\n"


def survey(folder, shapes=(NORTH, SOUTH), keys=("501", "502")):
    (folder / "spatial").mkdir(parents=True)
    (folder / "tabular").mkdir()
    area = folder.name.lower()
    units = polygons(shapes, MUSYM=["B"] * len(keys), MUKEY=list(keys))
    units.to_file(folder / "spatial" / f"soilmu_a_{area}.shp")
    units[["geometry"]].to_file(folder / "spatial" / f"soilsa_a_{area}.shp")
    rows = GROUPS[GROUPS.mukey.isin(keys)].to_numpy()
    (folder / "tabular" / "muaggatt.txt").write_text(
        "".join(line(40, {1: "B", 2: "Loam, 2 to 6 % | eroded", 18: g, 40: k}) for k, g in rows)
    )
    rows = COMPONENTS[COMPONENTS.mukey.isin(keys)].to_numpy()
    (folder / "tabular" / "comp.txt").write_text(
        "".join(line(109, {2: share, 80: g, 108: k, 109: c}) for k, c, share, g in rows)
    )
    return folder


def zipped(folder):
    return shutil.make_archive(
        folder.with_name(f"z_{folder.stem}"), "zip", folder.parent, folder.name
    )


def database(path, tables, *, units=True):
    driver = "OpenFileGDB" if path.suffix == ".gdb" else "GPKG"
    polygons([NORTH | SOUTH], AREASYMBOL=["XX"]).to_file(path, layer="SAPOLYGON", driver=driver)
    if units:
        shapes = polygons([NORTH, SOUTH], MUKEY=["501", "502"])
        shapes.to_file(path, layer="MUPOLYGON", driver=driver)
    for title, rows in tables.items():
        pyogrio.write_dataframe(rows.astype(str), path, layer=title, driver=driver, append=True)
    return path


def key_raster(path, **profile):
    return raster(path, [[501, 501], [502, 502]], dtype="uint16", **profile)


def test_a_web_soil_survey_download(square, tmp_path):
    folder = survey(tmp_path / "XX001")
    shapefile = folder / "spatial" / "soilmu_a_xx001.shp"
    for soil in (folder, zipped(folder), shapefile):
        assert cn(square, soil=soil) == C_OVER_A
    files = cn_gis.overlay(**square | {"soil": shapefile}).units.inputs.files
    assert files["soil_table"] == str(folder / "tabular" / "muaggatt.txt")
    (folder / "tabular" / "muaggatt.txt").unlink()
    assert cn(square, soil=folder) == C_OVER_A
    shutil.rmtree(folder / "spatial")
    with pytest.raises(InputError, match="not its polygons"):
        cn(square, soil=folder)


def test_a_map_unit_without_components_is_missing_soil(square, tmp_path):
    basin = cn_gis.overlay(**square | {"soil": survey(tmp_path / "XX001", keys=["501", "999"])})
    assert (basin.table().cn[0], basin.table().coverage[0]) == pytest.approx((77.5, 0.5))
    assert warned(basin, "XX001)", "missing a soil group")


def test_two_survey_areas(square, tmp_path):
    north = survey(tmp_path / "both" / "XX001", [NORTH], ["501"])
    south = survey(tmp_path / "both" / "XX003", [SOUTH], ["502"])
    assert cn(square, soil=tmp_path / "both") == C_OVER_A
    assert cn(square, soil=[zipped(north), south]) == C_OVER_A


@pytest.mark.parametrize("tables", [{"muaggatt": GROUPS}, {"component": COMPONENTS}])
@pytest.mark.parametrize("name", ["gSSURGO_XX.gdb", "portal.gpkg"])
def test_a_database_zipped_or_not(square, tmp_path, name, tables):
    (tmp_path / "d").mkdir()
    path = database(tmp_path / "d" / name, tables)
    for soil in (path, path.parent, zipped(path.parent)):
        assert cn(square, soil=soil) == C_OVER_A


def test_a_key_raster_in_or_beside_a_database_without_map_unit_polygons(square, tmp_path):
    inside = key_raster(tmp_path / "gNATSGO.gpkg", driver="GPKG")
    assert cn(square, soil=database(inside, {"muaggatt": GROUPS}, units=False)) == C_OVER_A
    (tmp_path / "d").mkdir()
    database(tmp_path / "d" / "gNATSGO.gpkg", {"muaggatt": GROUPS}, units=False)
    key_raster(tmp_path / "d" / "MURASTER_10m_XX.tif")
    assert cn(square, soil=zipped(tmp_path / "d")) == C_OVER_A


def test_the_soil_table_may_be_a_whole_survey_or_a_file_without_a_header(square, tmp_path):
    folder, square["soil"] = survey(tmp_path / "XX001"), key_raster(tmp_path / "keys.tif")
    geodatabase = database(tmp_path / "s.gdb", {"muaggatt": GROUPS, "component": COMPONENTS})
    texts = (folder / "tabular").iterdir()
    for table in (folder, zipped(folder), geodatabase, zipped(geodatabase), *texts):
        assert cn(square, soil_table=table) == C_OVER_A


def test_a_guessed_key_is_named_and_can_be_chosen(square, tmp_path):
    square["soil"] = raster(tmp_path / "s.tif", [[7, 7], [8, 8]])
    square["soil_table"] = pd.DataFrame({"ID": [8, 7], "unit": [7, 8], "hsg": ["C", "A"]})
    assert warned(cn_gis.overlay(**square), "ID was taken as the key", "unit", "--soil-key")
    basin = cn_gis.overlay(**square, soil_key="UNIT")
    assert (basin.table().cn.tolist(), basin.warnings) == (C_OVER_A, [])


@pytest.mark.parametrize("between", ["BC", "b/c", "cd"])
def test_a_soil_between_two_groups_is_the_users_to_choose(square, between):
    square["soil"] = square["soil"].assign(hydgrp=[between, "A"])
    with pytest.raises(InputError, match=r"between two groups.*key,group"):
        cn(square)
    assert cn(square, soil_table=pd.DataFrame({"key": [between], "group": ["C"]})) == C_OVER_A


def test_one_group_for_the_whole_site(square):
    assert cn(square, soil="b") == pytest.approx([(55 + 78) / 2])
    assert cn(square, soil="A/D") == pytest.approx([(77 + 89) / 2])
    assert cn(square, soil="A/D", dual="drained") == pytest.approx([(30 + 67) / 2])
    all_b = square["soil"].assign(hydgrp="B")
    one, other = (cn_gis.overlay(**square | {"soil": soil}) for soil in ("B", all_b))
    pd.testing.assert_frame_equal(*(cn_gis.green_ampt(b, sand=30).table() for b in (one, other)))
    assert "soil" not in one.units.inputs.files


@pytest.mark.slow
def test_one_group_is_stored_compared_and_reported(square, tmp_path, cli):
    built, compared = tmp_path / "built", tmp_path / "compared"
    layers = ("--landuse", square["landuse"], "--soil", "C", "--lookup", "nlcd")
    assert cli("build", *layers, "--report", "--out", built).exit_code == 0
    after = ("--landuse-after", raster(tmp_path / "after.tif", [[11, 11], [11, 11]]))
    run = cli("compare", "--basin", built, *after, "--depth", "50mm", "--report", "--out", compared)
    assert run.exit_code == 0, run.output
    row = pd.read_csv(compared / "compare.csv").iloc[0]
    # TR-55: woods in fair condition and straight row crops in good, on C.
    assert (row.cn_before, row.cn_after) == pytest.approx(((73 + 85) / 2, 100))
