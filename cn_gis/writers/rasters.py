"""Maps as one GeoTIFF, as a cloud-optimized GeoTIFF, as tiles under a VRT, or in xarray."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree as ET  # nosec B405

import numpy as np
import rasterio
import rasterio.shutil
from rasterio._err import CPLE_BaseError  # raised by shutil.copy, and has no public name
from rasterio.errors import RasterioError

from cn_gis.errors import InputError
from cn_gis.spatial.coverage.accumulate import NODATA
from cn_gis.spatial.grid import Grid, Window
from cn_gis.spatial.tiles.tile import Cells

if TYPE_CHECKING:
    from xarray import DataArray

#: The item of metadata by which our maps are known. It names their quantity.
MARK = "CN_GIS"
BLOCK = 512
#: DEFLATE opens everywhere, and level 1 is several times as fast as the default.
COMPRESSION = {"compress": "deflate", "zlevel": 1}
#: With more empty blocks than this, they are left out of the file. GDAL reads them as nodata.
_MOST_EMPTY_BLOCKS = 1024


def write_geotiffs(
    quantities: Mapping[Path, str],
    grid: Grid,
    tiles: Iterable[tuple[Window, list[Cells]]],
    *,
    threads: int,
    filled: int,
) -> None:
    """Write several files side by side. ``filled`` is about how many cells the tiles hold."""
    sparse = (grid.height * grid.width - filled) / BLOCK**2 > _MOST_EMPTY_BLOCKS
    profile = _profile(grid) | {"num_threads": threads, "sparse_ok": sparse}
    written: list[list[tuple[int, int]]] = [[] for _ in quantities]
    with _as_os_error():
        with ExitStack() as opened:
            files = [opened.enter_context(rasterio.open(p, "w", **profile)) for p in quantities]
            for file, quantity in zip(files, quantities.values(), strict=True):
                file.update_tags(**{MARK: quantity})
            for window, maps in tiles:
                for file, cells, blocks in zip(files, maps, written, strict=True):
                    file.write(cells[None], window=window.ranges)
                    if sparse:
                        blocks += _blocks_with_data(window, cells)
        for path, blocks in zip(quantities, written, strict=True):
            _check_blocks(path, blocks if sparse else None)


def to_cog(plain: Path, path: Path, *, threads: int) -> None:
    """Overviews hold means, since CN and runoff are amounts and not classes."""
    with _as_os_error():
        rasterio.shutil.copy(
            plain,
            path,
            driver="COG",
            compress="deflate",
            level=1,
            blocksize=BLOCK,
            overview_resampling="average",
            bigtiff="if_safer",
            num_threads=threads,
        )
        _check_blocks(path, None)


def write_tile(folders: list[Path], grid: Grid, window: Window, maps: list[Cells]) -> str:
    """Write one tile of each VRT, and return its name. A task that runs twice does no harm."""
    name = f"r{window.row}_c{window.col}.tif"
    partials = {folder / f"{name}.{os.urandom(4).hex()}": "" for folder in folders}
    whole = Window(0, 0, window.height, window.width)
    write_geotiffs(partials, grid.cut(window), [(whole, maps)], threads=1, filled=maps[0].size)
    for partial in partials:
        os.replace(partial, partial.with_name(name))
    return name


def write_vrt(
    path: Path, grid: Grid, folder: str, tiles: Iterable[tuple[Window, str]], quantity: str
) -> None:
    root = ET.Element("VRTDataset", rasterXSize=str(grid.width), rasterYSize=str(grid.height))
    if grid.crs is not None:
        ET.SubElement(root, "SRS").text = grid.crs.to_wkt()
    ET.SubElement(root, "GeoTransform").text = ", ".join(map(str, grid.transform.to_gdal()))
    ET.SubElement(ET.SubElement(root, "Metadata"), "MDI", key=MARK).text = quantity
    band = ET.SubElement(root, "VRTRasterBand", dataType="Float32", band="1")
    ET.SubElement(band, "NoDataValue").text = str(NODATA)
    for window, name in tiles:
        source = ET.SubElement(band, "SimpleSource")
        ET.SubElement(source, "SourceFilename", relativeToVRT="1").text = f"{folder}/{name}"
        ET.SubElement(source, "SourceBand").text = "1"
        size = {"xSize": str(window.width), "ySize": str(window.height)}
        ET.SubElement(source, "SrcRect", size, xOff="0", yOff="0")
        ET.SubElement(source, "DstRect", size, xOff=str(window.col), yOff=str(window.row))
    ET.indent(root)
    path.write_text(ET.tostring(root, encoding="unicode"), encoding="utf-8")


def data_array(paint: Callable[[], Cells], grid: Grid, name: str, measure: str) -> DataArray:
    try:
        from rioxarray.rioxarray import affine_to_coords
        from xarray import DataArray
    except ImportError as error:
        raise InputError("to_xarray needs rioxarray. Install the extra: cn-gis[xarray].") from error
    coords = affine_to_coords(grid.transform, grid.width, grid.height)
    array = DataArray(paint(), coords, ("y", "x"), name, {"units": measure or "1", MARK: name})
    array.rio.write_transform(grid.transform, inplace=True).rio.write_nodata(np.nan, inplace=True)
    return array if grid.crs is None else array.rio.write_crs(grid.crs, inplace=True)


def _profile(grid: Grid) -> dict[str, Any]:
    return {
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
        **COMPRESSION,
    }


def _blocks_with_data(window: Window, cells: Cells) -> list[tuple[int, int]]:
    return [
        ((window.row + row) // BLOCK, (window.col + col) // BLOCK)
        for row in range(0, window.height, BLOCK)
        for col in range(0, window.width, BLOCK)
        if cells[row : row + BLOCK, col : col + BLOCK].max() > NODATA
    ]


def _check_blocks(path: Path, blocks: Iterable[tuple[int, int]] | None) -> None:
    """GDAL only logs a write that fails while it closes a file, so the file itself is asked."""
    size = path.stat().st_size
    with rasterio.open(path, driver="GTiff") as file:
        if blocks is None:
            blocks = np.ndindex(-(-file.height // BLOCK), -(-file.width // BLOCK))  # type: ignore[assignment]
        for row, col in blocks or ():
            start, length = (
                int(file.get_tag_item(f"BLOCK_{item}_{col}_{row}", "TIFF", bidx=1) or 0)
                for item in ("OFFSET", "SIZE")
            )
            if not start or not length or start + length > size:
                raise OSError("a raster was cut short, as happens on a full disk")


@contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except (RasterioError, CPLE_BaseError) as error:
        raise OSError(f"a raster was cut short ({error.__cause__ or error})") from error
