"""``cn-gis lookup``: print a lookup, or save it for editing."""

from __future__ import annotations

import tempfile
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cn_gis.cli.console import console
from cn_gis.cli.options import INPUT, choice
from cn_gis.errors import CNWarning, collect_warnings

if TYPE_CHECKING:
    import pandas as pd


@click.command("lookup")
@click.argument("name", type=INPUT)
@click.option(
    "--condition",
    type=choice("poor", "fair", "good"),
    help="Hydrologic condition.  [default: fair]",
)
@click.option("--out", metavar="FILE", help="A .csv or .xlsx file, or a folder for lookup.csv.")
@click.option("--overwrite", is_flag=True, help="Replace an earlier file.")
def command(name: str, condition: str | None, out: str | None, overwrite: bool) -> None:
    """Print a curve-number table, or save it for editing.

    NAME is nlcd, worldcover, corine or tr55, or a file of your own, which is shown as it is
    understood. The mapping of each legend onto TR-55 is this project's, and model-labelled.
    """
    from cn_gis.readers.lookups.lookup import SHIPPED, read_lookup
    from cn_gis.writers.results import Results
    from cn_gis.writers.staging import staged_file
    from cn_gis.writers.tables import write_csv, write_workbook

    screen = console()
    with collect_warnings() as collected, warnings.catch_warnings():
        warnings.simplefilter("ignore", CNWarning)
        lookup = read_lookup(name, condition=condition)
    for message in collected:
        screen.warning(message)
    table = lookup.table()
    if out is None:
        screen.say(_as_csv(table))
        return
    inputs = {} if name.lower() in SHIPPED else {"name": str(Path(name).absolute())}
    target = Path(out)
    if target.suffix.lower() in (".csv", ".xlsx"):
        with staged_file(target, overwrite=overwrite, inputs=inputs.values()) as path:
            if target.suffix.lower() == ".csv":
                write_csv(table, path)
            else:
                write_workbook({"lookup": table}, path)
    else:
        options = {"name": name, "condition": lookup.condition, "out": out, "overwrite": overwrite}
        with Results(out, "lookup", overwrite=overwrite, inputs=inputs.values()) as results:
            results.table("lookup", table)
            results.finish(inputs, options, collected)
        target /= "lookup.csv"
    screen.say(f"Wrote {len(table)} land uses to {target}")


def _as_csv(table: pd.DataFrame) -> str:
    """Through the one CSV writer, so that printed text is no formula either."""
    from cn_gis.writers.tables import write_csv

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "lookup.csv")
        write_csv(table, path)
        return path.read_text(encoding="utf-8-sig").removesuffix("\n")
