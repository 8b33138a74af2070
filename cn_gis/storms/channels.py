"""The length and slope of each subcatchment's main channel, for peak flow."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cn_gis.basin.subcatchments import Subcatchments
from cn_gis.errors import InputError, check_choice, listing, warn
from cn_gis.measures import LENGTH_M
from cn_gis.spatial.grid import Floats
from cn_gis.spatial.layers.vectors import find_field

_LENGTH_KM = {unit: LENGTH_M[unit] / 1000 for unit in ("km", "m", "ft", "mi")}
_SLOPE_M_KM = {"m/km": 1.0, "m/m": 1000.0, "percent": 10.0}
_ENDINGS = {"m/km": ("_m_km", "_mkm"), "m/m": ("_m_m",), "percent": ("_pct", "_percent")}


@dataclass(frozen=True, kw_only=True)
class Channels:
    """The subcatchments' fields for peak flow, and their units where a name does not end in one.

    Lengths are in ``km``, ``m``, ``ft`` or ``mi``, and slopes in ``m/km``, ``m/m`` or ``percent``.
    Fields such as ``channel_length_km`` and ``channel_slope_m_km`` are found by themselves.
    """

    length_field: str | None = None
    slope_field: str | None = None
    length_unit: str | None = None
    slope_unit: str | None = None

    def read(self, subcatchments: Subcatchments) -> tuple[Floats, Floats] | None:
        """Lengths in km and slopes in m/km, or None if no peak flow is wanted."""
        length = _field(subcatchments, "length", self.length_field, _LENGTH_KM)
        slope = _field(subcatchments, "slope", self.slope_field, _SLOPE_M_KM)
        if length is None or slope is None:
            if self != Channels():
                raise InputError(
                    "Peak flow needs --channel-length-field and --channel-slope-field."
                )
            return None
        return (
            _amounts(subcatchments, "length", length, self.length_unit, _LENGTH_KM),
            _amounts(subcatchments, "slope", slope, self.slope_unit, _SLOPE_M_KM),
        )


def named_field(subcatchments: Subcatchments, given: str, option: str) -> str:
    """The field that an option names, in whatever letter case."""
    return find_field("The subcatchment layer", list(subcatchments.attributes), given, (), option)


def positive(subcatchments: Subcatchments, field: str) -> Floats:
    """A field's numbers, NaN where it has none above 0."""
    values = pd.to_numeric(subcatchments.attributes[field], errors="coerce").astype(float)
    return values.where(values > 0).to_numpy()


def _endings(unit: str) -> tuple[str, ...]:
    return _ENDINGS.get(unit, (f"_{unit}",))


def _field(
    subcatchments: Subcatchments, what: str, given: str | None, sizes: dict[str, float]
) -> str | None:
    usual = [f"channel_{what}{ending}" for unit in sizes for ending in _endings(unit)]
    usual.append(f"{what}{_endings(next(iter(sizes)))[0]}")
    fields = {str(name).casefold(): name for name in subcatchments.attributes}
    if given is None:
        return next((fields[name] for name in usual if name in fields), None)
    return named_field(subcatchments, given, f"--channel-{what}-field")


def _amounts(
    subcatchments: Subcatchments, what: str, field: str, unit: str | None, sizes: dict[str, float]
) -> Floats:
    option = f"--channel-{what}-unit"
    named = next((u for u in sizes if field.casefold().endswith(_endings(u))), None)
    if (unit := unit or named) is None:
        raise InputError(
            f"The field {field} does not name its unit. Give {option}: {', '.join(sizes)}."
        )
    check_choice(option, unit, sizes)
    if named not in (None, unit):
        raise InputError(f"The field {field} is in {named} by its name. Leave out {option}.")
    values = positive(subcatchments, field)
    if (unusable := np.isnan(values)).any():
        warn(
            f"Subcatchment {listing(subcatchments.ids[unusable])} has no {field} above 0, "
            "and so no peak flow."
        )
    return values * sizes[unit]
