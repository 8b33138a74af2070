"""Volumes summed down the subcatchments' ``downstream_id``. Peaks cannot be summed so."""

from __future__ import annotations

from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

import numpy as np
import pandas as pd
import shapely

from cn_gis.basin.subcatchments import Subcatchments
from cn_gis.errors import listing, warn
from cn_gis.readers.tables.codes import class_code
from cn_gis.spatial.grid import Floats, Ints

#: A shapefile keeps ten letters of a name.
_FIELDS = ("downstream_id", "downstream")
_NOWHERE = (None, "", "0", "-1")


def upstream_volumes(subcatchments: Subcatchments, volumes: Floats) -> Floats | None:
    """Each one's volume with all that drains into it, zones by storms. None without the field."""
    fields = {str(name).casefold(): column for name, column in subcatchments.attributes.items()}
    named = next((fields[name] for name in _FIELDS if name in fields), None)
    if named is None:
        return None
    below = _below(subcatchments, named, fields.get("id"))
    linked = np.flatnonzero(below >= 0)
    try:
        order = [*TopologicalSorter({i: [below[i]] for i in linked}).static_order()][::-1]
    except CycleError as error:
        circle = listing(subcatchments.ids.take(error.args[1][1:]))
        warn(f"Subcatchment {circle} drains into itself by {named.name}, so no volumes are summed.")
        return np.full_like(volumes, np.nan)
    # A nested subcatchment holds the ground of those upstream already.
    shapes, nested = subcatchments.shapes, np.zeros(len(below), bool)
    nested[linked] = shapely.contains(
        shapes[below[linked]], shapely.point_on_surface(shapes[linked])
    )
    total = volumes.copy()
    for i in order:
        if below[i] >= 0:
            total[below[i]] += total[i] - volumes[i] if nested[i] else total[i]
    return total


def _below(subcatchments: Subcatchments, named: pd.Series, own: pd.Series | None) -> Ints:
    """The position of the subcatchment below each, or −1.

    The names are those of the layer's field ``id``, which need not be the ``--id-field``.
    """
    names = named.astype(object).where(named.notna(), "").tolist()
    keys = [subcatchments.ids] if own is None else [pd.Index(own), subcatchments.ids]
    found = [replace(subcatchments, ids=ids).find(names) for ids in keys]
    below = max(found, key=lambda places: (places >= 0).sum())
    ids = subcatchments.ids.tolist()
    chosen = any(column.tolist() == ids for _, column in subcatchments.attributes.items())
    if chosen and (found[0] != found[-1]).any() and ((found[0] < 0) == (found[-1] < 0)).all():
        warn(
            f"The field {named.name} could name the subcatchments by the field id or by "
            "--id-field, and the first was taken. If the other is meant, rename the field id."
        )
    lost = {n: 0 for n, at in zip(names, below, strict=True) if at < 0}
    if unknown := [name for name in lost if class_code(name) not in _NOWHERE]:
        warn(
            f"The field {named.name} names {listing(unknown)}, which is no subcatchment. That "
            "water leaves the study; if it should not, check --id-field."
        )
    return below
