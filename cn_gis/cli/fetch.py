"""``cn-gis fetch``."""

from __future__ import annotations

import os
import shlex
import subprocess
from typing import Any

import click

import cn_gis
from cn_gis.cli.console import console
from cn_gis.cli.job import running
from cn_gis.cli.options import declared
from cn_gis.errors import InputError
from cn_gis.measures import AREA_M2
from cn_gis.options.services import FETCH


@declared("fetch")
def command(**typed: Any) -> None:
    """Get land cover and soil groups for an outline from public services.

    Writes a folder that the other commands take as --basin. Boxes around the outline are sent
    to the services that are used, and to no one else.

    Example:
      cn-gis fetch --subcatchments site.gpkg --with design-rain --out data
    """
    if typed["check"]:
        if typed["subcatchments"] or typed["gauge"] or typed["out"]:
            raise InputError("--check fetches nothing. Give it alone, or leave it out.")
        return _check()
    if not typed["out"]:
        raise InputError("Give --out, the folder for what is fetched.")
    with running({**typed, "format": "csv"}) as job:
        fetched = cn_gis.fetch(**job.arguments(FETCH), out=job.results, progress=job.progress)
        for name, credit in fetched.sources.items():
            job.summary.append(
                f"{name}: {credit['source'].partition(' (')[0]}; {credit['version']}"
            )
    console().say("\n  ".join(["Next:", *_next_commands(fetched, typed["units"])]))


def _next_commands(fetched: cn_gis.Fetched, units: str) -> list[str]:
    records, folder = fetched.records, fetched.folder
    steps: list[list[object]] = [["build", "--basin", folder, "--report", "--out", folder / "cn"]]
    if "storms" in records:
        storms = ["--storms", records["storms"], "--report", "--out", folder / "runoff"]
        steps.append(["runoff", "--basin", folder, *storms])
    if "flow" in records:
        unit = "mi2" if units == "us" else "km2"
        rain, area = ("--rain", records["rain"]), fetched.area_km2 * 1e6 / AREA_M2[unit]
        both, events = (*rain, "--flow", records["flow"]), folder / "events"
        steps.append(["events", *both, "--area", f"{area:.5g}{unit}", "--out", events])
        steps.append(["calibrate", events / "events.csv", *both, "--out", folder / "model"])
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    system = ["--units", "us"] if units == "us" else []
    return [join(["cn-gis", *map(str, step), *system]) for step in steps]


def _check() -> None:
    table = cn_gis.check_services()
    for row in table.itertuples():
        state = "working" if row.working else "FAILED "
        console().say(f"{state}  {row.service} ({row.host}){row.problem and f': {row.problem}'}")
    if not table["working"].any():
        console().say(
            "No service works, so the fault is most likely in your own network. Check the "
            "connection, and HTTPS_PROXY or CN_GIS_MIRROR if you set them."
        )
    elif not table["working"].all():
        console().say("Your network is up. The others are down, or a firewall blocks their hosts.")
    click.get_current_context().exit(0 if table["working"].all() else 1)
