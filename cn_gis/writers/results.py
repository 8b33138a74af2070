"""A command's folder of results: its tables in the chosen format, and its ``run.json``."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from cn_gis._version import __version__
from cn_gis.errors import listing, warn
from cn_gis.writers.staging import Staging, StrPath
from cn_gis.writers.tables import table_in_system, write_csv, write_workbook

RUN_FORMAT_VERSION = 1


class Results(Staging):
    """Staging that also knows the command, its units and its format for tables."""

    def __init__(
        self,
        folder: StrPath,
        command: str,
        *,
        units: str = "si",
        table_format: str = "csv",
        overwrite: bool = False,
        inputs: Iterable[StrPath] = (),
    ) -> None:
        super().__init__(folder, overwrite=overwrite, inputs=inputs)
        self.command = command
        self.units = units
        self.table_format = table_format
        self._sheets: dict[str, pd.DataFrame] = {}

    def table_file(self, name: str) -> str:
        return f"{name}.csv" if self.table_format == "csv" else f"{self.command}.xlsx"

    def table(self, name: str, table: pd.DataFrame) -> None:
        """Add a table whose quantities are in SI units and named for them."""
        table = table_in_system(table, self.units)
        if self.table_format == "csv":
            write_csv(table, self.path(self.table_file(name)))
        else:
            self._sheets[name] = table

    def text(self, name: str, content: str) -> None:
        self.path(name).write_text(content, encoding="utf-8")

    def finish(
        self, inputs: Mapping[str, Any], options: Mapping[str, Any], warnings: list[str]
    ) -> None:
        """Write the workbook, if any, and the record of the run."""
        if self._sheets:
            write_workbook(self._sheets, self.path(f"{self.command}.xlsx"))
        self._warn_of_leftovers()
        record = {
            "format_version": RUN_FORMAT_VERSION,
            "version": __version__,
            "command": self.command,
            "inputs": inputs,
            "options": options,
            "warnings": warnings,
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
