"""The frame around every command that writes a folder of results."""

from __future__ import annotations

import signal
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import click

import cn_gis
from cn_gis.cli.console import SUMMARY_ROWS, console, preview
from cn_gis.cli.options import TYPED, arguments, warn_of_repeats
from cn_gis.errors import CNWarning, Problems, collect_warnings, listing
from cn_gis.measures import table_in_system, text_in_system
from cn_gis.options import COMMANDS
from cn_gis.options.layers import OVERLAY
from cn_gis.options.option import FILES, Option
from cn_gis.options.output import OUTPUT
from cn_gis.progress import Progress, share

if TYPE_CHECKING:
    import pandas as pd


@dataclass
class Job:
    """What a running command works with."""

    #: The options' values, under their names on the command line.
    typed: dict[str, Any]
    results: cn_gis.Results
    progress: Progress
    #: The arguments of an overlay: those of --basin, and those typed.
    layers: dict[str, Any] = field(default_factory=dict)
    #: What is wrong with the inputs so far. They are told together.
    problems: Problems = field(default_factory=Problems)
    #: Printed once the results are in place.
    summary: list[str] = field(default_factory=list)

    def arguments(self, options: Iterable[Option]) -> dict[str, Any]:
        return arguments(options, self.typed)

    def step(self, start: float, end: float) -> Progress:
        return share(self.progress, start, end)

    def check(self, **inputs: Any) -> None:
        """Raise the problems so far, with those of the layers and of these further inputs."""
        with self.problems.gather():
            cn_gis.check_inputs(self._overlaid(), **inputs)
        self.problems.check()

    def overlay(self, until: float, *, maps: bool = False, **more: Any) -> cn_gis.Basin:
        """Overlay the layers while the bar fills up to ``until``. ``maps`` of them may follow."""
        from cn_gis.jit import load_without_blas

        if self.problems:
            self.check()
        load_without_blas()
        more["keep_tiles"] = maps or self._wants_report
        return cn_gis.overlay(**self._overlaid(), **more, progress=self.step(0, until))

    def _overlaid(self) -> dict[str, Any]:
        """A DEM that came with --basin, or that serves flow paths, adjusts no curve number."""
        paths = self.typed.get("distribution") or self.typed.get("tc_method")
        spare = paths or "dem" not in click.get_current_context().meta[TYPED]
        idle = spare and self.layers.get("slope") is None
        return {n: v for n, v in self.layers.items() if not (idle and n.partition("_")[0] == "dem")}

    @property
    def _wants_report(self) -> bool:
        return bool(self.typed.get("report") or self.typed.get("report_title"))

    def report(self, result: Any) -> None:
        """Add report.html if it is asked for. Call it last, when all warnings are in."""
        if self._wants_report:
            self.progress(0.95, "Writing report.html")
            title, storms = self.typed["report_title"], self.typed.get("map_storm", ())
            cn_gis.write_report(result, self.results, title=title, map_storms=storms)

    def show(self, table: pd.DataFrame, rows: int | None = None) -> None:
        """Add the first rows of a table in SI units to the summary. The whole has ``rows``."""
        head = table_in_system(table.head(SUMMARY_ROWS), self.results.system)
        self.summary.append(preview(head, rows or len(table)))


@contextmanager
def running(typed: dict[str, Any], *tables: str, files: Iterable[str] = ()) -> Iterator[Job]:
    """Run the current command.

    The ``tables`` and ``files`` named are checked against what exists before any work starts.
    """
    name, screen = str(click.get_current_context().command.name), console()
    options = COMMANDS[name]
    results = cn_gis.Results(
        **arguments(OUTPUT, typed), raster_format=typed.get("raster_format", "auto"), command=name
    )
    with shown_warnings(results.system):
        with _tidy_on_terminate(), screen.progress() as progress, results:
            warn_of_repeats()
            job = Job(typed, results, progress, _layers(typed) if "basin" in typed else {})
            typed |= {name: value for name, value in job.layers.items() if name in typed}
            read = {o.name: typed[o.name] for o in options if o.kind in FILES and o.name != "basin"}
            results.record(read, {option.name: typed[option.name] for option in options})
            results.record_layers(job.layers)
            report = ["report.html"] if typed.get("report") else []
            results.claim(*{*map(results.table_file, tables)}, *files, *report)
            yield job
            progress(1.0, "Done")
        for text in job.summary:
            screen.say(text)
        shown = [name for name in results.names if not name.endswith(".qml")]
        screen.say(f"Wrote {listing(shown)} to {results.folder}")


def _layers(typed: dict[str, Any]) -> dict[str, Any]:
    given = click.get_current_context().meta[TYPED]
    changed = arguments((option for option in OVERLAY if option.name in given), typed)
    return cn_gis.read_layers(typed["basin"], **changed) if typed["basin"] else changed


@contextmanager
def shown_warnings(system: str = "si") -> Iterator[list[str]]:
    """Print the block's warnings when it ends, well or not: last, where they are seen."""
    with collect_warnings() as collected, warnings.catch_warnings():
        warnings.simplefilter("ignore", CNWarning)
        try:
            yield collected
        finally:
            for message in collected:
                console().warning(text_in_system(message, system))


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
