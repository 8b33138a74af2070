"""Units, the pieces of ground that share every property, and their curve numbers."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from types import SimpleNamespace

import numpy as np

from cn_gis.basin.inputs import Inputs
from cn_gis.basin.subcatchments import Subcatchments
from cn_gis.hydrology.adjustments import composite_cn, pervious_cn, slope_cn
from cn_gis.options.layers import OVERLAY
from cn_gis.options.option import FILES
from cn_gis.readers.lookups.lookup import Cover
from cn_gis.spatial.grid import Floats, Ints
from cn_gis.spatial.groups import sum_by
from cn_gis.spatial.layers.rasters import NONE
from cn_gis.spatial.stack import Stack
from cn_gis.spatial.tiles.tally import Tally
from cn_gis.writers.results import Results

#: TR-55's open space in good condition, on groups A to D: the unpaved part of urban land.
OPEN_SPACE_CN = np.array([39.0, 61.0, 74.0, 80.0])


@dataclass(frozen=True, eq=False)
class Units:
    """What the jobs build on. Each array has one entry for each row of the tally.

    :meth:`mean`, :meth:`total` and :meth:`share` turn a value for each unit into one for each
    subcatchment, and ``Map(units, values, quantity)`` paints it.
    """

    inputs: Inputs
    subcatchments: Subcatchments
    stack: Stack
    tally: Tally
    covers: list[Cover]
    #: Index into ``covers`` and into ``SOIL_GROUPS``; −1 for none.
    cover: Ints
    group: Ints
    table_cn: Floats
    #: Whether the land use (or CN raster) has a value there.
    mapped: np.ndarray
    #: Whether the soil layer gives a dual group, and whether it gives no group.
    dual: np.ndarray
    unrated: np.ndarray
    #: What the overlay gave cause to warn of.
    warnings: list[str] = field(default_factory=list)

    @property
    def options(self) -> SimpleNamespace:
        return self.inputs.options

    def options_in_force(self) -> dict[str, object]:
        """The options that name no file, with the values that the overlay settled by itself."""
        given = {o.name: getattr(self.options, o.name) for o in OVERLAY if o.kind not in FILES}
        fields = {f"{r}_field": f for r, f in self.inputs.fields.items() if r != "subcatchments"}
        return (
            given
            | ({"soil": group} if (group := self.inputs.soil_group) else {})
            | fields
            | {
                "condition": self.inputs.lookup.condition if self.inputs.lookup else None,
                "cell_size": self.stack.map_cell_m(),
                "workers": self.stack.workers.threads,
            }
        )

    def record(self, results: Results) -> None:
        results.record(self.inputs.files, self.options_in_force(), self.warnings)
        if self.inputs.under is None:  # the arguments of a development lack the land use around it
            results.record_layers({n: v for n, v in vars(self.options).items() if v is not None})

    @property
    def zone(self) -> Ints:
        return self.tally.zone

    @cached_property
    def zone_m2(self) -> Floats:
        if self.options.subcatchments is None:
            # A frame of nodata around the land use is no part of the study.
            return np.array([self.tally.area_m2[self.mapped].sum()])
        return self.tally.zone_m2

    def amount(self, role: str) -> Floats:
        """A raster's value for each unit, NaN where it has none or was not given."""
        values = self.tally.values.get(role, np.full(len(self.zone), NONE))
        # A negative slope marks a void.
        return np.where(values < 0 if role == "slope" else values == NONE, np.nan, values)

    @cached_property
    def paved(self) -> Floats:
        """The share of paving that the table CN already counts; NaN if the lookup is silent."""
        stated = [np.nan if c.impervious_pct is None else c.impervious_pct for c in self.covers]
        return np.array([*stated, np.nan])[self.cover] / 100

    @cached_property
    def impervious(self) -> Floats:
        """The mapped share of paving. NaN where the table CN stands instead."""
        # Without soil the unpaved part of urban land has no CN, and water has no paving.
        keeps = ((self.group < 0) & (self.paved > 0)) | (self.table_cn == 100)
        return np.where(keeps, np.nan, self.amount("impervious") / 100)

    @cached_property
    def base_cn(self) -> Floats:
        """The table CN, less its own paving wherever paving is mapped."""
        if self.options.impervious is None:
            return self.table_cn
        unpaved = pervious_cn(self.table_cn, np.nan_to_num(self.paved), OPEN_SPACE_CN[self.group])
        return np.where(np.isnan(self.impervious), self.table_cn, unpaved)

    @cached_property
    def cn(self) -> Floats:
        """CN II, NaN where there is none."""
        return adjusted(self.base_cn, self.impervious, self.amount("slope"), self.options)

    def total(self, values: Floats | np.ndarray) -> Floats:
        """For each subcatchment, the sum of area times value."""
        weights = self.tally.area_m2 * values
        return sum_by(self.zone, weights, len(self.zone_m2))

    def mean(self, values: Floats) -> Floats:
        """For each subcatchment, the area-weighted mean of the values that are known."""
        known = ~np.isnan(values)
        with np.errstate(invalid="ignore"):
            mean = self.total(np.where(known, values, 0.0)) / self.total(known)
        # Rounding must not carry a mean past its greatest term, such as CN 100.
        return np.minimum(mean, values[known].max(initial=-np.inf))

    def share(self, chosen: np.ndarray) -> Floats:
        """For each subcatchment, the share of its whole area that the chosen units hold."""
        return (self.total(chosen) / np.maximum(self.zone_m2, 1e-300)).round(9)

    def ground(self, chosen: np.ndarray) -> float:
        """The area of the chosen units, counting ground under nested subcatchments once."""
        return float(self.tally.own_m2[chosen].sum())


def adjusted(cn: Floats, impervious: Floats, slope: Floats, options: SimpleNamespace) -> Floats:
    """A pervious CN after the steps for paving and slope. A NaN skips its step."""
    if options.impervious is not None:
        paved = composite_cn(cn, impervious, unconnected=options.unconnected)
        cn = np.where(np.isnan(impervious), cn, paved)
    if options.slope is not None:
        sloped = slope_cn(cn, slope, method=options.slope, formula=options.amc_formula)
        cn = np.where(np.isnan(slope), cn, sloped)
    return cn
