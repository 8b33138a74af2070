"""The CPU time of peak flows, beside that of the overlay on which they are computed.

    python benchmarks/peaks.py WORKLOAD

WORKLOAD is a folder of the benchmarks' synthetic layers, with 2,000 subcatchments.
"""

import sys
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import cn_gis

DEPTHS_MM = np.linspace(50, 200, 10)


def timed(work):
    """The result, and the CPU seconds of a second run: the first may compile."""
    work()
    start = time.process_time()
    return work(), time.process_time() - start


def main(folder):
    warnings.simplefilter("ignore", cn_gis.CNWarning)
    layers = (folder / name for name in ("landuse.tif", "soil.tif", "zones.gpkg"))
    overlay = partial(cn_gis.overlay, *layers, lookup=folder / "lookup.csv", workers=1)
    basin, seconds = timed(overlay)
    print(f"overlay of two rasters: {seconds:.2f} s")
    for tc_h in (4, 1, 0.25, 0.1):
        peaks = cn_gis.Peaks(distribution="II", tc_h=tc_h)
        table, seconds = timed(partial(basin.runoff, DEPTHS_MM, peaks=peaks))
        print(f"{len(table):,} peaks at a time of concentration of {tc_h:g} h: {seconds:.2f} s")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
