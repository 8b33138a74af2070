"""Calibration from a table of observed storms."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cn_gis.calibration import observed
from cn_gis.calibration.contest import LEVEL, Contest, Rules
from cn_gis.calibration.doubts import warn_of_doubts
from cn_gis.calibration.estimates import estimates_in_system
from cn_gis.calibration.fits.variability import two_year_rain
from cn_gis.calibration.models.model import Model
from cn_gis.calibration.models.model_file import model_json
from cn_gis.errors import InputError, Problems, check_choice, collect_warnings, warn
from cn_gis.hydrology.amc import AMC_FORMULAS
from cn_gis.hydrology.antecedent import GAPS
from cn_gis.hydrology.api import API_DAYS, API_K, check_window
from cn_gis.hydrology.runoff import TABLE_LAMBDA, event_cn
from cn_gis.hydrology.season import Season, parse_season
from cn_gis.progress import Progress, silent
from cn_gis.readers.records.event_table import read_events
from cn_gis.readers.records.record import RecordSource, read_flow, read_rain
from cn_gis.readers.tables.table import TableSource
from cn_gis.writers.results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """What :func:`calibrate` found. Depths are in mm."""

    #: The chosen model, with its ladder.
    model: Model
    #: Every fitted model by name: the chosen one, and then the others by their score.
    models: dict[str, Model]
    #: ``method, parameter, value``.
    estimates: pd.DataFrame
    #: One row for each model, in that order.
    skill: pd.DataFrame
    #: Each event with its CN and the chosen model's prediction and interval.
    predictions: pd.DataFrame
    distributions: pd.DataFrame
    dry_wet: pd.DataFrame
    amc_formulas: pd.DataFrame
    #: ``standard``, ``complacent`` or ``violent``; None where the storms cannot tell.
    behaviour: str | None
    warnings: list[str]
    contest: Contest = field(kw_only=True)

    def summary(self) -> list[str]:
        """The findings, a sentence or two each."""
        contest, best = self.contest, self.skill.iloc[0]
        lines = [
            f"Chosen from {len(self.models)} models, by {contest.folds.text}:",
            self.model.describe(),
        ]
        if best["holdout_events"]:
            nse = "undefined" if np.isnan(best["holdout_nse"]) else f"{best['holdout_nse']:.2f}"
            lines.append(
                f"On {best['holdout_events']:,} held-out storms its NSE is {nse}, and its 90 % "
                f"interval holds {100 * best['holdout_coverage_90']:.0f} % of them."
            )
        if lower := self.model.fallbacks:
            rungs = (f"{each.name} ('{each.rung}', NSE {each.cv_nse:.2f})" for each in lower)
            lines.append(f"A storm that lacks its inputs takes the next rung: {', '.join(rungs)}.")
        if contest.behaviour:
            text = f"Behaviour: {contest.behaviour.name}; {contest.behaviour.reason}"
            if limit := self.models.get("asymptote"):
                text += f", towards CN∞ {limit.parameters['cn']:.2f} (λ {limit.lam:g})"
            lines.append(text + ".")
        return lines

    def figures(self, *, units: str = "si") -> dict[str, Figure]:
        """``cn_depth`` and ``predicted``; ``cn_api`` and ``quantiles`` where those were fitted."""
        from cn_gis.calibration.plots import calibration_figures

        return calibration_figures(self.contest, units)

    def write_results(self, results: Results, *, save_model: Sequence[str] = ()) -> None:
        """Add the files of ``cn-gis calibrate`` to a folder. ``save_model`` names more models."""
        from cn_gis.writers.plots import write_png

        best = self.model
        season = "{}-{}".format(*best.growing_season)
        settled = {"api_k": best.api_k, "api_days": best.api_days, "growing_season": season}
        results.record({}, settled, self.warnings)
        results.text("model.json", model_json(best))
        for name in self.models if "all" in save_model else save_model:
            if name not in self.models:
                fitted = ", ".join(self.models)
                raise InputError(f"--save-model cannot be {name!r}. These were fitted: {fitted}.")
            results.text(f"model_{name}.json", model_json(self.models[name]))
        results.table("estimates", estimates_in_system(self.estimates, results.system))
        for name in ("skill", "predictions", "distributions", "dry_wet", "amc_formulas"):
            if len(table := getattr(self, name)):
                results.table(name, table)
        for name, figure in self.figures(units=results.system).items():
            write_png(figure, results.path(f"{name}.png"))

    def __repr__(self) -> str:
        return f"<Calibration: {self.model.describe()}>"


def calibrate(
    events: TableSource,
    *,
    rain: RecordSource | None = None,
    flow: RecordSource | None = None,
    holdout_from: str | datetime.date | None = None,
    table_cn: float | None = None,
    lam: float = TABLE_LAMBDA,
    heavy_depth_mm: float | None = None,
    amc_formula: str = "neh",
    api_k: float | None = None,
    api_days: int | None = None,
    growing_season: str | Season | None = None,
    gaps: str = "skip",
    rain_unit: str | None = None,
    rain_column: str | None = None,
    station: str | None = None,
    area_km2: float | None = None,
    flow_unit: str | None = None,
    flow_column: str | None = None,
    flow_station: str | None = None,
    date_format: str | None = None,
    progress: Progress | None = None,
) -> Calibration:
    """Fit every method that the events allow, cross-validate them, and choose a ladder.

    ``events`` has the rain and the direct runoff of each storm. A daily ``rain`` record supplies
    the 5-day rain, the API, the rain form and the default ``heavy_depth_mm``, and a daily ``flow``
    record the flow form. Events from ``holdout_from`` on are scored, and take no part in any fit,
    choice or interval. ``table_cn`` is the watershed's handbook CN II, and ``lam`` the λ of the
    methods that do not fit it.
    """
    with collect_warnings() as warnings:
        problems = _option_problems(table_cn, lam, heavy_depth_mm, amc_formula, gaps)
        record, river, stated = None, None, observed.stated_settings(events)
        with problems.gather():
            area_km2 = observed.gauged_area(area_km2, stated)
        with problems.gather():
            table = read_events(events, rain_unit=rain_unit, date_format=date_format)
        with problems.gather():
            if rain is not None:
                record = read_rain(
                    rain,
                    rain_unit=rain_unit,
                    rain_column=rain_column,
                    station=station,
                    date_format=date_format,
                )
        with problems.gather():
            if flow is not None:
                river = read_flow(
                    flow,
                    area_km2=area_km2,
                    flow_unit=flow_unit,
                    flow_column=flow_column,
                    station=flow_station,
                    date_format=date_format,
                )
        problems.check()
        table = observed.possible_events(table)
        held = observed.held_out_rows(table, holdout_from)
        own_api = record is None and bool(table["api_mm"].notna().any())
        k, days = _api_settings(stated, api_k, api_days, own_api=own_api)
        if record is not None:
            table = observed.with_antecedent_rain(table, record, api_k=k, api_days=days, gaps=gaps)
            if heavy_depth_mm is None:
                heavy_depth_mm = two_year_rain(record)
        season = parse_season(growing_season or observed.season_of(table[~held]))
        storms = observed.as_storms(table, season).dated(table["date"], record, river, gaps)
        if river is not None:
            observed.check_flow(storms, river)
        rules = Rules(
            lam=float(lam),
            table_cn=None if table_cn is None else float(table_cn),
            heavy_mm=heavy_depth_mm,
            amc_formula=amc_formula,
            api_k=k,
            api_days=days,
            growing_season=season,
            mean_rain_mm=observed.mean_over(record, table["date"][~held]),
            mean_flow_m3s=observed.mean_over(river, table["date"][~held]),
            area_km2=area_km2,
        )
        held_rows = held.to_numpy()
        contest = Contest(storms[~held_rows], storms[held_rows], rules, progress or silent)
        warn_of_doubts(contest)
    return Calibration(
        model=contest.model,
        models=contest.models,
        estimates=contest.estimates(),
        skill=contest.skill(),
        predictions=_predictions(contest, table["date"], held),
        distributions=contest.distributions,
        dry_wet=contest.dry_wet,
        amc_formulas=contest.amc_formulas(),
        behaviour=contest.behaviour.name if contest.behaviour else None,
        warnings=warnings,
        contest=contest,
    )


def _option_problems(
    table_cn: float | None, lam: float, heavy_mm: float | None, amc_formula: str, gaps: str
) -> Problems:
    problems = Problems()
    if table_cn is not None and not 1 <= table_cn <= 100:
        problems.add(f"--table-cn must be from 1 to 100, not {table_cn:g}.")
    if not 0 <= lam <= 1:
        problems.add(f"--lambda must be from 0 to 1, not {lam:g}.")
    if heavy_mm is not None and not heavy_mm > 0:
        problems.add(f"--heavy-depth must be above 0, not {heavy_mm:g}.")
    with problems.gather():
        check_choice("--amc-formula", amc_formula, AMC_FORMULAS)
    with problems.gather():
        check_choice("--gaps", gaps, GAPS)
    return problems


def _api_settings(
    in_table: dict[str, list[float]], api_k: float | None, api_days: int | None, *, own_api: bool
) -> tuple[float, int]:
    """The k and days behind the API. A saved model must work out a new storm's in the same way."""
    settled: list[Any] = []
    assumed = []
    for name, given, default in ("api_k", api_k, API_K), ("api_days", api_days, API_DAYS):
        option = "--" + name.replace("_", "-")
        stated = in_table.get(name, [])
        if own_api and len({*stated, given} - {None}) > 1:
            values = " and ".join(f"{value:g}" for value in stated)
            raise InputError(
                f"The table's api_mm was worked out with {name} {values}. "
                f"Give --rain to work it out again with one {option} of your choice."
            )
        if given is None and len(stated) != 1:
            assumed.append(f"{option} {default}")
        settled.append(given if given is not None else stated[0] if len(stated) == 1 else default)
    check_window(*settled)
    if assumed and own_api:
        warn(
            f"The table's api_mm is taken to follow {' and '.join(assumed)}, which a saved model "
            "will use for new storms. Give the true values if they differ."
        )
    return float(settled[0]), int(settled[1])


def _predictions(contest: Contest, dates: pd.Series, held: pd.Series) -> pd.DataFrame:
    parts = []
    for name, storms, rows, cross_validated in (
        ("calibration", contest.storms, ~held, contest.trials[0].predicted),
        ("holdout", contest.held_out, held, np.nan),
    ):
        low, high = contest.model.bounds(LEVEL, storms)
        columns = {
            "date": dates[rows],
            "set": name,
            "depth_mm": storms.depth_mm,
            "runoff_mm": storms.runoff_mm,
            "p5_mm": storms.p5_mm,
            "api_mm": storms.api_mm,
            "cn": event_cn(storms.depth_mm, storms.runoff_mm, lam=contest.rules.lam),
            "predicted_mm": contest.model.runoff(storms),
            "low_90_mm": low,
            "high_90_mm": high,
            "cv_predicted_mm": cross_validated,
            "rung": contest.model.rungs(storms),
        }
        if len(storms):
            parts.append(pd.DataFrame(columns))
    return pd.concat(parts).sort_index().reset_index(drop=True)
