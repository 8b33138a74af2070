"""What a command shows while it runs: to a person, or as JSON lines to a parent program."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from cn_gis.progress import Progress, silent

if TYPE_CHECKING:
    import pandas as pd

SUMMARY_ROWS = 12


class Console:
    """Progress and trouble go to standard error, and the summary to standard output."""

    @contextmanager
    def progress(self) -> Iterator[Progress]:
        if not sys.stderr.isatty():
            yield silent
            return
        import rich.console
        import rich.progress

        with rich.progress.Progress(
            *rich.progress.Progress.get_default_columns(),
            console=rich.console.Console(stderr=True),
            transient=True,
        ) as bar:
            task = bar.add_task("Starting", total=1.0)
            yield lambda done, message: bar.update(task, completed=done, description=message)

    def say(self, text: str) -> None:
        # A Windows pipe may not hold every character, and a summary is no reason to fail.
        encoding = sys.stdout.encoding or "utf-8"
        click.echo(text.encode(encoding, "replace").decode(encoding))

    def warning(self, text: str) -> None:
        click.echo(f"{click.style('Warning:', fg='yellow')} {text}", err=True)

    def error(self, text: str) -> None:
        click.echo(f"{click.style('Error:', fg='red')} {text}", err=True)


class EventConsole(Console):
    """One JSON object a line on standard output. ``CN_GIS_EVENTS=1`` selects it."""

    @contextmanager
    def progress(self) -> Iterator[Progress]:
        yield lambda done, message: self._send("progress", message, fraction=done)

    def say(self, text: str) -> None:
        self._send("info", text)

    def warning(self, text: str) -> None:
        self._send("warning", text)

    def error(self, text: str) -> None:
        self._send("error", text)

    def _send(self, event: str, message: str, **more: float) -> None:
        click.echo(json.dumps({"event": event, "message": message, **more}))


def console() -> Console:
    return EventConsole() if os.environ.get("CN_GIS_EVENTS") == "1" else Console()


def preview(first: pd.DataFrame, rows: int) -> str:
    """The first rows of a table that has ``rows`` in all, set for reading."""
    head = first.to_string(index=False, na_rep="", float_format=_short)
    rest = rows - len(first)
    return head + (f"\n... and {rest:,} more rows" if rest > 0 else "")


def _short(value: float) -> str:
    if abs(value) >= 1000:
        return f"{value:,.0f}"
    return f"{value:.2f}" if abs(value) >= 0.1 or value == 0 else f"{value:.2g}"
