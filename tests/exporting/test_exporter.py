import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
from rasterio.transform import from_origin
from shapely import box

import cn_gis
from cn_gis.errors import collect_warnings

CRS = "EPSG:5070"
SWMM = """[OPTIONS]
FLOW_UNITS CMS
INFILTRATION CURVE_NUMBER
[SUBCATCHMENTS]
S1 gauge outlet 1 {} 100 1 0
[INFILTRATION]
S1   50      0.5  7
"""
HMS = """Basin: B
     Unit System: Metric
End:
Subbasin: S1
     Area: 0.01
     LossRate: SCS
     Percent Impervious Area: 0.0
     Curve Number: 50
End:
"""


def strips(**fields):
    """Hectares side by side."""
    count = len(next(iter(fields.values())))
    shapes = [box(100 * i, 0, 100 * i + 100, 100) for i in range(count)]
    return gpd.GeoDataFrame(fields, geometry=shapes, crs=CRS)


def basin(names=("S1",), landuse="woods_fair", group="B", lookup="tr55", **options):
    """Woods on group B have CN 60."""
    layer = strips(name=list(names), landuse=landuse, hsg=group)
    return cn_gis.overlay(layer, layer, layer, lookup=lookup, id_field="name", **options)


def swmm_of(names):
    rows = "".join(f"{name} gauge outlet 1 0 100 1 0\n" for name in names)
    losses = "".join(f"{name} 50 0.5 7\n" for name in names)
    return f"[OPTIONS]\nINFILTRATION CURVE_NUMBER\n[SUBCATCHMENTS]\n{rows}[INFILTRATION]\n{losses}"


@pytest.fixture
def export(tmp_path):
    """The copy (text for text, bytes for bytes), the table and the warnings."""

    def run(source, model, **options):
        raw = isinstance(model, bytes)
        (tmp_path / "model").write_bytes(model if raw else model.encode())
        with collect_warnings() as warnings:
            table = cn_gis.export(
                source, tmp_path / "model", tmp_path / "copy", overwrite=True, **options
            )
        copy = (tmp_path / "copy").read_bytes()
        return copy if raw else copy.decode(), table, "\n".join(warnings)

    return run


@pytest.mark.parametrize("model", [SWMM.format(0), HMS], ids=["swmm", "hms"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_no_other_byte_changes(export, model, newline, codec):
    text = model.replace("S1", "Prés").rstrip().replace("\n", newline)
    copy, table, warnings = export(basin(["Prés"]), text.encode(codec))
    assert copy == text.replace("50", "60").encode(codec)
    assert table[["old_cn", "new_cn"]].values.tolist() == [[50, 60]]
    assert not warnings


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("S1   50      0.5  7", "S1   66.67   0.5  7"),
        ("S1   50.00000  0.5  7", "S1   66.67     0.5  7"),
        ("S1 50  0.5 7", "S1 66.67 0.5 7"),
        ("s1\t50\t0.5\t7;was 50", "s1\t66.67\t0.5\t7;was 50"),
        (' "S1" "50" 0.5 7 curve_number', ' "S1" "66.67" 0.5 7 curve_number'),
        (
            ";S1 1 2 3\nS1 4 5 6\n[infil]\nS1 50 0.5 7",
            ";S1 1 2 3\nS1 4 5 6\n[infil]\nS1 66.67 0.5 7",
        ),
    ],
)
def test_swmm_rows_keep_their_layout(export, row, expected):
    source = basin(["S1"] * 3, ["woods_fair", "woods_good", "woods_good"], ["B", "C", "C"])
    head = SWMM.format(0).rpartition("S1")[0]
    assert export(source, head + row)[0] == head + expected


def test_names_and_methods_are_accounted_for_on_both_sides(export):
    model = swmm_of(['"Lot 1"', "bare", "old", "horton"]).replace(
        "horton 50 0.5 7", "horton 3 0.5 4 7 0 HORTON"
    )
    source = basin(["lot 1", "bare", "horton", "new"], group=["B", None, "B", "B"])
    copy, table, warnings = export(source, model)
    assert copy == model.replace('"Lot 1" 50', '"Lot 1" 60')
    statuses = ["written", "no value", "only in model", "other method", "only in layer"]
    assert table.status.tolist() == statuses
    assert table.new_cn.notna().tolist() == [True, False, False, False, False]
    assert all(f": {name}." in warnings for name in ("bare", "old", "horton", "new"))


def test_names_that_are_equal_as_numbers_do_not_share_a_value(export):
    _, table, warnings = export(basin(["1.1", "7"]), swmm_of(["1.10", "1.1", "007"]))
    assert table.status.tolist() == ["only in model", "written", "written"]
    assert "007 to 7" in warnings


@pytest.mark.parametrize(
    ("source", "model", "warning"),
    [
        ({}, SWMM.format(25), "S1 (25 %), so any paving that the CN holds counts twice"),
        ({}, HMS.replace("0.0\n", "25\n"), "S1 (25 %), so any paving"),
        ({}, SWMM.format(0).replace("CMS", "MGD"), "S1 (0.004047 against 0.01 km²)"),
        ({}, HMS.replace("Metric", "English"), "S1 (0.0259 against 0.01 km²)"),
        ({}, HMS.replace("50\n", "50\n Initial Abstraction: 5\n"), "Initial Abstraction of S1"),
        ({"landuse": "water"}, SWMM.format(0), "between 10 and 99"),
        ({"names": ["S1"] * 2, "group": ["B", None]}, HMS, "low coverage in S1 (0.5)"),
    ],
)
def test_warnings(export, source, model, warning):
    assert warning in export(basin(**source), model)[2]


@pytest.mark.parametrize(
    ("impervious", "cn"),
    # TR-55's quarter-acre lots on B: CN 75, from 38 % paving and lawn of CN 61.
    [(0, 75), (38, 61), (60, 61), (100, 61), (20, (75 - 0.2 * 98) / 0.8)],
)
def test_paving_counts_once_when_removed(export, impervious, cn):
    source = basin(landuse="residential_quarter_acre")
    _, table, warnings = export(source, SWMM.format(impervious), paving="remove")
    assert table.new_cn[0] == pytest.approx(cn, abs=0.05)  # the table's 75 is a rounded 75.06
    assert table.paved_pct[0] == pytest.approx(38)
    assert "twice" not in warnings
    assert ("more impervious ground" in warnings) == (impervious > 38)


def test_the_pervious_cn_is_weighed_by_unpaved_ground(export):
    source = basin(["S1"] * 3, ["commercial", "woods_poor", "paved"], ["A", "B", None])
    table = export(source, SWMM.format(62), paving="remove")[1]
    assert table.new_cn[0] == pytest.approx((0.15 * 39 + 66) / 1.15, abs=0.005)


def test_mapped_paving_is_removed(export, tmp_path):
    grid = from_origin(0, 100, 100, 100)
    with rasterio.open(tmp_path / "paved.tif", "w", "GTiff", 1, 1, 1, CRS, grid, "uint8") as paved:
        paved.write(np.full((1, 1, 1), 50, "uint8"))
    source = basin(impervious=tmp_path / "paved.tif")
    found = [export(source, SWMM.format(pct), paving="remove")[1].new_cn[0] for pct in (0, 20, 50)]
    assert found == [79, (79 - 0.2 * 98) / 0.8, 60]


def test_paving_of_unknown_extent_cannot_be_removed(export):
    lookup = pd.DataFrame({"code": ["town"], "A": 61, "B": 75, "C": 83, "D": 87})
    with pytest.raises(cn_gis.InputError, match="impervious_pct"):
        export(basin(landuse="town", lookup=lookup), SWMM.format(30), paving="remove")


@pytest.mark.parametrize(("flow", "text"), [("LPS", "1.045"), ("GPM", "0.04114")])
def test_ke_is_written_in_the_units_of_the_file(export, flow, text):
    model = SWMM.format(0).replace("CMS", flow).replace("0.5  7", "9 0.3 MODIFIED_GREEN_AMPT")
    # Equation 2 for Kef 0.34 and CN 89.
    source = cn_gis.green_ampt(basin(landuse="pasture_poor", group="D"))
    assert export(source, model)[0] == model.replace(" 9 ", f" {text} ")


def test_ke_of_the_unpaved_ground(export):
    model = SWMM.format(85).replace("CURVE_NUMBER", "GREEN_AMPT")
    source = cn_gis.green_ampt(basin(landuse="commercial", group="D"))
    lawn = 56.82 * 0.34**0.286 / (1 + 0.051 * np.exp(0.062 * 80)) - 2
    assert export(source, model, paving="remove")[1].new_ke_mm_h[0] == pytest.approx(lawn, abs=5e-4)


def test_a_floored_ke_stays_above_0(export):
    model = SWMM.format(0).replace("CURVE_NUMBER", "GREEN_AMPT").replace("CMS", "CFS")
    assert " 0.00003937 " in export(cn_gis.green_ampt(basin(landuse="paved", group="D")), model)[0]


@pytest.mark.parametrize("line", ["", "     Curve Number:\r\n"])
def test_a_missing_hms_curve_number_is_added(export, line):
    model = HMS.replace("\n", "\r\n")
    copy = export(basin(), model.replace("     Curve Number: 50\r\n", line))[0]
    assert copy == model.replace("50", "60")


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ("", "has no subcatchments"),
        (b"\x00\xff\x01PK", "has no subcatchments"),
        (swmm_of(["other"]), "--id-field"),
        (swmm_of(["S1", "s1"]), "line 5 repeats"),
        (SWMM.format("2,5"), "line 5 has '2,5'"),
        (SWMM.format(0).replace("CMS", "M3S"), "FLOW_UNITS"),
        (SWMM.format(0).replace("INFILTRATION CURVE_NUMBER", ""), "they have HORTON"),
        (SWMM.format(0).replace("CURVE_NUMBER", "GREEN_AMPT"), "--parameter ke"),
        (SWMM.format(0).replace("0.5  7", ""), "too few items"),
        (HMS.replace("SCS", "Gridded SCS"), "they have Gridded SCS"),
        (HMS.replace("50\n", "50\n LossRate: SCS\n"), "SCS and SCS"),
        (HMS.removesuffix("End:\n"), "no End:"),
    ],
)
def test_what_cannot_be_exported(export, tmp_path, model, cause):
    with pytest.raises(cn_gis.InputError, match=cause):
        export(basin(), model)
    assert not (tmp_path / "copy").exists()


def test_ke_does_not_go_to_hms(export):
    with pytest.raises(cn_gis.InputError, match="SWMM only"):
        export(cn_gis.green_ampt(basin(group="A")), HMS)


def test_the_model_is_never_replaced(tmp_path):
    model = tmp_path / "model.basin"
    model.write_text(HMS)
    for target in (model, tmp_path):
        with pytest.raises(cn_gis.InputError, match="is an input"):
            cn_gis.export(basin(), model, target, overwrite=True)
    assert model.read_text() == HMS


@pytest.fixture
def command(cli, tmp_path):
    def run(model, names, landuse, *options):
        layer, out = tmp_path / f"{landuse}.gpkg", tmp_path / landuse
        strips(name=names, landuse=landuse, hsg="B").to_file(layer)
        done = cli(
            *("export", "--model", model, "--landuse", layer, "--soil", layer, "--lookup", "tr55"),
            *("--subcatchments", layer, "--id-field", "name", "--out", out, *options),
        )
        assert done.exit_code == 0, done.output
        return out / model.name

    return run


def swmm_names(model):
    return re.findall(r"(?m)^(\S+) +Rainfall ", model.read_text())


def swmm_runoff(model):
    from pyswmm import Simulation, Subcatchments

    with Simulation(str(model)) as simulation:
        for _ in simulation:
            pass
        return np.array([each.statistics["runoff"] for each in Subcatchments(simulation)])


def test_only_the_curve_numbers_of_the_real_swmm_model_change(real, command):
    model = real / "models" / "swmm.inp"
    copy = command(model, swmm_names(model), "woods_poor")
    expected, count = re.subn(rb"(?m)^(\S+ +)\d\d(?= +0\.5 )", rb"\g<1>66", model.read_bytes())
    assert (copy.read_bytes(), count) == (expected, 11)
    assert pd.read_csv(copy.with_name("export.csv")).old_cn[:3].tolist() == [65, 65, 45]


def test_only_the_curve_numbers_of_the_real_hms_model_change(real, command):
    model = real / "models" / "hms.basin"
    copy = command(model, [f"Subbasin-{n}" for n in range(1, 6)], "woods_poor")
    expected, count = re.subn(rb"Curve Number: \d+", b"Curve Number: 66", model.read_bytes())
    assert (copy.read_bytes(), count) == (expected, 5)


def test_swmm_gives_more_runoff_for_higher_curve_numbers(real, command):
    model = real / "models" / "swmm.inp"
    low, middle, high = (
        swmm_runoff(command(model, swmm_names(model), landuse))
        for landuse in ("brush_good", "pasture_poor", "commercial")
    )
    assert (low < middle).all() and (middle < high).all()


def test_swmm_gives_more_runoff_for_lower_ke(real, command, tmp_path):
    text = (real / "models" / "swmm.inp").read_text().replace("CURVE_NUMBER", "GREEN_AMPT")
    model = tmp_path / "model.inp"
    model.write_text(re.sub(r"(?m)^(\S+ +)\d\d +0\.5 .*", r"\g<1>3.5 0.5 0.2", text))
    open_soil, tight_soil = (
        swmm_runoff(command(model, swmm_names(model), landuse, "--parameter", "ke", "--sand", 40))
        for landuse in ("pasture_fair", "commercial")
    )
    assert (open_soil < tight_soil).all()


def test_problems_are_told_together(cli, tmp_path):
    done = cli("export", "--model", tmp_path / "no.inp", "--sand", 40, "--out", tmp_path / "out")
    assert done.exit_code == 2
    assert all(text in done.output for text in ("no.inp", "--parameter ke", "--landuse"))
