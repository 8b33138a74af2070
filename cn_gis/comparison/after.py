"""The overlay after development, from the one before and the options that change."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import Context
from typing import Any

from cn_gis.errors import InputError, spelt, warn
from cn_gis.options.layers import AFTER
from cn_gis.overlaying.basin import Basin
from cn_gis.overlaying.changes import with_changes
from cn_gis.overlaying.overlay import overlay
from cn_gis.progress import Progress


def check_changes(before: Mapping[str, Any], changes: Mapping[str, Any]) -> None:
    if not changes:
        raise InputError("Give --landuse-after, the land use after development.")
    if before["impervious"] is not None and "impervious" not in changes:
        raise InputError(
            "--impervious is the paving before development, and would hide what is added. Give "
            "--impervious-after as well, or leave both out."
        )


def overlay_after(before: Basin, changes: Mapping[str, Any], progress: Progress) -> Basin:
    check_changes(vars(before.units.options), changes)
    arguments = with_changes(vars(before.units.options), changes)
    with about_after():
        # In a context of its own its warnings are not yet collected, and can be reworded.
        after = Context().run(lambda: overlay(**arguments, progress=progress))
    for message in later_warnings(before, after):
        warn(message)
    return after


def later_warnings(before: Basin, after: Basin) -> list[str]:
    return [_reworded(message) for message in after.warnings if message not in before.warnings]


@contextmanager
def about_after(known: tuple[str, ...] = ()) -> Iterator[None]:
    """Reword the block's problems for the second overlay, less those ``known`` from the first."""
    try:
        yield
    except InputError as error:
        if told := [_reworded(problem) for problem in error.problems if problem not in known]:
            raise InputError(*told, codes=error.codes) from error


def _reworded(message: str) -> str:
    twins = {spelt(option.argument): f"--{option.flag}" for option in AFTER}
    return "After development: " + re.sub(r"--[a-z-]+", lambda m: twins.get(m[0], m[0]), message)
