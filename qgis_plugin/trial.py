"""Small runs on the sample, which prove an installation and leave its kernels compiled."""

from __future__ import annotations

import tempfile
from collections.abc import Sequence

from qgis.core import QgsProcessingFeedback

from . import child, engine
from .interpreters import Unusable

_BASIN = (
    "--landuse={}/landuse.tif --soil={}/soil.gpkg --lookup={}/lookup.csv "
    "--subcatchments={}/subcatchments.gpkg --id-field=name"
)
_PROOF = f"runoff {_BASIN} --depth=75mm --maps"
#: With the proof, these call every kernel. A test holds them to that.
_KERNELS = (
    # So short a Tc gives hydrographs with enough rows for the writer of long tables.
    f"runoff {_BASIN} --storms={{}}/design_rain.csv --distribution=II --tc=10min --report",
    # The DEM is given a kindred CRS, since only then is it sampled cell by cell.
    f"build {_BASIN} --dem=vrt://{{}}/dem.tif?a_srs=EPSG:2950 --slope=sharpley-williams",
    "delineate --dem={}/dem.tif --outlet=295900,5085900 --snap=0",
    "events --rain={}/rain.csv --flow={}/flow.csv --area=26.1km2",
    "calibrate {}/events/events.csv --rain={}/rain.csv --flow={}/flow.csv",
)


def prove(python: str, feedback: QgsProcessingFeedback) -> None:
    if faults := _run(python, [_PROOF], feedback, "Trying the engine", (55, 70)):
        raise Unusable(f"The engine failed its trial run: {faults[0]}")


def compile_kernels(python: str, feedback: QgsProcessingFeedback) -> list[str]:
    """Returns warnings, because a tool that fails here must not cost the user the others."""
    faults = _run(python, _KERNELS, feedback, "Compiling the engine", (70, 100))
    return [f"A trial run failed ({fault})." for fault in faults]


def _run(
    python: str,
    commands: Sequence[str],
    feedback: QgsProcessingFeedback,
    title: str,
    span: tuple[int, int],
) -> list[str]:
    feedback.setProgressText(title)
    faults = []
    with tempfile.TemporaryDirectory() as folder:
        lines = ["sample {}", *(f"{line} --out={{}}/{line.split()[0]}" for line in commands)]
        for done, line in enumerate(lines):
            feedback.setProgress(span[0] + (span[1] - span[0]) * done / len(lines))
            arguments = [word.format(folder) for word in line.split()]
            worked, said = child.output([python, *engine.MODULE, *arguments], feedback.isCanceled)
            if not worked:
                faults.append(f"{arguments[0]}: {said}")
    return faults
