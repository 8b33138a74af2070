"""Write the synthetic sample watershed: ``python sample_layers/make_sample.py [FOLDER]``.

Its area, land-use shares and 12 storms are those that Perrone and Madramootoo (1998) give for
St. Esprit, Quebec. Every shape, the soils, the heights, the rain and the flow are invented.
"""

from __future__ import annotations

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from rasterio import features
from rasterio.transform import from_origin
from scipy import ndimage

import cn_gis

CRS, WEST, NORTH, CELL, SHAPE = "EPSG:32188", 288_000.0, 5_092_000.0, 20.0, (400, 480)
TRANSFORM = from_origin(WEST, NORTH, CELL, CELL)
AREA_M2 = 26.1e6
LAKE, HOUSES, TOWN, FOREST, PASTURE, ROW_CROPS, GRAIN = 11, 22, 23, 41, 81, 82, 83
#: Each code's name, and the TR-55 cover that gives its curve numbers.
COVERS = {
    LAKE: ("Lake", None),
    HOUSES: ("Residential", "residential_half_acre"),
    TOWN: ("Town houses", "residential_eighth_acre"),
    FOREST: ("Forest", "woods_good"),
    PASTURE: ("Pasture", "pasture_fair"),
    ROW_CROPS: ("Row crops", "row_crops_straight_good"),
    GRAIN: ("Small grain", "small_grain_straight_good"),
}
#: The reach that drains each subcatchment, downstream, in km east and south of the corner.
REACHES = {
    "Headwater": [(1.5, 1.7), (2.4, 2.3), (3.3, 2.8)],
    "North Brook": [(4.7, 1.3), (4.5, 2.3), (4.9, 3.6)],
    "Middle Reach": [(3.3, 2.8), (4.1, 3.3), (4.9, 3.6), (5.7, 4.3)],
    "Lake Brook": [(1.9, 4.1), (2.9, 4.5), (3.9, 4.3), (4.9, 3.6)],
    "East Brook": [(6.8, 2.6), (6.5, 3.5), (6.5, 4.9)],
    "South Brook": [(4.3, 5.9), (5.3, 5.6), (6.5, 4.9)],
    "Village": [(5.7, 4.3), (6.5, 4.9), (7.2, 5.6), (8.0, 6.2)],
}
#: Date, depth and API in mm.
STORMS = [
    ("1994-06-13", 24, 30), ("1994-06-25", 47, 20), ("1994-06-27", 39, 59),
    ("1994-06-29", 20, 72.5), ("1994-08-02", 43, 22), ("1994-08-05", 19, 44),
    ("1994-11-01", 52, 3), ("1995-10-06", 54, 8), ("1995-10-22", 39, 15),
    ("1995-11-02", 33, 20), ("1996-10-21", 82, 5), ("1996-11-09", 99, 14),
]  # fmt: skip

SOUTH, EAST = (np.indices(SHAPE) + 0.5) * CELL / 1000


def noise(rng: np.random.Generator, cells: float) -> np.ndarray:
    """A smooth random field with a standard deviation of 1."""
    field = ndimage.gaussian_filter(rng.normal(size=SHAPE), cells)
    return (field - field.mean()) / field.std()


def lowest(score: np.ndarray, among: np.ndarray, count: float) -> np.ndarray:
    """Where the score is low enough to take in ``count`` of the cells ``among``."""
    return score <= np.sort(score[among])[round(count) - 1]


def polygons(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Smooth polygons that fit together, for the patches of labels above 0."""
    labels = features.sieve(labels.astype("int32"), 40)
    found = list(features.shapes(labels, transform=TRANSFORM))
    shapes = shapely.segmentize([shapely.geometry.shape(shape) for shape, _ in found], CELL)
    shapes, values = shapely.coverage_simplify(shapes, 1.3 * CELL), np.array([v for _, v in found])
    return shapes[values > 0], values[values > 0].astype(int)


def land_use(rng: np.random.Generator, to_stream: np.ndarray, land: np.ndarray) -> np.ndarray:
    """Long lots along country roads, with woods on the high ground and a village."""
    along, across = 0.82 * EAST + 0.57 * SOUTH, 0.82 * SOUTH - 0.57 * EAST + 6
    lot = (along / 0.14).astype(int) * 100 + (across / 0.7).astype(int)
    luck, nudge = rng.random((3, lot.max() + 1))[:, lot], 1e-4 * rng.random(SHAPE)
    to_road = np.abs((across + 0.7) % 1.4 - 0.7)
    to_village = np.hypot(EAST - 7.0, SOUTH - 5.4) + 0.08 * noise(rng, 5)
    scores = [
        (HOUSES, 0.144, np.minimum(to_road + 0.25 * luck[0], 0.2 * to_village) + nudge),
        (FOREST, 0.22, 0.08 * EAST - to_stream + 0.25 * noise(rng, 14) + 0.45 * luck[1]),
        (ROW_CROPS, 0.24, luck[2] + 0.3 * to_stream + 1e-3 * across),
        (GRAIN, 0.148, luck[1] + 1e-3 * across),
    ]
    codes = np.zeros(SHAPE, "uint8")
    for code, share, score in scores:
        codes[(codes == 0) & lowest(score, land & (codes == 0), share * land.sum())] = code
    return np.where(codes == 0, PASTURE, codes).astype("uint8")


def daily_rain(rng: np.random.Generator) -> pd.Series:
    """Three years of showers, scaled before each storm to give its published API."""
    days = pd.date_range("1994-01-01", "1996-12-31", name="date")
    rain = np.where(rng.random(len(days)) < 0.38, rng.gamma(0.9, 6.5, len(days)), 0.0)
    weights, previous = 0.85 ** np.arange(14, 0, -1), 0
    for date, depth, api in STORMS:
        at = days.get_loc(date)
        rain[at], window = depth, rain[at - 14 : at]
        free = np.arange(at - 14, at) > previous
        window[-1] += 1.0
        wanted = max(api - weights[~free] @ window[~free], 0.0)
        window[free] *= wanted / (weights[free] @ window[free])
        previous = at
    return pd.Series(rain.round(1), days, name="rain_mm")


def daily_flow(rng: np.random.Generator, rain: pd.Series) -> pd.Series:
    """Runoff of a CN that rises with the API, over a baseflow that follows the year's rain."""
    api = np.nan_to_num(cn_gis.antecedent_index(rain.to_numpy()), nan=15)
    cn = 68 + 20 * (1 - np.exp(-0.04 * api)) + rng.normal(0, 2, len(rain))
    runoff = cn_gis.runoff_depth(rain.to_numpy(), cn, lam=0.05)
    quick = np.convolve(runoff, [0.6, 0.3, 0.1])[: len(rain)]
    base = 0.3 * rain.shift(fill_value=2.5).ewm(halflife=40, adjust=False).mean()
    return ((quick + base) * AREA_M2 / 86_400_000).round(3).rename("flow_m3s")


def design_rain() -> pd.DataFrame:
    """Invented depths for each return period and duration, of the usual power-law shape."""
    day_mm = {2: 55, 10: 80, 25: 95, 100: 120}
    rows = [
        (minutes, years, round(depth * ((minutes / 1440) * (1448 / (minutes + 8)) ** 0.76), 1))
        for years, depth in day_mm.items()
        for minutes in (5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)
    ]
    return pd.DataFrame(rows, columns=["duration_min", "return_period_years", "depth_mm"])


def swmm_model(zones: gpd.GeoDataFrame) -> str:
    """Each subcatchment drains to one outfall, with a CN of 70 that is still to be replaced."""
    names, hectares = zones["swmm_name"], zones.area / 1e4
    sections = {
        "TITLE": ["Synthetic model of the cn-gis sample watershed"],
        "OPTIONS": [
            *("FLOW_UNITS CMS", "INFILTRATION CURVE_NUMBER", "FLOW_ROUTING STEADY"),
            *("START_DATE 07/01/2020", "END_DATE 07/03/2020", "WET_STEP 00:05:00"),
        ],
        "RAINGAGES": ["Gauge VOLUME 1:00 1.0 TIMESERIES Storm"],
        "SUBCATCHMENTS": [
            f"{name} Gauge Outlet {area:.1f} 0 1500 3 0"
            for name, area in zip(names, hectares, strict=True)
        ],
        "SUBAREAS": [f"{name} 0.015 0.2 1.5 5 25 OUTLET" for name in names],
        "INFILTRATION": [f"{name} 70 0.5 7" for name in names],
        "OUTFALLS": ["Outlet 60 FREE"],
        "TIMESERIES": [f"Storm {hour}:00 {mm}" for hour, mm in enumerate((5, 10, 35, 15, 10))],
    }
    return "\n".join(f"[{title}]\n" + "\n".join(rows) + "\n" for title, rows in sections.items())


def lookup() -> pd.DataFrame:
    tr55 = cn_gis.read_lookup("tr55").table().set_index("code")
    water = dict.fromkeys("ABCD", 100) | {"api_class": "fixed", "impervious_pct": 0}
    rows = [
        {"code": code, "name": name}
        | {key: tr55.loc[cover, key] if cover else water[key] for key in water}
        for code, (name, cover) in COVERS.items()
    ]
    return pd.DataFrame(rows)


def write_raster(path: Path, cells: np.ndarray, unit: str | None = None) -> None:
    shape = {"height": SHAPE[0], "width": SHAPE[1], "count": 1, "dtype": cells.dtype}
    packing = {"compress": "deflate", "predictor": 3 if unit else 1}
    with rasterio.open(
        path, "w", "GTiff", crs=CRS, transform=TRANSFORM, nodata=0, **shape, **packing
    ) as file:
        file.write(cells, 1)
        file.units = [unit]


def main(folder: Path) -> None:
    rng = np.random.default_rng(1998)
    bent = shapely.points(EAST + 0.08 * noise(rng, 13), SOUTH + 0.08 * noise(rng, 13))
    reaches = [shapely.LineString(points) for points in REACHES.values()]
    distances = np.array([shapely.distance(bent, reach) for reach in reaches])
    to_stream, from_outlet = distances.min(axis=0), np.hypot(EAST - 8.0, SOUTH - 6.2)
    # The divide runs around the tips of the streams, and narrows to the outlet.
    hull = shapely.convex_hull(shapely.union_all(reaches))
    rim = shapely.distance(bent, hull) + 0.3 * to_stream + 0.07 * noise(rng, 12)
    rim /= np.minimum(0.25 + 0.5 * from_outlet, 1.0)
    inside = lowest(rim, np.ones(SHAPE, bool), AREA_M2 / CELL**2)
    shapes, labels = polygons(np.where(inside, distances.argmin(axis=0) + 1, 0))
    zones = gpd.GeoDataFrame({"label": labels}, geometry=shapes, crs=CRS).dissolve("label")
    zones.insert(0, "name", list(REACHES))
    zones["channel_length_km"] = (1.15 * shapely.length(reaches)).round(2)
    zones["channel_slope_m_km"] = [7.5, 6.5, 4.0, 5.5, 6.0, 5.0, 2.5]

    lake = np.hypot((EAST - 2.8) / 1.9, SOUTH - 4.45) + 0.025 * noise(rng, 6) < 0.19
    codes = land_use(rng, to_stream, inside & ~lake)
    codes[lake] = LAKE
    developed = codes.copy()
    developed[(np.hypot(EAST - 6.3, SOUTH - 4.2) + 0.15 * noise(rng, 9) < 1.0) & (codes > TOWN)] = (
        TOWN
    )

    # Clay lies in the valleys, and is waterlogged (C/D) beside the streams.
    drainage = to_stream + 0.2 * noise(rng, 13) + 0.04 * noise(rng, 4)
    grades = np.digitize(drainage, np.quantile(drainage[inside], [0.1, 0.22, 0.53])) + 1
    shapes, labels = polygons(np.where(ndimage.binary_erosion(lake, iterations=2), 5, grades))
    groups = np.array(["C/D", "D", "C", "B", "Water"])[labels - 1]
    heights = (
        60 + 4.4 * from_outlet + 28 * np.tanh(to_stream) + 2.5 * noise(rng, 9) * np.tanh(to_stream)
    )
    heights[lake] = np.median(heights[lake])
    # The ground falls away beyond the divide, and the stream runs on past the outlet.
    beyond, nearest = ndimage.distance_transform_edt(~inside, return_indices=True)
    to_exit = shapely.distance(bent, shapely.LineString([(8.0, 6.2), (10.0, 7.7)]))
    crest, blend = heights[tuple(nearest)], np.tanh(beyond / 20)
    hills = ndimage.gaussian_filter(crest, 25) + 2.5 * noise(np.random.default_rng(1), 12)
    heights = crest + blend * (hills - crest) - 0.015 * CELL * beyond
    heights = np.where(
        0.8 * (EAST - 8.0) + 0.6 * (SOUTH - 6.2) > -0.2,
        np.minimum(heights, 60 - 4.4 * from_outlet + 28 * np.tanh(to_exit)),
        heights,
    )

    folder.mkdir(parents=True, exist_ok=True)
    write_raster(folder / "landuse.tif", codes)
    write_raster(folder / "landuse_developed.tif", developed)
    write_raster(folder / "dem.tif", (np.round(heights * 16) / 16).astype("float32"), "m")
    soil = gpd.GeoDataFrame({"hydgrp": groups}, geometry=shapes, crs=CRS)
    zones["swmm_name"] = zones["name"].str.replace(" ", "_")
    east, north = WEST + 5_300, NORTH - 3_900
    lots = [shapely.box(east + x, north - 1_300, east + x + 700, north) for x in (0, 700)]
    site = gpd.GeoDataFrame({"landuse": [HOUSES, TOWN]}, geometry=lots, crs=CRS)
    for name, layer in {"soil": soil, "subcatchments": zones, "development": site}.items():
        (folder / f"{name}.gpkg").unlink(missing_ok=True)
        layer.to_file(folder / f"{name}.gpkg", index=False, dataset_options={"VERSION": "1.2"})
    storms = pd.DataFrame(STORMS, columns=["date", "depth_mm", "api_mm"])
    storms.insert(0, "storm", storms["date"])
    text = {"float_format": "%g", "lineterminator": "\n"}
    storms.to_csv(folder / "storms.csv", index=False, **text)
    rain = daily_rain(rng)
    rain.to_csv(folder / "rain.csv", **text)
    daily_flow(rng, rain).to_csv(folder / "flow.csv", **text)
    design_rain().to_csv(folder / "design_rain.csv", index=False, **text)
    (folder / "swmm.inp").write_text(swmm_model(zones), newline="\n")
    lookup().to_csv(folder / "lookup.csv", index=False, **text)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
