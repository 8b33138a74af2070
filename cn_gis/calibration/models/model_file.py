"""``model.json``: a fitted model as versioned JSON."""

from __future__ import annotations

import json
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from cn_gis._version import __version__
from cn_gis.calibration.models.forms import FORMS
from cn_gis.calibration.models.model import Model
from cn_gis.errors import InputError
from cn_gis.hydrology.amc import AMC_FORMULAS
from cn_gis.writers.staging import StrPath, staged_file

FORMAT = "cn-gis-model"
FORMAT_VERSION = 2
_UNITS = "mm"
_SPREAD_SCALE = "sqrt(Q/P)"
_LARGEST_BYTES = 1_000_000
_WAY_OUT = "Give the model.json that `cn-gis calibrate` writes."

ModelSource: TypeAlias = StrPath | Model


def model_json(model: Model) -> str:
    """The text of a model's file."""
    record = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "units": _UNITS,
        "api_k": model.api_k,
        "api_days": model.api_days,
        "growing_season": model.growing_season,
        "area_km2": model.area_km2,
        **_rung_record(model),
        "fallbacks": [_rung_record(each) for each in model.fallbacks],
    }
    text = json.dumps(record, indent=2, allow_nan=False)
    # Lists of numbers go on one line, or the spread would fill pages.
    return re.sub(r"\[[-+\d\s.,e]+\]", lambda m: json.dumps(json.loads(m[0])), text) + "\n"


def _rung_record(model: Model) -> dict[str, Any]:
    classes = [{"depth_mm": at_mm, "quantiles": each} for at_mm, each in model.spread_by_depth]
    return {
        "rung": model.rung,
        "name": model.name,
        "form": model.form,
        "lambda": model.lam,
        "parameters": dict(model.parameters),
        "amc_formula": model.amc_formula,
        "valid_range": {
            "depth_mm": model.depth_range_mm,
            "api_mm": model.api_range_mm,
            "flow_m3s": model.flow_range_m3s,
            "months": model.months,
        },
        "events": model.events,
        "cv_nse": model.cv_nse,
        "spread": {"scale": _SPREAD_SCALE, "quantiles": model.spread, "by_depth": classes},
    }


def write_model(model: Model, path: StrPath, *, overwrite: bool = False) -> None:
    """Save a model for :func:`read_model` and ``cn-gis runoff --model``."""
    with staged_file(path, overwrite=overwrite) as staged:
        staged.write_text(model_json(model), encoding="utf-8")


def read_model(path: StrPath) -> Model:
    """Read a model that :func:`write_model` or ``cn-gis calibrate`` saved."""
    try:
        with Path(path).open("rb") as file:
            record = json.loads(file.read(_LARGEST_BYTES))
    except OSError as error:
        raise InputError(f"Cannot read the model {path}: {error.strerror}. {_WAY_OUT}") from error
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a model file: it is not valid JSON. {_WAY_OUT}") from error
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise InputError(f"{path} is JSON, but not a cn-gis model. {_WAY_OUT}")
    version = record.get("format_version")
    if type(version) is int and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and cn-gis {__version__} reads up to "
            f"{FORMAT_VERSION}. Upgrade cn-gis, or calibrate again with this version."
        )
    try:
        return _model(record)
    except InputError as error:
        raise InputError(f"The model {path} is damaged: {error} {_WAY_OUT}") from None


def _model(record: dict[str, Any]) -> Model:
    if _number(record, "format_version", 1, FORMAT_VERSION, whole=True) == 1:
        # It has one rung, whose errors are one class.
        record = record | {"area_km2": None, "fallbacks": []}
        if isinstance(record.get("spread"), dict):
            record["spread"] = record["spread"] | {"by_depth": []}
    _word(record, "units", [_UNITS])
    has_area = _entry(record, "area_km2") is not None
    shared = {
        "api_k": _number(record, "api_k", 1e-9, 1),
        "api_days": _number(record, "api_days", 1, 366, whole=True),
        "growing_season": _numbers(
            record, "growing_season", 1, 12, count=2, whole=True, rising=False
        ),
        "area_km2": _number(record, "area_km2", 1e-9, math.inf) if has_area else None,
    }
    top, *lower = (_rung(each, shared) for each in (record, *_list(record, "fallbacks")))
    return replace(top, fallbacks=tuple(lower))


def _rung(record: dict[str, Any], shared: dict[str, Any]) -> Model:
    _word(record, "spread.scale", [_SPREAD_SCALE])
    form = _word(record, "form", list(FORMS))
    limits = FORMS[form].limits
    parameters = {name: _number(record, f"parameters.{name}", *limits[name]) for name in limits}
    if unknown := sorted(set(record["parameters"]) - set(limits)):
        raise InputError(f"the form {form} has no parameter {unknown[0]!r}.")
    if not isinstance(name := _entry(record, "name"), str):
        raise InputError("name must be text.")
    needs = FORMS[form].needs
    ranges = {
        name: _numbers(record, f"valid_range.{name}", 0, math.inf, count=2)
        for name in ("depth_mm", "api_mm", "flow_m3s")
        if name in needs | {"depth_mm"}
    }
    classes = tuple(
        (_number(each, "depth_mm", 0, math.inf), _numbers(each, "quantiles", -1, 1))
        for each in _list(record, "spread.by_depth")
    )
    if classes != tuple(sorted(classes)):
        raise InputError("spread.by_depth must be in rising order.")
    return Model(
        name=name,
        form=form,
        parameters=parameters,
        lam=_number(record, "lambda", 0, 1),
        depth_range_mm=ranges["depth_mm"],
        api_range_mm=ranges.get("api_mm"),
        flow_range_m3s=ranges.get("flow_m3s"),
        months=_numbers(record, "valid_range.months", 1, 12, whole=True)
        if "month" in needs
        else None,
        spread=_numbers(record, "spread.quantiles", -1, 1),
        spread_by_depth=classes,
        events=_number(record, "events", 1, math.inf, whole=True),
        cv_nse=_number(record, "cv_nse", -math.inf, 1),
        amc_formula=_word(record, "amc_formula", list(AMC_FORMULAS)),
        **shared,
    )


def _entry(record: Any, key: str) -> Any:
    for part in key.split("."):
        if not isinstance(record, dict) or part not in record:
            raise InputError(f"it has no {key}.")
        record = record[part]
    return record


def _list(record: dict[str, Any], key: str) -> list[Any]:
    if not isinstance(entry := _entry(record, key), list):
        raise InputError(f"{key} must be a list.")
    return entry


def _word(record: dict[str, Any], key: str, choices: list[str]) -> str:
    value = _entry(record, key)
    if value not in choices:
        raise InputError(f"{key} is {value!r:.40}, and must be {' or '.join(choices)}.")
    return value


def _checked(value: Any, key: str, low: float, high: float, whole: bool) -> Any:
    is_number = type(value) in ((int,) if whole else (int, float)) and abs(value) < 1e300
    if not is_number or not low <= value <= high:
        kind = "a whole number" if whole else "a number"
        raise InputError(f"{key} holds {value!r:.40}, and needs {kind} from {low:g} to {high:g}.")
    return value if whole else float(value)


def _number(record: dict[str, Any], key: str, low: float, high: float, whole: bool = False) -> Any:
    return _checked(_entry(record, key), key, low, high, whole)


def _numbers(
    record: dict[str, Any],
    key: str,
    low: float,
    high: float,
    *,
    count: int | None = None,
    whole: bool = False,
    rising: bool = True,
) -> Any:
    entry = _entry(record, key)
    if not isinstance(entry, list) or not entry or len(entry) != (count or len(entry)):
        raise InputError(f"{key} must be a list of {count or 'one or more'} numbers.")
    values = [_checked(value, key, low, high, whole) for value in entry]
    if rising and values != sorted(values):
        raise InputError(f"{key} must be in rising order.")
    return tuple(values)
