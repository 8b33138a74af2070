"""Time each case beside its peer, check that they agree, and print a table.

    python benchmarks/run.py [CASE ...] [--work FOLDER] [--rounds N]

Times are those of whole processes, and the best of the rounds; a job stops repeating once it has
had a minute. The synthetic layers are written once, by workload.py and everyday.py.
"""

from __future__ import annotations

import argparse
import compileall
import json
import os
import platform
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).resolve().parent
WORKLOADS = {
    "default": "",
    "other": "--seed 2 --zones 2",
    "small": "--side 1000 --zones 20 --soils 500",
    "large": "--side 31623 --zones 20000 --soils 10",
}
QGIS_PYTHON = os.environ.get("QGIS_PYTHON", "/usr/bin/python3")


class Job(NamedTuple):
    """A command, which gets a fresh folder as its last argument."""

    name: str
    command: list[object]


class Timing(NamedTuple):
    seconds: float
    megabytes: float
    out: Path
    #: The least of the times that the program took of itself.
    inner: dict[str, float]


class Bench:
    def __init__(self, work: Path, rounds: int) -> None:
        self.work, self.rounds = work, rounds

    def workload(self, name: str = "default") -> Path:
        folder = self.work / name
        if not (folder / "storms.csv").exists():
            subprocess.run(
                [sys.executable, HERE / "workload.py", folder, *WORKLOADS[name].split()], check=True
            )
        return folder

    def everyday(self) -> Path:
        folder = self.workload()
        if not (folder / "rain.tif").exists():
            subprocess.run([sys.executable, HERE / "everyday.py", folder], check=True)
        return folder

    def race(self, *jobs: Job) -> list[Timing]:
        """Jobs take turns, so that a slow spell of the machine falls on all of them."""
        runs: list[list[Timing]] = [[] for _ in jobs]
        for _ in range(self.rounds):
            for job, done in zip(jobs, runs, strict=True):
                if sum(run.seconds for run in done) < 60:
                    done.append(self._run(job))
        return [
            Timing(
                min(run.seconds for run in done),
                max(run.megabytes for run in done),
                done[0].out,
                {name: min(run.inner[name] for run in done) for name in done[0].inner},
            )
            for done in runs
        ]

    def floor(self, work: Path, ours: Job, *inputs: str) -> Job:
        """It must run after ``ours``, whose files it imitates."""
        return program("floor", work, self.work / "out" / ours.name, "zones.gpkg", *inputs)

    def _run(self, job: Job) -> Timing:
        out = self.work / "out" / job.name
        shutil.rmtree(out, ignore_errors=True)
        out.mkdir(parents=True)
        environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "PYTHONWARNINGS": "ignore"}
        if job.command[0] == QGIS_PYTHON:  # its GDAL tools must find the system's Python
            environment["PATH"] = os.defpath
        with (self.work / "log.txt").open("w") as log:
            start = time.perf_counter()
            child = subprocess.Popen(
                [*map(str, job.command), out], stdout=log, stderr=log, env=environment
            )
            _, status, usage = os.wait4(child.pid, 0)
            seconds, child.returncode = time.perf_counter() - start, status
        if status:
            sys.exit(f"{job.name} failed:\n{(self.work / 'log.txt').read_text()}")
        inner = json.loads(own.read_text()) if (own := out / "seconds.json").exists() else {}
        return Timing(seconds, usage.ru_maxrss / 1024, out, inner)


def program(name: str, *arguments: object) -> Job:
    python = QGIS_PYTHON if name == "qgis_peer" else sys.executable
    return Job(name, [python, HERE / "programs.py", name, *arguments])


def command(name: str, work: Path, *words: str, **changed: str) -> Job:
    """A command on the two rasters and the subcatchments, or on the files named in their place."""
    files = {"landuse": "landuse.tif", "soil": "soil.tif", "subcatchments": "zones.gpkg"}
    files |= {"lookup": "lookup.csv", **changed}
    options = [f"--{option.replace('_', '-')}={work / file}" for option, file in files.items()]
    return Job(name, [sys.executable, "-m", "cn_gis", *words, "--id-field=name", *options, "--out"])


def build(work: Path, landuse: str = "landuse.tif", soil: str = "soil.tif") -> Job:
    return command(f"build-{work.name}", work, "build", landuse=landuse, soil=soil)


def check(name: str, *paths: Path) -> str:
    """Checks run apart, because a child's peak memory starts from its parent's."""
    line = [sys.executable, HERE / "agreement.py", name, *paths]
    return subprocess.run(line, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def row(
    case: str, ours: Timing, peer: str, seconds: float, floor: Timing | None, agree: str
) -> str:
    ratio = seconds / ours.seconds
    cells = [
        case,
        f"{ours.seconds:.2f} s",
        f"{peer}, {seconds:.1f} s",
        f"{ratio:.1f} × as fast" if ratio >= 1 else f"{1 / ratio:.2f} × as long",
        f"{ours.megabytes:.0f} MB",
        f"{ours.seconds / floor.seconds:.2f} × {floor.seconds:.1f} s" if floor else "",
        agree,
    ]
    return f"| {' | '.join(cells)} |"


def versus(
    bench: Bench, case: str, work: Path, layers: tuple[str, str], *peers: tuple[str, str, str]
) -> Iterator[str]:
    """Each peer is its label, its program, and the check of its answer."""
    job, others = build(work, *layers), (program(name, work) for _, name, _ in peers)
    ours, floor, *times = bench.race(job, bench.floor(work, job, *layers), *others)
    for (label, _, agreement), peer in zip(peers, times, strict=True):
        yield row(case, ours, label, peer.seconds, floor, check(agreement, ours.out, peer.out))


def rasters(bench: Bench) -> Iterator[str]:
    exact = "numpy + exactextract", "exactextract_peer", "tables_and_rasters"
    centres = "numpy + rasterstats", "rasterstats_peer", "tables_roughly"
    return versus(
        bench, "Raster soil", bench.workload(), ("landuse.tif", "soil.tif"), exact, centres
    )


def everyday(
    bench: Bench, case: str, job: Job, label: str, peer: str, agreement: str
) -> Iterator[str]:
    ours, theirs = bench.race(job, program(peer, bench.everyday()))
    yield row(case, ours, label, theirs.seconds, None, check(agreement, ours.out, theirs.out))


def degrees(bench: Bench) -> Iterator[str]:
    job = command("degrees", bench.everyday(), "build", soil="soil_degrees.tif")
    peer = "the same, with a WarpedVRT", "warped_peer", "tables_warped"
    return everyday(bench, "Soil raster in degrees", job, *peer)


def keys(bench: Bench) -> Iterator[str]:
    job = command("keys", bench.everyday(), "build", soil="mukey.tif", soil_table="mukey.csv")
    peer = "the same, with an array lookup", "keys_peer", "tables_and_rasters"
    return everyday(bench, "Map-unit keys", job, *peer)


def slope(bench: Bench) -> Iterator[str]:
    job = command("slope", bench.everyday(), "build", "--slope=sharpley-williams", dem="dem.tif")
    peer = "the same, with gdaldem", "slope_peer", "tables_sloped"
    return everyday(bench, "A DEM and `--slope`", job, *peer)


def nested(bench: Bench) -> Iterator[str]:
    job = command("nested", bench.everyday(), "build", subcatchments="nested.gpkg")
    return everyday(bench, "400 nested basins", job, "exactextract", "nested_peer", "tables")


def commands(bench: Bench) -> Iterator[str]:
    work = bench.workload()
    first, *others = bench.race(
        build(work),
        command("maps", work, "runoff", "--depth=75mm", "--maps"),
        command("table", work, "runoff", storms="storms.csv"),
        command("report", work, "build", "--report"),
    )
    cases = {
        "`runoff --depth 75mm --maps`": "storm_maps",
        "`runoff` with 1,000 storms, to CSV": "storm_table",
        "`build --report`": "report",
    }
    for (case, agreement), ours in zip(cases.items(), others, strict=True):
        yield row(
            case, ours, "our `build`", first.seconds, None, check(agreement, ours.out, first.out)
        )


def soil_polygons(bench: Bench) -> Iterator[str]:
    peer = "geopandas + exactextract", "overlay_and_exactextract_peer", "tables"
    return versus(bench, "Soil polygons", bench.workload(), ("landuse.tif", "soil.gpkg"), peer)


def polygons(bench: Bench) -> Iterator[str]:
    work = bench.workload()
    if not (work / "landuse.gpkg").exists():
        check("make_landuse_polygons", bench.workload("other"), work)
    peer = "two geopandas overlays", "two_overlays_peer", "tables"
    return versus(bench, "All polygons", work, ("landuse.gpkg", "soil.gpkg"), peer)


def town(bench: Bench) -> Iterator[str]:
    peer = "QGIS", "qgis_peer", "tables"
    return versus(bench, "A town", bench.workload("small"), ("landuse.tif", "soil.gpkg"), peer)


def storms(bench: Bench) -> Iterator[str]:
    work = bench.workload()
    check("make_api_lookup", work)
    (run,) = bench.race(program("storms", work))
    agree = check("storms", run.out)
    for name in ("amc", "api"):
        ours = run._replace(seconds=run.inner[name])
        yield row(
            f"1,000 storms, {name.upper()}", ours, "our overlay", run.inner["overlay"], None, agree
        )


def runoff_map(bench: Bench) -> Iterator[str]:
    work = bench.workload()
    check("make_api_lookup", work)
    job = program("runoff_map", work)
    ours, floor, peer = bench.race(
        job, bench.floor(work, job, "landuse.tif", "soil.tif"), program("numpy_map_peer", work)
    )
    agree = check("rasters", ours.out / "runoff.tif", peer.out / "runoff.tif")
    yield row("Overlay and one runoff map", ours, "numpy", peer.seconds, floor, agree)
    alone = ours._replace(seconds=ours.inner["map"])
    yield row("That map alone", alone, "numpy", peer.seconds, None, agree)


def large(bench: Bench) -> Iterator[str]:
    work = bench.workload("large")
    job = build(work)
    first, ours, floor = bench.race(
        build(bench.workload()), job, bench.floor(work, job, "landuse.tif", "soil.tif")
    )
    agree = check("some_zones", ours.out, work)
    yield row("1,000 million cells", ours, "our first case", first.seconds, floor, agree)


CASES: dict[str, Callable[[Bench], Iterator[str]]] = {
    case.__name__: case
    for case in (
        *(rasters, degrees, keys, slope, nested, soil_polygons, commands),
        *(polygons, town, storms, runoff_map, large),
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of: {', '.join(CASES)}")
    parser.add_argument("--work", type=Path, default=HERE / "work")
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    bench = Bench(arguments.work.resolve(), arguments.rounds)
    # An installed package has its bytecode, and after one run its kernels.
    compileall.compile_dir(HERE.parent / "cn_gis", quiet=1)
    bench.race(build(bench.workload("small")))
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| Case | cn-gis | Peer | Ratio | Peak memory | Times the floor | Largest difference |")
    print("|---" * 7 + "|")
    for name in arguments.cases or CASES:
        for line in CASES[name](bench):
            print(line, flush=True)


if __name__ == "__main__":
    main()
