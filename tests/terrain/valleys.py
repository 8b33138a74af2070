"""Synthetic DEMs whose answers are known."""

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from affine import Affine

#: An equal-area plane, true to scale at its origin, where the DEMs lie.
PLANE = "+proj=laea +lat_0=45 +lon_0=10 +ellps=WGS84 +units=m"
SIDE, GRADE = 0.1, 0.02


def dem(path, heights, transform=None, crs=PLANE, unit="m", nodata=None):
    """By default of 10 m cells, with the upper left corner at the origin."""
    heights = np.asarray(heights, float)
    shape = {"height": heights.shape[0], "width": heights.shape[1], "count": 1}
    transform = transform or Affine(10, 0, 0, 0, -10, 0)
    with rasterio.open(
        path, "w", "GTiff", **shape, dtype="float64", crs=crs, transform=transform, nodata=nodata
    ) as file:
        file.write(heights, 1)
        file.units = [unit]
    return path


def valley(rows=30, half=5, dx=10.0, dy=10.0):
    """Two planes that meet in a stream down the middle column, which falls to the south."""
    row, col = np.indices((rows, 2 * half + 1))
    return 20 + SIDE * dx * abs(col - half) - GRADE * dy * row


def centre(row, col):
    return 10 * col + 5, -10 * row - 5


def points(*cells, **fields):
    return gpd.GeoDataFrame(fields, geometry=[shapely.Point(centre(*c)) for c in cells], crs=PLANE)


def rough(seed, shape=(24, 31)):
    """Random ground in whole metres, full of flats and hollows."""
    from scipy import ndimage

    rng = np.random.default_rng(seed)
    return np.round(20 + 25 * ndimage.gaussian_filter(rng.normal(size=shape), 1.5))
