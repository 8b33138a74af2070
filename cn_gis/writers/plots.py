"""What all plots share. Figures are made without pyplot, so they need no screen."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from cn_gis.errors import check_choice
from cn_gis.measures import MM_PER_INCH

# Okabe and Ito's colours, which readers with any colour vision can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
GREY = "#8a8a8a"
_DPI = 200
#: The renderer's limit is 65,536; this keeps a century's record to a modest file.
_LONGEST_SIDE_PX = 6000


def depth_unit(system: str) -> tuple[str, float]:
    """The name of the unit for depths, and its size in mm."""
    check_choice("--units", system, ("si", "us"))
    return ("in", MM_PER_INCH) if system == "us" else ("mm", 1.0)


def panels(
    rows: int, columns: int, width: float, height: float, *, auto: bool = True, **options: Any
) -> tuple[Figure, Any]:
    """A figure of this size in inches, and its grid of axes."""
    figure = Figure(figsize=(width, height), layout="constrained" if auto else None)
    grid = figure.subplots(rows, columns, squeeze=False, **options)
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=8)
    return figure, grid


def write_png(figure: Figure, path: Path) -> None:
    dpi = min(_DPI, _LONGEST_SIDE_PX / max(figure.get_size_inches()))
    figure.savefig(path, format="png", dpi=dpi)
