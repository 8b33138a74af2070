"""One real QGIS for the session, with the built zip in an empty profile."""

import json
import os
import select
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
#: PyQGIS belongs to the system's Python.
QGIS_PYTHON = os.environ.get("QGIS_PYTHON", "/usr/bin/python3")
_PATIENCE_S = 900
#: A Python that has this cn-gis spares most tests the minute of a real setup.
READY = os.environ.get("CN_GIS_PYTHON")

collect_ignore = ["host.py"]


@pytest.fixture(scope="session")
def archive(tmp_path_factory):
    path = tmp_path_factory.mktemp("dist") / "cn_gis_qgis.zip"
    subprocess.run([sys.executable, ROOT / "scripts" / "make_plugin.py", path], check=True)
    return path


@pytest.fixture(scope="session")
def qgis_environment(tmp_path_factory):
    ours = ("CN_GIS_", "PYTHON", "PROJ_", "GDAL_")
    return {
        **{name: value for name, value in os.environ.items() if not name.startswith(ours)},
        "UV_PYTHON_DOWNLOADS": "never",
        "QT_QPA_PLATFORM": "offscreen",
        "QGIS_CUSTOM_CONFIG_PATH": str(tmp_path_factory.mktemp("profil é")),
        "TMPDIR": str(tmp_path_factory.mktemp("temp")),
    }


@pytest.fixture(scope="session")
def bare_qgis(need, archive, qgis_environment):
    """bare_qgis(code, name=value, ...) runs the code in QGIS, and returns its `answer`."""
    probe = [QGIS_PYTHON, "-c", "import qgis.core"]
    found = os.path.exists(QGIS_PYTHON) and not subprocess.call(probe, env=qgis_environment)
    need(found, "QGIS")
    with subprocess.Popen(
        [QGIS_PYTHON, Path(__file__).with_name("host.py"), archive],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=qgis_environment,
        text=True,
    ) as host:

        def call(code, **values):
            request = {"code": textwrap.dedent(code), "values": values}
            print(json.dumps(request, default=str), file=host.stdin, flush=True)
            if not select.select([host.stdout], [], [], _PATIENCE_S)[0]:
                host.kill()
            reply = json.loads(host.stdout.readline() or '{"failure": "QGIS crashed or hung"}')
            if "failure" in reply:
                pytest.fail(reply["failure"], pytrace=False)
            return reply["answer"]

        yield call


@pytest.fixture(scope="session")
def installation(bare_qgis):
    """The session's one real cngis:setup, and what a run said before it."""
    return bare_qgis("""
        before = refusal("lookup", {"NAME": "nlcd"})
        answer = {"before": before, **run("setup", {})}
    """)


@pytest.fixture(scope="session")
def samples(tmp_path_factory):
    """A copy, because QGIS writes to every GeoPackage that it opens."""
    return shutil.copytree(ROOT / "sample_layers", tmp_path_factory.mktemp("données") / "sample")


@pytest.fixture(scope="session")
def sample(samples):
    return {
        "LANDUSE": str(samples / "landuse.tif"),
        "SOIL": str(samples / "soil.gpkg"),
        "SUBCATCHMENTS": str(samples / "subcatchments.gpkg"),
        "ID_FIELD": "name",
        "LOOKUP": str(samples / "lookup.csv"),
    }


@pytest.fixture(scope="session")
def engine(request):
    return READY or request.getfixturevalue("installation")["ENGINE"]


@pytest.fixture
def qgis(bare_qgis, engine, sample, samples, tmp_path):
    """As bare_qgis, with the engine set up, and with `sample`, `samples` and `tmp` defined."""
    known = {"sample": sample, "samples": samples, "tmp": tmp_path}
    if READY:
        bare_qgis("os.environ['CN_GIS_PYTHON'] = ready", ready=READY)
    yield lambda code, **values: bare_qgis(code, **known, **values)
    bare_qgis("os.environ.pop('CN_GIS_PYTHON', None)")


@pytest.fixture(scope="session")
def library(sample):
    """library(option=value, ...) overlays the sample layers in the library itself."""
    import cn_gis

    usual = {name.lower(): value for name, value in sample.items()}
    return lambda **changes: cn_gis.overlay(**usual | changes)
