"""The page that a dialog's Help button opens. It is made here, so it needs no network."""

from __future__ import annotations

from contextlib import suppress
from html import escape
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingUtils

from .parameters import FLAGS

_STYLE = (
    "body { font: 15px/1.45 sans-serif; max-width: 60em; margin: 2em auto; padding: 0 1em } "
    "td, th { text-align: left; vertical-align: top; padding: .3em 1em .3em 0; "
    "border-top: 1px solid #ccc } table { border-collapse: collapse; width: 100% }"
)


def address(algorithm: QgsProcessingAlgorithm) -> str:
    path = Path(QgsProcessingUtils.tempFolder(), f"cn-gis-{algorithm.name()}.html")
    with suppress(OSError):  # the dialog must open on a full disk too
        path.write_text(_page(algorithm), encoding="utf-8")
    return path.as_uri()


def _page(algorithm: QgsProcessingAlgorithm) -> str:
    sections: dict[str, list[str]] = {"Parameters": [], "Advanced parameters": [], "Results": []}
    for parameter in algorithm.parameterDefinitions():
        if not parameter.flags() & FLAGS.FlagHidden:
            kind = "Advanced parameters" if parameter.flags() & FLAGS.FlagAdvanced else "Parameters"
            sections["Results" if parameter.isDestination() else kind].append(_row(parameter))
    title = escape(algorithm.displayName())
    head = "<tr><th>In the dialog<th>Meaning<th>In scripts"
    return "\n".join(
        [
            f'<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>{title}</title>',
            f"<style>{_STYLE}</style><h1>{title}</h1>",
            *(f"<p>{line}</p>" for line in algorithm.shortHelpString().splitlines()),
            *(f"<h2>{k}</h2><table>{head}{''.join(v)}</table>" for k, v in sections.items() if v),
            "</html>",
        ]
    )


def _row(parameter: Any) -> str:
    choices = "; ".join(parameter.options()) if parameter.type() == "enum" else ""
    meaning = parameter.help() + f" Choices: {choices}." * bool(choices)
    label, name = escape(parameter.description()), parameter.name()
    return f"<tr><td>{label}<td>{escape(meaning)}<td><code>{name}</code>\n"
