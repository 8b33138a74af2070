"""Results take their names together, once all are written, and never an input's."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

#: Files that describe the result that is being replaced.
_STALE_ENDINGS = (".aux.xml", ".ovr", "-wal", "-shm")
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".qix")


def parts(file: Path) -> list[Path]:
    endings = _SHAPEFILE_PARTS if file.suffix.lower() == ".shp" else ()
    return [file, *map(file.with_suffix, endings)]


def same_file(one: Path, other: Path) -> bool:
    return one.exists() and other.exists() and one.samefile(other)


class Handover:
    """Holds a hidden folder beside each destination, so that the last step is only a rename."""

    def __init__(self) -> None:
        self._stages: dict[Path, Path] = {}

    def path(self, target: Path) -> Path:
        """Where to write ``target``. Files written beside that place go along with it."""
        if target.parent not in self._stages:
            target.parent.mkdir(parents=True, exist_ok=True)
            # Not mkdtemp: on Windows, files keep its owner-only rights after they are moved.
            stage = target.parent / f".cn-gis-partial-{os.urandom(6).hex()}"
            self._stages[target.parent] = stage
            (stage / "new").mkdir(parents=True)
        return self._stages[target.parent] / "new" / target.name

    def targets(self) -> dict[Path, Path]:
        """Each file that will be written, and where it waits."""
        return {
            folder / new.name: new
            for folder, stage in self._stages.items()
            for new in (stage / "new").iterdir()
        }

    def commit(self, inputs: Iterable[Path]) -> None:
        moves = self.targets()
        protected = [part for file in inputs for part in parts(file)]
        for target in moves:
            if target.is_dir() or any(same_file(target, file) for file in protected):
                raise OSError(f"{target} is a folder or an input, which is never replaced")
        done: list[tuple[Path, Path]] = []
        try:
            for target, new in moves.items():
                earlier = new.parent.with_name(f"earlier-{new.name}")
                if target.exists():
                    _set_aside(target, earlier)
                done.append((target, earlier))
                os.replace(new, target)
        except OSError:
            for target, earlier in done:
                with suppress(OSError):
                    os.replace(earlier, target) if earlier.exists() else target.unlink()
            raise
        for target in moves:
            stale = {*parts(target), *(Path(f"{target}{ending}") for ending in _STALE_ENDINGS)}
            for file in stale - moves.keys():
                with suppress(OSError):
                    file.unlink()

    def clear(self) -> None:
        for stage in self._stages.values():
            shutil.rmtree(stage, ignore_errors=True)


def _set_aside(target: Path, earlier: Path) -> None:
    try:
        os.link(target, earlier)  # the name is then never without a file
    except OSError:
        os.replace(target, earlier)
