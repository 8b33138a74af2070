import netCDF4
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from affine import Affine

import cn_gis
from cn_gis import AMC, API, InputError, read_rain_grid
from tests.builders import X, Y, as_polygons, polygons, raster, read, scs


def grid(path, cells, unit="mm", start=None, **profile):
    return read_rain_grid(
        raster(path, cells, dtype="float32", **profile), rain_unit=unit, rain_start=start
    )


@pytest.mark.parametrize("cell", [0.5, 0.0003])
@pytest.mark.parametrize("kind", ["raster", "polygons"])
def test_a_uniform_grid_gives_the_result_of_a_plain_depth(square, tmp_path, cell, kind):
    if kind == "polygons":
        square["landuse"] = as_polygons(square["landuse"], "landuse")
    lon, lat = square["subcatchments"].centroid.to_crs(4326).get_coordinates().iloc[0]
    corner = Affine(cell, 0, lon - 10 * cell, 0, -cell, lat + 10 * cell)
    rain = grid(tmp_path / "r.tif", np.full((20, 20), 3), "in", crs="EPSG:4326", transform=corner)
    basin, columns = cn_gis.overlay(**square), ["depth_mm", "cn", "runoff_mm", "volume_m3"]
    pd.testing.assert_frame_equal(
        basin.runoff(rain_grid=rain)[columns], basin.runoff(76.2)[columns], rtol=1e-9
    )


def test_runoff_is_computed_for_each_place_before_any_averaging(square, tmp_path):
    rain = grid(
        tmp_path / "r.tif", [[40, 140]], transform=Affine(250, 0, X - 100, 0, -300, Y + 250)
    )
    found = cn_gis.overlay(**square).simulate(rain_grid=rain)
    cells = [
        [scs(40, forest), (scs(40, crops) + scs(140, crops)) / 2]
        for forest, crops in ((30, 67), (55, 78))
    ]
    assert (found.table().depth_mm[0], found.table().runoff_mm[0]) == pytest.approx(
        (65, np.mean(cells))
    )
    np.testing.assert_allclose(read(found.write_raster(tmp_path / "q.tif")), cells, rtol=1e-6)


def test_each_place_has_its_own_antecedent_rain(square, tmp_path):
    days = np.zeros((16, 2, 2))
    days[14, :, 1], days[15] = 60, 80
    rain = grid(tmp_path / "r.tif", days, start="2020-06-01")
    basin = cn_gis.overlay(**square)
    storm = basin.runoff(rain_grid=rain, moisture=AMC()).iloc[-1]
    assert (storm.storm, storm.p5_mm, storm.cn) == ("2020-06-16", 30, (15 + 35 + 83 + 90) / 4)
    curves = [("forest", 0), ("row_crops", 51)]
    cns = [cn_gis.api_cn(api, api_class=name, soil_group=g) for name, api in curves for g in "AB"]
    assert basin.runoff(rain_grid=rain, moisture=API()).cn.iloc[-1] == pytest.approx(np.mean(cns))


def test_ground_without_rain_data_is_left_out_with_a_warning(square, tmp_path):
    found = cn_gis.overlay(**square).simulate(
        rain_grid=grid(tmp_path / "r.tif", [[-1, 90]] * 2, nodata=-1)
    )
    assert found.table().runoff_mm[0] == pytest.approx((scs(90, 67) + scs(90, 78)) / 2)
    assert "no data in subcatchment 1 (50 %)" in found.warnings[0]


def test_units_dates_and_sentinels_are_never_guessed(square, tmp_path):
    with pytest.raises(InputError, match="--rain-unit"):
        grid(tmp_path / "a.tif", [[1]], None)
    with pytest.raises(InputError, match="--rain-start"):
        grid(tmp_path / "b.tif", np.ones((3, 1, 1)))
    with pytest.raises(InputError, match="-9999 mm"):
        cn_gis.overlay(**square).runoff(rain_grid=grid(tmp_path / "c.tif", [[-9999, 9]] * 2))


def test_dates_from_band_descriptions(tmp_path):
    path = raster(tmp_path / "r.tif", np.ones((2, 1, 1)))
    with rasterio.open(path, "r+") as file:
        file.descriptions, file.units = ("20200229_precipitation", "2020-03-01"), ("mm", "mm")
    assert read_rain_grid(path).dates.strftime("%m-%d").tolist() == ["02-29", "03-01"]


def netcdf(path, times, since, calendar, unit):
    with netCDF4.Dataset(path, "w") as file:
        axes = {
            "t": (times, since),
            "lat": ([36, 37], "degrees_north"),
            "lon": ([275, 276], "degrees_east"),
        }
        for name, (values, units) in axes.items():
            file.createDimension(name, len(values))
            axis = file.createVariable(name, "f8", (name,))
            axis[:], axis.units = values, units
        file["t"].calendar = calendar
        for name in ("tmax", "pr"):
            variable = file.createVariable(name, "f4", tuple(axes))
            variable[:], variable.units = 1, unit
    return path


@pytest.mark.parametrize(
    "since, calendar, times",
    [
        ("days since 2000-01-01", "noleap", [423, 424]),
        ("hours since 2001-02-28 06:00", "standard", [6, 30]),
        ("hours since 1-1-1 00:00:0.0", "standard", [17533080, 17533104]),
    ],
)
def test_netcdf_time_axes(tmp_path, since, calendar, times):
    path = netcdf(tmp_path / "r.nc", times, since, calendar, "kg m-2 s-1")
    rain = read_rain_grid(path, rain_column="pr")
    expected = [str(day)[:10] for day in netCDF4.num2date(times, since, calendar)]
    assert (rain.dates.strftime("%Y-%m-%d").tolist(), rain.mm_per_unit) == (expected, 86_400)
    with pytest.raises(InputError, match="--rain-column"):
        read_rain_grid(path)


@pytest.mark.parametrize("times", [[0, 5], [0, 31], [0, 0.3, 0.6]])
def test_a_stack_of_neither_days_nor_their_equal_steps_is_refused(tmp_path, times):
    with pytest.raises(InputError, match="one band a day"):
        read_rain_grid(
            netcdf(tmp_path / "r.nc", times, "days since 2000-01-01", "standard", "mm"),
            rain_column="pr",
        )


def test_harneys_year_matches_a_slow_calculation_cell_by_cell(real, tmp_path):
    folder = real / "harney"
    cells = as_polygons(folder / "landuse.asc", "landuse").assign(
        soil=read(folder / "soil.asc").ravel()
    )
    zone = shapely.Point(cells[cells.landuse > 0].centroid.get_coordinates().mean()).buffer(9000)
    lookup = pd.read_csv(folder / "swb_lookup.txt", sep="\t", index_col=0)
    with netCDF4.Dataset(folder / "gridmet_2000.nc") as file:
        rain = file["precipitation_amount"][:].filled(np.nan).astype(float).round(1)
        lon, lat = np.meshgrid(file["lon"][:], file["lat"][:])
    squares = shapely.box(lon - 1 / 48, lat - 1 / 48, lon + 1 / 48, lat + 1 / 48).ravel()
    gauges = polygons(shapely.segmentize(squares, 0.005), "EPSG:4326", at=range(lon.size)).to_crs(
        cells.crs
    )
    pieces = cells.clip(zone).overlay(gauges.clip(zone), keep_geom_type=True)
    alike = pieces.landuse.map(lookup.CN_1 == lookup.CN_4)  # counts with or without soil
    pieces = pieces[(pieces.soil > 0) | alike].replace({"soil": {0: 1}})

    days = pd.date_range("2000-01-01", periods=366)
    stretch = zone.area / pieces.area.sum()  # ground without soil takes the mean
    volume, rain_volume = np.zeros(366), np.zeros(366)
    for piece, area in zip(pieces.itertuples(), pieces.area * stretch, strict=True):
        daily, cn = (
            rain.reshape(366, -1)[:, piece.at].tolist(),
            lookup.loc[piece.landuse, f"CN_{piece.soil:.0f}"],
        )
        dry, wet = 4.2 * cn / (10 - 0.058 * cn), 23 * cn / (10 + 0.13 * cn)
        for day, month in enumerate(days.month[5:], 5):
            p5, (low, high) = (
                round(sum(daily[day - 5 : day]), 1),
                (35.56, 53.34) if 5 <= month <= 10 else (12.7, 28),
            )
            volume[day] += (
                area / 1000 * scs(daily[day], dry if p5 < low else wet if p5 > high else cn)
            )
            rain_volume[day] += area * daily[day]

    layers = folder / "landuse.asc", folder / "soil.asc", polygons([zone], cells.crs)
    basin = cn_gis.overlay(*layers, lookup=folder / "swb_lookup.txt", soil_nodata=0)
    found = basin.runoff(rain_grid=folder / "gridmet_2000.nc", moisture=AMC(formula="chow")).dropna(
        subset="cn"
    )
    at = days.get_indexer(found.date)
    assert len(at) > 100 and volume.sum() > 1e4
    assert found.volume_m3.tolist() == pytest.approx(volume[at].tolist(), rel=1e-4, abs=1e-3)
    assert found.volume_m3.sum() == pytest.approx(volume.sum(), rel=1e-5)
    assert (found.depth_mm * zone.area).tolist() == pytest.approx(
        rain_volume[at], rel=1e-4, abs=1e3
    )
