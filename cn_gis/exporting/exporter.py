"""Curve numbers or conductivities, written into a copy of a SWMM or HEC-HMS model."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from cn_gis.basin.maps import cn_map
from cn_gis.basin.paving import mean_paving, paved_share, unpaved_cn, without_paving
from cn_gis.basin.subcatchments import Subcatchments
from cn_gis.basin.units import Units
from cn_gis.conductivity.effective import Conductivity
from cn_gis.errors import InputError, check_choice, listing, warn
from cn_gis.exporting import hms, swmm
from cn_gis.exporting.model_text import Element, Losses, ModelText, Slot
from cn_gis.hydrology.concentration import LAG_RATIO
from cn_gis.overlaying.basin import Basin
from cn_gis.spatial.grid import Floats, Ints
from cn_gis.storms.timing import Concentration, Timing
from cn_gis.writers.files import every_path, files_among
from cn_gis.writers.results import Results
from cn_gis.writers.staging import StrPath, staged_file

PAVING = ("keep", "remove")
WRITTEN, NO_VALUE, OTHER_METHOD = "written", "no value", "other method"
ONLY_IN_MODEL, ONLY_IN_LAYER = "only in model", "only in layer"

_LOW_COVERAGE = 0.95
#: Differences between the model and the layers that are worth a warning.
_AREA_RATIO, _PAVING_POINTS = 1.1, 5.0
_NAMED = 30


def export(
    source: Basin | Conductivity,
    model_file: StrPath,
    out_path: StrPath | Results,
    *,
    paving: str = "keep",
    tc: Concentration | None = None,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Copy a SWMM ``.inp`` or HEC-HMS ``.basin`` file with new values, matched by name.

    Args:
        source: A basin for its CN II, or the result of :func:`green_ampt` for its Ke (SWMM).
        model_file: Is never changed.
        out_path: The copy, or a folder for it. :class:`Results` also get the table.
        paving: Both programs add their own impervious share. ``keep`` writes the values as
            they are and warns of that; ``remove`` takes that share of paving out of them.
        tc: Also write 0.6 of this time of concentration as the lag, in HEC-HMS.
        overwrite: Replace an earlier copy.

    Returns:
        One row for each name on either side, with its status and its old and new value.
    """
    losses = read_losses(model_file, "cn" if isinstance(source, Basin) else "ke")
    if tc is not None and not any(element.lag for element in losses.elements):
        raise InputError(
            f"{losses.file.path} has no HEC-HMS subbasin with the SCS unit hydrograph, and so no "
            "lag. Choose that transform in HEC-HMS first, or leave out the --tc options."
        )
    timing = None if tc is None else tc.measure(source.units)
    read = {"model": model_file} | (timing.files if timing else {})
    if isinstance(out_path, Results):
        (source.units if isinstance(source, Basin) else source).record(out_path)
        out_path.record(read, {"paving": paving})
        content, table = _updated(source, losses, paving, timing)
        out_path.path(losses.file.path.name).write_bytes(content)
        out_path.table("export", table)
        return table
    inputs = (cn_map(source.units) if isinstance(source, Basin) else source.map()).inputs
    target = Path(out_path) / losses.file.path.name if Path(out_path).is_dir() else out_path
    with staged_file(
        target, overwrite=overwrite, inputs=[*every_path(files_among(read)), *inputs]
    ) as path:
        content, table = _updated(source, losses, paving, timing)
        path.write_bytes(content)
    return table


def read_losses(model_file: StrPath, parameter: str) -> Losses:
    """The model's ``cn`` or ``ke``. Its content tells which program it is for."""
    file = ModelText.read(model_file)
    losses = swmm.read_losses(file, parameter) or hms.read_losses(file, parameter)
    if losses is None:
        raise InputError(
            f"{file.path} has no subcatchments. Give --model a SWMM .inp file with a "
            "[SUBCATCHMENTS] section, or a HEC-HMS .basin file with a Subbasin."
        )
    if not any(element.slot for element in losses.elements):
        methods = dict.fromkeys(element.method for element in losses.elements)
        other = parameter == "cn" and any(method.endswith("GREEN_AMPT") for method in methods)
        raise InputError(
            f"No subcatchment of {file.path} uses {losses.method}; they have {listing(methods)}. "
            f"Choose that method in {losses.program} first{', or give --parameter ke' * other}."
        )
    return losses


def _updated(
    source: Basin | Conductivity, losses: Losses, paving: str, timing: Timing | None
) -> tuple[bytes, pd.DataFrame]:
    """The new file, and the table of what was done."""
    check_choice("--paving", paving, PAVING)
    units, subcatchments, elements = source.units, source.units.subcatchments, losses.elements
    zone = _match(subcatchments, losses)
    impervious = np.array([element.impervious_pct for element in elements])
    takes = np.array([element.slot is not None for element in elements])

    values = units.cn if isinstance(source, Basin) else source.ke
    means, paved = units.mean(values), mean_paving(units)
    if paving == "remove":
        counted = np.zeros(len(means))
        counted[zone[takes & (zone >= 0)]] = impervious[takes & (zone >= 0)] / 100
        _check_paving_known(units, counted > 0)
        unpaved = (
            unpaved_cn(units) if isinstance(source, Basin) else source.ke_at(unpaved_cn(units))
        )
        means = without_paving(units, values, unpaved, counted)

    new = np.where(takes, np.append(means, np.nan)[zone], np.nan)
    texts = [_text(value / losses.unit) for value in new]
    status = np.select(
        [zone < 0, ~takes, np.isnan(new)], [ONLY_IN_MODEL, OTHER_METHOD, NO_VALUE], WRITTEN
    )
    quantity = "cn" if isinstance(source, Basin) else "ke_mm_h"
    model = {
        "model_name": [element.name for element in elements],
        "status": status,
        "method": [element.method for element in elements],
        f"old_{quantity}": [element.old * losses.unit for element in elements],
        f"new_{quantity}": [float(text) * losses.unit for text in texts],
        "model_area_km2": [element.area_km2 for element in elements],
        "model_impervious_pct": impervious,
    }
    layer = {
        "id": subcatchments.ids.astype(object),
        "area_km2": units.zone_m2 / 1e6,
        "paved_pct": 100 * paved,
        "coverage": units.share(~np.isnan(values)),
    }
    edits = {
        e.slot: text for e, text in zip(elements, texts, strict=True) if e.slot and text != "nan"
    }
    table = _joined(pd.DataFrame(model), pd.DataFrame(layer), zone)
    _warn_of_names(table, losses, numbered=units.options.id_field is None)
    _warn_of_values(table[table["status"] == WRITTEN], losses, quantity, paving)
    if timing is not None:
        lags, table[["old_lag_min", "new_lag_min"]] = _lags(elements, zone, timing.tc_h)
        edits |= lags
    return losses.file.edited(edits), table


def _lags(
    elements: list[Element], zone: Ints, tc_h: Floats
) -> tuple[dict[Slot, str], pd.DataFrame]:
    """The lags to write, and each element's old and new one in minutes."""
    edits: dict[Slot, str] = {}
    minutes = np.full((len(elements), 2), np.nan)
    for element, new, row in zip(elements, np.append(tc_h, np.nan)[zone], minutes, strict=True):
        if element.lag is not None:
            row[:] = element.lag.old_min, float(text := _text(60 * LAG_RATIO * new))
            edits |= {} if np.isnan(new) else {element.lag.slot: text}
    if other := [e.name for e, at in zip(elements, zone, strict=True) if at >= 0 and not e.lag]:
        warn(f"No lag is written, as the transform is not SCS: {listing(other, _NAMED)}.")
    return edits, pd.DataFrame(minutes)


def _text(value: float) -> str:
    """Four significant digits: two decimals of a CN, and a floored Ke in inches stays above 0."""
    return np.format_float_positional(value, precision=4, fractional=False, trim="-")


def _match(subcatchments: Subcatchments, losses: Losses) -> Ints:
    """Each element's subcatchment, or −1."""
    names, ids = [element.name for element in losses.elements], subcatchments.ids.astype(str)
    zone = subcatchments.find(names)
    # Of 1.1 and 1.10, only the name that is spelt like the id has a claim to it.
    claims = np.bincount(zone + 1)[zone + 1]
    zone[(claims > 1) & (ids.take(zone) != names)] = -1
    if (zone < 0).all():
        raise InputError(
            f"No name in {losses.file.path} matches a subcatchment. The model has "
            f"{listing(names)}, and the ids are {listing(ids)}. Name the field that holds the "
            "model's names with --id-field."
        )
    pairs = [(name, ids[at]) for name, at in zip(names, zone, strict=True) if at >= 0]
    if loose := [f"{name} to {id_}" for name, id_ in pairs if name.lower() != id_.strip().lower()]:
        warn(f"Names that are spelt differently were matched: {listing(loose, _NAMED)}.")
    return zone


def _check_paving_known(units: Units, wanted: np.ndarray) -> None:
    needed = wanted[units.zone] & ~np.isnan(units.cn)
    silent = needed & np.isnan(paved_share(units))
    if silent.any() and silent[needed].all():
        raise InputError(
            "--paving remove needs to know how much paving the curve numbers hold. Give the "
            "lookup a column impervious_pct (0 for none), use a shipped lookup, or give "
            "--impervious. If they hold none, --paving keep is right."
        )
    if silent.any() and units.covers:
        codes = listing((units.covers[i].code for i in np.unique(units.cover[silent])), _NAMED)
        warn(f"Land use {codes} has no impervious_pct in the lookup, and is taken as unpaved.")


def _joined(model: pd.DataFrame, layer: pd.DataFrame, zone: Ints) -> pd.DataFrame:
    """The model's rows in its own order, and then the subcatchments that it lacks."""
    spare = np.setdiff1d(layer.index, zone)
    layer = layer.reindex([*zone, *spare]).reset_index(drop=True)
    model = model.reindex(layer.index).fillna({"status": ONLY_IN_LAYER})
    return pd.concat([layer[["id"]], model, layer.drop(columns="id")], axis=1)


def _warn_of_names(table: pd.DataFrame, losses: Losses, *, numbered: bool) -> None:
    file, troubles = losses.file.path.name, []
    for status, column, message in (
        (ONLY_IN_MODEL, "model_name", f"Unchanged in {file}, as no subcatchment has that name"),
        (ONLY_IN_LAYER, "id", f"Not written, as {file} has no such name"),
        (OTHER_METHOD, "model_name", f"Unchanged, as the loss method is not {losses.method}"),
        (NO_VALUE, "model_name", "Unchanged, as the layers give no value"),
    ):
        if len(names := table.loc[table["status"] == status, column]):
            troubles.append(f"{message}: {listing(names, _NAMED)}.")
    if not (table["status"] == WRITTEN).any():
        raise InputError(" ".join(["No value can be written. Check --id-field.", *troubles]))
    for trouble in troubles:
        warn(trouble)
    if numbered:
        warn(
            "Without --id-field the subcatchments are 1, 2, … in file order. Check that those "
            "are the model's names for them."
        )


def _warn_of_values(rows: pd.DataFrame, losses: Losses, quantity: str, paving: str) -> None:
    def tell(chosen: pd.Series, detail: str, message: str) -> None:
        if chosen.any():
            found = rows[chosen].to_dict("records")
            names = (f"{row['model_name']}{detail.format(**row)}" for row in found)
            warn(message.format(listing(names, _NAMED)))

    program, impervious, (low, high) = losses.program, rows["model_impervious_pct"], losses.limits
    what = "CN" if quantity == "cn" else "Ke"
    if paving == "keep":
        tell(
            impervious > 0,
            " ({model_impervious_pct:g} %)",
            f"{program} adds its own impervious share in {{}}, so any paving that the {what} "
            "holds counts twice. Give --paving remove, or set that share to 0 in the model.",
        )
    else:
        tell(
            impervious > rows["paved_pct"] + _PAVING_POINTS,
            " ({model_impervious_pct:g} % against {paved_pct:.3g} %)",
            "The model has more impervious ground than the layers have paving in {}. "
            f"The {what} of the unpaved ground is written; check the model's share.",
        )
    tell(
        rows["coverage"] < _LOW_COVERAGE,
        " ({coverage:.3g})",
        f"The {what} that is written rests on a low coverage in {{}}. Fill the layers' gaps.",
    )
    ratio = rows["model_area_km2"] / rows["area_km2"]
    tell(
        (ratio > _AREA_RATIO) | (ratio < 1 / _AREA_RATIO),
        " ({model_area_km2:.4g} against {area_km2:.4g} km²)",
        "The model's area is not the polygon's in {}. Check that the names mean the same ground.",
    )
    tell(
        ~rows[f"new_{quantity}"].between(low, high),
        "",
        f"{program} holds a {what} to between {low:g} and {high:g}, and will do so in {{}}.",
    )
    tell(
        rows["model_name"].isin([e.name for e in losses.elements if e.fixed_abstraction]),
        "",
        "The Initial Abstraction of {} is a fixed depth, and does not follow the new CN. "
        f"Clear it in {program} to get 0.2 S.",
    )
