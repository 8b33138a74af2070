"""A folder of results: its tables and layers in the chosen form, and its ``run.json``."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from types import TracebackType
from typing import Self

import pandas as pd

from cn_gis._version import __version__
from cn_gis.errors import check_choice, collect_warnings, listing, warn
from cn_gis.measures import table_in_system
from cn_gis.writers.staging import Staging, StrPath
from cn_gis.writers.tables import write_csv, write_workbook

RUN_FORMAT_VERSION = 1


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
        self.inputs: dict[str, str] = {}
        self.options: dict[str, object] = {}
        self._format = format
        self._sheets: dict[str, pd.DataFrame] = {}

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
        inputs: Mapping[str, StrPath],
        options: Mapping[str, object],
        warnings: Iterable[str] = (),
    ) -> None:
        """Note files that were read, options in force, and warnings given before the block."""
        self.protect(inputs.values())
        for name, path in inputs.items():
            self.inputs[name] = os.path.abspath(path) if os.path.exists(path) else os.fspath(path)
        self.options |= options
        for message in warnings:
            if message not in self.warnings:
                self.warnings.append(message)

    def table_file(self, name: str) -> str:
        return f"{name}.csv" if self._format == "csv" else f"{self.command}.xlsx"

    def table(self, name: str, table: pd.DataFrame) -> None:
        """Add a table whose quantities are in SI units and named for them."""
        table = table_in_system(table, self.system)
        if self._format == "csv":
            write_csv(table, self.path(self.table_file(name)))
        else:
            self._sheets[name] = table

    def text(self, name: str, content: str) -> None:
        self.path(name).write_text(content, encoding="utf-8")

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
            "warnings": self.warnings,
            "outputs": list(self.names),
        }
        self.text("run.json", json.dumps(record, indent=2, default=str) + "\n")

    def _warn_of_leftovers(self) -> None:
        """Files of an earlier run are not deleted, but could be taken for this one's."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            earlier = json.loads((self.folder / "run.json").read_text(encoding="utf-8"))["outputs"]
            left = [n for n in earlier if n not in self.names and (self.folder / n).exists()]
            if left := [name for name in left if Path(name).suffix != ".qml"]:
                warn(f"{self.folder} also holds {listing(left)} from an earlier run.")
