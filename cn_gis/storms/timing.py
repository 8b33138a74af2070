"""Each subcatchment's time of concentration, and the worksheet that shows how it was found."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cn_gis.basin.subcatchments import Subcatchments
from cn_gis.basin.units import Units
from cn_gis.errors import InputError, check_choice, listing, warn
from cn_gis.hydrology.concentration import LONGEST_H, SHORTEST_H, kirpich_tc, lag_tc
from cn_gis.measures import AREA_M2
from cn_gis.readers.records.segments import read_segments
from cn_gis.readers.tables.measures import words
from cn_gis.readers.tables.sized import LENGTHS, SLOPES, TIMES, Sizes, size_of
from cn_gis.readers.tables.table import TableSource
from cn_gis.spatial.grid import Floats
from cn_gis.spatial.layers.sources import LayerSource
from cn_gis.storms.channels import named_field, positive
from cn_gis.storms.travel import travel_times
from cn_gis.writers.files import Files, files_among

#: Outside these hours a given time is surely in another unit.
_POSSIBLE_H = (1 / 60, 240.0)
#: For each equation, the field of its slope, and what it was fitted on or is accepted for.
_EQUATIONS = {
    "lag": (
        "slope",
        {
            "cn": (50, 95, "a CN of 50 to 95"),
            "area_km2": (0.004047, 49.21, "areas of 0.004047 to 49.21 km²"),
            "flow_length_m": (60.96, 7924.8, "flow paths of 60.96 to 7,924.8 m"),
            "slope": (0.005, 0.64, "land slopes of 0.5 to 64 %"),
        },
    ),
    "kirpich": ("flow_slope", {"area_km2": (0.00506, 0.4533, "areas of 0.506 to 45.33 ha")}),
}


@dataclass(frozen=True, eq=False)
class Timing:
    #: ``given``, ``segments``, ``lag`` or ``kirpich``.
    method: str
    #: NaN where a subcatchment has none.
    tc_h: Floats
    #: A row for each subcatchment, or for each segment.
    worksheet: pd.DataFrame
    #: The files that were read, by option.
    files: Files


@dataclass(frozen=True, kw_only=True, eq=False)
class Concentration:
    """Where the time of concentration comes from. Give at most one of the first four.

    With none, it is the subcatchments' field ``tc_h`` or ``tc_min``, or else the lag equation's.

    Args:
        tc_h: One time for all subcatchments.
        tc_field: Their field that holds it. Its name ends in the unit, as in ``tc_min``.
        tc_segments: A table of the segments of each flow path, for TR-55's velocity method.
        tc_method: ``lag`` or ``kirpich``, from the fields that :func:`delineate` writes.
        dem, dem_unit, dem_nodata: For subcatchments without those fields; by default the basin's.
    """

    tc_h: float | None = None
    tc_field: str | None = None
    tc_segments: TableSource | None = None
    tc_method: str | None = None
    dem: LayerSource | None = None
    dem_unit: str | None = None
    dem_nodata: float | None = None

    def check(self) -> None:
        """Raise what is wrong without a look at the subcatchments."""
        sources = self.tc_h, self.tc_field, self.tc_segments, self.tc_method
        if sum(source is not None for source in sources) > 1:
            raise InputError("Give only one of --tc, --tc-field, --tc-segments and --tc-method.")
        if self.tc_h is not None and not _POSSIBLE_H[0] <= self.tc_h <= _POSSIBLE_H[1]:
            raise InputError(f"--tc must be from 1 minute to 240 hours, not {self.tc_h:g} hours.")
        if self.tc_method is not None:
            check_choice("--tc-method", self.tc_method, _EQUATIONS)
        if self.tc_segments is not None:
            read_segments(self.tc_segments)

    def measure(self, units: Units, two_year_mm: Floats | float = np.nan) -> Timing:
        """``two_year_mm`` serves the sheet flow of segments that state no such rain."""
        self.check()
        subcatchments, files = units.subcatchments, files_among({"tc_segments": self.tc_segments})
        sheet = pd.DataFrame({"id": subcatchments.ids})
        if self.tc_segments is not None:
            method, segments = "segments", read_segments(self.tc_segments)
            tc_h, sheet = travel_times(segments, subcatchments, two_year_mm)
        elif self.tc_method is None and (given := self._given(subcatchments)) is not None:
            method, tc_h = "given", given
        else:
            method = self.tc_method or "lag"
            paths, files = self._paths(units, _EQUATIONS[method][0])
            sheet = sheet.assign(area_km2=units.zone_m2 / 1e6, **paths)
            if method == "lag":
                # CN stands for roughness here, so moisture and λ leave it as it is.
                sheet["cn"] = units.mean(units.cn)
                tc_h = lag_tc(paths["flow_length_m"], paths["slope"], sheet["cn"].to_numpy())
            else:
                tc_h = kirpich_tc(paths["flow_length_m"], paths["flow_slope"])
            _warn_of_limits(sheet, method)
        tc_h = _within_method(tc_h, subcatchments.ids, method)
        sheet["tc_h"] = tc_h[subcatchments.ids.get_indexer(sheet["id"])]
        return Timing(method, tc_h, sheet, files)

    def _given(self, subcatchments: Subcatchments) -> Floats | None:
        if self.tc_h is not None:
            return np.full(len(subcatchments.ids), float(self.tc_h))
        hours: Floats | None
        if self.tc_field is not None:
            field = named_field(subcatchments, self.tc_field, "--tc-field")
            ending = ["", *words(field)][-1]
            if ending not in TIMES:
                raise InputError(
                    f"The field {field} does not name its unit. Rename it {field}_min or {field}_h."
                )
            hours = positive(subcatchments, field) * TIMES[ending]
        elif (hours := _amounts(subcatchments, "tc", TIMES)) is None:
            return None
        if (odd := (hours < _POSSIBLE_H[0]) | (hours > _POSSIBLE_H[1])).any():
            raise InputError(
                f"The time of concentration of subcatchment {listing(subcatchments.ids[odd])} is "
                "not from 1 minute to 240 hours. Check the unit in the name of its field."
            )
        return hours

    def _paths(self, units: Units, slope: str) -> tuple[dict[str, Floats], Files]:
        """The longest flow paths and the ``slope``, and the DEM if it had to be read."""
        subcatchments, basin = units.subcatchments, units.options
        lengths = _amounts(subcatchments, "flowlength", LENGTHS)
        slopes = _amounts(subcatchments, slope.replace("_", ""), SLOPES)
        if lengths is not None and slopes is not None:
            if (slopes > 1.5).any():
                raise InputError(
                    f"The field {slope} reaches {np.nanmax(slopes):g}, and is read as m/m. If it "
                    f"is in per cent, rename it {slope}_pct."
                )
            stated = _amounts(subcatchments, "area", AREA_M2)
            if stated is not None and (edited := abs(stated - units.zone_m2) > 0.1 * stated).any():
                warn(
                    f"Subcatchment {listing(subcatchments.ids[edited])} does not have the area "
                    "in its field, so its flow length and slope may be those of another shape. "
                    "Correct them, or remove those fields and give --dem."
                )
            return {"flow_length_m": lengths, slope: slopes}, {}
        owner = basin if self.dem is None else self
        if owner.dem is None:
            raise InputError(
                f"The time of concentration needs --dem, or subcatchments with the fields "
                f"flow_length_m and {slope}, as delineate writes them. Or give it with --tc, "
                "--tc-field or --tc-segments."
            )
        from cn_gis.terrain.measuring import measure_terrain

        found = measure_terrain(
            subcatchments.shapes,
            subcatchments.crs,
            owner.dem,
            names=subcatchments.ids.astype(str).tolist(),
            dem_unit=owner.dem_unit,
            dem_nodata=owner.dem_nodata,
            assume_crs=basin.assume_crs,
        )
        paths = {name: found[name].where(found[name] > 0) for name in ("flow_length_m", slope)}
        return {n: v.to_numpy(float) for n, v in paths.items()}, files_among({"dem": owner.dem})


def check_timing(before: Timing, after: Timing) -> None:
    """Warn where the two sides of a comparison do not show what development does to the time."""
    if before.method != after.method and "given" not in (before.method, after.method):
        warn(
            "The time of concentration is found by another method after development than before, "
            "so the change in the peaks is partly that between the methods."
        )
    elif before.method != "lag" and np.array_equal(before.tc_h, after.tc_h, equal_nan=True):
        warn(
            "The time of concentration is the same before and after, although development "
            "usually shortens it and so raises the peak further. Give --tc-after, "
            "--tc-field-after or --tc-segments-after."
        )


def _amounts(subcatchments: Subcatchments, stem: str, sizes: Sizes) -> Floats | None:
    for field in subcatchments.attributes:
        if size := size_of(str(field), [stem], sizes):
            return positive(subcatchments, field) * size
    return None


def _warn_of_limits(sheet: pd.DataFrame, method: str) -> None:
    name = "The lag equation" if method == "lag" else "Kirpich's equation"
    for column, (low, high, span) in _EQUATIONS[method][1].items():
        if (outside := (sheet[column] < low) | (sheet[column] > high)).any():
            warn(
                f"{name} is meant for {span}, and subcatchment {listing(sheet['id'][outside])} is "
                "outside that. Check its time of concentration, or use --tc-segments."
            )


def _within_method(tc_h: Floats, ids: pd.Index, method: str) -> Floats:
    if (unknown := np.isnan(tc_h)).any():
        lack = {"given": "no time above 0", "segments": "no row in --tc-segments"}
        warn(
            f"Subcatchment {listing(ids[unknown])} has "
            f"{lack.get(method, 'no flow length, slope or CN above 0')}, and so no time of "
            "concentration and no peak flow."
        )
    if (short := tc_h < SHORTEST_H - 1e-9).any():
        warn(
            f"The time of concentration of subcatchment {listing(ids[short])} is under 6 minutes, "
            "the least in TR-55, and is "
            + ("used as given." if method == "given" else "raised to that.")
        )
    if (long := tc_h > LONGEST_H).any():
        warn(
            f"The time of concentration of subcatchment {listing(ids[long])} is over 10 hours, the "
            "most in TR-55. Divide it, and route the parts in a program such as HEC-HMS."
        )
    return tc_h if method == "given" else np.maximum(tc_h, SHORTEST_H)
