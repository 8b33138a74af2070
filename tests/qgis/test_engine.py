"""Setting the engine up, and what is said when it is missing, broken or outdated."""

import subprocess
import sys
from pathlib import Path

import pytest

from qgis_plugin import child


def program(path, script):
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    return path


def test_setup_installs_into_the_profile(installation, qgis_environment, qgis):
    assert installation["before"].startswith("The engine is not installed. Run “Set up the engine”")
    python = Path(installation["ENGINE"])
    assert python.is_relative_to(qgis_environment["QGIS_CUSTOM_CONFIG_PATH"])
    assert qgis('answer = run("setup", {})["ENGINE"]') == str(python)


def test_uv_installs_the_versions_that_are_tested(installation):
    def versions(python):
        script = (
            "import importlib.metadata as m\nfor d in m.distributions(): print(d.name, d.version)"
        )
        return set(subprocess.check_output([python, "-Ic", script], text=True).splitlines())

    assert "uv = " in (Path(installation["ENGINE"]).parents[1] / "pyvenv.cfg").read_text()
    assert versions(installation["ENGINE"]) <= versions(sys.executable)


def test_setup_leaves_no_kernel_to_compile(installation):
    """If this fails, add a command that calls the kernel to qgis_plugin/trial.py."""
    script = """if True:
        import gc, glob, importlib, pkgutil, numba, cn_gis
        for module in pkgutil.walk_packages(cn_gis.__path__, "cn_gis."):
            importlib.import_module(module.name)
        for kernel in gc.get_objects():
            if isinstance(kernel, numba.core.dispatcher.Dispatcher) and kernel.stats.cache_path:
                package, *_, file = kernel.__module__.split(".")
                index = f"{file}.{kernel.__name__}-*.nbi"
                cached = glob.glob(index, root_dir=kernel.stats.cache_path)
                if package == "cn_gis":
                    print(kernel.__name__, bool(cached))
    """
    said = subprocess.check_output([installation["ENGINE"], "-Ic", script], text=True).splitlines()
    assert "weigh True" in said
    assert [line for line in said if line.endswith("False")] == []


def test_an_updated_plugin_asks_for_setup(qgis):
    message = qgis("""
        from cn_gis_qgis.engine import SOURCE
        (SOURCE / "new.py").write_text("pass")
        try:
            answer = refusal("lookup", {"NAME": "nlcd"})
        finally:
            (SOURCE / "new.py").unlink()
    """)
    assert message.startswith("The engine is outdated for this plugin. Run “Set up the engine”")


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("echo No module named cn_gis; exit 1", "does not start (No module named cn_gis)"),
        ("echo cn-gis, version 0.0.1", "is version 0.0.1"),
        (f'test "$4" = --version && exec {sys.executable} "$@"; kill -9 $$', "(signal 9)"),
        (f'test "$4" = --version && exec {sys.executable} "$@"; echo Oh; exit 1', "failed: Oh"),
    ],
    ids=["broken", "outdated", "killed", "crashed"],
)
def test_an_engine_named_in_the_settings(bare_qgis, tmp_path, script, words):
    message = bare_qgis(
        """
        from processing.core.ProcessingConfig import ProcessingConfig
        ProcessingConfig.setSettingValue("CNGIS_PYTHON", python)
        try:
            answer = refusal("lookup", {"NAME": "nlcd"})
        finally:
            ProcessingConfig.setSettingValue("CNGIS_PYTHON", "")
        """,
        python=program(tmp_path / "python", script),
    )
    assert words in message


def test_qgis_variables_do_not_reach_the_engine(qgis, tmp_path):
    found = qgis("""
        from unittest import mock
        names = ("PYTHONHOME", "PYTHONPATH", "PROJ_LIB", "PROJ_DATA", "GDAL_DATA")
        with mock.patch.dict(os.environ, dict.fromkeys(names, tmp)):
            answer = len(rows(run("build", sample)["SUBCATCHMENT_TABLE"]))
    """)
    assert found == 7


def test_network_settings_do():
    kept = dict.fromkeys(("PIP_INDEX_URL", "HTTPS_PROXY", "SSL_CERT_FILE", "PATH"), "x")
    dropped = dict.fromkeys(("LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "GDAL_DRIVER_PATH"), "x")
    assert child.environment(kept | dropped) == kept
