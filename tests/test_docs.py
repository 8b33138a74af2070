"""The tutorial runs as it is written, and the manual keeps step with the code."""

import re
import runpy
import shlex

import nbclient
import nbformat
import pandas as pd
import pytest

import cn_gis
from cn_gis.options import COMMANDS
from tests.builders import SAMPLE

ROOT = SAMPLE.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.slow
def test_the_tutorial_on_the_command_line(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, typed, said = (ROOT / "docs/tutorial.md").read_text("utf-8"), [], ""
    for kind, block in re.findall(r"```(\w+)\n(.*?)```", page, re.S):
        for line in block.replace("\\\n", "").splitlines():
            if kind == "text":
                assert line in said
            elif (words := shlex.split(line))[0] == "cd":
                monkeypatch.chdir(words[1])
            else:
                result = cli(*words[1:])
                assert result.exit_code == 0, result.output
                typed, said = typed + words, result.output
    assert set(COMMANDS) - set(typed) == {"fetch"}
    assert typed.count("--landuse") == typed.count("--soil") == 1


@pytest.mark.slow
def test_the_tutorial_as_a_notebook(tmp_path):
    notebook = nbformat.read(cn_gis.write_sample(tmp_path) / "tutorial.ipynb", 4)
    nbclient.execute(notebook, cwd=str(tmp_path))
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 4
    assert "58.71" in str(outputs)  # the peak that the page gives
    assert len(pd.read_csv(tmp_path / "cn/subcatchments.csv")) == 7


def test_the_reference_is_that_of_the_docstrings():
    page = runpy.run_path(ROOT / "scripts/make_reference.py")["page"]()
    assert page == (ROOT / "docs/reference.md").read_text("utf-8"), "Run make docs."


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, _, anchor in re.findall(
        r"\]\((?!http)([^)#]*)(#([^)]*))?\)", page.read_text("utf-8")
    ):
        file = page.parent / target if target else page
        assert file.exists(), target
        titles = re.findall(r"(?m)^#+ (.*)", file.read_text("utf-8")) if anchor else []
        anchors = [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
        assert not anchor or anchor in anchors, f"{target}#{anchor}"
