"""Windows of GeoTIFF tiles on a web server, in longitude and latitude.

GDAL reads them through the client and never by its own connections, so that one set of rules
holds for proxies, certificates, retries and the cache.
"""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
import rasterio
import shapely
from rasterio.errors import RasterioError

from cn_gis.data import shipped_rows
from cn_gis.errors import InputError
from cn_gis.services.cache import Answer
from cn_gis.services.client import Client, Service, ServiceError, expect
from cn_gis.services.outline import DEGREES, Outline
from cn_gis.spatial.grid import Floats, Grid

TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
#: Small reads are served from pages of this many bytes.
_PAGE = 65_536
#: In degrees. A cell centre this near to the border of a tile lies on it.
_HAIR = 1e-7


class RemoteTile:
    """A GeoTIFF that is read by ranges of bytes."""

    def __init__(self, client: Client, service: Service, path: str) -> None:
        self.client, self.service, self.path = client, service, path
        self.size, self._tag = 0, ""
        self._head = self._part(0, _PAGE)
        #: What went wrong under GDAL, which can pass no exception through.
        self.failure: BaseException | None = None
        with self._opened() as file:
            self.grid = Grid(file.height, file.width, file.transform, DEGREES)
            self.nodata = file.nodata
            if not (file.crs and file.crs.is_geographic and file.transform.e < 0):
                raise client.distrust(service, f"{path} is not in longitude and latitude")

    def sample(self, lon: Floats, lat: Floats, *, amounts: bool) -> np.ndarray:
        """Values at these columns and rows. Amounts between cell centres are interpolated."""
        col, row = self.grid.to_cells(lon, lat)
        reach = 0.5 if amounts else 0.0  # tiles of different cells do not quite meet
        places = []
        for at, count in ((row, self.grid.height), (col, self.grid.width)):
            if at.min() < -reach or at.max() > count + reach:
                raise self.client.distrust(self.service, f"{self.path} does not cover the outline")
            places.append(np.clip(np.round(at - 0.5, 4 if amounts else 0), 0, count - 1))
        ranges = [(int(at.min()), int(np.ceil(at.max())) + 1) for at in places]
        with self._opened() as file:
            cells = file.read(1, window=tuple(ranges))
        if amounts and self.nodata is not None:
            cells = np.where(cells == self.nodata, np.nan, cells)
        for at, (first, _) in zip(places, ranges, strict=True):
            low, high = (side(at - first).astype(int) for side in (np.floor, np.ceil))
            step = (cells[high] - cells[low]) * (at % 1)[:, None] if amounts else 0
            cells = (cells[low] + step).T
        return cells

    def bytes_at(self, start: int, count: int) -> bytes:
        stop = min(start + count, self.size)
        if stop <= max(len(self._head), start):
            return self._head[start:stop]
        first = start - start % _PAGE
        return self._part(first, stop + -stop % _PAGE)[start - first : stop - first]

    def _part(self, start: int, stop: int) -> bytes:
        def parse(answer: Answer) -> tuple[bytes, int, str]:
            size = len(answer.body)  # a plain server sends the whole file
            if answer.span or start:
                first, _, size = map(int, re.findall(r"\d+", answer.span))
                expect(first == start and len(answer.body) == min(stop, size) - start)
            expect(start or answer.body.startswith(TIFF_STARTS))
            return answer.body, size, answer.tag

        body, *stamp = self.client.ask(self.service, self.path, parse, span=(start, stop - 1))
        if self.size and stamp != [self.size, self._tag]:
            raise self.client.distrust(self.service, f"{self.path} changed while it was read")
        self.size, self._tag = stamp  # type: ignore[assignment]
        return body

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        def opener(name: str, mode: str = "rb") -> _Cursor:
            if name != "tile.tif":
                raise FileNotFoundError(name)
            return _Cursor(self)

        try:
            with rasterio.open("tile.tif", driver="GTiff", opener=opener) as file:
                yield file
        except RasterioError as error:
            if self.failure is None:
                raise self.client.distrust(self.service, f"{self.path} is damaged") from error
        if self.failure is not None:
            raise self.failure


class _Cursor(io.RawIOBase):
    def __init__(self, tile: RemoteTile) -> None:
        self._tile, self._at = tile, 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._at = offset + (0, self._at, self._tile.size)[whence]
        return self._at

    def read(self, size: int = -1) -> bytes:
        try:
            part = b"" if self._tile.failure else self._tile.bytes_at(self._at, size)
        except BaseException as error:
            self._tile.failure, part = error, b""
        self._at += len(part)
        return part


def is_land(product: str, west: int, south: int) -> bool:
    """Whether the product is known to have a tile with that corner.

    >>> is_land("worldcover", 6, 0), is_land("worldcover", 3, 0)
    (True, False)
    """
    row = (
        r for r in shipped_rows("land_tiles") if (r["product"], r["south"]) == (product, str(south))
    )
    spans = (span.split(":") for r in row for span in r["spans"].split())
    return any(int(left) <= west < int(right) for left, right in spans)


def listed_tile(client: Client, service: Service, path: str, *, land: bool) -> RemoteTile | None:
    """None for open sea: a tile that the server lacks, where no land is known."""
    try:
        return RemoteTile(client, service, path)
    except ServiceError as error:
        if error.status not in (403, 404):
            raise
        if land:
            cause = f"it lists {path}, but answered with HTTP {error.status}"
            raise ServiceError(service, cause, error.status) from error
    return None


def corner_name(west: int, south: int) -> tuple[str, str]:
    """
    >>> corner_name(-3, 0)
    ('N00', 'W003')
    """
    return f"{'NS'[south < 0]}{abs(south):02d}", f"{'EW'[west < 0]}{abs(west):03d}"


class TileSet:
    """Square tiles of ``side`` degrees, which ``find`` gives by their west and south edges.

    Where it gives None, all cells are ``sea``. A float for that means that they are amounts.
    """

    def __init__(
        self, side: int, find: Callable[[int, int], RemoteTile | None], sea: int | float
    ) -> None:
        self._side, self._find, self._sea = side, cache(find), sea

    def finest_grid(self, outline: Outline, name: str) -> Grid:
        left, bottom, right, top = outline.surroundings.bounds
        side = self._side
        corners = [
            ((west + 180) % 360 - 180, south)
            for west in range(int((left + 180) // side) * side - 180, int(right // 1) + 1, side)
            for south in range(int((bottom + 90) // side) * side - 90, int(top // 1) + 1, side)
            if outline.surroundings.intersects(shapely.box(west, south, west + side, south + side))
        ]
        grids = [tile.grid for corner in corners if (tile := self._find(*corner))]
        if not grids:
            lon, lat = outline.point
            raise InputError(
                f"{name} has no tile at longitude {lon:g}, latitude {lat:g}, which is open sea or "
                "beyond its reach. Check the outline and its CRS."
            )
        return min(grids, key=lambda grid: grid.cell_sides)

    def read(self, block: Grid) -> np.ndarray:
        """Each cell comes from the tile that holds its centre."""
        t, side, amounts = block.transform, self._side, isinstance(self._sea, float)
        lon = (t.c + t.a * (np.arange(block.width) + 0.5) + 180 + _HAIR) % 360 - 180 - _HAIR
        lat = t.f + t.e * (np.arange(block.height) + 0.5)
        wests = (lon + 180 + 2 * _HAIR) // side * side - 180
        souths = (lat + 90 - _HAIR) // side * side - 90
        cells = np.full((block.height, block.width), self._sea, np.float32)
        for west in np.unique(wests):
            for south in np.unique(souths):
                if tile := self._find(int(west), int(south)):
                    rows, cols = souths == south, wests == west
                    cells[np.ix_(rows, cols)] = tile.sample(lon[cols], lat[rows], amounts=amounts)
        return cells
