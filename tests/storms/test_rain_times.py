"""What synthetic rain grids say of their times and units, in one file or several."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import rasterio
import rasterio.shutil
from affine import Affine

import cn_gis
from cn_gis import InputError, read_rain_grid
from cn_gis.errors import collect_warnings
from tests.builders import X, Y, raster

HOURS = "hours since 2021-03-01 00:00:00"


@pytest.fixture
def nc(tmp_path):
    """nc(rain, times) saves a NetCDF file with the same rain in all of its four cells."""

    def save(rain, times, since=HOURS, bounds=None, name="r.nc", time=None, members=0, **said):
        axes = {"time": (times, since), "member": (range(members), "1")}
        axes |= {"lat": ([36, 37], "degrees_north"), "lon": ([-85, -84], "degrees_east")}
        axes = {name: axis for name, axis in axes.items() if len(axis[0])}
        with netCDF4.Dataset(tmp_path / name, "w") as file:
            for axis, (values, units) in axes.items():
                file.createDimension(axis, len(values))
                variable = file.createVariable(axis, "f8", (axis,))
                variable[:], variable.units = list(values), units
            file["time"].setncatts(time or {})
            if bounds is not None:
                file.createDimension("nv", 2)
                file.createVariable("edges", "f8", ("time", "nv"))[:] = bounds
                file["time"].bounds = "edges"
            variable = file.createVariable("pr", "f8", tuple(axes))
            variable[:] = np.reshape(rain, (-1, *[1] * (len(axes) - 1)))
            variable.setncatts({"units": "mm"} | said)
        return tmp_path / name

    return save


def days(source, **options):
    """The first cell's rain by month and day, None where it is missing."""
    grid = read_rain_grid(source, **options)
    depths = grid.depths(np.array([0]))[:, 0].round(6)
    found = [None if np.isnan(depth) else depth for depth in depths]
    return dict(zip(grid.dates.strftime("%m-%d"), found, strict=True))


@pytest.mark.parametrize(
    "times, bounds",
    [
        ([24, 48, 72], [[0, 24], [24, 48], [48, 72]]),
        ([33, 57, 81], [[9, 33], [33, 57], [57, 81]]),  # read at 09:00 the next morning
        ([11.5, 35.5, 59.5], [[0, 23], [24, 47], [48, 71]]),  # the first and last hourly stamps
    ],
)
def test_time_bounds_give_the_day(nc, times, bounds):
    expected = {"03-01": 5, "03-02": 0, "03-03": 70}
    assert days(nc([5, 0, 70], times, bounds=bounds)) == expected
    assert days(nc([70, 0, 5], times[::-1], bounds=bounds[::-1], name="back.nc")) == expected


def test_a_day_that_its_bounds_cover_in_part_is_missing(nc):
    path = nc([5, 6, 7], [12, 36, 51], bounds=[[0, 24], [24, 48], [48, 54]])
    assert days(path) == {"03-01": 5, "03-02": 6, "03-03": None}


def test_one_band_of_three_days_is_one_storm(nc):
    grid = read_rain_grid(nc([2], [72], bounds=[[0, 72]], units="mm h-1"))
    assert grid.dates is None and grid.depths(np.array([0])).item() == 144


@pytest.mark.parametrize(
    "since, calendar, times, expected",
    [
        ("days since 2020-02-27", "365_day", [0, 1, 2], ["02-27", "02-28", "03-01"]),
        ("days since 2020-01-01", "360_day", [89, 90, 91], ["03-30", "04-01", "04-02"]),
        ("days since 2020-07-01 00:00:00 +10:00", "standard", [0, 1], ["07-01", "07-02"]),
        ("seconds since 1970-01-01T00:00:00Z", "standard", [0, 86400], ["01-01", "01-02"]),
        ("day as %Y%m%d.%f", "standard", [20200630.5, 20200701.5], ["06-30", "07-01"]),
    ],
)
def test_calendars_and_time_units(nc, since, calendar, times, expected):
    assert (
        list(days(nc(np.ones(len(times)), times, since, time={"calendar": calendar}))) == expected
    )


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"since": "days since 2021-02-29", "time": {"calendar": "360_day"}}, "360_day calendar"),
        ({"since": "months since 2021-01-01"}, "gives no days"),
        ({"since": "days since 2021-01-01", "members": 3}, "further axis, 'member'"),
        ({"time": {"climatology": "edges"}}, "climatology"),
        ({"cell_methods": "area: mean time: maximum"}, "maximum in time"),
        ({"bounds": [[0, 1], [0, 2]]}, "running total"),
        ({"bounds": [[0, 744], [744, 1464]]}, "one band a day"),
    ],
)
def test_what_cannot_be_used_is_refused(nc, options, cause):
    with pytest.raises(InputError, match=cause):
        days(nc([1, 2], [0, 1], **options))


def test_sums_under_the_unit_of_a_rate_need_the_unit_given(nc):
    path = nc([30, 0], [0, 24], units="mm/hr", cell_methods="time: sum")
    with pytest.raises(InputError, match=r"a rate.*--rain-unit"):
        days(path)
    assert days(path, rain_unit="mm") == {"03-01": 30, "03-02": 0}


@pytest.mark.parametrize(
    "hours, unit, value", [(1, "m", 0.001), (0.5, "mm/hr", 1), (3, "kg m**-2 s**-1", 1 / 3600)]
)
def test_steps_are_summed_and_an_incomplete_day_is_missing(nc, hours, unit, value):
    starts = np.delete(np.arange(0, 72, hours), -3)
    rain = value * (1 + (starts >= 24))
    path = nc(rain, starts + hours, bounds=np.c_[starts, starts + hours], units=unit)
    with collect_warnings() as warned:
        assert days(path) == {"03-01": 24, "03-02": 48, "03-03": None}
    assert len(warned) == 1 and "1 day(s) lack" in warned[0]


def test_rain_at_midnight_goes_by_what_the_file_says(nc):
    rain = np.zeros(72)
    rain[24] = 9
    with collect_warnings() as warned:
        assert days(nc(rain, range(72)))["03-02"] == 9
    assert "stamped 00:00" in warned[0]
    assert days(nc(rain, range(72), name="era.nc", GRIB_stepType="accum"))["03-01"] == 9


@pytest.mark.parametrize("first", [0, 1])
def test_totals_that_start_again_each_day_are_taken_apart(nc, first):
    own = np.zeros((3, 24))
    own[0, 2:5], own[1, 20:] = 4, 2.5
    totals = np.r_[0, own.cumsum(axis=1).ravel()][first:]
    with collect_warnings() as warned:
        found = days(nc(totals / 1000, range(first, 73), units="m"))
    assert [found[day] for day in ("03-01", "03-02", "03-03")] == [12, 10, 0]
    assert "running total" in warned[0]


def test_rain_a_hair_below_zero_is_dry_and_more_is_refused(nc):
    assert days(nc([-2e-12, 0], [0, 24], units="kg m-2 s-1"))["03-01"] == 0
    with pytest.raises(InputError, match="-1 mm"):
        days(nc([-1, 0], [0, 24], name="sentinel.nc"))


def test_each_band_has_its_own_unit(tmp_path):
    path = raster(tmp_path / "r.tif", np.full((2, 1, 1), 2))
    with rasterio.open(path, "r+") as file:
        file.units = ("mm", "inches")
    assert days(path, rain_start="2021-03-01") == {"03-01": 2, "03-02": 50.8}


@pytest.mark.parametrize("unit", ["0.001in", "1/1000 in", "thousandths of an inch"])
def test_thousandths_of_an_inch(tmp_path, unit):
    grid = read_rain_grid(raster(tmp_path / "r.tif", [[4500]], dtype="int32"), rain_unit=unit)
    assert grid.depths(np.array([0])).item() == pytest.approx(114.3)


def test_stacks_are_periods_that_must_agree_where_they_overlap(nc):
    late, early = nc([3, 4], [48, 72], name="b.nc"), nc([1, 2, 3], [0, 24, 48], name="a.nc")
    assert list(days([late, early]).values()) == [1, 2, 3, 4]
    with pytest.raises(InputError, match="different rain for the same time"):
        days([early, nc([9, 4], [48, 72], name="c.nc")])


@pytest.mark.parametrize(
    "names",
    [("p.2021.03.03", "p.2021.03.01"), ("A2021062", "A2021060"), ("20210303_1", "20210301")],
)
def test_a_grid_for_each_day_is_dated_by_its_name(tmp_path, names):
    for depth, name in enumerate(names, 1):
        raster(tmp_path / f"{name}.tif", [[depth]])
    assert days(str(tmp_path / "*.tif"), rain_unit="mm") == {"03-01": 2, "03-03": 1}


def test_a_date_among_the_attributes_outranks_the_name_and_the_order(tmp_path):
    paths = [raster(tmp_path / f"made_20240101_{n}.tif", [[n]]) for n in (2, 1)]
    for path, day in zip(paths, (2, 1), strict=True):
        with rasterio.open(path, "r+") as file:
            file.update_tags(time_coverage_start=f"2021-03-0{day}T00:00:00Z")
    assert days(paths, rain_unit="mm") == {"03-01": 1, "03-02": 2}
    with pytest.raises(InputError, match="its own dates"):
        days(paths, rain_unit="mm", rain_start="2021-03-02")


def test_grib_stamps_a_total_with_its_end(tmp_path):
    source = raster(tmp_path / "a.tif", [[3, 3]], crs=4326, transform=Affine(1, 0, 9, 0, -1, 9))
    for start in pd.date_range("2021-03-01", periods=4, freq="6h"):
        end = f"{start + pd.Timedelta(hours=6):%Y %m %d %H}"
        rasterio.shutil.copy(
            source,
            tmp_path / f"{start.hour}.grb2",
            driver="GRIB",
            IDS=f"CENTER=7 REF_TIME={start.isoformat()}Z",
            PDS_PDTN=8,  # six hours' total precipitation
            PDS_TEMPLATE_ASSEMBLED_VALUES=(
                f"1 8 2 0 96 0 0 1 0 1 0 0 255 0 0 {end} 0 0 1 0 1 2 1 6 255 0"
            ),
        )
    assert days(str(tmp_path / "*.grb2")) == {"03-01": 12}


def test_another_quantity_is_named(nc):
    with collect_warnings() as warned:
        days(nc([1, 2], [0, 24], standard_name="water_evaporation_amount"))
    assert "holds water_evaporation_amount" in warned[0]


def test_hours_and_years_in_names(tmp_path):
    hours = [raster(tmp_path / f"20210301-{h:02}0000.tif", [[h]]) for h in (0, 6, 12, 18)]
    assert days(hours, rain_unit="mm") == {"03-01": 36}
    years = [
        raster(tmp_path / f"{y}.tif", np.ones((n, 1, 1))) for y, n in [(2020, 366), (2021, 365)]
    ]
    dates = read_rain_grid(years, rain_unit="mm").dates
    assert dates.tolist() == pd.date_range("2020-01-01", "2021-12-31").tolist()


def test_undated_grids_on_the_same_cells_are_never_tiles(tmp_path):
    paths = [raster(tmp_path / f"{name}.tif", [[n]]) for n, name in enumerate("ba")]
    with pytest.raises(InputError, match=r"no dates.*--rain-start"):
        days(paths, rain_unit="mm")
    assert days(paths, rain_unit="mm", rain_start="2021-03-01") == {"03-01": 0, "03-02": 1}


def test_a_pattern_gives_its_files_as_they_are_numbered(tmp_path):
    for day in (9, 10):
        raster(tmp_path / f"day{day}.tif", [[day]])
    found = days(str(tmp_path / "day*.tif"), rain_unit="mm", rain_start="2021-03-09")
    assert found == {"03-09": 9, "03-10": 10}


def test_days_on_different_grids_are_refused(nc, tmp_path):
    other = raster(tmp_path / "20210303.tif", [[1]])
    with pytest.raises(InputError, match="same cells"):
        days([nc([1, 2], [0, 24]), other], rain_unit="mm")


def test_tiles_of_each_day(square, tmp_path):
    paths = [
        raster(
            tmp_path / f"2021030{day}_{10 + side}.tif",
            [[10 * day + 40 * side]],
            transform=Affine(100, 0, X + 100 * side, 0, -200, Y + 200),
        )
        for day in (1, 2)
        for side in (0, 1)
    ]
    found = cn_gis.overlay(**square).runoff(rain_grid=read_rain_grid(paths, rain_unit="mm"))
    assert found.set_index("storm").depth_mm.to_dict() == pytest.approx(
        {"2021-03-01": 30, "2021-03-02": 40}
    )


@pytest.mark.slow
@pytest.mark.parametrize("calendar", ["standard", "noleap"])
@pytest.mark.parametrize("decoded", [True, False])
def test_a_data_array_is_read_as_its_file_is(nc, calendar, decoded):
    import rioxarray  # noqa: F401
    import xarray

    path = nc([1] * 4 + [2] * 4, range(3, 48, 6), time={"calendar": calendar}, members=1)
    with xarray.open_dataset(path, decode_times=decoded) as file:
        array = file["pr"].load().rio.write_crs(4326).transpose("lat", "lon", ...)
    assert days(array) == days(path) == {"03-01": 4, "03-02": 8}
    for labels in (
        pd.date_range("2021-03-01", periods=2, tz="Asia/Tokyo"),
        ["20210301", "20210302"],
    ):
        relabelled = array.isel(time=[0, 4]).assign_coords(time=labels)
        assert days(relabelled) == {"03-01": 1, "03-02": 2}
    one = array.isel(time=4, member=0)
    one.to_netcdf(path.with_name("one.nc"))
    with collect_warnings() as warned:
        assert days(one) == days(path.with_name("one.nc")) == {"03-02": 2}
    assert "whole day's rain" in warned[0]
