"""Our blocks in GDAL's file, as GDAL reads them back."""

import numpy as np
import pytest
import rasterio
from affine import Affine

from cn_gis.spatial.grid import Grid, Window
from cn_gis.writers.geotiff import write_geotiffs


def grid(height, width):
    return Grid(height, width, Affine(1, 0, 0, 0, -1, height), None)


@pytest.mark.parametrize("shape", [(1, 1), (512, 512), (513, 700), (1100, 1537)])
@pytest.mark.parametrize("side", [100, 256, 512, 700, 1024])
def test_tiles_of_any_size_with_any_gaps(tmp_path, shape, side):
    rng = np.random.default_rng(side)
    cells, tiles = np.full((2, *shape), -9999, np.float32), []
    for row in range(0, shape[0], side):
        for col in range(0, shape[1], side):
            if rng.random() < 0.7:
                part = cells[:, row : row + side, col : col + side]
                part[:] = rng.integers(30, 100, part.shape)
                tiles.append((Window(row, col, *part.shape[1:]), list(part.copy())))
    paths = {tmp_path / "a.tif": "cn", tmp_path / "b.tif": "runoff_mm"}
    write_geotiffs(paths, grid(*shape), tiles, threads=2)
    for (path, quantity), expected in zip(paths.items(), cells, strict=True):
        with rasterio.open(path) as file:
            np.testing.assert_array_equal(file.read(1), expected)
            assert file.tags()["CN_GIS"] == quantity
            # Programs that do not know GDAL's sparse files need every block.
            assert all(file.block_size(1, *place) for place, _ in file.block_windows())


def test_a_vast_and_nearly_empty_map_is_a_small_bigtiff(tmp_path):
    tile = Window(40_000, 30_000, 2, 2), [np.float32([[1, 2], [3, 4]])]
    write_geotiffs({(path := tmp_path / "a.tif"): "cn"}, grid(50_000, 50_000), [tile], threads=1)
    assert path.read_bytes()[2] == 43 and path.stat().st_size < 300_000
    with rasterio.open(path) as file:
        found = file.read(1, window=((40_000, 40_002), (29_000, 30_002)))
    assert found[:, -2:].tolist() == [[1, 2], [3, 4]] and (found[:, :-2] == -9999).all()
