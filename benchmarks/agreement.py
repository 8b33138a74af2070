"""Checks that cn-gis and a peer agree, and two inputs that the workload lacks.

``python agreement.py NAME PATH ...`` prints the largest difference, and fails if it is too large.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
from exactextract import exact_extract
from programs import _cn_table
from pyproj import Proj, Transformer

from cn_gis import api_cn
from cn_gis.hydrology.adjustments import slope_cn

API_CLASSES = {21: "pasture", 22: "residential", 41: "forest", 42: "forest", 52: "forest"}
API_CLASSES |= {71: "pasture", 81: "pasture", 82: "row_crops"}


def _report(what: str, difference: np.ndarray, limit: float) -> None:
    worst = np.abs(difference).max()
    if not worst <= limit:
        sys.exit(f"{what} differs by {worst}, and the limit is {limit}")
    print(f"{what} {worst:.0e}" if worst else f"{what} none", end=" ")


def _cn(folder: Path) -> pd.Series:
    return pd.read_csv(folder / "subcatchments.csv", index_col=0)["cn"]


def tables(ours: Path, peer: Path, limit: float = 1e-4) -> None:
    _report("CN", (_cn(ours) - _cn(peer)).to_numpy(), limit)


def tables_roughly(ours: Path, peer: Path) -> None:
    """Cell centres are no exact answer."""
    tables(ours, peer, 0.2)


def tables_warped(ours: Path, peer: Path) -> None:
    """GDAL's warper places a cell only to within an eighth of a source cell."""
    tables(ours, peer, 0.2)

    def cn(work: Path, landuse: Any, _: Any, x: Any, y: Any, crs: Any) -> Any:
        with rasterio.open(work / "soil_degrees.tif") as file:
            lon, lat = Transformer.from_crs(crs, file.crs, always_xy=True).transform(x, y)
            return _cn_table(work)[landuse, _under(file, lon, lat)]

    _cell_by_cell(ours, cn, 0.005)  # a centre within millimetres of a border may cross it


def tables_sloped(ours: Path, peer: Path) -> None:
    """gdaldem takes distances on the map for those on the ground. 1 % of slope is up to 0.05."""
    tables(ours, peer, 0.05)

    def cn(work: Path, landuse: Any, soil: Any, x: Any, y: Any, crs: Any) -> Any:
        with rasterio.open(work / "dem.tif") as file:
            side, steps = file.res[0], (-1, 0, 1)
            z = np.array([[_under(file, x + i * side, y + j * side) for i in steps] for j in steps])
        weights = np.outer([1, 2, 1], steps) / 8 / side
        rise = [np.tensordot(w, z.astype(float)) for w in (weights, weights.T)]
        # On the ground, the rise along the parallel and along the meridian.
        at = Proj(crs).get_factors(*Proj(crs)(x, y, inverse=True))
        east, north = np.array([at.dx_dlam, at.dy_dlam]), np.array([at.dx_dphi, at.dy_dphi])
        slope = np.hypot(
            (rise * east).sum(0) / np.hypot(*east) * at.parallel_scale,
            (rise * north).sum(0) / np.hypot(*north) * at.meridional_scale,
        )
        return slope_cn(_cn_table(work)[landuse, soil], slope, method="sharpley-williams")

    _cell_by_cell(ours, cn, 0.005)  # we round slopes


def _under(file: Any, x: Any, y: Any) -> Any:
    """The cells under points, or the nearest past the edge."""
    col, row = np.floor(~file.transform * (x, y)).astype(int)
    col, row = col.clip(0, file.width - 1), row.clip(0, file.height - 1)
    window = (row.min(), row.max() + 1), (col.min(), col.max() + 1)
    return file.read(1, window=window)[row - row.min(), col - col.min()]


def _cell_by_cell(ours: Path, cn: Callable[..., Any], limit: float) -> None:
    """Every hundredth subcatchment, with none of the peer's short cuts."""
    work = ours.parents[1] / "default"
    zones = gpd.read_file(work / "zones.gpkg")[::100]
    landuse, soil = (
        exact_extract(work / name, zones, ["values", *more], output="pandas")
        for name, more in (("landuse.tif", ["center_x", "center_y"]), ("soil.tif", ["coverage"]))
    )
    cells = zip(landuse.itertuples(), soil.itertuples(), strict=True)
    means = [
        np.average(
            cn(work, a.values, b.values, a.center_x, a.center_y, zones.crs),
            weights=b.coverage.astype(float),
        )
        for a, b in cells
    ]
    _report("cell by cell", _cn(ours)[zones["name"]].to_numpy() - means, limit)


def _runoff(depth_mm: Any, cn: Any) -> Any:
    s = 25400 / cn - 254
    excess = np.maximum(depth_mm - 0.2 * s, 0)
    return excess**2 / (excess + s)


def storm_maps(ours: Path, built: Path) -> None:
    """Each cell holds one kind of ground, and so has the runoff of its CN."""
    rasters(ours / "cn_75mm.tif", built / "cn.tif")
    with rasterio.open(ours / "runoff_75mm.tif") as runoff, rasterio.open(built / "cn.tif") as cn:
        _report(
            "mm",
            (runoff.read(1, masked=True) - _runoff(75, cn.read(1, masked=True))).compressed(),
            1e-4,
        )


def storm_table(ours: Path, built: Path) -> None:
    """The last subcatchment's storms, from its worksheet."""
    table, units = pd.read_csv(ours / "runoff.csv"), pd.read_csv(built / "breakdown.csv")
    table, units = (rows[rows["id"] == table["id"].iloc[-1]] for rows in (table, units))
    runoff = (
        _runoff(table[["depth_mm"]].to_numpy(), units["cn"].to_numpy())
        @ units["fraction"].to_numpy()
    )
    _report("mm", table["runoff_mm"].to_numpy() - runoff, 1e-6)


def report(ours: Path, built: Path) -> None:
    if f">{_cn(built).iloc[0]:.2f}<" not in (ours / "report.html").read_text("utf-8"):
        sys.exit("The report lacks the first subcatchment's CN")
    tables(ours, built)


def rasters(ours: Path, peer: Path) -> None:
    with rasterio.open(ours) as mine, rasterio.open(peer) as theirs:
        cells = mine.read(1, masked=True)
        other = theirs.read(1, window=theirs.window(*mine.bounds).round_offsets().round_lengths())
    if cells.count() < 0.99 * cells.size:
        sys.exit(f"{ours} has holes")
    _report("cell", (cells - other).compressed(), 1e-4)


def tables_and_rasters(ours: Path, peer: Path) -> None:
    tables(ours, peer)
    rasters(ours / "cn.tif", peer / "cn.tif")


def some_zones(ours: Path, work: Path) -> None:
    """Every hundredth subcatchment, by exactextract on the inputs."""
    zones, table = gpd.read_file(work / "zones.gpkg")[::100], _cn_table(work)
    landuse, soil = (
        exact_extract(work / name, zones, ["values", "coverage"], output="pandas")
        for name in ("landuse.tif", "soil.tif")
    )
    cells = zip(landuse["values"], soil["values"], soil["coverage"], strict=True)
    cn = [np.average(table[a, b].astype(float), weights=w.astype(float)) for a, b, w in cells]
    _report("CN", _cn(ours)[zones["name"]].to_numpy() - cn, 1e-4)


def storms(ours: Path) -> None:
    """One subcatchment's storms, unit by unit."""
    units, differences = pd.read_csv(ours / "breakdown.csv"), []
    for name in ("amc", "api"):
        found = pd.read_csv(ours / f"{name}.csv", parse_dates=["date"])
        growing, p5, runoff = found["date"].dt.month.between(5, 10), found["p5_mm"], 0.0
        dry, wet = p5 < np.where(growing, 35.56, 12.7), p5 > np.where(growing, 53.34, 28)
        for unit in units[units["id"] == found["id"][0]].itertuples():
            cn = unit.cn
            if name == "amc":
                cn = np.select(
                    [dry, wet], [4.2 * cn / (10 - 0.058 * cn), 23 * cn / (10 + 0.13 * cn)], cn
                )
            elif unit.landuse in API_CLASSES:
                cn = api_cn(
                    found["api_mm"], api_class=API_CLASSES[unit.landuse], soil_group=unit.soil_group
                )
            runoff += unit.fraction * _runoff(found["depth_mm"], cn)
        differences.append(found["runoff_mm"] - runoff)
    _report("mm", np.concatenate(differences), 1e-6)


def make_api_lookup(work: Path) -> None:
    lookup = pd.read_csv(work / "lookup.csv")
    lookup["api_class"] = [API_CLASSES.get(code, "fixed") for code in lookup["code"]]
    lookup.to_csv(work / "api_lookup.csv", index=False)


def make_landuse_polygons(other: Path, work: Path) -> None:
    """The soil polygons of another seed, with land-use codes."""
    shapes, codes = (
        gpd.read_file(other / "soil.gpkg")[["geometry"]],
        pd.read_csv(work / "lookup.csv")["code"],
    )
    shapes["landuse"] = np.random.default_rng(1).choice(codes, len(shapes))
    shapes.to_file(work / "landuse.gpkg")


if __name__ == "__main__":
    globals()[sys.argv[1]](*map(Path, sys.argv[2:]))
