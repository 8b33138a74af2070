"""GeoTIFFs, written a block at a time.

GDAL writes an empty file, and the blocks are added to it here. Compressed by ISA-L and spared
GDAL's cache, they take less than half the time, and are an eighth larger.
"""

from __future__ import annotations

import os
import struct
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np
import rasterio
from isal import isal_zlib
from rasterio._err import CPLE_BaseError  # raised by shutil.copy, and has no public name
from rasterio.errors import RasterioError

from cn_gis.spatial.coverage.accumulate import NODATA
from cn_gis.spatial.grid import Grid, Ints, Window
from cn_gis.spatial.tiles.passes import Painted
from cn_gis.spatial.tiles.tile import Cells
from cn_gis.spatial.workers import in_order

#: The item of metadata by which our maps are known. It names their quantity.
MARK = "CN_GIS"
BLOCK = 512
#: With more empty blocks than this, they are left out of the file. GDAL reads them as nodata.
_MOST_EMPTY_BLOCKS = 1024
#: TIFF's tags for where the blocks start and for their lengths, and its kinds of whole number.
_INDEX_TAGS = (324, 325)
_KINDS = {3: np.uint16, 4: np.uint32, 16: np.uint64}
_CUT_SHORT = "a raster was cut short, as happens on a full disk"

#: A block's row and column, and its cells in each map.
_Block = tuple[tuple[int, int], list[Cells]]


def write_geotiffs(
    quantities: Mapping[Path, str], grid: Grid, tiles: Iterable[Painted], *, threads: int
) -> None:
    """Write several files side by side, from tiles that come row by row."""
    indexes = np.zeros((len(quantities), 2, *_count_blocks(grid.height, grid.width)), np.int64)
    with as_os_error(), ExitStack() as opened:
        for path, quantity in quantities.items():
            _create(path, grid, quantity)
        files = [opened.enter_context(path.open("r+b")) for path in quantities]

        def add(place: tuple[int, int], packed: list[bytes]) -> None:
            for file, index, block in zip(files, indexes, packed, strict=True):
                index[:, *place] = file.seek(0, os.SEEK_END), file.write(block)

        pool = opened.enter_context(ThreadPoolExecutor(threads))
        started = (pool.submit(_deflated, *block) for block in _blocks(grid, tiles))
        for place, packed in opened.enter_context(closing(in_order(started, 4 * threads))):
            add(place, packed)
        if 0 < (empty := indexes[0, 0] == 0).sum() <= _MOST_EMPTY_BLOCKS:
            _, packed = _deflated((0, 0), [_blank()])
            for row, col in np.argwhere(empty):
                add((row, col), packed * len(files))
        for file, index in zip(files, indexes, strict=True):
            _enter_index(file, index)
        opened.close()
        for path, index in zip(quantities, indexes, strict=True):
            check_blocks(path, np.argwhere(index[0]))


def check_blocks(path: Path, blocks: Ints | None = None) -> None:
    """GDAL only logs a write that fails while it closes a file, so the file itself is asked."""
    size = path.stat().st_size
    with rasterio.open(path, driver="GTiff") as file:
        for row, col in np.ndindex(_count_blocks(*file.shape)) if blocks is None else blocks:
            start, length = (
                int(file.get_tag_item(f"BLOCK_{item}_{col}_{row}", "TIFF", bidx=1) or 0)
                for item in ("OFFSET", "SIZE")
            )
            if not start or not length or start + length > size:
                raise OSError(_CUT_SHORT)


@contextmanager
def as_os_error() -> Iterator[None]:
    try:
        yield
    except (RasterioError, CPLE_BaseError) as error:
        raise OSError(f"a raster was cut short ({error.__cause__ or error})") from error


def _count_blocks(height: int, width: int) -> tuple[int, int]:
    return -(-height // BLOCK), -(-width // BLOCK)


def _create(path: Path, grid: Grid, quantity: str) -> None:
    profile = {
        "driver": "GTiff",
        "height": grid.height,
        "width": grid.width,
        "count": 1,
        "dtype": "float32",
        "nodata": NODATA,
        "transform": grid.transform,
        "crs": None if grid.crs is None else grid.crs.to_wkt(),
        "tiled": True,
        "blockxsize": BLOCK,
        "blockysize": BLOCK,
        "bigtiff": "if_safer",
        "compress": "deflate",  # which opens everywhere
        "endianness": "native",
        "sparse_ok": True,
    }
    with rasterio.open(path, "w", **profile) as file:
        file.update_tags(**{MARK: quantity})
    check_blocks(path, np.empty((0, 2), np.int64))


def _blank() -> Cells:
    return np.full((BLOCK, BLOCK), NODATA, np.float32)


def _blocks(grid: Grid, tiles: Iterable[Painted]) -> Iterator[_Block]:
    """Each block that the tiles meet, as soon as no later tile can."""
    pending: dict[tuple[int, int], list[Cells]] = {}
    for window, maps in tiles:
        (top, bottom), (left, right) = window.ranges
        for place in [place for place in pending if (place[0] + 1) * BLOCK <= top]:
            yield place, pending.pop(place)
        for row in range(top // BLOCK, (bottom - 1) // BLOCK + 1):
            for col in range(left // BLOCK, (right - 1) // BLOCK + 1):
                block = Window(row * BLOCK, col * BLOCK, BLOCK, BLOCK)
                part = block.meet(window) or block
                pieces = [cells[part.within(window).slices] for cells in maps]
                if part == block:
                    yield (row, col), pieces
                    continue
                if (row, col) not in pending:
                    pending[row, col] = [_blank() for _ in maps]
                for cells, piece in zip(pending[row, col], pieces, strict=True):
                    cells[part.within(block).slices] = piece
                last_row = bottom >= min(block.row + BLOCK, grid.height)
                if last_row and right >= min(block.col + BLOCK, grid.width):
                    yield (row, col), pending.pop((row, col))
    yield from pending.items()


def _deflated(place: tuple[int, int], maps: list[Cells]) -> tuple[tuple[int, int], list[bytes]]:
    return place, [isal_zlib.compress(np.ascontiguousarray(cells).data, 1) for cells in maps]


def _enter_index(file: BinaryIO, index: Ints) -> None:
    """Fill in the two lists that GDAL left at zero. A BigTIFF has the wider words."""

    def read(layout: str) -> tuple[int, ...]:
        return struct.unpack(f"={layout}", file.read(struct.calcsize(f"={layout}")))

    file.seek(2)
    count, word = ("Q", "Q") if read("H") == (43,) else ("H", "I")
    width = file.seek(struct.calcsize(f"={word}"))
    file.seek(*read(word))
    entries = [(*read(f"HH{word}{word}"), file.tell()) for _ in range(*read(count))]
    for tag, kind, _, start, end in entries:
        if tag in _INDEX_TAGS:
            numbers = index[_INDEX_TAGS.index(tag)].astype(_KINDS[kind])
            # A list that fits stands in the entry itself.
            file.seek(start if numbers.nbytes > width else end - width)
            file.write(numbers.tobytes())
