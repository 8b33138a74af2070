"""Time ``cn-gis delineate`` on a synthetic DEM of 10 million cells, beside plain pyflwdir.

    python benchmarks/delineate.py [SIDE]

Times are the CPU seconds of whole processes. A small run comes first, to compile the kernels.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path

STREAM_KM2 = 1.0


def write_dem(path: str, side: str) -> None:
    """Fractal hills of 10 m cells on a gentle grade, to the centimetre, with many hollows."""
    import numpy as np
    import rasterio

    n, rng = int(side), np.random.default_rng(1)
    frequency = np.hypot(np.fft.fftfreq(n)[:, None], np.fft.rfftfreq(n)) + 4 / n
    hills = np.fft.irfft2(np.fft.rfft2(rng.normal(size=(n, n))) / frequency**2.2, (n, n))
    heights = 500 + 0.01 * n * hills / hills.std() + 0.2 * np.arange(n)[:, None]
    place = {"crs": "EPSG:32617", "transform": rasterio.Affine(10, 0, 480_000, 0, -10, 3_900_000)}
    shape = {"height": n, "width": n, "count": 1, "dtype": "float32"}
    with rasterio.open(path, "w", **place, **shape, tiled=True, compress="deflate") as file:
        file.write(heights.round(2).astype("float32"), 1)
        file.units = ["m"]


def peer(path: str, out: str) -> None:
    """Subcatchments and streams as pyflwdir's manual has them: no slopes and no flow paths."""
    import geopandas as gpd
    import pyflwdir
    import rasterio
    from rasterio import features

    with rasterio.open(path) as file:
        flow, crs = pyflwdir.from_dem(file.read(1), transform=file.transform), file.crs
    is_stream = flow.upstream_area("km2") >= STREAM_KM2
    labels = flow.subbasins_streamorder(flow.stream_order(mask=is_stream), min_sto=1)[0]
    shapes = features.shapes(labels.astype("int32"), labels > 0, transform=flow.transform)
    layers = {
        "subcatchments": [{"geometry": shape, "properties": {"id": i}} for shape, i in shapes],
        "streams": flow.streams(is_stream),
    }
    for name, found in layers.items():
        gpd.GeoDataFrame.from_features(found, crs=crs).to_file(f"{out}.gpkg", layer=name)


def run(*arguments: object) -> str:
    child = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, child.returncode, usage = os.wait4(child.pid, 0)
    if child.returncode:
        sys.exit(f"{arguments} failed.")
    return f"{usage.ru_utime + usage.ru_stime:.1f} s | {usage.ru_maxrss / 1024:.0f} MB"


def main(side: str = "3163") -> None:
    for cells in ("300", side):
        with tempfile.TemporaryDirectory() as folder:
            dem, ours, theirs = (Path(folder, name) for name in ("dem.tif", "ours", "theirs"))
            run(__file__, "write_dem", dem, cells)
            options = ("--dem", dem, "--stream-area", f"{STREAM_KM2}km2", "--out", ours)
            times = run("-m", "cn_gis", "delineate", *options), run(__file__, "peer", dem, theirs)
            count = len((ours / "subcatchments.csv").read_text().splitlines()) - 1
    print(f"{int(side) ** 2:,} cells and {count:,} subcatchments")
    print("| Program | CPU time | Peak memory |\n|---|---|---|")
    print(f"| cn-gis | {times[0]} |\n| pyflwdir alone | {times[1]} |")


if __name__ == "__main__":
    steps = {"write_dem": write_dem, "peer": peer}
    if sys.argv[1:] and sys.argv[1] in steps:
        steps[sys.argv[1]](*sys.argv[2:])
    else:
        main(*sys.argv[1:])
