"""What lets a reviewer tell which files a report rests on, and where they came from."""

from __future__ import annotations

from collections.abc import Callable

import pandas as pd

from cn_gis.reporting.basis import file_name
from cn_gis.reporting.html.page import Html, facts, note
from cn_gis.reporting.html.tables import table
from cn_gis.writers.files import WHOLE_BYTES, Files, listed
from cn_gis.writers.run_record import sources_of


def file_blocks(files: Files, fingerprint: Callable[[list[str]], str | None]) -> list[Html]:
    names = {name: name.replace("_", " ").capitalize() for name in files}
    rows = pd.DataFrame(
        [
            (names[name], file_name(paths), fingerprint(listed(paths)))
            for name, paths in files.items()
        ],
        columns=["input", "file", "fingerprint"],
    )
    if rows["fingerprint"].isna().all():
        return [facts(zip(rows["input"], rows["file"], strict=True))] if files else []
    blocks = [
        table(rows, {name: name.capitalize() for name in rows}, "si"),
        note(
            "The same content has the same fingerprint on any computer, here and in run.json. "
            f"For an input above {WHOLE_BYTES >> 20} MB it is sampled: its size and blocks of it."
        ),
    ]
    parts = ("source", "version", "date", "licence", "note")
    origins = [
        (names[name], " · ".join(str(source[part]) for part in parts if source.get(part)))
        for name, source in sources_of(files).items()
    ]
    return [*blocks, facts(origins)] if origins else blocks
