"""A report's peak flows: the table by storm, the hydrographs, and the time of concentration."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from cn_gis.measures import in_system
from cn_gis.reporting import methods
from cn_gis.reporting.basis import Fact
from cn_gis.reporting.blocks import MOST_SUBCATCHMENTS, first_of, with_small_areas
from cn_gis.reporting.html.page import Html, Section, figure, note, plot
from cn_gis.reporting.html.tables import amount, table
from cn_gis.reporting.methods import Explanation
from cn_gis.storms.distribution import OWN, SITE
from cn_gis.storms.simulation import Simulation
from cn_gis.storms.timing import Timing

#: The runs of a report, by ``before`` and ``after``, or one under "".
Sides = Mapping[str, Simulation]

_STORMS_ACROSS, _MOST_STORMS, _MOST_PANELS, _PANELS_IN_A_FIGURE = 10, 30, 12, 6
_TC_SOURCES = {
    "given": "As given by the user.",
    "lag": "By the NRCS lag equation.",
    "kirpich": "By Kirpich's equation.",
    "segments": "By TR-55's velocity method, from the user's segments.",
}
_WORKSHEET = {
    **{"id": "Subcatchment", "area_km2": "Area", "area_ha": "Area", "flow": "Flow"},
    **{"surface": "Surface", "length_m": "Length", "flow_length_m": "Flow path"},
    **{"segment_slope": "Slope", "land_slope": "Land slope", "flow_slope": "Slope of the path"},
    **{"cn": "CN II", "manning_n": "n", "p2_mm": "P₂", "radius_m": "Radius"},
    **{"velocity_m_s": "Velocity", "travel_h": "Time", "tc_h": "Tc"},
}


def peak_facts(simulation: Simulation) -> Iterator[Fact]:
    if (flows := simulation.flows) is None:
        return
    name, hours = flows.pattern.name, flows.pattern.hours[-1]
    rain = {
        SITE: "A nested storm of 24 hours, from each storm's own depths by duration.",
        OWN: f"The user's mass curve of {hours:g} hours, scaled to each storm's depth.",
    }
    yield "Distribution", rain.get(name, f"The NRCS distribution {name}, over 24 hours.")
    factor = flows.factor
    shape = "the Delmarva shape" if isinstance(factor, str) else f"a peak rate factor of {factor:g}"
    yield "Unit hydrograph", f"That of NRCS, with {shape}."
    yield "Time of concentration", _TC_SOURCES[flows.timing.method]
    yield "Routing", "None. Each peak is that of the subcatchment's own ground; peaks do not add."


def peak_methods(sides: Sides) -> Iterator[Explanation]:
    for flows in (simulation.flows for simulation in sides.values() if simulation.flows):
        yield from [methods.NESTED_STORM] * (flows.pattern.name == SITE)
        yield methods.HYDROGRAPH
        if flows.timing.method in methods.TIMES:
            yield methods.TIMES[flows.timing.method]


def peak_section(sides: Sides, system: str) -> Section:
    """Empty, and so left out, if the runs have no hydrographs."""
    timings = {side: run.flows.timing for side, run in sides.items() if run.flows is not None}
    if not timings:
        return Section("Peak flows", [])
    blocks = [*_peak_tables(sides, system)]
    for side, timing in timings.items():
        blocks += _worksheet(timing, f"Time of concentration {side}".strip(), system)
    return Section("Peak flows", [*blocks, *_hydrographs(sides, system)])


def _peak_tables(sides: Sides, system: str) -> Iterator[Html]:
    run = next(iter(sides.values()))
    ids, count = run.units.subcatchments.ids[:MOST_SUBCATCHMENTS], len(run.storms)
    storms = np.sort(run.by_depth()[:_MOST_STORMS])
    yield from first_of(len(run.units.zone_m2), len(ids), "subcatchments", "the table of results")
    if len(storms) < count:
        yield note(f"Only the {len(storms)} deepest of the {count:,} storms are shown.")
    parts = [
        pd.DataFrame(
            {"id": ids, "side": side.capitalize() or None, "tc_h": run.peaks["tc_h"][: len(ids), 0]}
            | {f"peak_{at}_m3s": run.peaks["peak_m3s"][: len(ids), at] for at in storms}
        )
        for side, run in sides.items()
    ]
    rows = pd.concat(parts).sort_index(kind="stable")
    periods = all(run.storms[at].endswith("-year") for at in storms)
    caption = f"Peak flow by {'return period' if periods else 'storm'}"
    for first in range(0, len(storms), _STORMS_ACROSS):
        labels = {"id": "Subcatchment", "side": "", "tc_h": "Tc"}
        labels |= {f"peak_{at}_m3s": run.storms[at] for at in storms[first:][:_STORMS_ACROSS]}
        yield table(rows, labels, system, caption=caption, grouped=len(sides) > 1)


def _hydrographs(sides: Sides, system: str) -> Iterator[Html]:
    run = next(iter(sides.values()))
    ids, rising = run.units.subcatchments.ids, run.by_depth()[::-1]
    spread = np.linspace(0, len(rising) - 1, min(len(rising), 3 if len(sides) > 1 else 6))
    storms = [run.storms[at] for at in rising[spread.round().astype(int)]]
    flows = {s: run.hydrographs(ids=ids[:_MOST_PANELS], storms=storms) for s, run in sides.items()}
    drawn = pd.concat(flows, names=["side"]).reset_index("side")
    panels = [*drawn.groupby("id", sort=False)]
    caption = "Hydrographs around their peaks"
    caption += f", for {len(storms)} of the {len(rising):,} storms" * (len(storms) < len(rising))
    caption += ". Dashed lines are before development, and full lines after" * (len(sides) > 1)
    for first in range(0, len(panels), _PANELS_IN_A_FIGURE):
        picture = _picture(panels[first:][:_PANELS_IN_A_FIGURE], storms, system)
        yield figure([picture], f"{caption}.")
    if len(ids) > _MOST_PANELS:
        yield note(f"Only the first {_MOST_PANELS} of the {len(ids):,} subcatchments are drawn.")


def _picture(zones: list[tuple[object, pd.DataFrame]], storms: list[str], system: str) -> Html:
    from cn_gis.writers import plots

    palette = plots.SKY, plots.BLUE, plots.GREEN, plots.ORANGE, plots.VERMILION, plots.PURPLE
    colours = dict(zip(storms, palette[1::2] if len(storms) < 4 else palette, strict=False))
    across, size = min(len(zones), 2), in_system("flow_m3s", system)[1]
    down = -(-len(zones) // across)
    drawing, grid = plots.panels(down, across, 8, 2.6 * down + 0.5)
    lines = {}
    for axes in grid.flat[len(zones) :]:
        axes.remove()
    for axes, (name, rows) in zip(grid.flat, zones, strict=False):
        for (side, storm), flow in rows.groupby(["side", "storm"], sort=False):
            style = "--" if side == "before" else "-"
            (lines[storm],) = axes.plot(
                flow["time_h"], flow["flow_m3s"] / size, style, color=colours[storm]
            )
        high = rows.loc[rows["flow_m3s"] >= 0.08 * rows["flow_m3s"].max(), "time_h"]
        axes.set_xlim(max(high.min() - 1, 0), high.max() + 1)
        axes.set_ylim(bottom=0)
        axes.set_title(f"Subcatchment {name}", fontsize=9, loc="left", parse_math=False)
        axes.set_xlabel("Hours from the start of the rain", fontsize=8)
        axes.set_ylabel(f"Flow ({amount(0, 'flow_m3s', system).split()[1]})", fontsize=8)
    legend = drawing.legend(
        lines.values(), lines, loc="outside upper center", ncols=6, fontsize=8, frameon=False
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        return plot(drawing, "Hydrographs")


def _worksheet(timing: Timing, caption: str, system: str) -> list[Html]:
    if timing.method == "given":
        return []
    ids = timing.worksheet["id"].unique()
    rows = timing.worksheet[timing.worksheet["id"].isin(ids[:MOST_SUBCATCHMENTS])]
    if by_segments := timing.method == "segments":
        rows = rows.rename(columns={"slope": "segment_slope", "n": "manning_n"}).assign(
            surface=rows["surface"].str.replace("_", " ").replace("", None),
            tc_h=rows["tc_h"].mask(rows["id"].duplicated(keep="last")),
        )
    else:
        rows = with_small_areas(rows.rename(columns={"slope": "land_slope"}), system)
    return [table(rows, _WORKSHEET, system, caption=caption, grouped=by_segments)]
