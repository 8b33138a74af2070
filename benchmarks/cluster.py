"""Run `cn-gis build` on a Dask scheduler and two one-thread workers, and print its cost.

    python benchmarks/cluster.py FOLDER

FOLDER holds the layers of workload.py. All talk on loopback. The times of the scheduler and the
workers leave out their start and imports, which a cluster pays once for many jobs.
"""

from __future__ import annotations

import argparse
import json
import os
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
from run import build

LOCAL = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
PASSES = "Overlaying", "Writing cn.vrt"
IDLE_S = 10


def load() -> None:
    import_module("cn_gis.writers.rasters")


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


def cpu_seconds(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


def client(work: Path, address: str, out: Path) -> tuple[dict[str, list[float]], float, float]:
    """The command's CPU time at each of its messages and in all, and its peak memory in bytes."""
    line = [*map(str, build(work).command), out, "--scheduler", address, "--raster-format=vrt"]
    process = psutil.Popen(line, stdout=subprocess.PIPE, env=os.environ | {"CN_GIS_EVENTS": "1"})
    clock: dict[str, list[float]] = {}
    for event in process.stdout:
        clock.setdefault(json.loads(event)["message"], []).append(cpu_seconds(process))
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("\n".join(clock))
    return clock, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    work = parser.parse_args().folder.resolve()
    with tempfile.TemporaryDirectory() as scratch, cluster(Path(scratch)) as (address, processes):
        resting = cpu_seconds(processes[0])
        time.sleep(IDLE_S)
        before, start = [*map(cpu_seconds, processes)], time.perf_counter()
        clock, whole, peak = client(work, address, Path(scratch, "out"))
        seconds = time.perf_counter() - start
        scheduler, *each = (cpu_seconds(p) - at for p, at in zip(processes, before, strict=True))
        held = max(process.memory_info().rss for process in processes[1:])
        written = sum(file.stat().st_size for file in Path(scratch, "out").rglob("*.tif"))
    workers, idle = sum(each), min((before[0] - resting) * seconds / IDLE_S, scheduler)
    imports = clock["Reading the layers"][0]
    passes = sum(clock[doing][-1] - clock[doing][0] for doing in PASSES)
    print(f"{seconds:.1f} s in all, and {written / 1e9:.2f} GB of map")
    print(f"Memory: the client {peak / 1e9:.2f} GB, and a worker {held / 1e9:.2f} GB at the end")
    costs = {
        "Workers": workers,
        "Client, starting": imports,
        "Client, in the passes over the tiles": passes,
        "Client, on the subcatchments": whole - imports - passes,
        "Scheduler, as when idle": idle,
        "Scheduler, beyond that": scheduler - idle,
        "Client and scheduler": whole + scheduler,
    }
    for name, cost in costs.items():
        print(f"{name:40}{cost:5.1f} s of CPU{cost / workers:8.1%}")


if __name__ == "__main__":
    main()
