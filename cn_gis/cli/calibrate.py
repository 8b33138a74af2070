"""``cn-gis calibrate``."""

from __future__ import annotations

from typing import Any

import click

from cn_gis.cli.job import job
from cn_gis.cli.options import INPUT, antecedent_options, output_options, record_options
from cn_gis.cli.report import add_report, report_options
from cn_gis.errors import InputError

_TABLES = ("estimates", "skill", "predictions", "distributions", "dry_wet", "amc_formulas")
_AS_GIVEN = (
    *("rain", "holdout_from", "table_cn", "lam", "amc_formula", "api_k", "api_days"),
    *("growing_season", "gaps", "rain_unit", "rain_column", "station", "date_format"),
)


@click.command("calibrate")
@click.argument("events", type=INPUT)
@click.option("--rain", type=INPUT, help="Daily rain record, for the 5-day rain and the API.")
@click.option(
    "--holdout-from",
    metavar="DATE",
    help="Events from this date on (2008-01-01) are scored, and never fitted or used to choose.",
)
@click.option("--table-cn", type=float, metavar="CN", help="The watershed's handbook CN II.")
@click.option(
    "--lambda",
    "lam",
    type=float,
    default=0.2,
    show_default=True,
    help="Ia/S for the methods that do not fit it.",
)
@click.option(
    "--heavy-depth",
    metavar="DEPTH",
    help="Storms above it are heavy, such as 37mm.  [default: the 2-year daily rain of --rain]",
)
@click.option(
    "--amc-formula",
    default="neh",
    show_default=True,
    metavar="NAME",
    help="neh, sobhani, hawkins, chow, neitsch or mishra, for the models that use AMC.",
)
@click.option(
    "--save-model",
    multiple=True,
    metavar="NAME",
    help="Also write this model of skill.csv, as model_NAME.json. May repeat, or be 'all'.",
)
@record_options
@antecedent_options
@report_options
@output_options
def command(**o: Any) -> None:
    """Fit CN to observed storms, and find the method that predicts best.

    EVENTS is a table of each storm's rain and direct runoff, such as `cn-gis events` writes.
    The best model goes to model.json, for `cn-gis runoff --model`.
    """
    from cn_gis.calibration.calibrator import calibrate
    from cn_gis.calibration.estimates import estimates_in_system
    from cn_gis.calibration.models.model_file import model_json
    from cn_gis.measures import DEPTH_MM, parse_quantity
    from cn_gis.progress import share
    from cn_gis.writers.plots import write_png

    with job(*_TABLES, files=("model.json", "cn_depth.png", "predicted.png")) as run:
        heavy = o["heavy_depth"]
        found = calibrate(
            o["events"],
            heavy_depth_mm=heavy and parse_quantity(heavy, DEPTH_MM, "--heavy-depth", "mm"),
            progress=share(run.progress, 0.0, 0.8),
            **{name: o[name] for name in _AS_GIVEN},
        )
        best = found.model
        run.options.update(
            api_k=best.api_k,
            api_days=best.api_days,
            growing_season="{}-{}".format(*best.growing_season),
        )
        run.results.text("model.json", model_json(best))
        for name in found.models if "all" in o["save_model"] else o["save_model"]:
            if name not in found.models:
                fitted = ", ".join(found.models)
                raise InputError(f"--save-model cannot be {name!r}. These were fitted: {fitted}.")
            run.results.text(f"model_{name}.json", model_json(found.models[name]))
        run.results.table("estimates", estimates_in_system(found.estimates, o["units"]))
        for name in _TABLES[1:]:
            if len(table := getattr(found, name)):
                run.results.table(name, table)
        run.progress(0.8, "Drawing")
        for name, figure in found.figures(units=o["units"]).items():
            write_png(figure, run.results.path(f"{name}.png"))
        add_report(run, found, 0.9)
        shown = found.skill[["model", "cv_nse", "holdout_nse", "cv_rmse_mm", "lambda"]]
        run.show(shown.dropna(axis=1, how="all"))
        run.summary += found.summary()
