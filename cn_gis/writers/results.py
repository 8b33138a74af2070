"""A folder of results: its tables and layers in the chosen form, and its ``run.json``."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from types import TracebackType
from typing import Self

import pandas as pd

from cn_gis._version import __version__
from cn_gis.errors import check_choice, collect_warnings, listing, warn
from cn_gis.measures import table_in_system, text_in_system
from cn_gis.options.option import FILES
from cn_gis.writers.crossed import Crossed
from cn_gis.writers.files import Files, every_path, files_among, fingerprint, is_local, listed
from cn_gis.writers.run_record import KEPT, RUN_FORMAT_VERSION, from_folder, sources_of
from cn_gis.writers.staging import Staging, StrPath
from cn_gis.writers.tables import write_csv, write_workbook


class Results(Staging):
    """A folder whose files appear together when the ``with`` block ends well, or not at all.

    Hand it to a result's ``write_results``, and to :func:`write_report`. It gets the files that
    the command of that job writes, and a ``run.json`` that records the run.

    Args:
        out: The folder.
        units: ``si``, or ``us`` for inches, acres and acre-feet.
        format: ``csv``, or ``xlsx`` for one workbook with a sheet for each table.
        raster_format: ``auto``, ``gtiff``, ``cog``, or ``vrt`` for tiles.
        overwrite: Replace earlier results. An input is never replaced.
        command: Names the workbook, and the run in its record.
    """

    def __init__(
        self,
        out: StrPath,
        *,
        units: str = "si",
        format: str = "csv",
        raster_format: str = "auto",
        overwrite: bool = False,
        command: str = "results",
    ) -> None:
        super().__init__(out, overwrite=overwrite)
        check_choice("--units", units, ("si", "us"))
        check_choice("--format", format, ("csv", "xlsx"))
        self.command, self.system, self.raster_format = command, units, raster_format
        self.inputs: Files = {}
        #: By input: its ``file`` in this folder, ``source``, ``version``, ``date``, ``licence``.
        self.sources: dict[str, dict[str, str]] = {}
        self._layers: dict[str, object] = {}
        self.options: dict[str, object] = {}
        self._format = format
        self._sheets: dict[str, pd.DataFrame] = {}
        self._fingerprints: dict[tuple[str, ...], Future[str | None]] = {}
        self._aside = ThreadPoolExecutor(1)

    def __enter__(self) -> Self:
        with ExitStack() as steps:
            super().__enter__()
            steps.push(super().__exit__)
            self.claim("run.json")
            self.warnings = steps.enter_context(collect_warnings())
            steps.push(self._finish)
            self._open = steps.pop_all()
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._open.__exit__(kind, error, trace)

    def record(
        self,
        inputs: Mapping[str, object],
        options: Mapping[str, object],
        warnings: Iterable[str] = (),
    ) -> None:
        """Note files that were read, options in force, and warnings given before the block."""
        self.inputs |= (files := files_among(inputs))
        self.protect(every_path(files))
        for paths in files.values():
            self._fingerprinting(listed(paths))
        self.options |= options
        for message in warnings:
            if message not in self.warnings:
                self.warnings.append(message)

    def record_layers(self, arguments: Mapping[str, object]) -> None:
        """Note arguments of :func:`overlay`, to make the folder a ``--basin``. None drops one."""
        self._layers |= {name: value for name, value in arguments.items() if name in KEPT}

    def table_file(self, name: str) -> str:
        return f"{name}.csv" if self._format == "csv" else f"{self.command}.xlsx"

    def table(self, name: str, table: pd.DataFrame | Crossed) -> None:
        """Add a table whose quantities are in SI units and named for them."""
        if isinstance(table, Crossed):
            table = table.in_system(self.system)
        else:
            table = table_in_system(table, self.system)
        if self._format == "csv":
            write_csv(table, self.path(self.table_file(name)))
        else:
            self._sheets[name] = table.frame() if isinstance(table, Crossed) else table

    def text(self, name: str, content: str) -> None:
        self.path(name).write_text(content, encoding="utf-8")

    def fingerprint(self, paths: Iterable[str]) -> str | None:
        return self._fingerprinting(paths).result()

    def _fingerprinting(self, paths: Iterable[str]) -> Future[str | None]:
        """An input is fingerprinted once, beside the work."""
        if (key := tuple(paths)) not in self._fingerprints:
            self._fingerprints[key] = self._aside.submit(fingerprint, key)
        return self._fingerprints[key]

    def _finish(self, kind: type | None, *_: object) -> None:
        """Write the workbook, if any, and the record of the run."""
        if kind is not None:
            return
        if self._sheets:
            write_workbook(self._sheets, self.path(f"{self.command}.xlsx"))
        self._warn_of_leftovers()
        record = {
            "format_version": RUN_FORMAT_VERSION,
            "version": __version__,
            "command": self.command,
            "inputs": self.inputs,
            "options": self.options,
            "warnings": [text_in_system(message, self.system) for message in self.warnings],
            "outputs": list(self.names),
            "folder": os.path.abspath(self.folder),
            **self._provenance(),
        }
        self.text("run.json", json.dumps(record, indent=2, default=str) + "\n")

    def _provenance(self) -> dict[str, object]:
        given = {name: value for name, value in self._layers.items() if value is not None}
        # The folder's own files do not have their names yet.
        staged = {os.path.abspath(self.folder / name): str(self.path(name)) for name in self.names}
        layers: dict[str, object] = {}
        files = dict(self.inputs)
        for name, value in given.items():
            if KEPT[name].kind not in FILES:
                layers[name] = value
            elif not (paths := listed(files_among({name: value}).get(name, []))):
                layers[name] = {"files": None}  # it was held in memory
            elif all(is_local(path) or os.path.abspath(path) in staged for path in paths):
                files[name] = [os.path.abspath(path) for path in paths]
                layers[name] = {"files": [from_folder(path, self.folder) for path in files[name]]}
            else:  # a shipped lookup, a soil group or an address
                layers[name] = paths if len(paths) > 1 else paths[0]
        prints = {
            name: self.fingerprint(staged.get(path, path) for path in listed(paths))
            for name, paths in files.items()
        }
        own = {
            name: source | {"fingerprint": fingerprint([str(self.path(source["file"]))])}
            for name, source in self.sources.items()
        }
        # Only a file of this folder keeps its name, by which a later run finds its source.
        read = {n: source | {"file": ""} for n, source in sources_of(self.inputs).items()}
        return {
            "layers": layers,
            "fingerprints": {name: found for name, found in prints.items() if found},
            "sources": read | own,
        }

    def _warn_of_leftovers(self) -> None:
        """Files of an earlier run are not deleted, but could be taken for this one's."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            earlier = json.loads((self.folder / "run.json").read_text(encoding="utf-8"))["outputs"]
            left = [n for n in earlier if n not in self.names and (self.folder / n).exists()]
            if left := [name for name in left if Path(name).suffix != ".qml"]:
                warn(f"{self.folder} also holds {listing(left)} from an earlier run.")
