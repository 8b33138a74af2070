"""The programs that ``run.py`` times: ``python programs.py NAME WORKLOAD ... OUT``.

Peers do the job with the usual tools. Floors only import, read and write. Each imports what it
needs by itself, since whole processes are timed.
"""

from __future__ import annotations

import json
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

STORM_MM = 75


def _cn_table(work: Path) -> Any:
    """CN by land-use code and soil code (1 to 4)."""
    import numpy as np

    rows = np.loadtxt(work / "lookup.csv", delimiter=",", skiprows=1)
    table = np.zeros((256, 5), "float32")
    table[rows[:, 0].astype(int), 1:] = rows[:, 1:]
    return table


def _cells(path: Path) -> Any:
    import rasterio

    with rasterio.open(path) as file:
        return file.read(1)


def _cn_array(work: Path, soil: Any = None) -> Any:
    soil = _cells(work / "soil.tif") if soil is None else soil
    return _cn_table(work)[_cells(work / "landuse.tif"), soil]


def _create(work: Path, path: Path) -> Any:
    """A raster like the one that cn-gis writes: the same blocks, compression and threads."""
    import rasterio

    with rasterio.open(work / "landuse.tif") as landuse:
        profile = landuse.profile | {"dtype": "float32", "nodata": -9999}
    return rasterio.open(path, "w", **profile, zlevel=1, num_threads="all_cpus")


def _zonal(work: Path, out: Path, cn: Any, means: Any = None, layer: str = "zones.gpkg") -> None:
    """Write the map, and each zone's mean: by exactextract, unless ``means`` is another way."""
    import geopandas as gpd

    with _create(work, out / "cn.tif") as file:
        file.write(cn, 1)
    zones = gpd.read_file(work / layer)
    if means is None:
        from exactextract import exact_extract

        zones["cn"] = exact_extract(out / "cn.tif", zones, "mean", output="pandas")["mean"]
    else:
        zones["cn"] = means(zones)
    zones[["name", "cn"]].to_csv(out / "subcatchments.csv", index=False)


def exactextract_peer(work: Path, out: Path) -> None:
    _zonal(work, out, _cn_array(work))


def rasterstats_peer(work: Path, out: Path) -> None:
    from rasterstats import zonal_stats

    def means(zones: Any) -> list[float]:
        return [found["mean"] for found in zonal_stats(zones, out / "cn.tif", stats="mean")]

    _zonal(work, out, _cn_array(work), means)


def nested_peer(work: Path, out: Path) -> None:
    _zonal(work, out, _cn_array(work), layer="nested.gpkg")


def warped_peer(work: Path, out: Path) -> None:
    import rasterio
    from rasterio.vrt import WarpedVRT

    with (
        rasterio.open(work / "landuse.tif") as like,
        rasterio.open(work / "soil_degrees.tif") as file,
    ):
        grid = {name: like.profile[name] for name in ("crs", "transform", "width", "height")}
        soil = WarpedVRT(file, **grid).read(1)
    _zonal(work, out, _cn_array(work, soil))


def keys_peer(work: Path, out: Path) -> None:
    import numpy as np
    import pandas as pd

    table = pd.read_csv(work / "mukey.csv")
    groups = np.zeros(table["mukey"].max() + 1, "uint8")
    groups[table["mukey"]] = _soil_codes(table)
    _zonal(work, out, _cn_array(work, groups[_cells(work / "mukey.tif")]))


def slope_peer(work: Path, out: Path) -> None:
    """Sharpley and Williams, with CN III from the NEH table."""
    import numpy as np

    subprocess.run(
        ["gdaldem", "slope", "-p", "-compute_edges", work / "dem.tif", out / "slope.tif"],
        check=True,
    )
    lines = (Path(__file__).parents[1] / "cn_gis/data/neh_amc.csv").read_text("utf-8").splitlines()
    neh = np.genfromtxt((line for line in lines if line[0] != "#"), delimiter=",", names=True)[::-1]
    table, codes = _cn_table(work), (_cells(work / "landuse.tif"), _cells(work / "soil.tif"))
    rise = ((np.interp(table, neh["average"], neh["wet"]) - table) / 3).astype("float32")
    _zonal(
        work,
        out,
        table[codes] + rise[codes] * (1 - 2 * np.exp(-0.1386 * _cells(out / "slope.tif"))),
    )


def _weigh(pieces: Any, area: Any, cn: Any, out: Path) -> None:
    sums = pieces[["name"]].assign(area=area, weighted=area * cn).groupby("name").sum()
    (sums["weighted"] / sums["area"]).rename("cn").to_csv(out / "subcatchments.csv")


def _soil_codes(pieces: Any) -> Any:
    return pieces["hydgrp"].map({"A": 1, "B": 2, "C": 3, "D": 4}).to_numpy()


def overlay_and_exactextract_peer(work: Path, out: Path) -> None:
    import geopandas as gpd
    import numpy as np
    from exactextract import exact_extract

    zones, soil = (gpd.read_file(work / name) for name in ("zones.gpkg", "soil.gpkg"))
    pieces, table = gpd.overlay(zones, soil, keep_geom_type=True), _cn_table(work)
    found = exact_extract(
        work / "landuse.tif", pieces, ["unique", "frac", "count"], output="pandas"
    )
    rows = zip(found["unique"], found["frac"], _soil_codes(pieces), strict=True)
    cn = np.array([table[codes.astype(int), group] @ shares for codes, shares, group in rows])
    _weigh(pieces, found["count"], cn, out)


def two_overlays_peer(work: Path, out: Path) -> None:
    import geopandas as gpd

    pieces = gpd.read_file(work / "zones.gpkg")
    for name in ("soil.gpkg", "landuse.gpkg"):
        pieces = gpd.overlay(pieces, gpd.read_file(work / name), keep_geom_type=True)
    _weigh(pieces, pieces.area, _cn_table(work)[pieces["landuse"], _soil_codes(pieces)], out)


def qgis_peer(work: Path, out: Path) -> None:
    """Runs in QGIS's own Python."""
    from qgis.core import QgsApplication

    application = QgsApplication([], False)
    application.initQgis()
    sys.path.append(f"{QgsApplication.pkgDataPath()}/python/plugins")
    import processing
    from processing.core.Processing import Processing

    Processing.initialize()

    def run(algorithm: str, layer: Any, **more: Any) -> Any:
        return processing.run(algorithm, {"INPUT": layer, "OUTPUT": "TEMPORARY_OUTPUT", **more})[
            "OUTPUT"
        ]

    pieces = run(
        "native:fixgeometries",
        run("gdal:polygonize", str(work / "landuse.tif"), BAND=1, FIELD="DN"),
    )
    for name in ("soil.gpkg", "zones.gpkg"):
        pieces = run("native:intersection", pieces, OVERLAY=str(work / name))
    table, sums = _cn_table(work), {}
    for piece in pieces.getFeatures():
        area, cn = piece.geometry().area(), table[piece["DN"], " ABCD".index(piece["hydgrp"])]
        weighted, whole = sums.get(piece["name"], (0.0, 0.0))
        sums[piece["name"]] = weighted + area * float(cn), whole + area
    rows = (f"{name},{weighted / whole}\n" for name, (weighted, whole) in sums.items())
    (out / "subcatchments.csv").write_text("name,cn\n" + "".join(rows))
    del pieces, piece
    application.exitQgis()


def numpy_map_peer(work: Path, out: Path) -> None:
    import numpy as np

    s = 25400 / _cn_array(work) - 254
    excess = np.maximum(STORM_MM - 0.2 * s, 0)
    with _create(work, out / "runoff.tif") as file:
        file.write(excess**2 / (excess + s), 1)


def _basin(work: Path) -> Any:
    import cn_gis

    layers = (work / name for name in ("landuse.tif", "soil.tif", "zones.gpkg"))
    return cn_gis.overlay(*layers, lookup=work / "api_lookup.csv", id_field="name")


def runoff_map(work: Path, out: Path) -> None:
    storm = _basin(work).simulate(STORM_MM)
    start = time.perf_counter()
    storm.write_raster(out / "runoff.tif")
    (out / "seconds.json").write_text(json.dumps({"map": time.perf_counter() - start}))


def storms(work: Path, out: Path) -> None:
    """Times the overlay and the storms inside one process, after a first run of each."""
    import cn_gis

    table = cn_gis.read_storms(work / "storms.csv")
    _basin(work).runoff(table[:2], moisture=cn_gis.API())
    start = time.perf_counter()
    basin = _basin(work)
    seconds = {"overlay": time.perf_counter() - start}
    for name, moisture in (("amc", cn_gis.AMC(formula="chow")), ("api", cn_gis.API())):
        start = time.perf_counter()
        found = basin.runoff(table, moisture=moisture)
        seconds[name] = time.perf_counter() - start
        found[found["id"] == found["id"][0]].to_csv(out / f"{name}.csv")
    basin.breakdown().to_csv(out / "breakdown.csv")
    (out / "seconds.json").write_text(json.dumps(seconds))


def floor(work: Path, ours: Path, *inputs_and_out: Path) -> None:
    """Import the libraries, read each input once, and write files like those in ``ours``.

    The map's middle tile is written over and over, and the tables are only copied.
    """
    import geopandas as gpd
    import numba  # noqa: F401
    import rasterio

    *inputs, out = inputs_and_out
    for table in ours.glob("*.csv"):
        (out / table.name).write_bytes(table.read_bytes())
    with rasterio.Env(GDAL_CACHEMAX=64 << 20, GDAL_NUM_THREADS="ALL_CPUS"):
        for name in inputs:
            if name.suffix == ".gpkg":
                layer = gpd.read_file(work / name)
                if name.stem == "zones" and (ours / "subcatchments.gpkg").exists():
                    layer.to_file(out / "subcatchments.gpkg")
                continue
            with rasterio.open(work / name) as file:
                for top in range(0, file.height, 1024):
                    file.read(1, window=((top, min(top + 1024, file.height)), (0, file.width)))
        with rasterio.open(next(ours.glob("*.tif"))) as like:
            (height, width), profile = like.shape, like.profile
            top, left = max(height // 2 - 512, 0), max(width // 2 - 512, 0)
            tile = like.read(
                window=((top, min(top + 1024, height)), (left, min(left + 1024, width)))
            )
        with rasterio.open(out / "floor.tif", "w", **profile, zlevel=1, bigtiff="if_safer") as file:
            for top in range(0, height, 1024):
                for left in range(0, width, 1024):
                    part = tile[:, : height - top, : width - left]
                    file.write(
                        part, window=((top, top + part.shape[1]), (left, left + part.shape[2]))
                    )


if __name__ == "__main__":
    globals()[sys.argv[1]](*map(Path, sys.argv[2:]))
