"""Rasters whose cell values stand for something else."""

import zipfile

import pandas as pd
import pyogrio
import pytest
import rasterio
import rasterio.shutil
from rasterio.vrt import WarpedVRT
from rioxarray import open_rasterio

import cn_gis
from cn_gis import InputError
from tests.basin.test_layers import cn, warned
from tests.builders import LOOKUP, raster

#: North over south, and west beside east.
ROWS, COLUMNS = [[1, 1], [2, 2]], [[1, 2], [1, 2]]
#: Forest and crops on C in the north (70, 85), and on A in the south (30, 67).
C_OVER_A = 63.0


def vat(path, **columns):
    pyogrio.write_dataframe(pd.DataFrame(columns), path.with_name("t.dbf"))
    path.with_name("t.dbf").rename(f"{path}.vat.dbf")
    return path


def table_xml(fields, rows):
    head = "".join(
        f'<FieldDefn index="{n}"><Name>{name}</Name><Type>{kind}</Type><Usage>{use}</Usage>'
        "</FieldDefn>"
        for n, (name, kind, use) in enumerate(fields)
    )
    body = "".join(
        f'<Row index="{n}">{"".join(f"<F>{cell}</F>" for cell in row)}</Row>'
        for n, row in enumerate(rows)
    )
    return f"<GDALRasterAttributeTable>{head}{body}</GDALRasterAttributeTable>"


def aux(path, xml):
    text = f'<PAMDataset><PAMRasterBand band="1">{xml}</PAMRasterBand></PAMDataset>'
    path.with_name(f"{path.name}.aux.xml").write_text(text)
    return path


def categories(*names):
    return f"<CategoryNames>{''.join(f'<Category>{n}</Category>' for n in names)}</CategoryNames>"


GROUPS = table_xml([("VALUE", 0, 5), ("N", 0, 1), ("Class", 2, 2)], [(1, 2, "C"), (2, 2, "A")])


def embedded_in_imagine(path):
    by_row = table_xml([("Soil", 2, 0)], [[""], ["C"], ["A"]])
    rasterio.shutil.copy(aux(path, by_row), path.with_name("e.img"), driver="HFA")
    path.with_name("e.img.aux.xml").unlink(missing_ok=True)
    return path.with_name("e.img")


def embedded_in_geotiff(path):
    """As GDAL 3.12 writes it, in the place of a filler that keeps the tag's length."""
    item = f'<Item name="DEFAULT_RASTER_ATTRIBUTE_TABLE" sample="0" role="rat">{GROUPS}</Item>'
    filler = "x" * (len(item) - len('<Item name="F"></Item>'))
    with rasterio.open(path, "r+") as file:
        file.update_tags(F=filler)
    old = f'<Item name="F">{filler}</Item>'.encode()
    path.write_bytes(path.read_bytes().replace(old, item.encode()))
    return path


def flagged(path):
    with rasterio.open(path, "r+") as file:
        file.update_tags(1, flag_values="{1,2}", flag_meanings="group_c group_a")
    return path


def zipped(path):
    vat(path, VALUE=[1, 2], HSG=["C", "A"])
    with zipfile.ZipFile(path.with_name("s.zip"), "w") as archive:
        for part in path.parent.glob(f"{path.name}*"):
            archive.write(part, part.name)
    return path.with_name("s.zip")


@pytest.mark.parametrize(
    "describe",
    [
        lambda path: vat(path, VALUE=[1, 2], COUNT=[2, 2], SOILGRP=["C", "A"]),
        lambda path: vat(path, Value=[2, 1], hsg=[1, 3]),
        lambda path: aux(path, GROUPS),
        lambda path: aux(path, categories("", "HSG-C: moderately high runoff", "A (sand)")),
        lambda path: aux(
            path,
            table_xml(
                [("lo", 0, 3), ("hi", 0, 4), ("g", 2, 1), ("x", 2, 2)],
                [(0, 1, 0, "C"), (2, 9, 0, "A")],
            ),
        ),
        embedded_in_imagine,
        embedded_in_geotiff,
        flagged,
        zipped,
    ],
)
def test_soil_groups_by_every_kind_of_table(square, tmp_path, describe):
    soil = describe(raster(tmp_path / "s.tif", ROWS))
    assert cn(square, soil=soil) == pytest.approx([C_OVER_A])
    assert cn(square, soil=soil, soil_field="Value") == pytest.approx([57.5])


def test_soil_names_are_no_groups_and_both_ways_out_work(square, tmp_path):
    square["soil"] = vat(raster(tmp_path / "s.tif", ROWS), Value=[1, 2], Texture=["Clay", "Sand"])
    with pytest.raises(InputError, match=r"1 is Clay.*--soil-table.*--soil-field Value"):
        cn(square)
    table = pd.DataFrame({"soil": ["clay", "sand"], "group": ["C", "A"]})
    assert cn(square, soil_table=table) == pytest.approx([C_OVER_A])


def test_map_unit_keys_in_the_table_are_never_read_as_groups(square, tmp_path):
    square["soil"] = vat(raster(tmp_path / "s.tif", ROWS), Value=[1, 2], MUKEY=["701", "702"])
    with pytest.raises(InputError, match=r"701.*--soil-table"):
        cn(square)
    table = pd.DataFrame({"mukey": [701, 702], "hydgrp": ["C", "A"]})
    assert cn(square, soil_table=table) == pytest.approx([C_OVER_A])


def test_a_cell_value_that_the_table_lacks(square, tmp_path):
    square["soil"] = vat(raster(tmp_path / "s.tif", ROWS), Value=[1], hsg=["C"])
    with pytest.raises(InputError, match=r"table lacks: 2 .*--soil-nodata=2"):
        cn(square)
    assert cn(square, soil_nodata=2) == pytest.approx([77.5])


@pytest.mark.parametrize(
    "columns", [{"lucode": [41, 82]}, {"Level2": [41, 82]}, {"Kind": ["FOREST", "crops"]}]
)
def test_land_use_codes_or_names_in_the_table(square, tmp_path, columns):
    landuse = vat(raster(tmp_path / "l.tif", COLUMNS), Value=[1, 2], **columns)
    basin = cn_gis.overlay(**square | {"landuse": landuse})
    assert basin.breakdown().landuse.tolist() == [41, 41, 82, 82]
    assert (basin.table().cn[0], basin.warnings) == (pytest.approx(57.5), [])


def test_names_outrank_cell_values_that_the_lookup_happens_to_hold(square, tmp_path):
    landuse = aux(raster(tmp_path / "l.tif", [[1, 1], [1, 2]]), categories("", "Crops", "Forest"))
    lookup = LOOKUP.iloc[2:4].assign(code=[1, 2])
    assert cn(square, landuse=landuse, lookup=lookup) == pytest.approx([(67 + 67 + 78 + 55) / 4])


def test_names_that_agree_pass_and_others_are_warned_of(square):
    vat(square["landuse"], Value=[41, 82], Class=["Deciduous Forest", "Cultivated Crops"])
    assert cn_gis.overlay(**square).warnings == []
    square["landuse"].with_name("landuse.tif.vat.dbf").unlink()
    vat(square["landuse"], Value=[41, 82], Class=["Sugarbeets", "Cultivated Crops"])
    assert warned(cn_gis.overlay(**square), "41 is 'Sugarbeets' there and 'Forest'")


def test_two_readings_that_both_fit_are_not_guessed(square):
    vat(square["landuse"], Value=[41, 82], Y2030=[98, 82])
    with pytest.raises(InputError, match=r"Y2030.*--landuse-field Value"):
        cn(square)
    assert cn(square, landuse_field="y2030") == pytest.approx([(98 + 98 + 67 + 78) / 4])


def test_a_national_corine_is_read_by_its_codes_and_else_warned_of(square, tmp_path):
    square |= {"landuse": raster(tmp_path / "c.tif", [[40] * 2] * 2), "lookup": "corine"}
    assert warned(cn_gis.overlay(**square), "1 to 44")
    vat(square["landuse"], Value=[40], CODE_18=[311])
    basin = cn_gis.overlay(**square)
    assert (basin.table().cn[0], basin.warnings) == (pytest.approx((36 + 60) / 2), [])


def test_codes_of_another_shipped_legend_are_told(square, tmp_path):
    with pytest.raises(InputError, match="fit --lookup worldcover"):
        cn(square, landuse=raster(tmp_path / "w.tif", [[10, 50], [40, 80]]), lookup="nlcd")


def test_curve_numbers_and_sand_in_the_table(square, tmp_path):
    ready = vat(raster(tmp_path / "r.tif", ROWS), Value=[1, 2], CN=[60, 90])
    assert cn_gis.overlay(cn_raster=ready).table().cn[0] == pytest.approx(75)
    soil = vat(raster(tmp_path / "s.tif", ROWS), Value=[1, 2], hsg=["B", "B"], sand=[40, 40])
    basin = cn_gis.overlay(**square | {"soil": soil})
    by_table, typed = (cn_gis.green_ampt(basin, sand=sand).table() for sand in (None, 40))
    assert by_table.ke_mm_h[0] == pytest.approx(typed.ke_mm_h[0])


def test_no_data_among_the_sand_of_a_table(square, tmp_path):
    sand = vat(raster(tmp_path / "s.tif", ROWS), Value=[1, 2], sand=[40, 0])
    basin = cn_gis.overlay(**square | {"soil": "B"})
    row = cn_gis.green_ampt(basin, sand=sand, sand_nodata=0).table().iloc[0]
    assert (row.sand_pct, row.coverage) == pytest.approx((40, 0.5))


def test_tiles_that_number_their_groups_differently_are_refused(square, tmp_path):
    north = vat(raster(tmp_path / "n.tif", [[1, 1], [0, 0]], nodata=0), Value=[1], hsg=["C"])
    south = vat(raster(tmp_path / "s.tif", [[1, 1]], nodata=0), Value=[1], hsg=["A"])
    with pytest.raises(InputError, match="disagree"):
        cn(square, soil=[north, south])


def test_a_view_of_a_raster_keeps_its_table(square, tmp_path):
    path = vat(raster(tmp_path / "s.tif", ROWS), Value=[1, 2], hsg=["C", "A"])
    rasterio.shutil.copy(path, tmp_path / "s.vrt", driver="VRT")
    with rasterio.open(path) as file, WarpedVRT(file) as warped, open_rasterio(path) as array:
        for soil in (tmp_path / "s.vrt", f"vrt://{path}?a_nodata=9", warped, array[0]):
            assert cn(square, soil=soil) == pytest.approx([C_OVER_A])
        assert cn(square, soil=array * 0 + 2) == pytest.approx([66.5])
