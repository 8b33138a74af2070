"""``--report``, for every command that has it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from cn_gis.cli.job import Job
from cn_gis.cli.options import report_option, stacked

if TYPE_CHECKING:
    from cn_gis.reporting.assembly import Result

report_options = stacked(
    report_option,
    click.option("--report-title", metavar="TEXT", help="Heads the report, and implies --report."),
)


def add_report(running: Job, result: Result, done: float) -> None:
    """Add report.html if it is asked for. Call it last, when all warnings are in."""
    options = running.options
    if options["report"] or options["report_title"]:
        from cn_gis.reporting.assembly import Run, report_html

        running.progress(done, "Writing report.html")
        run = Run(
            system=options["units"],
            title=options["report_title"],
            map_storms=options.get("map_storm", ()),
            warnings=running.warnings,
            inputs=running.inputs,
            options=options,
        )
        running.results.text("report.html", report_html(result, run))
