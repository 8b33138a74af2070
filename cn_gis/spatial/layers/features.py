"""Reading polygons: only those near the study area, in file order, and repaired."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import reduce

import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from cn_gis.errors import InputError, warn
from cn_gis.spatial.earth.projection import move_box, move_polygons
from cn_gis.spatial.grid import Box, Floats, Geometries
from cn_gis.spatial.layers.vectors import VectorFile

_POLYGON, _MULTIPOLYGON = 3, 6
_LINES = (1, 2, 5)
#: GDAL's own step of 4 degrees takes 0.08 % off the area of a circle.
_ARC_STEP = {"OGR_ARC_STEPSIZE": "0.25"}


def read_features(
    file: VectorFile, fields: Sequence[str], boxes: Sequence[Box] | None, threads: int
) -> tuple[Geometries, pd.DataFrame]:
    """Valid flat polygons, None where a feature has no area, and their attributes."""
    if file.parts:
        return _from_parts(file, fields, boxes, threads)
    if isinstance(file.source, str):
        shapes, frame = _from_file(file, [name for name in fields if name != file.fid], boxes)
        if file.fid in fields:
            frame[file.fid] = frame.index
    else:
        frame = file.source.rename(columns=str)
        if boxes is not None:
            x0, y0, x1, y1 = frame.bounds.to_numpy().T
            away = [(x1 < b[0]) | (y1 < b[1]) | (x0 > b[2]) | (y0 > b[3]) for b in boxes]
            frame = frame[~np.all(away, axis=0)] if boxes else frame.iloc[:0]
        shapes = np.array(frame.geometry.array, dtype=object)
    attributes = pd.DataFrame(frame[list(fields)]).reset_index(drop=True)
    return _repaired(shapes, file, threads), attributes


def _from_parts(
    file: VectorFile, fields: Sequence[str], boxes: Sequence[Box] | None, threads: int
) -> tuple[Geometries, pd.DataFrame]:
    """The features of several files, in the CRS of the first. The index counts the files."""
    shapes, tables = [], []
    for number, part in enumerate(file.parts):
        source = file.crs if part.crs == file.parts[0].crs else part.crs
        middle = (part.bounds[0] + part.bounds[2]) / 2
        near = boxes and [b for box in boxes if (b := move_box(box, file.crs, source, middle))]
        own = {name.casefold(): name for name in part.fields}
        found, table = read_features(part, [own[f.casefold()] for f in fields], near, threads)
        shapes.append(move_polygons(found, source, file.crs, (file.bounds[0] + file.bounds[2]) / 2))
        tables.append(table.set_axis(list(fields), axis=1).set_axis([number] * len(found)))
    return np.concatenate(shapes), pd.concat([t for t in tables if len(t)] or tables)


def _from_file(
    file: VectorFile, fields: Sequence[str], boxes: Sequence[Box] | None
) -> tuple[Geometries, pd.DataFrame]:
    """The shapes are still WKB, so that memory need not hold them in both forms."""
    x0, y0, x1, y1 = file.bounds
    whole = boxes is None or any(
        b[0] <= x0 and b[1] <= y0 and b[2] >= x1 and b[3] >= y1 for b in boxes
    )
    earlier = {key: pyogrio.get_gdal_config_option(key) for key in _ARC_STEP}
    pyogrio.set_gdal_config_options(_ARC_STEP)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of rings and M values, which are repaired
            found = [
                pyogrio.raw.read(
                    file.source,
                    layer=file.layer,
                    columns=fields,
                    bbox=box,
                    max_features=None if whole or boxes else 1,
                    return_fids=True,
                    datetime_as_string=True,
                )
                for box in (boxes if boxes and not whole else [None])
            ]
            frame = pd.concat(
                pd.DataFrame(dict(zip(m["fields"], f, strict=True)), fids)
                for m, fids, _, f in found
            )
            kinds = zip(found[0][0]["fields"], found[0][0]["dtypes"], strict=True)
            if dates := [name for name, kind in kinds if kind.startswith("datetime")]:
                # pyogrio knows how to keep their time zones.
                read = {"columns": dates, "read_geometry": False, "fid_as_index": True}
                frame[dates] = pyogrio.read_dataframe(file.source, layer=file.layer, **read)[dates]
    except (DataSourceError, DataLayerError, UnicodeError) as error:
        raise InputError(f"{file.name} cannot be read: {error}. Save it again.") from error
    finally:
        pyogrio.set_gdal_config_options(earlier)
    shapes = np.concatenate([wkb for _, _, wkb, _ in found])
    if whole:
        return shapes, frame
    # A spatial index gives features in an order of its own, and the later feature must win.
    rows = np.unique(frame.index, return_index=True)[1][: None if boxes else 0]
    return shapes[rows], frame.iloc[rows]


def _repaired(shapes: Geometries, file: VectorFile, threads: int) -> Geometries:
    valid = _parse_and_check(shapes, threads, wkb=isinstance(file.source, str))
    raised = shapely.has_z(shapes) | shapely.has_m(shapes) | file.measured
    shapes[raised] = shapely.force_2d(shapes[raised])
    lost = ~np.isfinite(shapely.bounds(shapes)).all(axis=1)
    shapes[lost] = None
    _fill_outlines(shapes, file)
    invalid = ~lost & ~valid
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    shapes = only_polygons(shapes)
    counts = {
        "invalid and repaired": invalid.sum(),
        "without a polygon and skipped": shapely.is_missing(shapes).sum(),
        "with Z or M values, which are ignored": raised.sum(),
        "with curves, which are followed in short straight steps": _count_curves(file),
    }
    if any(counts.values()):
        found = "; ".join(f"{count:,} {what}" for what, count in counts.items() if count)
        warn(f"{file.name} has features that needed care: {found}.")
    return shapes


def _fill_outlines(shapes: Geometries, file: VectorFile) -> None:
    """Turn closed lines, as CAD draws outlines, into polygons."""
    kinds = shapely.get_type_id(shapes)
    lines = np.flatnonzero(np.isin(kinds, _LINES))
    closed = shapely.is_closed(shapes[lines])
    if not closed.all() and not np.isin(kinds, (_POLYGON, _MULTIPOLYGON)).any():
        raise InputError(
            f"{file.name} holds lines that are not closed ({(~closed).sum():,} of {len(lines):,}), "
            "which have no area. Give polygons, or close those lines or remove them."
        )
    for i in lines[closed]:
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_parts(shapes[i])]
        areas = shapely.make_valid([shapely.Polygon(ring) for ring in rings if len(ring) > 3])
        # A ring within a ring of the same feature is a hole.
        shapes[i] = reduce(shapely.symmetric_difference, areas, shapely.Polygon())


def _parse_and_check(shapes: Geometries, threads: int, *, wkb: bool) -> np.ndarray:
    """Which shapes are valid. WKB is parsed in place, while the part before is being checked."""
    with ThreadPoolExecutor(threads) as pool:
        checks = []
        for part in np.array_split(shapes, 8 * threads):
            if wkb:
                part[:] = shapely.from_wkb(part, on_invalid="fix")
            # A copy, because shapely locks an array's flags while it works on it.
            checks.append(pool.submit(shapely.is_valid, part.copy()))
        return np.concatenate([check.result() for check in checks])


def _count_curves(file: VectorFile) -> int:
    """pyogrio straightens curves without a word, so GDAL is asked for the types."""
    if not file.curves_countable:
        return 0
    # The name is one that GDAL listed, and the file is open for reading only.
    query = f'SELECT OGR_GEOMETRY FROM "{file.layer}"'  # nosec B608
    with warnings.catch_warnings(), suppress(DataSourceError, DataLayerError):
        warnings.simplefilter("ignore")
        kinds = pyogrio.raw.read(file.source, sql=query, sql_dialect="OGRSQL", read_geometry=False)
        return int(pd.Series(kinds[3][0]).isin(["CURVEPOLYGON", "MULTISURFACE"]).sum())
    return 0


def only_polygons(shapes: Geometries) -> Geometries:
    """Each shape's polygons, or None if it has none."""
    shapes = shapes.copy()
    shapes[shapely.is_empty(shapes)] = None
    for i in np.flatnonzero(~np.isin(shapely.get_type_id(shapes), (-1, _POLYGON, _MULTIPOLYGON))):
        parts = shapely.get_parts(shapely.get_parts(shapely.get_parts(shapes[i])))
        parts = parts[(shapely.get_type_id(parts) == _POLYGON) & ~shapely.is_empty(parts)]
        shapes[i] = shapely.union_all(parts) if len(parts) else None
    return shapes


def cut_giants(shapes: Geometries, box: Box) -> Geometries:
    """Cut shapes that reach far past ``box``, where another CRS may not follow them."""
    reach = max(box[2] - box[0], box[3] - box[1]) * np.array([-1, -1, 1, 1])
    far = ((shapely.bounds(shapes) - box) / reach > 1).any(axis=1)
    shapes = shapes.copy()
    shapes[far] = only_polygons(shapely.intersection(shapes[far], shapely.box(*(box + reach / 2))))
    return shapes


def clusters(boxes: Floats, depth: int = 6) -> list[Box]:
    """A few boxes around many, parted wherever a wide gap runs between them."""
    whole = (*boxes[:, :2].min(axis=0), *boxes[:, 2:].max(axis=0))
    for axis in (0, 1) if depth and len(boxes) > 1 else ():
        ordered = boxes[np.argsort(boxes[:, axis])]
        gaps = ordered[1:, axis] - np.maximum.accumulate(ordered[:-1, axis + 2])
        if gaps.max() > 0.1 * max(whole[2] - whole[0], whole[3] - whole[1]):
            at = gaps.argmax() + 1
            return clusters(ordered[:at], depth - 1) + clusters(ordered[at:], depth - 1)
    return [whole]
