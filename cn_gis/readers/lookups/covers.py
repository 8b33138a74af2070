"""A lookup in memory: each land use's curve numbers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from cn_gis.readers.soils.groups import GROUPS

CONDITIONS = ("poor", "fair", "good")
#: The key in ``Cover.cn`` of a curve number for land without soil.
NO_SOIL = ""


@dataclass(frozen=True)
class Cover:
    """One land use."""

    #: As typed.
    code: str
    name: str
    #: By soil group. A blank cell is absent.
    cn: Mapping[str, float]
    #: One of ``hydrology.api.API_CLASSES``, or "fixed".
    api_class: str | None = None
    #: The paving that the curve numbers already count.
    impervious_pct: float | None = None
    #: A row of Table 8 of Nearing et al. (1996), in snake case.
    management: str | None = None
    #: The TR-55 cover that the land use stands for.
    tr55_cover: str | None = None


@dataclass(frozen=True)
class Lookup:
    """Land uses by ``class_code``."""

    name: str
    covers: Mapping[str, Cover]
    #: The hydrologic condition that chose among rows, if one did.
    condition: str | None = None

    def table(self) -> pd.DataFrame:
        """One row for each land use, in a layout that ``read_lookup`` reads back."""
        covers = list(self.covers.values())
        columns: dict[str, object] = {
            "code": [cover.code for cover in covers],
            "name": [cover.name for cover in covers],
        }
        for group in (*GROUPS, NO_SOIL):
            if len(group) == 1 or any(group in cover.cn for cover in covers):
                columns[group or "no_soil"] = [c.cn.get(group, float("nan")) for c in covers]
        for extra in ("api_class", "impervious_pct", "management", "tr55_cover"):
            values = [getattr(cover, extra) for cover in covers]
            if any(value is not None for value in values):
                columns[extra] = values
        return pd.DataFrame(columns)
