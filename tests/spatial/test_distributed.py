"""Real Dask processes and a real web server, all on loopback."""

import json
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import Client

import cn_gis
from tests.builders import LOOKUP, SAMPLE, box, polygons, raster, read, sample_arguments

LAYERS = [SAMPLE / name for name in ("landuse.tif", "soil.gpkg", "subcatchments.gpkg")]
OPTIONS = {"lookup": SAMPLE / "lookup.csv", "tile_size": 48}


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address, and its two worker processes."""
    listed, started = tmp_path / "scheduler.json", []

    def start(*arguments):
        local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        command = [sys.executable, "-m", "dask", *arguments, *local]
        started.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", listed)
        deadline = time.monotonic() + 90
        while not (listed.exists() and listed.read_text().endswith("}")):
            assert time.monotonic() < deadline and started[0].poll() is None
            time.sleep(0.1)
        address = json.loads(listed.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny")
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
        yield address, started[1:]
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_the_command_line_on_a_cluster(cli, cluster, tmp_path, monkeypatch):
    monkeypatch.setattr("cn_gis.basin.maps._LARGEST_THROUGH_CLIENT", 1000)
    options = [
        *sample_arguments(),
        "--cell-size",
        "4",
        "--dem",
        SAMPLE / "dem.tif",
        "--slope",
        "huang",
    ]
    cli("build", *options, "--out", tmp_path / "threads")
    assert (
        cli("build", *options, "--scheduler", cluster[0], "--out", tmp_path / "dask").exit_code == 0
    )
    for name in ("subcatchments.csv", "breakdown.csv"):
        assert (tmp_path / "dask" / name).read_bytes() == (tmp_path / "threads" / name).read_bytes()
    assert len(list((tmp_path / "dask/cn_tiles").iterdir())) == 4
    np.testing.assert_array_equal(read(tmp_path / "dask/cn.vrt"), read(tmp_path / "threads/cn.tif"))


@pytest.mark.parametrize("during", ["Overlaying", "Writing cn.vrt"])
def test_a_worker_killed_midway(cluster, tmp_path, during):
    address, workers = cluster

    def kill(fraction, message):
        if message == during and 0.3 < fraction < 0.6:
            workers[0].kill()

    threaded = cn_gis.overlay(*LAYERS, **OPTIONS)
    with Client(address, set_as_default=False) as client:
        basin = cn_gis.overlay(*LAYERS, **OPTIONS, scheduler=client, progress=kill)
        tiled = basin.write_raster(tmp_path / "cn.vrt", progress=kill)
        funnelled = basin.write_raster(tmp_path / "dask.tif")
    assert workers[0].wait(5) != 0 and workers[1].poll() is None
    pd.testing.assert_frame_equal(basin.breakdown(), threaded.breakdown(), check_exact=True)
    expected = read(threaded.write_raster(tmp_path / "cn.tif"))
    np.testing.assert_array_equal(read(tiled), expected)
    np.testing.assert_array_equal(read(funnelled), expected)


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr("cn_gis.spatial.workers._CONNECT_S", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(cn_gis.InputError, match="No Dask scheduler answers"):
            cn_gis.overlay(*LAYERS, **OPTIONS, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")


@pytest.mark.slow
def test_a_cog_by_url_is_read_only_where_it_is_needed(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    cells = np.random.default_rng(0).choice([24, 41, 82], (4096, 4096))
    path = raster(
        tmp_path / "landuse.tif", cells, cell=30, driver="COG", compress="deflate", level=1
    )
    zone = polygons([box(60_000, 60_000, 60_900, 60_900)], hydgrp=["B"])
    command = [sys.executable, Path(__file__).parents[1] / "range_server.py", path]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as server:
        try:
            url = f"http://127.0.0.1:{int(server.stdout.readline())}/landuse.tif"
            basin = cn_gis.overlay(url, zone, zone, lookup=LOOKUP)
            painted = read(basin.write_raster(tmp_path / "cn.tif"))
        finally:
            server.kill()
        served = sum(map(int, server.stdout))
    expected = np.vectorize({24: 92, 41: 55, 82: 78}.get)(cells[2066:2096, 2000:2030])
    np.testing.assert_array_equal(painted, expected)
    assert basin.table().cn[0] == pytest.approx(expected.mean())
    assert 0 < served < 0.1 * path.stat().st_size
