"""The package as a whole: its public names, and its installation."""

import ast
import inspect
import os
import subprocess
import sys
import sysconfig
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest

import cn_gis
from tests.builders import SAMPLE, sample_arguments

ROOT = SAMPLE.parent
SOURCES = [*(ROOT / "cn_gis").rglob("*.py"), *(ROOT / "qgis_plugin").rglob("*.py")]


def nodes(kind):
    for path in SOURCES:
        tree = ast.parse(path.read_text("utf-8"))
        yield from ((path, node) for node in ast.walk(tree) if isinstance(node, kind))


def test_every_public_name_loads():
    assert all(getattr(cn_gis, name) is not None for name in cn_gis.__all__)


def test_no_two_classes_share_a_name():
    counts = Counter(node.name for _, node in nodes(ast.ClassDef))
    assert [name for name, count in counts.items() if count > 1] == []


def test_no_public_signature_takes_any():
    things = [getattr(cn_gis, name) for name in cn_gis.__all__]
    methods = [f for c in things if isinstance(c, type) for n, f in vars(c).items() if n[0] != "_"]
    assert [
        f"{function.__qualname__}({name})"
        for function in filter(inspect.isfunction, things + methods)
        for name, annotation in function.__annotations__.items()
        if "Any" in annotation and name != "return"
    ] == []


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed_outside_the_checkout_it_runs_the_main_job(source, need, tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet"]
    if source == "wheel":
        subprocess.run([*pip, "wheel", "--no-deps", "-w", tmp_path, ROOT], check=True)
        (target,) = tmp_path.glob("*.whl")
    else:
        need((ROOT / ".git").exists(), "the git history")
        target = f"git+{ROOT.as_uri()}"
    subprocess.run(
        [*pip, "install", "--no-deps", "--target", tmp_path / "site", target], check=True
    )
    # Without site, the checkout's own editable installation cannot be found.
    path = os.pathsep.join([str(tmp_path / "site"), sysconfig.get_path("purelib")])
    storms = "--storms", SAMPLE / "storms.csv", "--moisture", "api", "--report"
    subprocess.run(
        [
            sys.executable,
            "-S",
            "-m",
            "cn_gis",
            "runoff",
            *sample_arguments(),
            *storms,
            "--out",
            "out",
        ],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": path},
        check=True,
    )
    layers = (SAMPLE / name for name in ("landuse.tif", "soil.gpkg", "subcatchments.gpkg"))
    basin = cn_gis.overlay(*layers, lookup=SAMPLE / "lookup.csv")
    expected = basin.runoff(SAMPLE / "storms.csv", moisture=cn_gis.API()).runoff_mm
    assert pd.read_csv(tmp_path / "out/runoff.csv").runoff_mm.tolist() == pytest.approx(
        expected.tolist()
    )
    assert Path(tmp_path / "site/cn_gis/py.typed").exists()
