import socket

import geopandas as gpd
import pytest
import shapely

from tests.services.mirror import Mirror


@pytest.fixture(autouse=True)
def mirror(shared, tmp_path, monkeypatch):
    """Every test here runs behind the mirror, and fails if it seeks any other host."""
    find = socket.getaddrinfo

    def only_loopback(host, *args, **kwargs):
        if host != "127.0.0.1":
            server.complaints.append(f"a connection to {host}")
            raise OSError("tests stay on loopback")
        return find(host, *args, **kwargs)

    with Mirror(shared) as server:
        for name, value in server.environment(tmp_path / "cache").items():
            monkeypatch.setenv(name, value)
        monkeypatch.setattr(socket, "getaddrinfo", only_loopback)
        monkeypatch.setattr("cn_gis.services.client.WAITS_S", (0, 0, 0))
        yield server


@pytest.fixture
def outline(tmp_path):
    """outline(box, ...) writes boxes of longitude and latitude to a file."""

    def write(*boxes, crs=4326, **fields):
        frame = gpd.GeoDataFrame(fields, geometry=[shapely.box(*box) for box in boxes], crs=4326)
        frame.to_crs(crs).to_file(tmp_path / "site.gpkg")
        return tmp_path / "site.gpkg"

    return write
