"""Finding what is wrong with a job's inputs before its long work starts."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from inspect import signature
from types import SimpleNamespace
from typing import Any

from cn_gis.basin.inputs import open_inputs
from cn_gis.comparison.after import about_after, check_changes
from cn_gis.conductivity.effective import green_ampt, open_sand
from cn_gis.errors import InputError, Problems
from cn_gis.exporting.exporter import read_losses
from cn_gis.overlaying.basin import Basin
from cn_gis.overlaying.changes import with_changes
from cn_gis.overlaying.overlay import overlay
from cn_gis.storms.running import settle_storms
from cn_gis.writers.staging import StrPath


def check_inputs(
    layers: Mapping[str, object] | None = None,
    *,
    after: Mapping[str, object] | None = None,
    storms: Mapping[str, object] | None = None,
    conductivity: Mapping[str, object] | None = None,
    model_file: StrPath | None = None,
) -> None:
    """Raise one :class:`InputError` with every problem that shows without reading a cell.

    Args:
        layers: Arguments of :func:`overlay`.
        after: Those of them that change in :func:`compare`.
        storms: Arguments of :meth:`Basin.simulate`.
        conductivity: Arguments of :func:`green_ampt`.
        model_file: That of :func:`export`, for Ke if there is a ``conductivity``.
    """
    problems = Problems()
    with problems.gather():
        if model_file is not None:
            read_losses(model_file, "cn" if conductivity is None else "ke")
    with problems.gather():
        if storms is not None:
            settle_storms(SimpleNamespace(**_with_defaults(Basin.simulate, storms)))
    if layers is not None:
        arguments = _with_defaults(overlay, layers)
        known: tuple[str, ...] = ()
        try:
            inputs = open_inputs(arguments)
            if conductivity is not None:
                open_sand(inputs, **_with_defaults(green_ampt, conductivity))
        except InputError as error:
            known = error.problems
            problems.add(*known, codes=error.codes)
        if after is not None:
            with problems.gather():
                check_changes(arguments, after)
            with problems.gather(), about_after(known):
                open_inputs(with_changes(arguments, after))
    problems.check()


def _with_defaults(function: Callable[..., object], given: Mapping[str, object]) -> dict[str, Any]:
    bound = signature(function).bind_partial(**given)
    bound.apply_defaults()
    return {name: value for name, value in bound.arguments.items() if name != "progress"}
