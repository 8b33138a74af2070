"""The public equations, which give back the type that they are given.

The equations themselves see bare arrays, so the engine pays nothing for this.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

import numpy as np
import pandas as pd

from cn_gis.errors import warn
from cn_gis.hydrology import adjustments, amc, api, green_ampt, peak, runoff
from cn_gis.hydrology.checks import Values

P = ParamSpec("P")


def _labelled(equation: Callable[P, Any], *, along: str = "") -> Callable[P, Values]:
    """``along`` names the dimension that the equation takes to be the first."""

    @wraps(equation)
    def labelled(*args: P.args, **kwargs: P.kwargs) -> Values:
        given: dict[Any, Any] = {**dict(enumerate(args)), **kwargs}
        unmasked = _from_masked(given)
        bare, relabel = _from_xarray(given, along) or _from_pandas(given, along) or unmasked
        given |= unmasked[0] | bare
        return relabel(
            equation(*(given[i] for i in range(len(args))), **{n: given[n] for n in kwargs})
        )

    labelled.__module__ = "cn_gis"  # where pickle will look for it
    return labelled


_Bared = tuple[dict[Any, Any], Callable[[Any], Any]]


class _Daily(pd.Series):
    """Also takes positions, as did the array that earlier releases gave for a record."""

    def __getitem__(self, key: Any) -> Any:
        counted = np.asarray(key).dtype.kind == "i" and self.index.dtype.kind != "i"
        return self.to_numpy()[key] if counted else super().__getitem__(key)


def _from_xarray(given: dict[Any, Any], along: str) -> _Bared | None:
    if (xarray := sys.modules.get("xarray")) is None:  # then nobody holds a DataArray
        return None
    if not (arrays := {k: v for k, v in given.items() if isinstance(v, xarray.DataArray)}):
        return None
    wide = xarray.broadcast(*xarray.align(*arrays.values(), join="exact"))
    dims = wide[0].dims
    order = sorted(dims, key=lambda dim: dim != along)
    if along and order:
        _warn_unless_daily(wide[0].indexes.get(order[0]))
    coords = {name: coord for array in wide for name, coord in array.coords.items()}

    def relabel(values: Any) -> Any:
        fits = np.shape(values) == wide[0].transpose(*order).shape
        return xarray.DataArray(values, coords, order).transpose(*dims) if fits else values

    bare = {}
    for key, array in zip(arrays, wide, strict=True):
        # A raster that was opened without masking still holds its nodata value.
        empty = array.attrs.get("_FillValue")
        bare[key] = (
            (array if empty is None else array.where(array != empty)).transpose(*order).values
        )
    return bare, relabel


def _from_pandas(given: dict[Any, Any], along: str) -> _Bared | None:
    if not (tables := {k: v for k, v in given.items() if isinstance(v, pd.Series | pd.DataFrame)}):
        return None
    first = max(tables.values(), key=np.ndim)
    if along:
        _warn_unless_daily(first.index)
    bare = {key: _paired(table, first) for key, table in tables.items()}
    kind = pd.DataFrame if first.ndim == 2 else _Daily if along else pd.Series
    return (
        bare,
        lambda values: kind(values, *first.axes) if np.shape(values) == first.shape else values,
    )


def _paired(table: pd.Series | pd.DataFrame, first: pd.Series | pd.DataFrame) -> Any:
    """The values in the order of ``first``. A Series follows a DataFrame's columns, or its rows."""

    def alike(a: pd.Index, b: pd.Index) -> bool:
        return a.equals(b) or (a.is_unique and b.is_unique and set(a) == set(b))

    by_row = table.ndim < first.ndim and not alike(table.index, first.columns)
    wanted = [first.index] if by_row else first.axes[-table.ndim :]
    if paired := all(map(alike, table.axes, wanted)):
        table = table.reindex(**dict(zip(("index", "columns"), wanted, strict=False)))
    else:
        warn("The arguments have different labels, so their values are paired in order.")
    values = table.to_numpy(na_value=np.nan) if table.isna().to_numpy().any() else table.to_numpy()
    return values[:, None] if by_row and paired else values


def _warn_unless_daily(index: pd.Index | None) -> None:
    if isinstance(index, pd.DatetimeIndex):
        days = index.tz_localize(None).normalize()
        if (days[1:] - days[:-1] != pd.Timedelta(days=1)).any():
            warn(
                "The dates do not rise a day at a time, but each row is taken as the next day. "
                "Give a row for every day, with NaN where it is missing, as read_rain does."
            )


def _from_masked(given: dict[Any, Any]) -> _Bared:
    masked = {k: v for k, v in given.items() if np.ma.isMaskedArray(v) and v.dtype.kind in "fiu"}
    bare = {key: np.ma.filled(value.astype(float), np.nan) for key, value in masked.items()}
    return bare, np.ma.masked_invalid if masked else lambda values: values


composite_cn = _labelled(adjustments.composite_cn)
slope_cn = _labelled(adjustments.slope_cn)
amc_class = _labelled(amc.amc_class)
amc_cn = _labelled(amc.amc_cn)
antecedent_index = _labelled(api.antecedent_index, along="time")
api_cn = _labelled(api.api_cn)
api_condition = _labelled(api.api_condition)
effective_conductivity = _labelled(green_ampt.effective_conductivity)
fallow_conductivity = _labelled(green_ampt.fallow_conductivity)
management_ratio = _labelled(green_ampt.management_ratio)
peak_flow = _labelled(peak.peak_flow)
cn_for_low_lambda = _labelled(runoff.cn_for_low_lambda)
event_cn = _labelled(runoff.event_cn)
retention = _labelled(runoff.retention)
runoff_depth = _labelled(runoff.runoff_depth)
