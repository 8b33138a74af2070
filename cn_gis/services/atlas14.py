"""NOAA Atlas 14: depths of rain by duration and return period, at a point."""

from __future__ import annotations

import re

from cn_gis.services.cache import Answer
from cn_gis.services.client import Client, Credit, Service, ServiceError, expect
from cn_gis.services.points import at_point, expect_point

SERVICE = Service(
    "NOAA Atlas 14",
    "https://hdsc.nws.noaa.gov/cgi-bin/new/fe_text_mean.csv",
    "Public domain. Credit: NOAA National Weather Service",
    "leave out --with design-rain, save the point's CSV from hdsc.nws.noaa.gov/pfds, and give it "
    "to `cn-gis runoff` as --storms",
)
_DURATIONS = 19


def get_depths(client: Client, point: tuple[float, float]) -> tuple[str, Credit] | None:
    """NOAA's table as it came, or None outside the atlas."""

    def parse(answer: Answer) -> tuple[str, str] | None:
        text = answer.body.decode(errors="replace").replace("\r\n", "\n")
        if "not within a project area" in text:
            return None
        expect_point(text, point)
        expect(text.lstrip().startswith("Point precipitation frequency estimates (inches)"))
        periods = re.findall(r"(?m)^by duration for ARI \(years\):,(.*)", text)[0].split(",")
        rows = re.findall(r"(?m)^\d+-(?:min|hr|day):,(.*)\n", text)[:_DURATIONS]
        depths = [float(depth) for row in rows for depth in row.split(",") if depth.strip()]
        expect(len(depths) == _DURATIONS * len(periods) and min(depths) > 0)
        return text, re.findall(r"Volume \d+ Version \d+", text)[0]

    # Its metric values are rounded, so inches are asked for.
    query = {"lat": f"{point[1]:.4f}", "lon": f"{point[0]:.4f}"}
    query |= {"data": "depth", "units": "english", "series": "pds"}
    if (found := client.ask(SERVICE, "", parse, query)) is None:
        return None
    return found[0], client.credit(SERVICE, found[1], f", partial duration{at_point(point)}")


def probe(client: Client) -> None:
    if get_depths(client, (-79.9821, 40.6443)) is None:
        raise ServiceError(SERVICE, "it has no depths for Pittsburgh")
