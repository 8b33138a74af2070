"""What the reports on a basin and on a comparison hold."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from cn_gis.basin import worksheets
from cn_gis.basin.maps import cn_map
from cn_gis.basin.units import Units
from cn_gis.comparison.change import Comparison
from cn_gis.reporting import basis, methods, peaks
from cn_gis.reporting import storm_results as storms
from cn_gis.reporting.basis import Fact
from cn_gis.reporting.blocks import (
    MOST_SUBCATCHMENTS,
    first_of,
    lookup_blocks,
    map_figure,
    with_small_areas,
    worksheet_blocks,
)
from cn_gis.reporting.html.page import Html, Section, facts, note
from cn_gis.reporting.html.tables import table
from cn_gis.reporting.methods import Explanation
from cn_gis.storms.moisture import API
from cn_gis.storms.simulation import Simulation

_AREA = {"id": "Subcatchment", "area_km2": "Area", "area_ha": "Area"}
_SUMMARY = {
    **_AREA,
    **{"coverage_pct": "With a CN", "cn": "CN II", "cn_i": "CN I", "cn_iii": "CN III"},
    **{"s_mm": "S", "ia_mm": "Ia", "a_pct": "A", "b_pct": "B", "c_pct": "C", "d_pct": "D"},
    **{"slope": "Slope", "impervious_pct": "Paved"},
}
_CHANGE = {
    **_AREA,
    **{"before_pct": "With a CN before", "after_pct": "With a CN after"},
    **{"cn_before": "CN II before", "cn_after": "CN II after", "cn_change": "Change"},
}


class Content(NamedTuple):
    kind: str
    figures: list[Fact]
    #: The first stands before the warnings, and the others after the assumptions.
    sections: list[Section]
    warnings: list[str]
    assumptions: list[Html]
    inputs: list[Fact]
    methods: list[Explanation]


def on_basin(
    units: Units, simulation: Simulation | None, system: str, map_storms: Sequence[str]
) -> Content:
    zones = worksheets.summary(units)
    zones = zones.rename(columns={f"pct_{g}": f"{g}_pct" for g in "abcd"})
    zones["coverage_pct"] = 100 * zones["coverage"]
    legend = "A to D are the soil groups' shares of the area. " if units.covers else ""
    summary = [
        map_figure({"Curve number, CN II": cn_map(units)}, "Curve numbers.", system),
        *_zone_table(zones, _SUMMARY, system, "the subcatchments table of cn-gis build"),
        note(f"{legend}S and Ia = 0.2 S belong to the weighted CN II."),
    ]
    results, api, runs = [], False, {} if simulation is None else {"": simulation}
    assumed, used = list(basis.overlay_facts(units, system)), list(basis.overlay_methods(units))
    used.append(methods.amc_conversion(units.options.amc_formula))
    used.append(methods.runoff_equation(system))
    figures = [*_extent(units, system), ("Weighted CN II", f"{_mean_cn(units):.1f}")]
    if simulation is not None:
        api = isinstance(simulation.response.method.moisture, API)
        assumed += [*basis.storm_facts(simulation), *peaks.peak_facts(simulation)]
        used += [*basis.storm_methods(simulation), *peaks.peak_methods(runs)]
        figures.append(("Storms", f"{len(simulation.storms):,}"))
        tables = {"Runoff": storms.RUNOFF | ({} if simulation.flows else storms.CREAMS)}
        tables |= {"Peak flow": storms.PEAKS} if simulation.flows else {}
        results = storms.storm_blocks(
            simulation, simulation.table(), tables, system, "the runoff table"
        )
        mapped, why = storms.storms_to_map(simulation, map_storms)
        for storm in mapped:
            caption = f"Runoff of storm {storm} ({storms.depth_text(simulation, storm, system)})."
            painted = {"Runoff": simulation.map(storm)}
            results.append(map_figure(painted, caption, system))
        results += why
    sheets = worksheet_blocks({"": units}, system, "the breakdown table of cn-gis build")
    return Content(
        "Curve numbers" if simulation is None else "Curve numbers and storm runoff",
        figures,
        _sections(summary, peaks.peak_section(runs, system), results, sheets),
        units.warnings + (simulation.warnings if simulation else []),
        [facts(assumed), *lookup_blocks({"": units}, api=api)],
        list(basis.input_facts(units)),
        used,
    )


def on_comparison(comparison: Comparison, system: str, map_storms: Sequence[str]) -> Content:
    before, after = comparison.before.units, comparison.after.units
    sides, zones = {"before": before, "after": after}, comparison.subcatchments()
    zones = zones.assign(**{f"{side}_pct": 100 * zones[f"coverage_{side}"] for side in sides})
    both = {f"CN II {side}": cn_map(units) for side, units in sides.items()}
    summary = [
        map_figure({"Change in CN II": comparison.map()}, "After less before.", system),
        *_zone_table(zones, _CHANGE, system, "the comparison's tables"),
        map_figure(both, "Curve numbers before and after development.", system),
    ]
    results, api = [], False
    runs = dict(zip(sides, comparison.simulations or (), strict=False))
    assumed = _of_sides(*(basis.overlay_facts(units, system) for units in sides.values()))
    used = [*basis.overlay_methods(before), *basis.overlay_methods(after)]
    figures = _extent(before, system)
    figures += [(f"CN II {side}", f"{_mean_cn(units):.1f}") for side, units in sides.items()]
    if comparison.simulations is not None:
        simulation = comparison.simulations[0]
        api = isinstance(simulation.response.method.moisture, API)
        assumed += basis.storm_facts(simulation)
        assumed += _of_sides(*map(peaks.peak_facts, comparison.simulations))
        used += [methods.runoff_equation(system), *basis.storm_methods(simulation)]
        used += peaks.peak_methods(runs)
        tables = {"Runoff and volume": storms.CHANGE, "Peak flow": storms.PEAK_CHANGE}
        results = storms.storm_blocks(
            simulation, comparison.table(), tables, system, "the compare table"
        )
        mapped, why = storms.storms_to_map(simulation, map_storms)
        for storm in mapped:
            depth = storms.depth_text(simulation, storm, system)
            caption = f"Change in the runoff of storm {storm} ({depth})."
            painted = {"Change in runoff": comparison.map(storm)}
            results.append(map_figure(painted, caption, system))
        results += why
    sheets = worksheet_blocks(sides, system, "the breakdown tables")
    return Content(
        "Before and after development",
        figures,
        _sections(summary, peaks.peak_section(runs, system), results, sheets),
        comparison.warnings,
        [facts(assumed), *lookup_blocks(sides, api=api)],
        _of_sides(basis.input_facts(before), basis.input_facts(after)),
        [*used, methods.CHANGE],
    )


def _sections(
    summary: list[Html], flows: Section, results: list[Html], sheets: list[Html]
) -> list[Section]:
    first = Section("Summary", summary)
    return [first, flows, Section("Storms", results), Section("Worksheets", sheets)]


def _of_sides(before: Iterable[Fact], after: Iterable[Fact]) -> list[Fact]:
    """Each fact once if it holds on both sides, and else for each."""
    sides, rows = {"before": dict(before), "after": dict(after)}, []
    for name in sides["before"] | sides["after"]:
        if sides["before"].get(name) == sides["after"].get(name):
            rows.append((name, sides["before"][name]))
        else:
            rows += [
                (f"{name}, {side}", told[name]) for side, told in sides.items() if name in told
            ]
    return rows


def _zone_table(zones: Any, labels: dict[str, str], system: str, rest: str) -> list[Html]:
    shown = with_small_areas(zones.head(MOST_SUBCATCHMENTS), system)
    return [*first_of(len(zones), len(shown), "subcatchments", rest), table(shown, labels, system)]


def _extent(units: Units, system: str) -> list[Fact]:
    return [
        ("Subcatchments", f"{len(units.zone_m2):,}"),
        ("Ground with a CN", basis.area(units.ground(~np.isnan(units.cn)), system)),
    ]


def _mean_cn(units: Units) -> float:
    """Over all the ground, which counts once under nested subcatchments."""
    known = ~np.isnan(units.cn)
    return float(np.average(units.cn[known], weights=units.tally.own_m2[known]))
