"""``cn-gis events``."""

from __future__ import annotations

from typing import Any

import click

from cn_gis.cli.job import job
from cn_gis.cli.options import INPUT, antecedent_options, choice, output_options, record_options


@click.command("events")
@click.option("--rain", type=INPUT, required=True, help="Daily rain record.")
@click.option("--flow", type=INPUT, required=True, help="Daily flow record of the gauge.")
@click.option(
    "--area",
    required=True,
    metavar="AREA",
    help="Area above the gauge: 150km2, 57.8mi2, 900ha or 2200acres. A bare number is km².",
)
@click.option("--flow-unit", metavar="UNIT", help="m3/s, cfs or l/s, where the file does not say.")
@click.option("--flow-column", metavar="NAME", help="Column that holds the flow.")
@click.option("--flow-station", metavar="NAME", help="Gauge to use, where --flow has several.")
@click.option(
    "--baseflow",
    type=choice("straight-line", "filter"),
    default="straight-line",
    show_default=True,
    help="A line under each storm, or Lyne and Hollick's recursive filter.",
)
@click.option(
    "--filter-alpha", type=float, default=0.925, show_default=True, help="The filter's parameter."
)
@click.option(
    "--min-depth", default="10mm", show_default=True, metavar="DEPTH", help="Smallest storm kept."
)
@click.option(
    "--wet-day",
    default="2.5mm",
    show_default=True,
    metavar="DEPTH",
    help="Daily rain that starts or prolongs a storm.",
)
@click.option(
    "--recession-days",
    type=int,
    help="Days of direct runoff after the last wet day.  [default: 0.83·km²^0.2, rounded up]",
)
@click.option(
    "--max-days", type=int, default=10, show_default=True, help="Longest wet spell that is kept."
)
@record_options
@antecedent_options
@output_options
def command(**o: Any) -> None:
    """Find storms and their direct runoff in rain and flow records.

    Writes events.csv for `cn-gis calibrate`, and two plots to check the separation by.
    """
    from cn_gis.calibration.events.gauge import read_gauge, separate
    from cn_gis.calibration.events.plots import largest_storms, whole_record
    from cn_gis.hydrology.api import API_DAYS, API_K
    from cn_gis.measures import AREA_M2, DEPTH_MM, parse_quantity
    from cn_gis.writers.plots import write_png

    with job("events", files=("events.png", "record.png")) as run:
        rules: dict[str, Any] = {
            "area_km2": parse_quantity(o["area"], AREA_M2, "--area", "km2") / 1e6,
            "min_depth_mm": parse_quantity(o["min_depth"], DEPTH_MM, "--min-depth", "mm"),
            "wet_day_mm": parse_quantity(o["wet_day"], DEPTH_MM, "--wet-day", "mm"),
            "api_k": API_K if o["api_k"] is None else o["api_k"],
            "api_days": API_DAYS if o["api_days"] is None else o["api_days"],
            "growing_season": o["growing_season"] or "5-10",
        }
        run.progress(0.0, "Reading the records")
        reading = ("rain_unit", "rain_column", "station", "date_format")
        reading_flow = ("flow_unit", "flow_column", "flow_station")
        rain, flow = read_gauge(o["rain"], o["flow"], **{k: o[k] for k in reading + reading_flow})
        as_given = ("baseflow", "recession_days", "max_days", "filter_alpha", "gaps")
        found = separate(rain, flow, **rules, **{name: o[name] for name in as_given})
        run.options.update(rules, recession_days=found.recession_days)
        events, daily = found.events, found.daily
        run.results.table("events", events)
        run.progress(0.3, "Drawing")
        write_png(largest_storms(events, daily, o["units"]), run.results.path("events.png"))
        write_png(whole_record(daily, o["units"]), run.results.path("record.png"))
        run.show(events.loc[:, "storm":"season"])
        share = events["runoff_mm"].sum() / events["depth_mm"].sum()
        run.summary.append(
            f"{len(events):,} storms from {daily.index[0]:%Y-%m-%d} to {daily.index[-1]:%Y-%m-%d}. "
            f"Direct runoff is {100 * share:.0f} % of their rain."
        )
