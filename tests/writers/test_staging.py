"""A run that fails, is killed or finds the disk full leaves earlier results whole."""

import json
import os
import signal
import subprocess
import sys

import pytest

from cn_gis import InputError, OutputError
from cn_gis.writers.staging import Staging
from tests.builders import sample_arguments

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.fixture
def again(cli, tmp_path):
    """The command that would replace a finished run's results with others."""
    cli("build", *sample_arguments(), "--out", tmp_path)
    options = [*sample_arguments(), "--out", tmp_path, "--overwrite", "--dual", "drained"]
    return [sys.executable, "-m", "cn_gis", "build", *map(str, options)]


@posix
@pytest.mark.parametrize("name", ["SIGKILL", "SIGTERM"])
@pytest.mark.slow
def test_killed_while_writing(again, tmp_path, name):
    before = contents(tmp_path)
    environment = os.environ | {"CN_GIS_EVENTS": "1"}
    with subprocess.Popen(
        [*again, "--cell-size", "0.25"], stdout=subprocess.PIPE, env=environment
    ) as run:
        for event in map(json.loads, run.stdout):
            if event["message"] == "Writing cn.tif" and event["fraction"] > 0.61:
                assert list(tmp_path.glob(".*/partial-cn.tif"))
                run.send_signal(getattr(signal, name))
                break
        run.stdout.read()
    assert run.returncode not in (0, 2) and contents(tmp_path) == before
    assert len(list(tmp_path.rglob("cn.tif"))) == 1
    assert name == "SIGKILL" or not list(tmp_path.glob(".*"))


@posix
@pytest.mark.parametrize(
    "room, options",
    [
        (500, []),
        (20_000, []),
        (100_000, []),
        (150_000, ["--cell-size", "2"]),
        (20_000, ["--raster-format", "cog"]),
        (20_000, ["--raster-format", "vrt"]),
    ],
)
@pytest.mark.slow
def test_a_full_disk(again, tmp_path, room, options):
    import resource

    before = contents(tmp_path)
    run = subprocess.run(
        [*again, *options],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        capture_output=True,
        text=True,
    )
    assert run.returncode == 2 and "Earlier results are unchanged" in run.stderr
    assert "Traceback" not in run.stderr
    assert contents(tmp_path) == before and not list(tmp_path.glob(".*"))


def test_a_locked_file_undoes_the_files_already_moved(tmp_path, monkeypatch):
    for name in "ac":
        (tmp_path / name).write_text("old")
    replace = os.replace

    def locked(source, target):
        if source.name == "partial-c":
            raise PermissionError(13, "in use")
        replace(source, target)

    monkeypatch.setattr(os, "replace", locked)
    with pytest.raises(OutputError, match="in use"), Staging(tmp_path, overwrite=True) as staging:
        for name in "abc":
            staging.path(name).write_text("new")
    assert contents(tmp_path) == {"a": b"old", "c": b"old"}


@posix
def test_an_input_is_known_through_a_link(tmp_path):
    (tmp_path / "cn.tif").write_text("input")
    (tmp_path / "link.tif").symlink_to(tmp_path / "cn.tif")
    staging = Staging(tmp_path, overwrite=True, inputs=[tmp_path / "link.tif"])
    with pytest.raises(InputError, match="is an input"), staging:
        staging.path("cn.tif")


def test_what_a_killed_run_left_is_cleared_a_day_later(tmp_path):
    for name in ("old", "running"):
        (tmp_path / f".cn-gis-partial-{name}").mkdir()
    os.utime(tmp_path / ".cn-gis-partial-old", (0, 0))
    with Staging(tmp_path):
        pass
    assert [path.name for path in tmp_path.iterdir()] == [".cn-gis-partial-running"]
