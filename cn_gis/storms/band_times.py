"""When the rain of a grid's bands fell: by the CF conventions, or by a date in a name."""

from __future__ import annotations

import datetime
import re
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cn_gis.errors import InputError, warn
from cn_gis.spatial.grid import Floats, Ints
from cn_gis.spatial.layers.cf import netcdf_variable
from cn_gis.spatial.layers.rasters import RasterFile

_YEAR = r"(?<!\d)(1[89]\d\d|2[01]\d\d)"
_DATE = re.compile(
    _YEAR + r"[-_./]?([01]\d)[-_./]?([0-3]\d)"
    r"(?:(?:[-_.T ]|-S)?([01]\d|2[0-3])(?:[:_-]?([0-5]\d)(?::?[0-5]\d)?)?)?(?!\d)"
)
_DAY_OF_YEAR = re.compile(_YEAR + r"[-_.]?([0-3]\d\d)(?!\d)")
#: As in tables, the clock is taken as it is written.
_ZONE = re.compile(r"(?<=:\d\d)(\.\d+)?\s*(Z|UTC|GMT|[-+]\d\d?(:?\d\d)?)$")
_SPATIAL = re.compile(r"(?i)[xy]$|r?lat|r?lon")
#: An axis of these names that has no dates only counts the bands.
_COUNTING = ("time", "t", "day", "days", "date", "band", "z")


@dataclass(frozen=True, eq=False)
class BandTimes:
    """In seconds since 1970."""

    #: Each band's stamp, or its start if the ``lengths`` are known.
    stamps: Ints
    lengths: Ints | None = None


class _TimeAxis(NamedTuple):
    #: None for the one time of a single map.
    dimension: str | None
    values: Floats
    said: Mapping[str, Any]
    bounds: Floats | None = None


def dataset_times(dataset: Any, file: RasterFile) -> BandTimes | None:
    """What an open raster says: its CF time axis, its GRIB times or its bands' descriptions."""
    name, bands, tags = file.name, file.bands, dataset.tags()
    # A GeoTIFF that was made from a NetCDF file keeps its axes in these tags.
    labels = {
        axis: tags[key].strip("{}").split(",")
        for axis in tags.get("NETCDF_DIM_EXTRA", "").strip("{}").split(",")
        if (key := f"NETCDF_DIM_{axis}_VALUES") in tags
    }
    axes = [
        _TimeAxis(axis, np.array(values, float), said)
        for axis, values in labels.items()
        if _is_time(said := _tags_of(axis, tags))
    ]
    if dataset.driver == "netCDF":
        with netcdf_variable(file.path, dataset.tags(1).get("NETCDF_VARNAME")) as variable:
            axes = _coordinates(variable) + axes
    axis = max(axes, key=lambda axis: len(axis.values), default=None)
    sizes = {dimension: len(values) for dimension, values in labels.items()}
    _refuse_further(sizes, axis.dimension if axis else None, name)
    if axis is not None:
        if len(axis.values) != bands:
            raise InputError(
                f"{name} has {bands:,} bands, and {len(axis.values):,} steps on its time axis. "
                "Keep one level or member, or cut the period from the NetCDF file again."
            )
        return _cf_times(axis, name)
    if "GRIB_VALID_TIME" in dataset.tags(1):
        valid = [dataset.tags(band + 1)["GRIB_VALID_TIME"].split()[0] for band in range(bands)]
        return BandTimes(np.array(valid, np.int64))
    spelt = [values for values in labels.values() if len(values) == bands]
    return next(filter(None, map(named_times, [*spelt, dataset.descriptions[:bands]])), None)


def array_times(array: Any, name: str) -> tuple[Any, BandTimes | None]:
    """A DataArray without its axes of length 1 and with time first, and the times."""

    def is_time(axis: Any) -> bool:
        decoded = axis.dtype.kind == "M" or hasattr(axis.values.flat[0], "year")
        return axis.ndim < 2 and (decoded or _is_time(axis.attrs))

    timed = [axis for axis in array.coords.values() if axis.size and is_time(axis)]
    axis = max(timed, key=lambda axis: (axis.size, axis.name == "valid_time"), default=None)
    first = axis.dims[0] if axis is not None and axis.dims else None
    dims = sorted(array.dims, key=lambda dim: (dim != first, bool(_SPATIAL.match(str(dim)))))
    sizes = {dim: array.sizes[dim] for dim in dims[:-2]}
    _refuse_further(sizes, first, name)
    array = array.transpose(*dims).squeeze([dim for dim in sizes if sizes[dim] == 1], drop=True)
    if axis is None:
        return array, None
    zoned = getattr(axis.dtype, "tz", None)
    values = np.atleast_1d(axis.to_index().tz_localize(None) if zoned and first else axis.values)
    said = {**axis.encoding, **axis.attrs}
    if values.dtype.kind in "fiu":
        return array, _cf_times(_TimeAxis(first, values, said), name)
    _warn_of_lost_bounds(said, name)
    moments = values if values.dtype.kind == "M" else _real_days(values, name)
    return array, BandTimes(_seconds(moments))


def _cf_times(axis: _TimeAxis, name: str) -> BandTimes:
    _, values, said, bounds = axis
    if "climatology" in said:
        raise InputError(f"{name} is a climatology, not a record. Give the rain of actual days.")
    stamps = _decoded(values, said, name)
    if bounds is None or np.size(bounds) != 2 * len(stamps):
        _warn_of_lost_bounds(said, name)
        return BandTimes(stamps)
    edges = np.sort(np.reshape(bounds, (-1, 2)), axis=1)
    starts = _decoded(edges[:, 0], said, name)
    if " as " in said["units"]:
        lengths = _decoded(edges[:, 1], said, name) - starts
    else:  # counted in the file's own calendar, which may lack 29 February
        ends, begins = (_num2date(edges[:, side], said, name) for side in (1, 0))
        lengths = _to_the_minute([length.total_seconds() for length in ends - begins])
    return BandTimes(starts, lengths) if lengths.all() else BandTimes(stamps)


def named_times(texts: Sequence[str | None]) -> BandTimes | None:
    """The date, and perhaps the time, that each text holds. None unless all hold one."""
    moments = []
    for text in texts:
        with suppress(ValueError):
            if found := _DATE.search(text or ""):
                year, month, day, hour, minute = map(int, found.groups("0"))
                moments.append(datetime.datetime(year, month, day, hour, minute))
            elif found := _DAY_OF_YEAR.search(text or ""):
                moments.append(datetime.datetime.strptime("".join(found.groups()), "%Y%j"))
    return BandTimes(_seconds(moments)) if len(moments) == len(texts) else None


def year_of_days(text: str, bands: int) -> BandTimes | None:
    """The days of the one year that a name holds, if there is a band for each."""
    years = set(re.findall(_YEAR + r"(?!\d)", text))
    if len(years) != 1:
        return None
    year = np.datetime64(years.pop())
    days = np.arange(year, year + 1, dtype="datetime64[D]")
    return BandTimes(_seconds(days)) if len(days) == bands else None


def _is_time(said: Mapping[str, Any]) -> bool:
    return bool(re.search(" since | as %Y", str(said.get("units"))))


def _tags_of(axis: str, tags: Mapping[str, str]) -> dict[str, str]:
    return {key.partition("#")[2]: tags[key] for key in tags if key.startswith(f"{axis}#")}


def _coordinates(variable: Any) -> list[_TimeAxis]:
    """The times of a netCDF4 variable, with their bounds. A forecast's valid time comes first."""

    def numbers(found: Any) -> Floats:
        return np.ma.filled(np.ma.atleast_1d(found[...]).astype(float), np.nan)

    beside, axes = variable.group().variables, []
    titles = [*variable.dimensions, *str(getattr(variable, "coordinates", "")).split()]
    for title in sorted(titles, key=lambda title: title != "valid_time"):
        if title in beside and beside[title].ndim < 2 and _is_time(said := vars(beside[title])):
            bounds = numbers(beside[said["bounds"]]) if said.get("bounds") in beside else None
            dimension = next(iter(beside[title].dimensions), None)
            axes.append(_TimeAxis(dimension, numbers(beside[title]), said, bounds))
    return axes


def _refuse_further(sizes: Mapping[Any, int], time: str | None, name: str) -> None:
    long = [axis for axis, size in sizes.items() if size > 1 and axis != time]
    if long and (time is not None or len(long) > 1 or str(long[0]).lower() not in _COUNTING):
        raise InputError(
            f"{name} has a further axis, {long[-1]!r}, that is not time. Keep one level or member."
        )


def _warn_of_lost_bounds(said: Mapping[str, Any], name: str) -> None:
    if "bounds" in said:
        warn(
            f"{name} refers to time bounds ({said['bounds']}) that it does not hold, so its rain "
            "was dated by the stamps. If those mark the end of each step, give the NetCDF file "
            "that has the bounds."
        )


def _decoded(values: ArrayLike, said: Mapping[str, Any], name: str) -> Ints:
    if said["units"] == "day as %Y%m%d.%f":  # as CDO writes it
        days, part = np.divmod(values, 1)
        if times := named_times([f"{day:.0f}" for day in days]):
            return times.stamps + _to_the_minute(part * 86_400)
    return _seconds(_real_days(_num2date(values, said, name), name))


def _num2date(values: ArrayLike, said: Mapping[str, Any], name: str) -> Any:
    import cftime

    units, calendar = said["units"].strip(), said.get("calendar", "standard").lower()
    try:
        if not np.isfinite(values).all():
            raise ValueError("a step has no time")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", cftime.CFWarning)
            return cftime.num2date(np.asarray(values, float), _ZONE.sub("", units), calendar)
    except (ValueError, OverflowError, TypeError) as error:
        raise InputError(
            f"{name} has a time axis in {units!r} ({calendar} calendar) that gives no days. Daily "
            "or finer rain is needed, timed in days, hours, minutes or seconds since a date."
        ) from error


def _real_days(moments: Any, name: str) -> list[datetime.datetime]:
    """A model's dates as the real ones of the same name. Days that it lacks are then missing."""
    try:
        return [
            datetime.datetime(m.year, m.month, m.day, m.hour, m.minute, m.second) for m in moments
        ]
    except ValueError:
        raise InputError(
            f"{name} has a {moments[0].calendar} calendar, with dates that no real year has. "
            "Convert it to ordinary dates, as xarray's convert_calendar does."
        ) from None


def _seconds(moments: Any) -> Ints:
    return _to_the_minute(np.array(moments, "datetime64[s]").astype(np.int64))


def _to_the_minute(seconds: ArrayLike) -> Ints:
    """Times stored as fractions of a day are a little off, and a step may end at 23:59:59."""
    return np.round(np.divide(seconds, 60)).astype(np.int64) * 60
