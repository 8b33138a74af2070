"""The report: one HTML file on a basin, its storms, a comparison or a calibration."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from cn_gis._version import __version__
from cn_gis.comparison.change import Comparison
from cn_gis.errors import InputError, check_choice
from cn_gis.measures import text_in_system
from cn_gis.overlaying.basin import Basin
from cn_gis.reporting import basis
from cn_gis.reporting.basins import Content, on_basin, on_comparison
from cn_gis.reporting.html.page import Section, document, facts, key_figures, numbered, tag
from cn_gis.reporting.methods import method_sections
from cn_gis.reporting.provenance import file_blocks
from cn_gis.storms.simulation import Simulation
from cn_gis.writers.files import Files, every_path, fingerprint
from cn_gis.writers.results import Results
from cn_gis.writers.staging import StrPath, staged_file

if TYPE_CHECKING:
    from cn_gis.calibration.calibrator import Calibration

Result: TypeAlias = "Basin | Simulation | Comparison | Calibration"


@dataclass(frozen=True, kw_only=True)
class Run:
    """What is asked of a report, and what a command knows beyond the result."""

    system: str = "si"
    title: str | None = None
    map_storms: Sequence[str] = ()
    warnings: list[str] | None = None
    inputs: Files = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    fingerprint: Callable[[list[str]], str | None] = fingerprint


def write_report(
    result: Result,
    path: StrPath | Results,
    *,
    units: str = "si",
    title: str | None = None,
    map_storms: Sequence[str] = (),
    overwrite: bool = False,
) -> Path:
    """Write a self-contained HTML report that is fit to print.

    Args:
        result: From :func:`overlay`, :meth:`Basin.simulate`, :func:`compare` or :func:`calibrate`.
        path: Ends in ``.html``. :class:`Results` get a ``report.html`` in their own units, which
            also lists the options of the run.
        units: ``si``, or ``us`` for inches, acres and acre-feet.
        title: The heading, such as the project's name.
        map_storms: The storms to map; by default the deepest.
    """
    if isinstance(path, Results):
        run = Run(
            system=path.system,
            title=title,
            map_storms=map_storms,
            warnings=path.warnings,
            inputs=path.inputs,
            options=path.options,
            fingerprint=path.fingerprint,
        )
        path.text("report.html", report_html(result, run))
        return path.folder / "report.html"
    check_choice("--units", units, ("si", "us"))
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path} must end in .html. A browser prints it to PDF.")
    run = Run(system=units, title=title, map_storms=map_storms)
    with staged_file(path, overwrite=overwrite, inputs=every_path(_files(result))) as staged:
        staged.write_text(report_html(result, run), encoding="utf-8")
    return Path(path)


def report_html(result: Result, run: Run) -> str:
    content = _content(result, run)
    files = run.inputs | _files(result)
    # Messages spell a file as it was typed.
    typed = [
        *every_path(files),
        *_typed(result),
        *(str(run.options.get(name) or "") for name in files),
    ]
    given = dict.fromkeys(content.warnings if run.warnings is None else run.warnings)
    warnings = [
        text_in_system(basis.without_folders(message, typed), run.system) for message in given
    ]
    told = [numbered(warnings, "warnings")] if warnings else [tag("p", "The run gave none.")]
    rain = every_path({n: files[n] for n in ("storms", "rain", "rain_grid") if n in files})
    inputs = [*content.inputs, *([("Storms from", basis.file_name(rain))] if rain else [])]
    inputs += basis.option_facts(run.options, run.inputs)
    sections = [
        content.sections[0],
        Section("Warnings", told),
        Section("Assumptions", content.assumptions),
        *content.sections[1:],
        Section("Inputs", [facts(inputs)] if inputs else []),
        Section("Files", file_blocks(files, run.fingerprint)),
        *method_sections(content.methods),
    ]
    system = "US customary units" if run.system == "us" else "SI units"
    about = [f"cn-gis {__version__}", datetime.date.today().isoformat(), system]
    figures = key_figures([*content.figures, ("Warnings", str(len(warnings)))])
    subtitle = " · ".join([content.kind, *about] if run.title else about)
    return document(run.title or content.kind, subtitle, [figures], sections)


def _files(result: Result) -> Files:
    if isinstance(result, Comparison):
        storms = result.simulations[0].files if result.simulations else {}
        return _files(result.before) | result.files_after | storms
    if isinstance(result, Simulation):
        return result.units.inputs.files | result.files
    return result.units.inputs.files if isinstance(result, Basin) else {}


def _typed(result: Result) -> list[str]:
    if isinstance(result, Comparison):
        return [*_typed(result.before), *_typed(result.after)]
    return basis.typed_sources(result.units) if isinstance(result, Basin | Simulation) else []


def _content(result: Result, run: Run) -> Content:
    if isinstance(result, Basin):
        return on_basin(result.units, None, run.system, run.map_storms)
    if isinstance(result, Simulation):
        return on_basin(result.units, result, run.system, run.map_storms)
    if isinstance(result, Comparison):
        return on_comparison(result, run.system, run.map_storms)
    from cn_gis.reporting import calibration as parts

    if not isinstance(result, parts.Calibration):
        raise InputError(
            "A report is made from the result of overlay, Basin.simulate, compare or calibrate, "
            f"not from a {type(result).__name__}."
        )
    return Content(
        "Calibration to observed storms",
        parts.calibration_figures(result),
        parts.calibration_sections(result, run.system),
        result.warnings,
        [facts(parts.calibration_facts(result, run.system))],
        [],
        list(parts.calibration_methods(result, run.system)),
    )
