"""Raster files, and the value that each kind of raster layer gives a cell."""

from __future__ import annotations

import os
import warnings
from array import array
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from threading import Lock, Semaphore
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd
import rasterio
from numpy.typing import NDArray
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from cn_gis.errors import InputError
from cn_gis.spatial.grid import Floats, Grid, Window
from cn_gis.spatial.layers.numbering import numbered, numbered_bytes

#: The value of ground on which a layer says nothing. Unlike NaN it can be sorted and compared.
NONE = -np.inf
#: Stands for every value of a class raster that is no whole number.
FRACTIONAL = np.inf
#: With more files than this in use, each is closed after it is read.
_MOST_OPEN = 48
#: The filters of warnings are shared by all threads.
_FILTERS = Lock()


class Packing(NamedTuple):
    """How a band's stored values are read."""

    scale: float
    offset: float
    nodata: tuple[float, ...]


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
    #: The least and the greatest stored value that is data.
    valid: tuple[float, float] | None = None
    #: Each band's own, where the bands differ.
    packings: tuple[Packing, ...] = ()
    #: Stored values that stand for a class or a state and are no amount, with their meanings.
    flags: tuple[tuple[float, str], ...] = ()
    #: The amount that each cell value stands for, where an attribute table gives it.
    recoded: tuple[tuple[float, float], ...] = ()
    #: Whether GDAL may hold an attribute table or category names for it.
    tabled: bool = False
    #: The files that it is a view of, whose attribute tables hold unless it has its own.
    originals: tuple[str, ...] = ()
    #: By its vertical CRS, the metres upward in one unit of height.
    vertical_m: float | None = None
    #: Given stored values and their amounts, deals with those that cannot be meant.
    voids: Callable[[NDArray[Any], Floats], Floats] | None = None
    #: The quantity of a map that this package wrote.
    painted: str | None = None
    #: Whether GDAL must be kept from turning a NetCDF file's rows upside down.
    as_stored: bool = False
    #: The files of a mosaic and their places. ``path`` is then that of the first.
    tiles: tuple[tuple[RasterFile, Window], ...] = ()

    @property
    def parts(self) -> list[RasterFile]:
        return [tile for tile, _ in self.tiles] or [self]

    def with_nodata(self, nodata: float | None) -> RasterFile:
        """With a further stored value that means no data."""
        if nodata is None:
            return self
        tiles = tuple((tile.with_nodata(nodata), place) for tile, place in self.tiles)
        return replace(self, nodata=(*self.nodata, float(nodata)), tiles=tiles)

    def check_unchanged(self) -> None:
        for tile, _ in self.tiles:
            tile.check_unchanged()
        if file_stamp(self.path) != self.stamp:
            raise InputError(f"{self.name} has changed since it was opened. Run the overlay again.")

    def is_empty(self, values: NDArray[Any]) -> NDArray[np.bool_]:
        empty = ~np.isfinite(values)
        for nodata in self.nodata:
            # A float32 band holds its nodata value rounded, or cut short by its writer.
            near = 1e-6 * abs(nodata) if values.dtype.kind == "f" else 0
            wide = values.astype(np.float64, copy=False)
            empty |= (wide >= nodata - near) & (wide <= nodata + near)
        if self.valid is not None:
            low, high = np.array(self.valid, values.dtype if values.dtype.kind == "f" else float)
            empty |= (values < low) | (values > high)
        return empty

    def unpacked(self, stored: NDArray[Any]) -> Floats:
        """Stored values in the band's own unit, NaN where there is no data."""
        values = stored.astype(np.float64)
        if (self.scale, self.offset) != (1, 0):
            values *= self.scale
            values += self.offset
        if stored.size and not self._is_all_data(stored.min(), stored.max()):
            values[self.is_empty(stored)] = np.nan
        return values

    def _is_all_data(self, low: Any, high: Any) -> bool:
        between = any(float(low) <= nodata <= float(high) for nodata in self.nodata)
        return not (between or self.is_empty(np.array([low, high])).any())


def file_stamp(path: str) -> tuple[int, int] | None:
    with suppress(OSError, ValueError):
        status = os.stat(path)
        return status.st_size, status.st_mtime_ns
    return None


def _open(path: str, *, as_stored: bool = False) -> Any:
    if not as_stored:
        return rasterio.open(path)
    with _FILTERS, warnings.catch_warnings(), rasterio.Env(GDAL_NETCDF_BOTTOMUP="NO"):
        warnings.simplefilter("ignore", NotGeoreferencedWarning)  # it is placed without GDAL
        return rasterio.open(path)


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
                    dataset = _open(file.path, as_stored=file.as_stored)
                try:
                    yield dataset
                finally:
                    if len(self._pools) > _MOST_OPEN:
                        dataset.close()
                    else:
                        idle.append(dataset)
        except RasterioError as error:
            raise InputError(
                f"{file.name} cannot be read: {error.__cause__ or error}. "
                "It may be damaged or out of reach; fetch it again."
            ) from error

    def read(self, file: RasterFile, window: Window, band: Any = 1) -> NDArray[Any]:
        """Stored values, NaN under a mask band."""
        if file.tiles:
            return self._from_tiles(file, window, band)
        with self.open(file) as dataset:
            values = dataset.read(band, window=window.ranges)
            if file.masked:
                valid = dataset.read_masks(band, window=window.ranges) > 0
                return values if valid.all() else np.where(valid, values, np.nan)
        return values

    def read_amounts(self, file: RasterFile, window: Window, band: Any = 1) -> Floats:
        """Values in the band's own unit, NaN where there is no data."""
        stored = self.read(file, window, band)
        if file.flags:
            stored = np.where(np.isin(stored, [flag for flag, _ in file.flags]), np.nan, stored)
        amounts = _unpacked(file, stored, band)
        if file.recoded:
            amounts = pd.Series(dict(file.recoded)).reindex(amounts.ravel()).to_numpy(copy=True)
            amounts = amounts.reshape(stored.shape)
        return amounts if file.voids is None else file.voids(stored, amounts)

    def _from_tiles(self, file: RasterFile, window: Window, band: Any) -> NDArray[Any]:
        """Where several tiles have data, the last wins."""
        met = [(tile, at, part) for tile, at in file.tiles if (part := window.meet(at))]
        if len(met) == 1 and met[0][2] == window:
            tile, at, _ = met[0]
            if (tile.scale, tile.offset, tile.packings, tile.valid) == (1, 0, (), None) and (
                tile.nodata == file.nodata
            ):
                return self.read(tile, window.within(at), band)
        values = np.full((*np.shape(band), window.height, window.width), np.nan)
        for tile, at, part in met:
            new = _unpacked(tile, self.read(tile, part.within(at), band), band)
            np.copyto(values[..., *part.within(window).slices], new, where=~np.isnan(new))
        return values

    def close(self) -> None:
        for _, idle in self._pools.values():
            while idle:
                idle.pop().close()


def _unpacked(file: RasterFile, stored: NDArray[Any], band: Any) -> Floats:
    if not file.packings:
        return file.unpacked(stored)
    bands = [replace(file, **file.packings[n - 1]._asdict()) for n in np.ravel(band)]
    planes = zip(bands, stored.reshape(-1, *stored.shape[-2:]), strict=True)
    return np.reshape([each.unpacked(plane) for each, plane in planes], stored.shape)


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
    #: Codes in order, and the code that is read in the place of each.
    alike: tuple[array[float], array[float]] | None = None

    def read(self, window: Window, handles: Handles) -> Indexed:
        stored = handles.read(self.file, window)
        index, codes = numbered_bytes(stored) if stored.dtype == np.uint8 else numbered(stored)
        values = self.file.unpacked(codes)
        if self.file.scale != 1:
            values = values.round(4)  # a scale such as 0.1 is not held exactly
        whole = np.where(values == np.round(values), values, FRACTIONAL)
        if self.alike is not None:
            known, standing = map(np.asarray, self.alike)
            at = np.minimum(np.searchsorted(known, whole), len(known) - 1)
            whole = np.where(known[at] == whole, standing[at], whole)
        return index, np.where(np.isnan(values), NONE, whole)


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
        return np.arange(numbers.size, dtype=np.int32).reshape(numbers.shape), numbers.ravel()


def indexed(amounts: Floats) -> Indexed:
    index, values = numbered(amounts)
    return index, np.where(np.isnan(values), NONE, values)
