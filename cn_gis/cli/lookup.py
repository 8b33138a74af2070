"""``cn-gis lookup``."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

import cn_gis
from cn_gis.cli.console import console
from cn_gis.cli.job import shown_warnings
from cn_gis.cli.options import declared, warn_of_repeats


@declared("lookup")
def command(**typed: Any) -> None:
    """Print a curve-number table, or save it for editing.

    NAME is nlcd, worldcover, corine or tr55, or a file of your own, which is shown as it is
    understood. The mapping of each legend onto TR-55 is this project's, and model-labelled.

    Example:
      cn-gis lookup nlcd --condition good --out mine.xlsx
    """
    name, out, overwrite = typed["name"], typed["out"], typed["overwrite"]
    with shown_warnings() as warnings:
        warn_of_repeats()
        lookup = cn_gis.read_lookup(name, condition=typed["condition"])
    table = lookup.table()
    if out is None:
        # Through the one CSV writer, so that printed text is no formula either.
        with tempfile.TemporaryDirectory() as folder:
            text = cn_gis.write_table(table, Path(folder, "lookup.csv")).read_text("utf-8-sig")
        console().say(text.removesuffix("\n"))
        return
    inputs = {} if lookup.name == name.lower() and not Path(name).is_file() else {"name": name}
    if Path(out).suffix.lower() in (".csv", ".xlsx"):
        cn_gis.write_table(table, out, sheet="lookup", overwrite=overwrite, inputs=inputs.values())
    else:
        with cn_gis.Results(out, overwrite=overwrite, command="lookup") as results:
            results.record(inputs, typed | {"condition": lookup.condition}, warnings)
            results.table("lookup", table)
        out = Path(out, "lookup.csv")
    console().say(f"Wrote {len(table)} land uses to {out}")
