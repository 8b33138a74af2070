"""Small synthetic layers whose answers can be worked out by hand."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from affine import Affine

SAMPLE = Path(__file__).resolve().parent.parent / "sample_layers"
#: An equal-area CRS, in which a square of 100 m is one hectare.
CRS, X, Y = "EPSG:5070", 1_000_000.0, 1_500_000.0
LOOKUP = pd.DataFrame(
    [
        (11, "Water", 100, 100, 100, 100, "fixed", 0),
        (24, "Commercial", 89, 92, 94, 95, "fixed", 85),
        (41, "Forest", 30, 55, 70, 77, "forest", 0),
        (82, "Crops", 67, 78, 85, 89, "row_crops", 0),
        (98, "Paving", 98, 98, 98, 98, "fixed", 100),
    ],
    columns=["code", "name", "A", "B", "C", "D", "api_class", "impervious_pct"],
)


def box(left, bottom, right, top):
    """In metres from the lower left corner of every raster here."""
    return shapely.box(X + left, Y + bottom, X + right, Y + top)


def polygons(shapes, crs=CRS, **fields):
    return gpd.GeoDataFrame(fields, geometry=list(shapes), crs=crs)


def raster(path, cells, *, cell=100.0, dtype="uint8", crs=CRS, transform=None, **profile):
    cells = np.asarray(cells, dtype)
    bands = cells if cells.ndim == 3 else cells[None]
    count, height, width = bands.shape
    transform = transform or Affine(cell, 0, X, 0, -cell, Y + cell * height)
    with rasterio.open(
        path,
        "w",
        profile.pop("driver", "GTiff"),
        width,
        height,
        count,
        crs,
        transform,
        dtype,
        **profile,
    ) as file:
        file.write(bands)
    return path


def read(path):
    with rasterio.open(path) as file:
        return file.read(1, masked=True).astype(float).filled(np.nan)


def as_polygons(path, field):
    """Each cell of a raster as a polygon of its own."""
    with rasterio.open(path) as file:
        cells, t = file.read(1), file.transform
        row, col = (index.ravel()[:, None] for index in np.indices(cells.shape))
        col, row = col + np.array([0, 1, 1, 0]), row + np.array([0, 0, 1, 1])
        corners = np.stack([t.c + t.a * col + t.b * row, t.f + t.d * col + t.e * row], -1)
        return polygons(shapely.polygons(corners), file.crs, **{field: cells.ravel()})


def blob(rng, x, y, radius, points=12):
    """A random star-shaped polygon."""
    angle = (
        np.linspace(0, 2 * np.pi, points, endpoint=False) + rng.uniform(0, 0.4, points) * 6 / points
    )
    reach = radius * rng.uniform(0.3, 1, points)
    return shapely.Polygon(np.column_stack([x + reach * np.cos(angle), y + reach * np.sin(angle)]))


def scs(p, cn, lam=0.2):
    """The runoff equation, written apart from the package's."""
    s = 25400 / cn - 254
    return (p - lam * s) ** 2 / (p - lam * s + s) if p > lam * s else 0.0


def sample_arguments(landuse=SAMPLE / "landuse.tif"):
    return [
        *("--landuse", landuse, "--soil", SAMPLE / "soil.gpkg"),
        *("--subcatchments", SAMPLE / "subcatchments.gpkg", "--id-field", "name"),
        *("--lookup", SAMPLE / "lookup.csv"),
    ]
