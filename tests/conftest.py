import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).resolve().parent.parent

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests on real data or in QGIS are slow. The latter share one QGIS, and so one core."""
    for item in items:
        if "bare_qgis" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("qgis"))
        if {"bare_qgis", "real", "cluster"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def need():
    """need(present, what): without `what`, a test fails in CI and skips elsewhere."""

    def check(present, what):
        if not present:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is missing")

    return check


@pytest.fixture(scope="session")
def shared(need):
    folder = ROOT.parent / "shared"
    need((folder / "real").is_dir(), "the reference data in ../shared")
    return folder


@pytest.fixture(scope="session")
def real(shared):
    return shared / "real"


@pytest.fixture
def cli():
    """cli("build", "--out", path, ...) runs the command line in this process."""
    from click.testing import CliRunner

    from cn_gis.cli import main

    return lambda *args: CliRunner().invoke(main, [str(a) for a in args], catch_exceptions=False)


@pytest.fixture
def square(tmp_path):
    """Arguments of overlay for 4 ha: forest on the left and crops on the right, A over B.

    The four cells have CN 30, 67 (top) and 55, 78, which average 57.5.
    """
    from tests.builders import LOOKUP, box, polygons, raster

    return {
        "landuse": raster(tmp_path / "landuse.tif", [[41, 82], [41, 82]]),
        "soil": polygons([box(0, 100, 200, 200), box(0, 0, 200, 100)], hydgrp=["A", "B"]),
        "subcatchments": polygons([box(0, 0, 200, 200)], name=["all"]),
        "lookup": LOOKUP,
    }
