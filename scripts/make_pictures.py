"""Draw the pictures of the README and the tutorial. It needs Chromium for the report's page."""

from __future__ import annotations

import base64
import os
import subprocess
import tempfile
from pathlib import Path

import nbclient
import nbformat
from matplotlib.figure import Figure

import cn_gis

IMAGES = Path(__file__).resolve().parent.parent / "docs" / "images"


def main(study: Path) -> None:
    notebook = nbformat.read(study / "tutorial.ipynb", 4)
    nbclient.execute(notebook, cwd=str(study))
    shown = (
        output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())
    )
    for number, picture in enumerate((d["image/png"] for d in shown if "image/png" in d), 1):
        (IMAGES / f"tutorial_{number}.png").write_bytes(base64.b64decode(picture))

    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    shot = f"--screenshot={IMAGES / 'tutorial_report.png'}", "--window-size=820,1080"
    browser = ["chromium", "--headless", "--hide-scrollbars", *as_root, *shot]
    subprocess.run([*browser, study / "report.html"], check=True, capture_output=True)

    basin, figure = cn_gis.read_basin(study / "cn"), Figure((11, 3.7), layout="constrained")
    for result, axes in zip((basin, basin.simulate(75)), figure.subplots(1, 2), strict=True):
        result.plot(axes).set_axis_off()
    figure.savefig(IMAGES / "sample.png", dpi=100)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(cn_gis.write_sample(folder))
