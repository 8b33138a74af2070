import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from affine import Affine

import cn_gis
from tests.builders import SAMPLE, X, Y, as_polygons, box, polygons, raster, read, scs

#: The square's forest becomes commercial: CN 30 and 55 become 89 and 92.
DEVELOPED = [[24, 82], [24, 82]]
CN_CHANGE = [[59, 0], [37, 0]]


def compared(square, after, *storms, **options):
    basins = cn_gis.overlay(**square), cn_gis.overlay(**square | after)
    return cn_gis.compare(*basins, *storms, **options)


def one_sided(comparison):
    return [message for message in comparison.warnings if "has a CN only" in message]


@pytest.fixture
def developed(tmp_path):
    return {"landuse": raster(tmp_path / "developed.tif", DEVELOPED)}


def test_the_change_is_that_worked_by_hand(square, developed):
    row = compared(square, developed, 80).table().iloc[0]
    before, after = (
        np.mean([scs(80, cn) for cn in cns]) for cns in ((30, 55, 67, 78), (89, 92, 67, 78))
    )
    assert [row.cn_before, row.cn_after, row.cn_change] == pytest.approx([57.5, 81.5, 24])
    assert [row.runoff_before_mm, row.runoff_after_mm] == pytest.approx([before, after])
    assert row.runoff_change_mm == pytest.approx(after - before)
    assert row.volume_change_m3 == pytest.approx((after - before) * 40)


def test_without_storms_only_curve_numbers_are_compared(square, developed, tmp_path):
    comparison = compared(square, developed)
    assert list(comparison.table()) == [
        *("id", "area_km2", "coverage_before", "coverage_after"),
        *("cn_before", "cn_after", "cn_change"),
    ]
    assert comparison.warnings == []
    with pytest.raises(cn_gis.InputError, match="needs storms"):
        comparison.write_raster(tmp_path / "runoff.tif", storm="80mm")


@pytest.mark.parametrize("before_kind", ["raster", "polygons"])
@pytest.mark.parametrize("after_kind", ["raster", "finer", "polygons", "degrees"])
def test_any_two_kinds_of_layer_give_one_map(square, tmp_path, before_kind, after_kind):
    after = raster(tmp_path / "after.tif", DEVELOPED)
    if after_kind == "finer":
        after = raster(tmp_path / "finer.tif", np.kron(DEVELOPED, np.ones((4, 4))), cell=25.0)
    elif after_kind != "raster":
        after = as_polygons(after, "landuse")
        after = after.to_crs(4269) if after_kind == "degrees" else after
    if before_kind == "polygons":
        square |= {"landuse": as_polygons(square["landuse"], "landuse"), "cell_size": 100}
    comparison = compared(square, {"landuse": after}, 80)
    runoff = [[scs(80, 89) - scs(80, 30), 0], [scs(80, 92) - scs(80, 55), 0]]
    cn_map = read(comparison.write_raster(tmp_path / "cn.tif"))
    runoff_map = read(comparison.write_raster(tmp_path / "runoff.tif", storm="80mm"))
    assert cn_map == pytest.approx(np.array(CN_CHANGE), abs=1e-3)
    assert runoff_map == pytest.approx(np.array(runoff), abs=1e-3)
    assert comparison.table().cn_change[0] == pytest.approx(24, abs=1e-3)
    assert one_sided(comparison) == []


def test_a_lot_smaller_than_a_cell_counts_by_its_area(square, tmp_path):
    shapes = [box(0, 0, 100, 200), box(100, 0, 200, 200), box(10, 110, 30, 160)]
    comparison = compared(square, {"landuse": polygons(shapes, landuse=[41, 82, 98])})
    cells = read(comparison.write_raster(tmp_path / "cn.tif"))
    assert cells == pytest.approx(np.array([[6.8, 0], [0, 0]]))
    assert comparison.table().cn_change[0] == pytest.approx(1.7)


def test_a_layer_edited_in_place_is_a_change(square, tmp_path):
    landuse = as_polygons(square["landuse"], "landuse")
    square |= {"landuse": landuse, "cell_size": 100}
    before = cn_gis.overlay(**square)
    landuse.loc[landuse.landuse == 41, "landuse"] = 24
    comparison = cn_gis.compare(before, cn_gis.overlay(**square))
    assert read(comparison.write_raster(tmp_path / "cn.tif")) == pytest.approx(np.array(CN_CHANGE))


def test_each_side_may_have_its_own_lookup_and_paving(square, tmp_path):
    lookup = square["lookup"].assign(A=[100, 89, 45, 67, 98])
    paving = raster(tmp_path / "paving.tif", [[0, 50], [0, 0]])
    comparison = compared(square, {"lookup": lookup, "impervious": paving})
    cells = read(comparison.write_raster(tmp_path / "cn.tif"))
    assert cells == pytest.approx(np.array([[15, 15.5], [0, 0]]))
    assert any("differ in --impervious" in message for message in comparison.warnings)


def test_paving_mapped_only_before_does_not_reach_the_map_after(square, tmp_path):
    square["impervious"] = raster(tmp_path / "paving.tif", [[0, 50], [0, 0]])
    cells = read(compared(square, {"impervious": None}).write_raster(tmp_path / "cn.tif"))
    assert cells == pytest.approx(np.array([[0, -15.5], [0, 0]]))


def test_the_old_paving_under_the_new_land_use_is_warned_of(square, developed, tmp_path):
    square["impervious"] = raster(tmp_path / "paving.tif", [[0, 50], [0, 0]])
    assert any("is not counted" in message for message in compared(square, developed).warnings)


def test_gridded_rain_reaches_the_map_of_change(square, developed, tmp_path):
    rain = raster(tmp_path / "rain.tif", [[120, 120], [40, 40]], dtype="float32")
    grid = cn_gis.read_rain_grid(rain, rain_unit="mm")
    comparison = compared(square, developed, rain_grid=grid)
    expected = np.array([[scs(120, 89) - scs(120, 30), 0], [scs(40, 92) - scs(40, 55), 0]])
    storm = comparison.table().storm[0]
    assert read(comparison.write_raster(tmp_path / "q.tif", storm=storm)) == pytest.approx(expected)
    assert comparison.table().runoff_change_mm[0] == pytest.approx(expected.mean())


def test_one_days_runoff_is_never_set_against_anothers(square, tmp_path):
    days = raster(tmp_path / "rain.tif", [[[90, 0], [0, 0]], [[0, 60], [0, 0]]])
    grid = cn_gis.read_rain_grid(days, rain_unit="mm", rain_start="2020-01-01")
    square["landuse"] = raster(tmp_path / "a.tif", [[0, 82], [41, 82]], nodata=0)
    after = {"landuse": raster(tmp_path / "b.tif", [[24, 0], [41, 82]], nodata=0)}
    with pytest.raises(cn_gis.InputError, match=r"2020-01-01.* one side only.*--min-depth 0mm"):
        compared(square, after, rain_grid=grid)
    table = compared(square, after, rain_grid=grid, min_depth_mm=0).table()
    assert table.runoff_change_mm.tolist() == pytest.approx([scs(90, 89) / 3, -scs(60, 67) / 3])


def test_ground_lost_after_is_warned_of_and_left_off_the_map(square, tmp_path):
    after = raster(tmp_path / "after.tif", [[0, 82], [41, 82]], nodata=0)
    comparison = compared(square, {"landuse": after})
    (warning,) = one_sided(comparison)
    assert "only before development in subcatchment 1 (25 %)" in warning
    assert comparison.table().coverage_after[0] == 0.75
    cells = read(comparison.write_raster(tmp_path / "cn.tif"))
    np.testing.assert_array_equal(cells, [[np.nan, 0], [0, 0]])


@pytest.mark.parametrize("left", [0, 100])
def test_ground_past_the_edge_of_the_first_layer_is_warned_of(square, tmp_path, left):
    half = Affine(100, 0, X + left, 0, -100, Y + 200)
    whole = {"landuse": square["landuse"]}
    square["landuse"] = raster(tmp_path / "half.tif", [[41], [41]], transform=half)
    (warning,) = one_sided(compared(square | {"missing_soil": "error"}, whole))
    assert "only after development in subcatchment 1 (50 %)" in warning


def test_equal_coverage_of_different_ground_is_warned_of(square, tmp_path):
    square["landuse"] = raster(tmp_path / "a.tif", [[0, 82], [41, 82]], nodata=0)
    after = raster(tmp_path / "b.tif", [[41, 0], [41, 82]], nodata=0)
    assert len(one_sided(compared(square, {"landuse": after}))) == 2


def test_without_subcatchments_the_layers_must_cover_one_ground(square, developed, tmp_path):
    square["subcatchments"] = None
    assert compared(square, developed).table().cn_change[0] == pytest.approx(24)
    after = raster(tmp_path / "after.tif", [[0, 82], [41, 82]], nodata=0)
    with pytest.raises(cn_gis.InputError, match="Give --subcatchments"):
        compared(square, {"landuse": after})


def test_other_subcatchments_a_model_and_idle_options_are_refused(square):
    with pytest.raises(cn_gis.InputError, match="same --subcatchments"):
        compared(square, {"subcatchments": polygons([box(0, 0, 100, 200)])})
    with pytest.raises(cn_gis.InputError, match="hide the change"):
        compared(square, {}, 50, model="model.json")
    with pytest.raises(cn_gis.InputError, match="no use for lam"):
        compared(square, {}, lam=0.05)


def test_each_side_is_what_it_gives_alone_on_real_layers_in_three_crs(real, tmp_path):
    folder = real / "coweeta"
    layers = folder / "soil.gpkg", folder / "watersheds.shp"
    lookup = real / "nlcd_usgs_lookup.csv"
    before = cn_gis.overlay(folder / "landuse.tif", *layers, lookup=lookup)
    outline = gpd.read_file(layers[1]).to_crs(3857).buffer(200).union_all()
    after = cn_gis.overlay(polygons([outline], 3857, landuse=[23]), *layers, lookup=lookup)
    comparison = cn_gis.compare(before, after, [50, 120], lam=0.05)
    table, expected = comparison.table(), pd.read_csv(folder / "expected.csv")
    for side, basin in {"before": before, "after": after}.items():
        alone = basin.runoff([50, 120], lam=0.05)
        assert table[f"runoff_{side}_mm"].tolist() == alone.runoff_mm.tolist()
        assert table[f"volume_{side}_m3"].tolist() == alone.volume_m3.tolist()
    assert comparison.subcatchments().cn_before.to_numpy() == pytest.approx(expected.cn, abs=0.01)
    assert np.nanmax(read(comparison.write_raster(tmp_path / "cn.tif"))) > 20


def test_the_samples_map_holds_the_volume_of_its_table(tmp_path):
    layers = SAMPLE / "soil.gpkg", SAMPLE / "subcatchments.gpkg"
    before, after = (
        cn_gis.overlay(SAMPLE / name, *layers, lookup=SAMPLE / "lookup.csv", missing_soil="C")
        for name in ("landuse.tif", "landuse_developed.tif")
    )
    comparison = cn_gis.compare(before, after, 100)
    cells = read(comparison.write_raster(tmp_path / "q.tif", storm="100mm"))
    table = comparison.table()
    # Cells on the watershed's edge count whole in the sum.
    assert np.nansum(cells) * 0.4 == pytest.approx(table.volume_change_m3.sum(), rel=0.03)
    assert (table.volume_change_m3 == 0).sum() == 3
    assert (table.peak_change_m3s > 0).sum() == 4
