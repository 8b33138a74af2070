"""The tiles of a raster as one raster. No cell is resampled, so they must share a grid."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np
import shapely

from cn_gis.errors import InputError, warn
from cn_gis.spatial.earth.projection import near_longitude, same_crs
from cn_gis.spatial.grid import Window
from cn_gis.spatial.layers.rasters import Handles, RasterFile

#: How far a tile's corner may lie from the first tile's grid lines, in cells.
_OFF_GRID = 0.02
#: Overlaps are compared on this many cells along each side, for this many pairs of tiles.
_SAMPLE, _PAIRS = 512, 8


def from_tiles(tiles: Sequence[RasterFile], name: str) -> RasterFile:
    first = tiles[0]
    places = [_place(tile, first) for tile in tiles]
    (top, _), (left, _) = np.min([place.ranges for place in places], axis=0).tolist()
    (_, bottom), (_, right) = np.max([place.ranges for place in places], axis=0).tolist()
    whole = Window(top, left, bottom - top, right - left)
    placed = tuple((tile, at.within(whole)) for tile, at in zip(tiles, places, strict=True))
    _check_overlaps(placed)
    # Tiles are unpacked as they are read. Only a nodata value that all share may be left to later.
    alike = all((t.scale, t.offset, t.nodata) == (1, 0, first.nodata) for t in tiles)
    return replace(
        first,
        name=name,
        grid=first.grid.cut(whole),
        tiles=placed,
        nodata=first.nodata if alike else (),
        scale=1.0,
        offset=0.0,
        packings=(),
        valid=None,
        flags=_unpacked_flags(first),
        painted=next((tile.painted for tile in tiles if tile.painted), None),
    )


def _place(tile: RasterFile, first: RasterFile) -> Window:
    """Where a tile lies among the cells of the first."""
    grid, lead = tile.grid, first.grid
    x, y = grid.to_map(np.array([0, grid.width, 0]), np.array([0, 0, grid.height]))
    x = x + near_longitude(x[:1], lead.transform.c, lead.crs) - x[0]
    cols, rows = lead.to_cells(x, y)
    col, row = round(cols[0]), round(rows[0])
    off = np.abs([cols - col - [0, grid.width, 0], rows - row - [0, 0, grid.height]]).max()
    differences = {
        "CRS": not same_crs(grid.crs, lead.crs),
        "size or alignment of cells": off > _OFF_GRID,
        "number of bands": tile.bands != first.bands,
        "unit": (tile.unit, tile.vertical_m) != (first.unit, first.vertical_m),
        "flags": _unpacked_flags(tile) != _unpacked_flags(first),
    }
    if what := next((what for what, differs in differences.items() if differs), None):
        raise InputError(
            f"{tile.name} differs in {what} from {_short(first)}, so they are no tiles of one "
            "raster. Bring them to one grid and one meaning, and merge them, as gdalwarp does."
        )
    return Window(row, col, grid.height, grid.width)


def _unpacked_flags(tile: RasterFile) -> tuple[tuple[float, str], ...]:
    return tuple((stored * tile.scale + tile.offset, meaning) for stored, meaning in tile.flags)


def _check_overlaps(placed: Sequence[tuple[RasterFile, Window]]) -> None:
    """Tiles may share a margin. Two years of one map must not pass for tiles."""
    boxes = [shapely.box(at.col, at.row, at.col + at.width, at.row + at.height) for _, at in placed]
    pairs = [
        (common.height * common.width, i, j, common)
        for i, j in shapely.STRtree(boxes).query(boxes).T.tolist()
        if i < j and (common := placed[i][1].meet(placed[j][1]))
    ]
    with closing(Handles()) as handles:
        for cells, i, j, common in sorted(pairs, reverse=True)[:_PAIRS]:
            (one, here), (other, there) = placed[i], placed[j]
            height, width = min(common.height, _SAMPLE), min(common.width, _SAMPLE)
            row, col = (common.height - height) // 2, (common.width - width) // 2
            middle = Window(common.row + row, common.col + col, height, width)
            a = handles.read_amounts(one, middle.within(here))
            b = handles.read_amounts(other, middle.within(there))
            differs = bool((np.abs(a - b) > 1e-4 * np.abs(a)).any())
            if differs and here == there:
                raise InputError(
                    f"{other.name} covers the same ground as {_short(one)} with other values, so "
                    "they are no tiles of one raster. Give one of them."
                )
            unseen = middle != common and cells > 0.1 * min(boxes[i].area, boxes[j].area)
            if differs or unseen:
                warn(f"{other.name} overlaps {_short(one)}. Where both have data, the later wins.")


def _short(file: RasterFile) -> str:
    return file.name[0].lower() + file.name[1:]
