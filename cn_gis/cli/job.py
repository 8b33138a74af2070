"""The frame around every command that writes results."""

from __future__ import annotations

import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import click

from cn_gis.cli.console import console, preview
from cn_gis.cli.options import InputFile
from cn_gis.errors import CNWarning, collect_warnings, listing
from cn_gis.progress import Progress

if TYPE_CHECKING:
    import pandas as pd

    from cn_gis.writers.results import Results


@dataclass
class Job:
    """What a running command works with."""

    results: Results
    progress: Progress
    #: The files read, by option.
    inputs: dict[str, str]
    #: Every option in force. A command adds the values that it settled for itself.
    options: dict[str, Any]
    #: The warnings so far.
    warnings: list[str]
    #: Printed once the results are in place.
    summary: list[str] = field(default_factory=list)

    def show(self, table: pd.DataFrame) -> None:
        """Add the first rows of a table in SI units to the summary."""
        from cn_gis.writers.tables import table_in_system

        self.summary.append(preview(table_in_system(table, self.results.units)))


@contextmanager
def job(*tables: str, files: tuple[str, ...] = ()) -> Iterator[Job]:
    """Run the current command, which has ``output_options``.

    The ``tables`` and ``files`` named are checked against what exists before any work starts.
    """
    from cn_gis.writers.results import Results

    context, screen = click.get_current_context(), console()
    options, inputs = _options_and_inputs(context)
    results = Results(
        options["out"],
        str(context.command.name),
        units=options["units"],
        table_format=options["format"],
        overwrite=options["overwrite"],
        inputs=inputs.values(),
    )
    with collect_warnings() as collected, warnings.catch_warnings(), _tidy_on_terminate():
        warnings.simplefilter("ignore", CNWarning)
        try:
            with screen.progress() as progress, results:
                report = ("report.html",) if options.get("report") else ()
                results.claim(*{*map(results.table_file, tables)}, *files, *report, "run.json")
                running = Job(results, progress, inputs, options, collected)
                yield running
                results.finish(inputs, options, collected)
                progress(1.0, "Done")
        finally:
            for message in collected:
                screen.warning(message)
    for text in running.summary:
        screen.say(text)
    shown = [name for name in results.names if not name.endswith(".qml")]
    screen.say(f"Wrote {listing(shown)} to {results.folder}")


def _options_and_inputs(context: click.Context) -> tuple[dict[str, Any], dict[str, str]]:
    """The values of all options, under their names on the command line, and the files."""
    options, inputs = {}, {}
    for parameter in context.command.params:
        name = parameter.opts[0].lstrip("-").replace("-", "_")
        value = options[name] = context.params[str(parameter.name)]
        if isinstance(parameter.type, InputFile) and value:
            inputs[name] = os.path.abspath(value) if os.path.exists(value) else value
    return options, inputs


@contextmanager
def _tidy_on_terminate() -> Iterator[None]:
    """Turn a request to terminate into an exit that clears the staged files."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)
