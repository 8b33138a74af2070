"""Do the work of `build` on a Dask scheduler and two one-thread workers, and print its cost.

    python benchmarks/cluster.py FOLDER

FOLDER holds the layers of workload.py. This process is the client, and the others talk to it on
loopback. Their times leave out their start and imports, which a cluster pays once for many jobs.
"""

from __future__ import annotations

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

import psutil
from distributed import Client

import cn_gis

LOCAL = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


def load() -> None:
    import_module("cn_gis.spatial.tiles.passes")


@contextmanager
def cluster(scratch: Path) -> Iterator[tuple[str, list[psutil.Popen]]]:
    """The scheduler's address, and the processes: the scheduler and then the workers."""
    listed, started = scratch / "scheduler.json", []

    def start(*arguments: object) -> None:
        command = [sys.executable, "-m", "dask", *arguments, *LOCAL]
        started.append(psutil.Popen(command, cwd=scratch, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", listed)
        while not (listed.exists() and listed.read_text().endswith("}")):
            if started[0].poll() is not None:
                sys.exit("The scheduler did not start.")
            time.sleep(0.1)
        address = json.loads(listed.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny")
        with Client(address) as client:
            client.wait_for_workers(2, timeout=90)
            client.run_on_scheduler(load)
            client.run(load)
        yield address, started
    finally:
        for process in started:
            process.kill()
            process.wait()


def cpu_seconds(processes: list[psutil.Popen]) -> list[float]:
    return [sum(process.cpu_times()[:2]) for process in processes]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    work = parser.parse_args().folder.resolve()
    layers = [work / name for name in ("landuse.tif", "soil.tif", "zones.gpkg")]
    options = {"lookup": work / "lookup.csv", "id_field": "name"}
    clock: dict[str, list[float]] = {}

    def progress(_: float, doing: str) -> None:
        clock.setdefault(doing, []).append(time.process_time())

    with tempfile.TemporaryDirectory() as scratch, cluster(Path(scratch)) as (address, processes):
        before, start = cpu_seconds(processes), time.perf_counter()
        with cn_gis.Results(Path(scratch, "out"), raster_format="vrt") as results:
            basin = cn_gis.overlay(*layers, **options, scheduler=address, progress=progress)
            basin.write_results(results, progress=progress)
        seconds, client = time.perf_counter() - start, time.process_time()
        scheduler, *each = (b - a for a, b in zip(before, cpu_seconds(processes), strict=True))
        held = max(process.memory_info().rss for process in processes[1:])
        written = sum(file.stat().st_size for file in results.folder.rglob("*.tif"))
    passes, workers = sum(times[-1] - times[0] for times in clock.values()), sum(each)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    print(f"{seconds:.1f} s in all, and {written / 1e9:.2f} GB of map")
    print(f"Workers    {workers:5.1f} s of CPU, {held / 1e9:.2f} GB each at the end")
    print(f"Scheduler  {scheduler:5.1f} s")
    print(f"Client     {client:5.1f} s, {passes:.1f} s of it in the passes; {peak / 1e9:.2f} GB")
    print(
        f"Client and scheduler take {(client + scheduler) / workers:.1%} of the workers' time, "
        f"and {(passes + scheduler) / workers:.1%} with the client's passes alone."
    )


if __name__ == "__main__":
    main()
