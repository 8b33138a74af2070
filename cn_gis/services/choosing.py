"""Which source serves each layer and record of an outline. Each step adds its files to a folder."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from cn_gis.errors import InputError, warn
from cn_gis.measures import table_in_system
from cn_gis.services import (
    atlas14,
    copernicus,
    daymet,
    hysogs,
    legends,
    nlcd,
    power,
    ssurgo,
    worldcover,
)
from cn_gis.services.client import Client, Credit
from cn_gis.services.outline import Outline
from cn_gis.writers.features import write_geopackage
from cn_gis.writers.results import Results
from cn_gis.writers.tables import write_csv

#: A source that lacks less than this share of the outline covers it.
_SLIVER = 0.01
#: Up to 10 mi², a depth at a point is commonly taken to hold for the area.
_POINT_KM2 = 26


@dataclass
class Gathering:
    client: Client
    results: Results
    outline: Outline
    #: ``auto``, ``us`` or ``global``.
    source: str
    year: int | None
    #: The arguments of an overlay, and the other files, by the option that takes each.
    layers: dict[str, str | Path] = field(default_factory=dict)
    records: dict[str, Path] = field(default_factory=dict)

    def land_cover(self) -> None:
        path, lookup, gap = self.results.path("landuse.tif"), "nlcd", 1.0
        if self.source != "global" and self.outline.near_lower_48:
            year = nlcd.choose_year(self.client, self.year)
            credit, gap = nlcd.get_layer(self.client, self.outline, path, nlcd.LAND_COVER, year)
            if self.source == "auto" and gap > _SLIVER:
                warn(
                    f"NLCD lacks {100 * gap:.0f} % of the outline, so the global sources are "
                    "used."
                    + " --source us keeps to the US ones, and leaves that part out."
                    * (gap < 1)
                )
        if self.source == "us" and gap == 1:
            raise InputError(
                "Annual NLCD covers only the lower 48 states, and the outline lies or reaches "
                "beyond them. Leave out --source us."
            )
        if self.source != "us" and gap > _SLIVER:
            if self.year not in (None, worldcover.YEAR):
                raise InputError(
                    f"The land cover here is WorldCover's, which has no --year {self.year}. "
                    f"Leave that out to get {worldcover.YEAR}."
                )
            credit, gap = worldcover.get_land_cover(self.client, self.outline, path)
            lookup, year = "worldcover", worldcover.YEAR
        self.year, self.layers["lookup"] = year, lookup
        self._add_layer("landuse", "landuse.tif", credit, gap)
        self.results.text("landuse.qml", legends.land_cover_style(lookup))

    def soil(self) -> None:
        if self._in_us:
            polygons, credit, gap = ssurgo.get_soil(self.client, self.outline)
            if gap <= 0.5 or self.source == "us":
                self._add_layer("soil", "soil.gpkg", credit, gap)
                self.layers["soil_field"] = "hydgrpdcd"
                write_geopackage(polygons, self.results.path("soil.gpkg"), "soil")
                self.results.text("soil.qml", legends.soil_polygon_style("hydgrpdcd"))
                return
            warn(
                f"SSURGO has no survey of {100 * gap:.0f} % of the outline, so the global soil "
                "groups are used."
            )
        credit, gap = hysogs.get_soil(self.client, self.outline, self.results.path("soil.tif"))
        self._add_layer("soil", "soil.tif", credit, gap)
        self.results.text("soil.qml", legends.soil_raster_style())

    def impervious(self) -> None:
        if self.layers["lookup"] != "nlcd" or self.year is None:
            warn("Only NLCD has a layer of paving, so --with impervious got nothing here.")
            return
        path = self.results.path("impervious.tif")
        credit, gap = nlcd.get_layer(self.client, self.outline, path, nlcd.IMPERVIOUS, self.year)
        self._add_layer("impervious", "impervious.tif", credit, gap)

    def dem(self) -> None:
        credit = copernicus.get_dem(self.client, self.outline, self.results.path("dem.tif"))
        self._add_layer("dem", "dem.tif", credit, 0.0)

    def design_rain(self) -> None:
        self.client.tell(0.0, "Fetching the design depths")
        near = self.outline.near_lower_48 or self.outline.near_outlying_us
        if not (found := near and atlas14.get_depths(self.client, self.outline.point)):
            warn(
                "NOAA Atlas 14 covers the US but for Washington and Oregon, so --with design-rain "
                "got nothing here. Give your agency's depths to `cn-gis runoff` as --depth."
            )
            return
        if self.outline.area_km2 > _POINT_KM2:
            warn(
                "The design depths are those at the centre of the outline, and are not reduced "
                f"for its area of {self.outline.area_km2:,.0f} km²."
            )
        self.results.text("design_rain.csv", found[0])
        self._add_record("storms", "design_rain.csv", found[1])

    def rain(self) -> None:
        self.client.tell(0.0, "Fetching the daily rain")
        point, today, found = self.outline.point, date.today(), None
        if self._in_us:
            last_whole_year = date(today.year - 1, 12, 31)
            found = daymet.get_rain(self.client, point, daymet.FIRST_DAY, last_whole_year)
        if found is None:
            found = power.get_rain(self.client, point, power.FIRST_DAY, today - timedelta(2))
            warn(
                "The daily rain is NASA POWER's, whose cells are some 50 km wide. That smooths "
                "storms: it suits antecedent moisture, and is poor for calibration or design."
            )
        self.add_days("rain", *found)

    def add_days(self, name: str, days: pd.DataFrame, credit: Credit) -> None:
        table = table_in_system(days.rename_axis("date").reset_index(), self.results.system)
        write_csv(table, self.results.path(f"{name}.csv"))
        self._add_record(name, f"{name}.csv", credit)

    @property
    def _in_us(self) -> bool:
        outlying = self.source == "auto" and self.outline.near_outlying_us
        return self.layers["lookup"] == "nlcd" or outlying

    def _add_layer(self, option: str, name: str, credit: Credit, gap: float) -> None:
        source = credit["source"].partition(" (")[0]
        # A small site can lie in one blank cell of HYSOGs, which --missing-soil then fills.
        if gap == 1 and name != "soil.tif":
            raise InputError(
                f"{source} has no data within the outline. Check the outline and its CRS, try "
                f"another --source, or give `cn-gis build` a --{option} of your own."
            )
        if gap > _SLIVER:
            warn(f"{source} has no data for {100 * gap:.0f} % of the outline.")
        self.layers[option] = self.results.folder / name
        self.results.sources[option] = {"file": name, **credit}

    def _add_record(self, option: str, name: str, credit: Credit) -> None:
        self.records[option] = self.results.folder / name
        self.results.sources[option] = {"file": name, **credit}
