"""Raster files, and the value that each kind of raster layer gives a cell."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from threading import Semaphore
from typing import Any, Protocol

import numpy as np
import pandas as pd
import rasterio
from numpy.typing import NDArray
from rasterio.errors import RasterioError

from cn_gis.errors import InputError
from cn_gis.spatial.grid import Floats, Grid, Window

#: The value of ground on which a layer says nothing. Unlike NaN it can be sorted and compared.
NONE = -np.inf
#: Stands for every value of a class raster that is no whole number.
FRACTIONAL = np.inf


@dataclass(frozen=True)
class RasterFile:
    """A raster by its path, which is all that a worker needs to read it."""

    #: How messages call it.
    name: str
    path: str
    grid: Grid
    nodata: tuple[float, ...] = ()
    #: Whether a mask or alpha band marks further cells as empty.
    masked: bool = False
    scale: float = 1.0
    offset: float = 0.0
    bands: int = 1
    unit: str | None = None
    striped: bool = False
    stamp: tuple[int, int] | None = None

    def check_unchanged(self) -> None:
        if file_stamp(self.path) != self.stamp:
            raise InputError(f"{self.name} has changed since it was opened. Run the overlay again.")

    def is_empty(self, values: NDArray[Any]) -> NDArray[np.bool_]:
        empty = ~np.isfinite(values)
        for nodata in self.nodata:
            # A float32 band holds its nodata value rounded, or cut short by its writer.
            near = 1e-6 * abs(nodata) if values.dtype.kind == "f" else 0
            wide = values.astype(np.float64, copy=False)
            empty |= (wide >= nodata - near) & (wide <= nodata + near)
        return empty


def file_stamp(path: str) -> tuple[int, int] | None:
    with suppress(OSError, ValueError):
        status = os.stat(path)
        return status.st_size, status.st_mtime_ns
    return None


class Handles:
    """Open datasets, each lent to one thread at a time.

    Each has its own cache of blocks, which neighbouring tiles share. So a local file gets few
    handles, and the one returned last is lent first.
    """

    def __init__(self, threads: int = 1) -> None:
        self._threads = threads
        self._pools: dict[str, tuple[Semaphore, list[Any]]] = {}

    @contextmanager
    def open(self, file: RasterFile) -> Iterator[Any]:
        most = -(-self._threads // 2) if file.stamp else self._threads
        turn, idle = self._pools.setdefault(file.path, (Semaphore(most), []))
        try:
            with turn:
                try:
                    dataset = idle.pop()
                except IndexError:
                    dataset = rasterio.open(file.path)
                try:
                    yield dataset
                finally:
                    idle.append(dataset)
        except RasterioError as error:
            raise InputError(
                f"{file.name} cannot be read: {error.__cause__ or error}. "
                "It may be damaged or out of reach; fetch it again."
            ) from error

    def read(self, file: RasterFile, window: Window, band: Any = 1) -> NDArray[Any]:
        """Stored values, NaN under a mask band."""
        with self.open(file) as dataset:
            values = dataset.read(band, window=window.ranges)
            if file.masked:
                valid = dataset.read_masks(band, window=window.ranges) > 0
                return values if valid.all() else np.where(valid, values, np.nan)
        return values

    def read_amounts(self, file: RasterFile, window: Window, band: Any = 1) -> Floats:
        """Values in the band's own unit, NaN where there is no data."""
        stored = self.read(file, window, band)
        amounts = stored.astype(np.float64) * file.scale + file.offset
        amounts[file.is_empty(stored)] = np.nan
        return amounts

    def close(self) -> None:
        for _, idle in self._pools.values():
            while idle:
                idle.pop().close()


#: For each cell an index, and for each index a value. Values may repeat.
Indexed = tuple[NDArray[Any], Floats]


class RasterLayer(Protocol):
    @property
    def file(self) -> RasterFile: ...

    def read(self, window: Window, handles: Handles) -> Indexed:
        """The layer's values in a window of its own grid."""
        ...


@dataclass(frozen=True)
class Classes:
    """Whole-number codes."""

    file: RasterFile

    def read(self, window: Window, handles: Handles) -> Indexed:
        stored = handles.read(self.file, window)
        if stored.dtype == np.uint8:
            index, codes = stored, np.arange(int(stored.max()) + 1)
        else:
            index, codes = _factorize(stored)
        values = np.where(codes == np.round(codes), codes.astype(np.float64), FRACTIONAL)
        return index, np.where(self.file.is_empty(codes), NONE, values)


@dataclass(frozen=True)
class Amounts:
    """A continuous quantity, rounded so that cells can be gathered into units."""

    file: RasterFile
    decimals: int

    def read(self, window: Window, handles: Handles) -> Indexed:
        return indexed(handles.read_amounts(self.file, window).round(self.decimals))


@dataclass(frozen=True)
class CellNumbers:
    """The number of each cell, row by row, for a stack whose values are read later."""

    file: RasterFile

    def read(self, window: Window, handles: Handles) -> Indexed:
        numbers = self.file.grid.cell_numbers(window)
        return np.arange(numbers.size).reshape(numbers.shape), numbers.ravel()


def indexed(amounts: Floats) -> Indexed:
    index, values = _factorize(amounts)
    return index, np.where(np.isnan(values), NONE, values)


def _factorize(cells: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    index, values = pd.factorize(cells.ravel(), use_na_sentinel=False, size_hint=1024)
    return index.reshape(cells.shape), values
