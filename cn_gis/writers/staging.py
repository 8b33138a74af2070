"""The one way in which results reach the disk: together, whole, and never over an input."""

from __future__ import annotations

import os
import re
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import TracebackType
from typing import Self

from cn_gis.errors import CNError, InputError, OutputError, listing
from cn_gis.writers.files import parts_of

StrPath = str | os.PathLike[str]

_PREFIX = ".cn-gis-partial-"
_ABANDONED_AFTER_S = 86_400
#: Files that other programs keep beside a result, and that would describe the old one.
_SIDECARS = (".aux.xml", ".ovr", "-wal", "-shm")


class Staging:
    """Collects files in a hidden folder, and moves them into ``folder`` when the block ends."""

    def __init__(
        self, folder: StrPath, *, overwrite: bool = False, inputs: Iterable[StrPath] = ()
    ) -> None:
        self.folder = Path(folder)
        self.names: list[str] = []
        self._overwrite = overwrite
        self._inputs: list[Path] = []
        self._created: list[Path] = []
        self.protect(inputs)

    def protect(self, inputs: Iterable[StrPath]) -> None:
        """Never replace these files."""
        for path in inputs:
            self._inputs += [Path(path)] if os.path.isdir(path) else parts_of(path)

    def __enter__(self) -> Self:
        self._created = [p for p in (self.folder, *self.folder.parents) if not os.path.exists(p)]
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            # Not mkdtemp: on Windows, files keep its owner-only rights after they are moved.
            self._stage = self.folder / f"{_PREFIX}{os.urandom(6).hex()}"
            self._stage.mkdir()
        except OSError as error:
            raise OutputError(
                f"Cannot write to the folder {self.folder}: {error.strerror}. Choose another --out."
            ) from error
        self._remove_abandoned()
        return self

    def claim(self, *names: str) -> None:
        """Refuse names that may not be written. Call it before the long work."""
        taken = [self.folder / name for name in names if os.path.lexists(self.folder / name)]
        for target in taken:
            if any(_holds(target, source) for source in self._inputs):
                raise InputError(
                    f"{target} is an input, which is never replaced. Choose another --out."
                )
        if taken and not self._overwrite:
            raise InputError(
                f"{self.folder} already holds {listing(target.name for target in taken)}. "
                "Give --overwrite to replace, or choose another --out."
            )

    def path(self, name: str) -> Path:
        """Where to write the file, or the folder of tiles, that will be called ``name``."""
        if Path(name).name != name or name in ("", ".."):
            raise InputError(f"{name!r} cannot be the name of a result.")
        self.claim(name)
        if name not in self.names:
            self.names.append(name)
        return self._stage / f"partial-{name}"

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        try:
            if error is None:
                self.claim(*self.names)
                self._commit()
        except OSError as failure:
            raise self._not_written(failure) from failure
        finally:
            shutil.rmtree(self._stage, ignore_errors=True)
            for folder in self._created:
                with suppress(OSError):  # it holds results
                    folder.rmdir()
        if isinstance(error, OSError) and not isinstance(error, CNError):
            raise self._not_written(error) from error

    def _not_written(self, error: OSError) -> OutputError:
        return OutputError(
            f"The results could not be written to {self.folder}: {error.strerror or error}. "
            "Earlier results are unchanged. Free some space, close programs that hold the "
            "files, or choose another --out."
        )

    def _commit(self) -> None:
        moves = [(self._stage / f"partial-{n}", self.folder / n) for n in self.names]
        for new, target in moves:
            if target.is_dir() and not new.is_dir():
                raise InputError(f"{target} is a folder. Move it, or choose another --out.")
        touched: list[tuple[Path, Path]] = []
        try:
            for new, target in moves:
                earlier = self._stage / f"earlier-{target.name}"
                if os.path.lexists(target):
                    _set_aside(target, earlier)
                touched.append((target, earlier))
                os.replace(new, target)
        except BaseException:
            for target, earlier in touched:
                with suppress(OSError):
                    _put_back(target, earlier)
            raise
        for name in self.names:
            for ending in _SIDECARS:
                with suppress(OSError):
                    (self.folder / f"{name}{ending}").unlink()

    def _remove_abandoned(self) -> None:
        """Clear what killed runs left, once it is too old to belong to a running one."""
        for stage in self.folder.glob(f"{_PREFIX}*"):
            with suppress(OSError):
                touched = max(p.stat().st_mtime for p in (stage, *stage.iterdir()))
                if time.time() - touched > _ABANDONED_AFTER_S:
                    shutil.rmtree(stage)


@contextmanager
def staged_file(
    path: StrPath, *, overwrite: bool = False, inputs: Iterable[StrPath] = ()
) -> Iterator[Path]:
    """Yield a temporary path that becomes ``path`` when the block ends well."""
    target = Path(path)
    with Staging(target.parent, overwrite=overwrite, inputs=inputs) as staging:
        yield staging.path(target.name)


def file_labels(texts: Iterable[str]) -> dict[str, str]:
    """For each of the user's names, a part of a file name that is safe and distinct.

    >>> file_labels(["../a b", "A b", "a b"])
    {'../a b': 'a_b', 'A b': 'A_b_2', 'a b': 'a_b_3'}
    """
    labels: dict[str, str] = {}
    used: set[str] = set()
    for text in texts:
        stem = re.sub(r"[^\w.-]+", "_", text)[:50].strip("._") or "unnamed"
        label, count = stem, 1
        while label.casefold() in used:  # Windows and macOS ignore case
            count += 1
            label = f"{stem}_{count}"
        used.add(label.casefold())
        labels[text] = label
    return labels


def _holds(target: Path, source: Path) -> bool:
    return target.exists() and (
        target.samefile(source) or target.resolve() in source.resolve().parents
    )


def _set_aside(target: Path, earlier: Path) -> None:
    try:
        # A link leaves the earlier result under its name until the new one takes it.
        os.link(target, earlier)
    except OSError:
        os.replace(target, earlier)


def _put_back(target: Path, earlier: Path) -> None:
    if target.is_dir():
        shutil.rmtree(target)
    if os.path.lexists(earlier):
        os.replace(earlier, target)
    else:
        target.unlink(missing_ok=True)
