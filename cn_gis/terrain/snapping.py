"""Moving each outlet to the cell that it means.

The rule of the largest area within reach, which most programs use, jumps to the main stream.
"""

from __future__ import annotations

import numpy as np
from pyproj import CRS

from cn_gis.errors import InputError, Problems, listing, warn
from cn_gis.spatial.earth.ground import cell_metric
from cn_gis.spatial.earth.projection import describe_box, move_points
from cn_gis.spatial.grid import Floats, Grid, Ints, Window
from cn_gis.spatial.layers.rasters import RasterFile
from cn_gis.terrain.directions import Cells, ground_length
from cn_gis.terrain.drainage import DEEP_HOLLOW_M, Drainage
from cn_gis.terrain.outlets import Outlets

#: By default a stream drains this area; without outlets, this share of the largest watershed,
#: which gives some dozens of subcatchments at any scale.
_STREAM_M2, _STREAM_SHARE = 2e4, 0.01
#: A stated area is missed if the one found differs by this share.
_MISSED = 0.1
#: A stream this many times as large, and almost as near, may be the one that was meant.
_RIVAL = 10.0


def place(outlets: Outlets, dem: RasterFile, bare: CRS | None) -> Floats:
    """Column and row of each outlet. Coordinates without a CRS are in ``bare``."""
    grid, centre = dem.grid, dem.grid.outline.centroid.x
    if grid.crs is None and any(outlets.systems):
        raise InputError(f"{dem.name} has no CRS. Assign it one, or give --assume-crs.")
    points = zip(outlets.x, outlets.y, outlets.systems, strict=True)
    moved = np.array([move_points(x, y, crs or bare, grid.crs, centre) for x, y, crs in points])
    with np.errstate(invalid="ignore"):
        spots = np.column_stack(grid.to_cells(*moved.T))
    # A cell's grace, for a point on the very edge.
    off = ~((spots >= -1) & (spots <= [grid.width + 1, grid.height + 1])).all(axis=1)
    if off.any():
        first = off.argmax()
        crs = outlets.systems[first] or bare
        advice = "Check the CRS, and that x or longitude comes first."
        if outlets.systems[first] is None:
            advice = 'Put x or longitude first, and name the CRS, as in --assume-crs "EPSG:4326".'
        raise InputError(
            f"{outlets.name}: outlet {listing(outlets.ids[off])} is not on the DEM. The first is "
            f"at x {outlets.x[first]:.10g}, y {outlets.y[first]:.10g}"
            f"{f' in {crs.name}' if crs else ''}, and the DEM spans "
            f"{describe_box(grid.outline.bounds, grid.crs)}. {advice}"
        )
    return spots


def stream_threshold(given_km2: float | None, largest_m2: float, *, snapping: bool) -> float:
    """The drainage area at which a stream begins, in m²."""
    if snapping:
        return _STREAM_M2 if given_km2 is None else given_km2 * 1e6
    stream_m2 = _STREAM_SHARE * largest_m2 if given_km2 is None else given_km2 * 1e6
    if stream_m2 > largest_m2:
        raise InputError(
            f"No stream drains {_km2(stream_m2)}: the largest watershed on the DEM has "
            f"{_km2(largest_m2)}. Lower --stream-area."
        )
    return stream_m2


def snap_outlets(
    outlets: Outlets,
    spots: Floats,
    drainage: Drainage,
    upstream: Floats,
    reach_m: float,
    stream_m2: float,
) -> tuple[Cells, Floats]:
    """Each outlet's cell, and the metres that it moved."""
    problems, found, missed, rivals = Problems(), [], [], []
    for name, spot, stated in zip(outlets.ids, spots, outlets.stated, strict=True):
        cells, metres = _within_reach(drainage.grid, spot, reach_m)
        areas = upstream[cells]
        if not areas.any():
            problems.add(f"Outlet {name} lies in a void of the DEM. Move it, or raise --snap.")
            continue
        if stated > 0:
            with np.errstate(divide="ignore"):
                best = np.abs(np.log(areas / stated)).argmin()
            if abs(areas[best] / stated - 1) > _MISSED:
                missed.append(f"{name} ({_km2(areas[best])} for {_km2(stated)})")
        elif reach_m and areas.max() < stream_m2:
            cells, metres = _within_reach(drainage.grid, spot, 10 * reach_m)
            far = metres[upstream[cells] >= stream_m2]
            nearest = f" (the nearest is {far[0]:.0f} m away)" if len(far) else ""
            problems.add(
                f"Outlet {name} has no stream of {_km2(stream_m2)} within {reach_m:g} m{nearest}, "
                f"and no cell there drains more than {_km2(areas.max())}. Move it, raise --snap or "
                "lower --stream-area; --snap 0 keeps it where it is."
            )
            continue
        else:
            best = (areas >= stream_m2).argmax()
            close = metres <= 2 * metres[best] + 3 * np.sqrt(drainage.areas[cells[best]])
            if (larger := close & (areas >= _RIVAL * areas[best])).any():
                other = larger.argmax()
                rivals.append(
                    f"{name} ({_km2(areas[best])}, beside {_km2(areas[other])} at "
                    f"{metres[other]:.0f} m)"
                )
        found.append((cells[best], metres[best]))
    problems.check()
    chosen, moved = map(np.array, zip(*found, strict=True))
    _check_apart(outlets, chosen)
    if missed:
        warn(
            f"No cell within {reach_m:g} m drains the stated area at outlet {listing(missed)}. "
            "Check the point and the area, and whether a road needs --culverts."
        )
    if rivals:
        warn(
            f"A far larger stream passes near outlet {listing(rivals)}. If that one is meant, "
            "move the outlet onto it, state its drainage area, or raise --stream-area."
        )
    if (ponded := drainage.ponded[chosen]).any():
        warn(
            f"Outlet {listing(outlets.ids[ponded])} lies in a hollow more than {DEEP_HOLLOW_M:g} m "
            "deep, and may miss water that crosses it elsewhere. If a road dams it, draw the "
            "culvert (--culverts)."
        )
    return chosen.astype(np.int32), moved


def _within_reach(grid: Grid, spot: Floats, reach_m: float) -> tuple[Ints, Floats]:
    """The spot's own cell and those within reach, nearest first, and the metres to each."""
    size = np.array([grid.width, grid.height])
    own = np.floor(spot).clip(0, size - 1).astype(int)
    e, f, g = (side.item() for side in cell_metric(grid, Window(own[1], own[0], 1, 1)))
    span = np.minimum(reach_m * np.sqrt(np.array([g, e]) / (e * g - f * f)) + 2, size).astype(int)
    col, row = np.meshgrid(*map(np.arange, np.maximum(own - span, 0), np.minimum(own + span, size)))
    metres = ground_length(e, f, g, col + 0.5 - spot[0], row + 0.5 - spot[1])
    near = ((metres <= reach_m) & (reach_m > 0)) | ((col == own[0]) & (row == own[1]))
    order = np.argsort(metres[near], kind="stable")
    return (row * grid.width + col)[near][order], metres[near][order]


def _check_apart(outlets: Outlets, cells: Ints) -> None:
    distinct, counts = np.unique(cells, return_counts=True)
    if groups := [" and ".join(map(str, outlets.ids[cells == c])) for c in distinct[counts > 1]]:
        raise InputError(
            f"Outlets {listing(groups)} come to the same cell of the DEM. Remove one, move them "
            "apart, or lower --stream-area so that each finds a stream of its own."
        )


def _km2(area_m2: float) -> str:
    return f"{np.format_float_positional(area_m2 / 1e6, 3, fractional=False, trim='-')} km²"
