"""Sampling, slopes and numbering, each beside a slow route."""

import numpy as np
import pytest
from affine import Affine
from pyproj import CRS, Geod, Transformer

from cn_gis.spatial.grid import Grid, Window
from cn_gis.spatial.layers.numbering import numbered
from cn_gis.spatial.layers.rasters import NONE, Classes, Handles
from cn_gis.spatial.layers.sample import sample
from cn_gis.spatial.layers.slope import Slope
from cn_gis.spatial.layers.sources import open_raster
from tests.builders import raster


def placed(x, y, cell, turn=0.0):
    return Affine.translation(x, y) * Affine.rotation(turn) * Affine.scale(cell, -cell)


def some_window(rng, height, width):
    row, col = rng.integers(0, 3, 2).tolist()
    below, after = rng.integers(0, 3, 2).tolist()
    return Window(row, col, height - row - below, width - col - after)


UTM = "EPSG:32617", placed(500_000, 4_000_000, 30)
PACIFIC = "EPSG:3832", placed(3_338_400, -1_880_000, 30)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "target, source, shape",
    [
        (UTM, ("EPSG:32617", placed(500_207, 3_999_811, 47)), (20, 30)),
        (UTM, ("EPSG:32617", placed(500_207, 3_999_811, 19, 25)), (50, 60)),
        (UTM, ("EPSG:4326", placed(-80.997, 36.142, 1 / 1200)), (12, 20)),
        (PACIFIC, ("EPSG:4326", placed(-180, -16.7, 0.01)), (12, 36_000)),
        (PACIFIC, ("EPSG:4326", placed(179.995, -16.7, 0.001)), (90, 12)),
    ],
)
def test_each_cell_takes_the_value_under_its_centre(tmp_path, seed, target, source, shape):
    rng = np.random.default_rng(seed)
    dtype = ("uint8", "int16", "int32")[seed]
    cells = rng.integers(0, 100, shape)
    path = raster(tmp_path / "s.tif", cells, dtype=dtype, crs=source[0], transform=source[1])
    window = some_window(rng, 60, 80)
    layer, grid = Classes(open_raster(path, "", "")), Grid(60, 80, target[1], CRS(target[0]))
    index, values = sample(layer, grid, window, Handles())

    rows, cols = (np.arange(*span) + 0.5 for span in window.ranges)
    move = Transformer.from_crs(target[0], source[0], always_xy=True)
    x, y = move.transform(*target[1] * np.meshgrid(cols, rows))
    if source[0] == "EPSG:4326":
        x = source[1].c + (x - source[1].c) % 360
    col, row = at = np.array(~source[1] * (x, y))
    inside = (col >= 0) & (col < shape[1]) & (row >= 0) & (row < shape[0])
    under = cells[row.astype(int) * inside, col.astype(int) * inside]
    # Positions are interpolated to some millimetres.
    clear = (np.abs(at - at.round()) > 1e-4).all(axis=0)
    assert clear.mean() > 0.95 and inside.mean() > 0.1
    np.testing.assert_array_equal(values[index][clear], np.where(inside, under, NONE)[clear])


def slow_rise(z):
    rises = [(np.diff(line), weight) for line, weight in zip(z, (1, 2, 1), strict=True)]
    known = [(np.nanmean(steps), weight) for steps, weight in rises if np.isfinite(steps).any()]
    return np.average([r for r, _ in known], weights=[w for _, w in known]) if known else np.nan


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "crs, transform",
    [("EPSG:5070", placed(2e6, 2.5e6, 30, 20)), ("EPSG:4326", placed(10, 60, 3e-4))],
)
def test_slopes_are_those_of_a_plane_on_the_ellipsoid(tmp_path, seed, crs, transform):
    rng = np.random.default_rng(seed)
    z = np.where(rng.random((12, 21)) < 0.15 * seed, np.nan, rng.normal(500, 9, (12, 21)))
    path = raster(tmp_path / "z.tif", z, dtype="float64", crs=crs, transform=transform)
    layer, window = Slope(open_raster(path, "", ""), 1e-3), some_window(rng, 12, 21)
    to_degrees = Transformer.from_crs(crs, CRS(crs).geodetic_crs, always_xy=True).transform

    def side(col, row, across, down):
        """East and north, in metres."""
        ends = [to_degrees(*transform * (col + s * across, row + s * down)) for s in (-0.5, 0.5)]
        bearing, _, metres = Geod(ellps="GRS80").inv(*ends[0], *ends[1])
        return metres * np.sin(np.radians(bearing)), metres * np.cos(np.radians(bearing))

    expected, rimmed = np.full(z.shape, np.nan), np.pad(z, 1, constant_values=np.nan)
    for row, col in np.argwhere(np.isfinite(z)):
        around = rimmed[row : row + 3, col : col + 3]
        sides = [side(col + 0.5, row + 0.5, *way) for way in ((1, 0), (0, 1))]
        gradient = np.linalg.inv(sides) @ [slow_rise(around), slow_rise(around.T)]
        expected[row, col] = np.hypot(*gradient)
    expected = expected[tuple(slice(*span) for span in window.ranges)]
    slopes = layer.slopes(window, Handles())
    np.testing.assert_allclose(slopes, expected, rtol=1e-5)

    index, values = layer.read(window, Handles())
    step = np.select([slopes < 0.1, slopes < 0.3], [0.001, 0.005], 0.025)
    rounded = np.nan_to_num(np.round(slopes / step) * step, nan=NONE)
    np.testing.assert_allclose(values[index], rounded, rtol=1e-12)


@pytest.mark.parametrize("distinct", [1, 300, 8192, 8193, 30_000])
@pytest.mark.parametrize("dtype", ["int16", "uint32", "uint64", "float32", "float64"])
def test_numbering_gives_back_the_cells(dtype, distinct):
    rng = np.random.default_rng(distinct)
    if "float" in dtype:
        kinds = np.append(np.nan, np.arange(1, distinct) / -7).astype(dtype)
    else:
        kinds = np.iinfo(dtype).max - np.arange(distinct, dtype=dtype)
    cells = rng.permutation(np.resize(kinds, 60_000)).reshape(200, 300).T
    index, values = numbered(cells)
    assert (len(values), values.dtype) == (distinct, dtype)
    np.testing.assert_array_equal(values[index], cells)
