"""The ground for which data are wanted: its place, its size, and whether it is in the US."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS

from cn_gis.errors import InputError, Problems, listing
from cn_gis.spatial.earth.ground import polygon_areas
from cn_gis.spatial.earth.projection import metres_per_unit, move_points, move_polygons
from cn_gis.spatial.layers.features import read_features
from cn_gis.spatial.layers.placing import settle_crs
from cn_gis.spatial.layers.sources import CRSLike, LayerSource, VectorFile, crs_of, open_layer

DEGREES = CRS(4326)
MOST_KM2 = 25_000
LONGEST_KM = 1_000
#: In degrees: more than a cell of any source, so that slopes reach the border.
_MARGIN = 0.003

#: A loose line around the lower 48 states. It spares the US services the outlines that are
#: plainly abroad; near the border, their answers decide.
_LOWER_48 = shapely.from_wkt(
    "POLYGON ((-125.3 48.7, -123.4 48.7, -123.4 49.1, -95.4 49.1, -95.4 49.5, -94.5 49.5, "
    "-88.2 48.5, -84 46.8, -82 45.4, -81.9 42.5, -79.3 43.1, -79.4 43.6, -76.8 43.9, -75 45.15, "
    "-71.6 45.4, -69.4 47.6, -67.6 47.5, -66.6 44.7, -69 41, -75 35, -79.5 29, -79.6 24.2, "
    "-83.2 24.2, -97 25.7, -99.3 26.1, -101.6 29.3, -103.2 28.7, -104.8 29.6, -106.6 31.5, "
    "-108 31.2, -111.2 31.2, -115 32.3, -119 32.3, -121.5 34, -125.3 40, -125.3 48.7))"
)
#: Alaska with its panhandle and the Aleutians, Hawaii, Puerto Rico with the Virgin Islands,
#: the Marianas, and American Samoa.
_OUTLYING = shapely.union_all(
    [
        shapely.box(*box)
        for box in (
            *((-168.5, 51, -140.9, 71.6), (-141, 54.5, -129.9, 60.4), (-188, 51, -168, 64)),
            *((-160.6, 18.7, -154.6, 22.4), (-68, 17.6, -64.5, 18.6)),
            *((144.5, 13.1, 146.2, 20.7), (-171.2, -14.7, -168, -10.9)),
        )
    ]
)


@dataclass(frozen=True, eq=False)
class Outline:
    #: The features as they were given, for the copy in the folder.
    features: gpd.GeoDataFrame
    id_field: str | None
    #: Their union in longitude and latitude. Across the antimeridian it runs past ±180°.
    shape: shapely.Geometry

    @cached_property
    def area_km2(self) -> float:
        return ground_km2(self.shape)

    @cached_property
    def surroundings(self) -> shapely.Geometry:
        """The outline with a margin, which is what gets fetched."""
        return self.shape.simplify(_MARGIN / 10).buffer(_MARGIN, quad_segs=3)

    @property
    def point(self) -> tuple[float, float]:
        """Longitude and latitude of its centre, or of a point inside where that lies outside."""
        point = self.shape.centroid
        if not self.shape.intersects(point):
            point = self.shape.point_on_surface()
        return round((point.x + 180) % 360 - 180, 4), round(point.y, 4)

    @property
    def near_lower_48(self) -> bool:
        return _LOWER_48.covers(self.shape)

    @property
    def near_outlying_us(self) -> bool:
        return _OUTLYING.covers(self.shape)


def ground_km2(shape: shapely.Geometry) -> float:
    parts = shapely.get_parts(shape)
    return float(polygon_areas(parts[shapely.area(parts) > 0], DEGREES).sum()) / 1e6


def read_outline(
    source: LayerSource,
    layer: str | None = None,
    id_field: str | None = None,
    assume_crs: CRSLike | None = None,
) -> Outline:
    file = open_layer(source, "outline", "--subcatchments", layer=layer)
    if not isinstance(file, VectorFile):
        raise InputError(f"{file.name} is a raster. Turn it into polygons first.")
    if crs_of(file) is None and assume_crs is None:
        raise InputError(f"{file.name} has no CRS. Assign it one, or give --assume-crs.")
    problems = Problems()
    file = settle_crs({"outline": file}, assume_crs, problems)["outline"]
    problems.check()
    id_field = id_field and file.field(id_field, (), "--id-field")
    shapes, table = read_features(file, file.fields, None, 1)
    shape = _in_degrees(shapes[~shapely.is_missing(shapes)], file)
    if id_field:
        blank = table[id_field].isna() | (table[id_field].astype(str).str.strip() == "")
        if blank.any():
            raise InputError(
                f"{file.name} has no {id_field} in feature {listing(np.flatnonzero(blank) + 1)}. "
                "Fill it in, name another field with --id-field, or leave that out."
            )
    table = table.drop(columns=[file.fid] if file.fid and file.fid != id_field else [])
    # A GeoPackage ignores letter case, and keeps some names for itself.
    taken, names = {"fid", "geom", "geometry"}, {}
    for given in table:
        names[given] = given
        while names[given].casefold() in taken:
            names[given] += "_input"
        taken.add(names[given].casefold())
    features = gpd.GeoDataFrame(table.rename(columns=names), geometry=shapes, crs=file.crs)
    outline = Outline(features, names.get(id_field), shape)
    if outline.area_km2 > MOST_KM2:
        raise _too_large(f"covers {outline.area_km2:,.0f} km²", f"{MOST_KM2:,} km²")
    return outline


def _in_degrees(shapes: np.ndarray, file: VectorFile) -> shapely.Geometry:
    if not len(shapes):
        raise InputError(f"{file.name} has no polygon with an area.")
    x, y = shapely.get_coordinates(shapes).T
    lon, lat = move_points(x, y, file.crs, DEGREES, 0.0)
    if not (np.isfinite(lon).all() and (np.abs(lat) <= 90).all()):
        raise InputError(f"{file.name} lies off the Earth. Assign it its true CRS.")
    centre = float(np.angle(np.exp(1j * np.radians(lon)).mean(), deg=True))
    across = np.ptp((lon - centre + 180) % 360) * np.cos(np.radians(np.abs(lat).min()))
    length_km = max(across, np.ptp(lat)) * metres_per_unit(DEGREES) / 1000
    if length_km > LONGEST_KM:
        raise _too_large(f"is {length_km:,.0f} km across", f"{LONGEST_KM:,} km")
    moved = move_polygons(shapes, file.crs, DEGREES, centre)
    return shapely.union_all(shapely.make_valid(moved, method="structure", keep_collapsed=False))


def _too_large(size: str, limit: str) -> InputError:
    return InputError(
        f"The outline {size}, and the limit of fetch is {limit}. Check its CRS, fetch it in "
        "parts, or download the layers from their makers and give them to `cn-gis build`."
    )
