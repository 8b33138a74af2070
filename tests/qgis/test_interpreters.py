"""Finding Pythons in folder trees laid out as on Windows and macOS.

The layouts follow OSGeo4W's package.sh of python3, python.org's pymanager.json, and the two
generations of QGIS's macOS application.
"""

import os
import sys
from types import SimpleNamespace

import pytest

from qgis_plugin import child, interpreters


@pytest.fixture
def computer(monkeypatch, tmp_path):
    """Lays out the programs, of which the first is QGIS, and pretends to be inside it."""

    def lay_out(platform, minor, prefix, programs, **variables):
        for program in programs:
            (tmp_path / program).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / program).touch()
        inside = SimpleNamespace(
            platform=platform,
            version_info=(3, minor, 0),
            base_prefix=str(tmp_path / prefix),
            executable=str(tmp_path / programs[0]),
        )
        monkeypatch.setattr(interpreters, "sys", inside)
        monkeypatch.setattr(interpreters, "_ROOT", tmp_path)
        for name, folders in variables.items():
            monkeypatch.setenv(name, os.pathsep.join(str(tmp_path / f) for f in folders.split(";")))
        found = [interpreters.own(), *interpreters.candidates()]
        return [os.path.relpath(python, tmp_path) for python in found]

    return lay_out


def test_windows(computer, tmp_path):
    root = "Program Files/QGIS 3.40.6"
    expected = [
        f"{root}/apps/Python312/python.exe",
        "Windows/py.exe",
        "Zoë/AppData/Local/Python/pythoncore-3.13-64/python.exe",
        "Zoë/AppData/Local/Programs/Python/Python312/python.exe",
        "Program Files/Python311/python.exe",
        "Zoë/AppData/Local/Python/pythoncore-3.14-64/python.exe",
    ]
    unfit = [f"{root}/bin/python.exe", "Zoë/AppData/Local/Python/pythoncore-3.13-32/python.exe"]
    found = computer(
        "win32",
        12,
        f"{root}/apps/Python312",
        [f"{root}/bin/qgis-ltr-bin.exe", *expected, *unfit],
        OSGEO4W_ROOT=root,
        PATH=f"{root}/apps/Python312/Scripts;{root}/bin;Windows",
        LOCALAPPDATA="Zoë/AppData/Local",
        PROGRAMFILES="Program Files",
    )
    assert found == expected
    # QGIS's own Python finds its DLLs along the path, and no other may.
    assert str(tmp_path / root / "bin") in interpreters.own_variables()["PATH"]
    assert child.environment(os.environ)["PATH"] == str(tmp_path / "Windows")


@pytest.mark.parametrize(
    ("minor", "prefix", "own"),
    [(9, "MacOS", "MacOS/bin/python3.9"), (12, "Frameworks", "MacOS/python3.12")],
    ids=["QGIS-Mac-Packager", "vcpkg"],
)
def test_macos(computer, tmp_path, minor, prefix, own):
    contents = "Applications/QGIS LTR.app/Contents"
    expected = [
        f"{contents}/{own}",
        "opt/homebrew/bin/python3.13",
        "Library/Frameworks/Python.framework/Versions/3.12/bin/python3.12",
    ]
    programs = [f"{contents}/MacOS/QGIS", "usr/bin/python3", *expected]
    assert computer("darwin", minor, f"{contents}/{prefix}", programs, PATH="usr/bin") == expected
    assert interpreters.own_variables()["PYTHONHOME"] == str(tmp_path / contents / prefix)


@pytest.mark.parametrize(
    ("kernel", "asked"),
    [("RELEASE_ARM64_T8112", "cpython-3.13-macos-aarch64-none"), ("RELEASE_X86_64", "3.13")],
)
def test_apple_silicon_gets_a_native_python(monkeypatch, kernel, asked):
    monkeypatch.setattr(interpreters, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(interpreters.platform, "version", lambda: f"Darwin Kernel 23.5.0/{kernel}")
    assert interpreters.downloads("3.13")[0] == asked


def test_a_link_is_known_for_the_same_python(tmp_path):
    (tmp_path / "python3").symlink_to(sys.executable)
    found = interpreters.identity(str(tmp_path / "python3"), lambda: False)
    assert os.path.samefile(found, sys.executable)
