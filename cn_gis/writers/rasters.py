"""Maps as a cloud-optimized GeoTIFF, as tiles under a VRT, or in xarray."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree import ElementTree as ET  # nosec B405

import numpy as np
import rasterio
import rasterio.shutil

from cn_gis.errors import InputError
from cn_gis.spatial.coverage.accumulate import NODATA
from cn_gis.spatial.grid import Grid, Window
from cn_gis.spatial.tiles.tile import Cells
from cn_gis.writers.geotiff import BLOCK, MARK, as_os_error, check_blocks, write_geotiffs

if TYPE_CHECKING:
    from xarray import DataArray


def to_cog(plain: Path, path: Path, *, threads: int) -> None:
    """Overviews hold means, since CN and runoff are amounts and not classes."""
    with as_os_error():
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
        check_blocks(path)


def write_tile(folders: list[Path], grid: Grid, window: Window, maps: list[Cells]) -> str:
    """Write one tile of each VRT, and return its name. A task that runs twice does no harm."""
    name = f"r{window.row}_c{window.col}.tif"
    partials = {folder / f"{name}.{os.urandom(4).hex()}": "" for folder in folders}
    whole = Window(0, 0, window.height, window.width)
    write_geotiffs(partials, grid.cut(window), [(whole, maps)], threads=1)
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
