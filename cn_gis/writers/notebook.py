"""The short view that Jupyter shows of a result."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

import pandas as pd

_ROWS = 10


def short_view(result: object, table: pd.DataFrame, warnings: Sequence[str]) -> str:
    shown = pd.DataFrame(table).drop(columns="geometry", errors="ignore").dropna(axis=1, how="all")
    rows = shown.to_html(index=False, max_rows=_ROWS, na_rep="", float_format="{:,.2f}".format)
    told = "".join(f"<li>{escape(message)}</li>" for message in warnings)
    title = escape(repr(result).strip("<>"))
    return f"<p><b>{title}</b></p>{rows}" + (f"<p>Warnings:</p><ol>{told}</ol>" if told else "")
