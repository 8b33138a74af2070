import json
import math

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
from rasterio.transform import from_origin
from shapely import box

import cn_gis

CRS = "EPSG:5070"  # equal-area, so areas can be worked by hand
LOOKUP = pd.DataFrame(
    [
        ("corn", 72, 81, 88, 91, "Convention Corn"),
        ("wood", 36, 60, 73, 79, None),
        ("road", 98, 98, 98, 98, None),
    ],
    columns=["code", "A", "B", "C", "D", "management"],
)


def ke(kef, cn):
    """Equation 2 of Nearing et al. (1996)."""
    return 56.82 * kef**0.286 / (1 + 0.051 * math.exp(0.062 * cn)) - 2


def strips(**fields):
    """Hectares side by side."""
    count = len(next(iter(fields.values())))
    shapes = [box(100 * i, 0, 100 * i + 100, 100) for i in range(count)]
    return gpd.GeoDataFrame(fields, geometry=shapes, crs=CRS)


def basin(groups, landuse=None, lookup=LOOKUP, **soil):
    landuse = strips(landuse=landuse or ["corn"] * len(groups))
    return cn_gis.overlay(landuse, strips(hsg=list(groups), **soil), lookup=lookup, cell_size=100)


def only_row(basin, **options):
    return cn_gis.green_ampt(basin, **options).table().iloc[0]


@pytest.fixture
def raster(tmp_path):
    def write(values, dtype="float32", **more):
        path, grid = (
            tmp_path / f"{len(list(tmp_path.iterdir()))}.tif",
            from_origin(0, 100, 100, 100),
        )
        with rasterio.open(
            path, "w", "GTiff", len(values), 1, 1, CRS, grid, dtype, **more
        ) as target:
            target.write(np.array([values], dtype), 1)
        return path

    return write


def test_each_unit_gets_its_ke_before_the_mean_is_taken(tmp_path):
    result = cn_gis.green_ampt(basin("ABCD"), sand=40)
    expected = [ke(14.18, 72), ke(4.05, 81), ke(1.78, 88), ke(0.34, 91)]
    assert result.breakdown().ke_mm_h.tolist() == pytest.approx(expected)
    assert result.table().ke_mm_h[0] == pytest.approx(np.mean(expected))
    with rasterio.open(result.write_raster(tmp_path / "ke.tif")) as painted:
        assert painted.read(1)[0].tolist() == pytest.approx(expected)
    assert any("farmland" in warning for warning in result.warnings)


def test_every_source_of_sand_gives_the_same_ke(raster):
    plain = basin("BC", pct=[20, 70.5], text=["20 %", "70,5"], Sand=[20, 70.5])
    table = pd.DataFrame({"mukey": [7, 8], "hydgrp": ["B", "C"], "Topsoil sand": [20, 70.5]})
    keyed = cn_gis.overlay(
        strips(landuse=["corn"] * 2), raster([7, 8], "uint8"), lookup=LOOKUP, soil_table=table
    )
    rows = [
        only_row(plain),
        only_row(plain, sand_field="PCT"),
        only_row(plain, sand_field="text"),
        only_row(plain, sand=raster([20, 70.5])),
        only_row(plain, sand=raster([200, 705], "int16"), sand_unit="g/kg"),
        only_row(plain, sand=raster([0.2, 0.705]), sand_unit="fraction"),
        only_row(keyed, sand_field="topsoil sand"),
    ]
    expected = (ke(2.61, 81) + ke(2.756, 88)) / 2
    assert [row.ke_mm_h for row in rows] == pytest.approx([expected] * 7)


def test_missing_sand_lowers_the_coverage_on_groups_b_and_c_only(raster):
    plain = basin("ABBD", sand=[None, None, 40, None], coded=[-9, -9, 40, -9])
    for options in (
        {},
        {"sand_field": "coded", "sand_nodata": -9},
        {"sand": raster([-1, -1, 40], nodata=-1)},
        {"sand": raster([0, 0, 400, 0], "int16"), "sand_unit": "g/kg", "sand_nodata": 0},
    ):
        result = cn_gis.green_ampt(plain, **options)
        row = result.table().iloc[0]
        assert row.coverage == pytest.approx(0.75)
        assert row.ke_mm_h == pytest.approx((ke(14.18, 72) + ke(4.05, 81) + ke(0.34, 91)) / 3)
        assert result.breakdown().ke_mm_h.isna().sum() == 1
        assert any("no value on soil group B or C" in w for w in result.warnings)


def test_sand_of_zero_is_doubted(raster):
    result = cn_gis.green_ampt(basin("BB"), sand=raster([0, 400]), sand_unit="g/kg")
    assert any("--sand-nodata 0" in warning for warning in result.warnings)


def test_groups_a_and_d_need_no_sand():
    assert only_row(basin("AD")).kef_mm_h == pytest.approx(7.26)


@pytest.mark.parametrize(
    ("options", "way_out"),
    [
        ({}, "B and C need per cent sand"),
        ({"sand": 400}, "g/kg"),
        ({"sand": -1}, "from 0 to 100"),
        ({"sand": math.nan}, "must be a number"),
        ({"sand": "0.4"}, "--sand-unit fraction"),
        ({"sand": 40, "sand_unit": "fraction"}, "from 0 to 1"),
        ({"sand": 40, "sand_field": "grams"}, "not both"),
        ({"sand_field": "grams"}, "g/kg"),
        ({"sand_field": "share"}, "--sand-unit fraction"),
        ({"sand_field": "hsg"}, "must hold numbers"),
        ({"sand_field": "silt"}, "grams"),
        ({"sand": 40, "method": "table"}, "equation, ratio"),
    ],
)
def test_doubtful_sand_is_refused(options, way_out):
    with pytest.raises(cn_gis.InputError, match=way_out):
        cn_gis.green_ampt(basin("BC", grams=[80, 400], share=[0.1, 0.4]), **options)


def test_a_raster_in_another_unit_is_refused(raster):
    for values in ([80, 400], [0.1, 0.4]):
        with pytest.raises(cn_gis.InputError, match="--sand-unit"):
            cn_gis.green_ampt(basin("BC"), sand=raster(values))


def test_a_soil_table_with_a_row_for_each_horizon_is_refused():
    table = pd.DataFrame({"mukey": [7, 7], "hydgrp": "B", "sand": [20, 60]})
    keyed = cn_gis.overlay(
        strips(landuse=["corn"]), strips(mukey=[7]), lookup=LOOKUP, soil_table=table
    )
    with pytest.raises(cn_gis.InputError, match="topsoil"):
        cn_gis.green_ampt(keyed, sand_field="sand")


def test_floored_and_extrapolated_ground_is_flagged_and_paving_without_soil_has_no_ke():
    result = cn_gis.green_ampt(basin(["D", "D", "A", None], ["corn", "road", "road", "road"]))
    rows = result.breakdown()
    assert rows.loc[rows.floored, ["landuse", "soil_group", "ke_mm_h"]].values.tolist() == [
        ["road", "D", 0.001]
    ]
    assert result.table().loc[0, ["coverage", "pct_floored"]].tolist() == pytest.approx([0.75, 25])
    for cause in ("floored", "outside the 30 to 94", "no soil group"):
        assert any(cause in warning and "(25 %)" in warning for warning in result.warnings)


def test_ratios_serve_where_there_is_a_management():
    result = cn_gis.green_ampt(basin("BDB", ["corn", "corn", "wood"]), sand=40, method="ratio")
    expected = [4.05 * 1.58, 0.34 * 1.73, ke(4.05, 60)]
    assert result.breakdown().ke_mm_h.tolist() == pytest.approx(expected)
    assert any("wood has no management" in warning for warning in result.warnings)


def test_shipped_lookups_have_managements():
    row = only_row(basin("AD", [81, 82], "nlcd"), method="ratio")
    assert row.ke_mm_h == pytest.approx((14.18 * 3.66 + 0.34 * 1.73) / 2)


@pytest.mark.parametrize(("management", "cause"), [(None, "no management"), ("rice", "rice")])
def test_ratios_need_known_managements(management, cause):
    with pytest.raises(cn_gis.InputError, match=cause):
        cn_gis.green_ampt(basin("A", lookup=LOOKUP.assign(management=management)), method="ratio")


def test_a_cn_raster_has_no_soil_groups(raster):
    with pytest.raises(cn_gis.InputError, match="--cn-raster"):
        cn_gis.green_ampt(cn_gis.overlay(cn_raster=raster([70, 80])), sand=40)


def test_the_sand_raster_is_never_replaced(raster):
    sand = raster([40])
    with pytest.raises(cn_gis.InputError, match="is an input"):
        cn_gis.green_ampt(basin("B"), sand=sand).write_raster(sand, overwrite=True)


def test_little_river_agrees_with_a_plain_intersection(real, cli, tmp_path):
    folder = real / "little_river"
    soil = gpd.read_file(folder / "soil.gpkg")
    soil["sand"] = np.linspace(5, 90, len(soil))
    soil.to_file(tmp_path / "soil.gpkg")
    done = cli(
        *("green-ampt", "--landuse", folder / "landuse.gpkg", "--soil", tmp_path / "soil.gpkg"),
        *("--subcatchments", folder / "subbasins.shp", "--id-field", "Subbasin"),
        *("--lookup", folder / "lookup.csv", "--units", "us", "--out", tmp_path / "out"),
    )
    assert done.exit_code == 0, done.output

    pieces = gpd.read_file(folder / "subbasins.shp")[["Subbasin", "geometry"]]
    for layer in (gpd.read_file(folder / "landuse.gpkg"), soil):
        pieces = pieces.overlay(layer.to_crs(pieces.crs), keep_geom_type=True)
    cn = pd.read_csv(folder / "lookup.csv", index_col=0)
    kef = {"A": (14.18, 0), "B": (1.17, 0.072), "C": (0.5, 0.032), "D": (0.34, 0)}
    pieces["m2"] = pieces.to_crs(CRS).area
    pieces["flow"] = pieces.m2 * [
        ke(kef[group[-1]][0] + kef[group[-1]][1] * sand, cn.loc[landuse, group[-1]])
        for landuse, group, sand in zip(pieces.landuse, pieces.hydgrp, pieces.sand, strict=True)
    ]
    sums = pieces.groupby("Subbasin")[["flow", "m2"]].sum()
    for name in ("green_ampt.csv", "green_ampt.gpkg"):
        read = pd.read_csv if name.endswith("csv") else gpd.read_file
        found = read(tmp_path / "out" / name).set_index("id").ke_in_h[sums.index]
        assert found.tolist() == pytest.approx((sums.flow / sums.m2 / 25.4).tolist(), rel=1e-5)
    with rasterio.open(tmp_path / "out" / "ke.tif") as painted:
        mean = painted.read(1, masked=True).mean()
    assert mean == pytest.approx(sums.flow.sum() / sums.m2.sum() / 25.4, rel=0.01)
    assert "in/h" in (tmp_path / "out" / "ke.qml").read_text()
    assert (
        json.loads((tmp_path / "out" / "run.json").read_text())["options"]["sand_field"] == "sand"
    )


def test_help_says_where_ke_was_fitted(cli):
    assert "farmland" in cli("green-ampt", "--help").output
