"""The scans by which the QGIS plugin repository blocks an upload, and the pinned versions."""

import json
import subprocess
import sys
import tomllib
import zipfile

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name


@pytest.fixture(scope="module")
def unpacked(archive, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unpacked")
    with zipfile.ZipFile(archive) as zipped:
        zipped.extractall(folder)
    return folder


def scan(folder, *arguments):
    return json.loads(
        subprocess.run([sys.executable, "-m", *arguments], cwd=folder, capture_output=True).stdout
    )


@pytest.mark.slow
def test_bandit_finds_nothing(unpacked):
    # The repository's bandit_rules.json turns on every rule that applies, but "import subprocess".
    report = scan(unpacked, "bandit", "-r", ".", "-f", "json", "--quiet", "--skip=B404")
    assert "./cn_gis_qgis/library/cn_gis/jit.py" in report["metrics"]
    assert report["errors"] == []
    assert [f"{r['filename']}:{r['line_number']} {r['test_id']}" for r in report["results"]] == []


@pytest.mark.slow
def test_detect_secrets_finds_nothing_but_a_decoy(unpacked):
    (unpacked / "decoy.txt").write_text("https://user:decoy@example.org")
    # Without --no-verify it would try a key that it finds on the key's service.
    report = scan(unpacked, "detect_secrets", "scan", "--all-files", "--no-verify", ".")
    found = [f"{file}:{s['line_number']}" for file, hits in report["results"].items() for s in hits]
    assert found == ["decoy.txt:1"]


def test_the_zip_pins_every_dependency(unpacked):
    """If this fails, run scripts/make_constraints.py."""
    library = unpacked / "cn_gis_qgis" / "library"
    lines = (library / "constraints.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    assert all(not pin.url and str(pin.specifier).startswith("==") for pin in pins)
    project = tomllib.loads((library / "pyproject.toml").read_text())["project"]
    for needed in map(Requirement, [*project["dependencies"], "uv"]):
        versions = [str(p.specifier)[2:] for p in pins if p.name == canonicalize_name(needed.name)]
        assert versions and all(version in needed.specifier for version in versions), needed
