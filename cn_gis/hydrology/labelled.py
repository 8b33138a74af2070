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
        bare, relabel = (
            _from_xarray(given, along) or _from_pandas(given, along) or _from_masked(given)
        )
        given |= bare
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
    first, bare = max(tables.values(), key=np.ndim), {}
    for key, table in tables.items():
        if table.ndim == first.ndim and not all(
            a.equals(b) for a, b in zip(table.axes, first.axes, strict=True)
        ):
            if all(
                a.is_unique and set(a) == set(b)
                for a, b in zip(table.axes, first.axes, strict=True)
            ):
                table = table.reindex_like(first)
            else:
                warn("The arguments have different labels, so their values are paired in order.")
        bare[key] = (
            table.to_numpy(na_value=np.nan) if table.isna().to_numpy().any() else table.to_numpy()
        )
    kind = pd.DataFrame if first.ndim == 2 else _Daily if along else pd.Series
    return (
        bare,
        lambda values: kind(values, *first.axes) if np.shape(values) == first.shape else values,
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
