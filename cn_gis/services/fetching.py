"""From an outline or a gauge to a folder of layers and records."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import dataclass
from datetime import date
from numbers import Integral
from pathlib import Path

from cn_gis.errors import Problems, check_choice, warn
from cn_gis.options.services import FETCH
from cn_gis.progress import Progress, share
from cn_gis.services import daymet, nldi, water_data
from cn_gis.services.choosing import Gathering
from cn_gis.services.client import Client
from cn_gis.services.outline import Outline, read_outline
from cn_gis.spatial.layers.sources import CRSLike, LayerSource
from cn_gis.writers.features import write_geopackage
from cn_gis.writers.results import Results
from cn_gis.writers.staging import StrPath

_CHOICES = {option.flag: option.values for option in FETCH}
_FILES = {
    "impervious": ".tif",
    "dem": ".tif",
    "design_rain": ".csv",
    "rain": ".csv",
    "flow": ".csv",
}


@dataclass(frozen=True)
class Fetched:
    """What :func:`fetch` got."""

    #: For :func:`read_basin`.
    folder: Path
    #: Of the outline; with a gauge, the area that the USGS publishes for it.
    area_km2: float
    #: The files of ``storms``, ``rain`` and ``flow``, as far as they were fetched.
    records: dict[str, Path]
    #: The ``source``, ``version``, ``date`` and ``licence`` of each layer and record.
    sources: dict[str, dict[str, str]]


def fetch(
    subcatchments: LayerSource | None = None,
    *,
    out: StrPath | Results,
    gauge: str | None = None,
    with_: str | Iterable[str] = (),
    source: str = "auto",
    year: int | None = None,
    id_field: str | None = None,
    subcatchments_layer: str | None = None,
    assume_crs: CRSLike | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Fetched:
    """Get land cover and soil groups for an outline from public services, into a basin's folder.

    Args:
        subcatchments: Polygons, in any CRS.
        out: The folder, or :class:`Results` that are open.
        gauge: The number of a USGS gauge. Gets its daily flow, daily rain, and its basin unless
            ``subcatchments`` are given.
        with_: Any of ``impervious``, ``dem``, ``design-rain``, ``rain`` and ``flow``.
        source: ``us``, ``global``, or ``auto`` for the US sources where they cover the outline.
        year: Of the land cover. By default the latest.
        id_field, subcatchments_layer, assume_crs: As for :func:`overlay`.
        overwrite: Replace earlier results in the folder.
        progress: Called with the fraction done and a message.

    Raises:
        InputError: For an outline that is too large, or that the sources do not cover.
        ServiceError: When a service gives no usable answer. What came until then is kept in a
            cache for the next try.
    """
    extras = [with_] if isinstance(with_, str) else list(with_)
    reading = {"layer": subcatchments_layer, "id_field": id_field, "assume_crs": assume_crs}
    _check(subcatchments is not None, gauge is not None, extras, source, year, reading)
    site = None if gauge is None else water_data.site_of(gauge)
    wanted = {name.replace("-", "_") for name in extras} | ({"rain", "flow"} if site else set())
    own = not isinstance(out, Results)
    folder = out if isinstance(out, Results) else Results(out, overwrite=overwrite, command="fetch")
    client = Client()
    with folder if own else nullcontext(folder) as results, client.session:
        results.record({"subcatchments": subcatchments}, {"gauge": gauge, "source": source})
        results.claim("outline.gpkg", "landuse.tif", *(name + _FILES[name] for name in wanted))
        client.progress = share(progress, 0.0, 0.0)
        client.tell(0.0, "Reading the outline")
        if subcatchments is None:
            basin, credit = nldi.get_basin(client, str(site))
            results.sources["subcatchments"] = {"file": "outline.gpkg", **credit}
            outline = read_outline(basin, id_field="gauge")
        else:
            outline = read_outline(subcatchments, subcatchments_layer, id_field, assume_crs)
        write_geopackage(outline.features, results.path("outline.gpkg"), "outline")
        gathering = Gathering(client, results, outline, source, year and int(year))
        area_km2 = outline.area_km2
        if site:
            flow = water_data.get_flow(client, site, daymet.FIRST_DAY, date.today())
            gathering.add_days("flow", *flow)
            area_km2 = _gauged_area_km2(client, site, outline)
        steps = [gathering.land_cover, gathering.soil]
        further = (gathering.impervious, gathering.dem, gathering.design_rain, gathering.rain)
        steps += [step for step in further if step.__name__ in wanted]
        parts = len(steps) + 1
        for done, step in enumerate(steps):
            client.progress = share(progress, (done + 1) / parts, (done + 2) / parts)
            step()
        zones = {"subcatchments": results.folder / "outline.gpkg", "id_field": outline.id_field}
        results.record_layers({**gathering.layers, **zones})
        results.record({}, {"year": gathering.year, "area_km2": round(area_km2, 6)})
    return Fetched(results.folder, area_km2, gathering.records, dict(results.sources))


def _check(
    outlined: bool, gauged: bool, extras: list[str], source: str, year: object, reading: dict
) -> None:
    problems = Problems()
    for flag, value in [("source", source), *(("with", extra) for extra in extras)]:
        with problems.gather():
            check_choice(f"--{flag}", value, _CHOICES[flag])
    rules = {
        "Give an outline as --subcatchments, or a USGS --gauge.": not (outlined or gauged),
        "--with flow needs the number of a USGS --gauge.": "flow" in extras and not gauged,
        "--id-field, --subcatchments-layer and --assume-crs need --subcatchments.": (
            not outlined and any(value is not None for value in reading.values())
        ),
        f"--year cannot be {year!r}. Give one such as 2021.": (
            year is not None and not (isinstance(year, Integral) and 1900 < int(year) < 2200)
        ),
    }
    problems.add(*(message for message, broken in rules.items() if broken))
    problems.check()


def _gauged_area_km2(client: Client, site: str, outline: Outline) -> float:
    """NLDI's basins are made of whole catchments, and so run past the gauge."""
    published = water_data.get_area_km2(client, site)
    if published is None:
        warn(
            f"The USGS gave no area for {site}, so that of the outline is used, "
            f"{outline.area_km2:,.2f} km². Check that the outline ends at the gauge."
        )
    elif abs(outline.area_km2 / published - 1) > 0.05:
        warn(
            f"The outline covers {outline.area_km2:,.2f} km², but the USGS gives {published:,.2f} "
            f"km² for {site}. Check outline.gpkg, and give a better one as --subcatchments."
        )
    return published or outline.area_km2
