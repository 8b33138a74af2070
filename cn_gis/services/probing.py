"""Asking each service for one tiny known answer."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from types import ModuleType
from urllib.parse import urlsplit

import pandas as pd

from cn_gis.services import (
    atlas14,
    copernicus,
    daymet,
    hysogs,
    nlcd,
    nldi,
    power,
    ssurgo,
    water_data,
    worldcover,
)
from cn_gis.services.client import Client, ServiceError

_ALL = (nlcd, ssurgo, atlas14, daymet, nldi, water_data, worldcover, hysogs, copernicus, power)


def check_services() -> pd.DataFrame:
    """Which of the services behind :func:`fetch` work from here. Nothing of yours is sent.

    A row for each: ``service``, ``host``, ``working``, and the ``problem`` where it is not.
    """
    with ThreadPoolExecutor(len(_ALL)) as pool:
        rows = list(pool.map(_probe, _ALL))
    return pd.DataFrame(rows, columns=["service", "host", "working", "problem"])


def _probe(module: ModuleType) -> tuple[str, str, bool, str]:
    client, problem = Client(probing=True), ""
    with client.session:
        try:
            module.probe(client)
        except ServiceError as error:
            problem = error.cause
    return module.SERVICE.name, urlsplit(module.SERVICE.address).netloc, not problem, problem
