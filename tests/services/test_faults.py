"""Services that fail, lie, or are cut off. None may leave a result or a bad cache entry."""

import json
import os
import shutil
import ssl
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import geopandas as gpd
import pytest
import rasterio

import cn_gis
from cn_gis.services import client, water_data
from tests.services.mirror import SAO_TOME, WYOMING
from tests.services.stand_ins import NOT_FOUND, Reply

#: Synthetic, in the form that GeoServer and Soil Data Access are reported to use.
XML_ERROR = (
    b"<ServiceExceptionReport><ServiceException>Timed out</ServiceException>"
    b"</ServiceExceptionReport>"
)
#: A word of each host, the service's name, and a fetch that uses it.
USES = [
    ("dmsdata", "Annual NLCD", {}),
    ("sdmdata", "Soil Data Access", {}),
    ("hdsc", "Atlas 14", {"with_": "design-rain"}),
    ("daymet", "Daymet", {"with_": "rain"}),
    ("copernicus", "Copernicus", {"with_": "dem"}),
    ("worldcover", "WorldCover", {"source": "global"}),
    ("stanford", "HYSOGs", {"source": "global"}),
    ("power", "POWER", {"source": "global", "with_": "rain"}),
    ("waterdata", "USGS Water Data", {"gauge": "01646000"}),
    ("api.water.", "NLDI", {"gauge": "01646000", "subcatchments": None}),
]
FAULTS = {
    "an error with status 200": lambda reply: Reply(XML_ERROR),
    "an empty body": lambda reply: Reply(b""),
    "a cut-off body": lambda reply: reply._replace(
        body=reply.body[: len(reply.body) // 2],
        headers={**(reply.headers or {}), "Content-Length": len(reply.body)},
    ),
    "a cut-off body of the right length": lambda reply: reply._replace(
        body=reply.body[: len(reply.body) // 2]
    ),
    "an outage": lambda reply: Reply(b"<html>Down for maintenance</html>", 503),
}


@pytest.mark.parametrize(("word", "name", "arguments"), USES, ids=[use[0] for use in USES])
@pytest.mark.slow
def test_a_fault_names_its_service_and_is_not_kept(
    word, name, arguments, mirror, outline, tmp_path
):
    arguments = {"subcatchments": outline(WYOMING), "out": tmp_path / "data", **arguments}
    for fault in FAULTS.values():
        mirror.tamper = lambda request, reply, f=fault: f(reply) if word in request.host else None
        with pytest.raises(cn_gis.ServiceError, match=f"{name}.*To do without it"):
            cn_gis.fetch(**arguments)
        assert not (tmp_path / "data").exists()
    mirror.tamper = lambda request, reply: None
    assert cn_gis.read_basin(cn_gis.fetch(**arguments).folder).table()["cn"].notna().all()


def test_the_command_quotes_the_service(cli, mirror, outline, tmp_path):
    mirror.tamper = lambda request, reply: Reply(XML_ERROR) if request.body else None
    result = cli("fetch", "--subcatchments", outline(WYOMING), "--out", tmp_path / "data")
    assert result.exit_code == 2 and '"Timed out"' in result.stderr
    assert "Web Soil Survey" in result.stderr


@pytest.mark.parametrize(
    "fault",
    [
        lambda reply: NOT_FOUND,
        lambda reply: reply._replace(body=bytes(len(reply.body))),
        lambda reply: reply._replace(headers={**reply.headers, "ETag": '"2"'}),
        lambda reply: reply._replace(headers={}, status=200),
    ],
    ids=["gone", "zeros", "changed", "no range"],
)
def test_a_block_that_fails_is_never_nodata(fault, mirror, outline, tmp_path):
    def past_the_head(request, reply):
        later = "worldcover" in request.host and reply.headers["Content-Range"][:8] != "bytes 0-"
        return fault(reply) if later else None

    mirror.tamper = past_the_head
    with pytest.raises(cn_gis.ServiceError, match="WorldCover"):
        cn_gis.fetch(outline(SAO_TOME), out=tmp_path / "data")
    mirror.tamper = lambda request, reply: None
    cn_gis.fetch(outline(SAO_TOME), out=tmp_path / "data")


def test_a_server_without_ranges_still_serves(mirror, outline, tmp_path):
    cn_gis.fetch(outline(SAO_TOME), out=tmp_path / "ranged")
    client.Cache().folder.rename(tmp_path / "old")
    mirror.tamper = lambda request, reply: mirror.stand_ins.answer(request)
    cn_gis.fetch(outline(SAO_TOME), out=tmp_path / "whole")
    with (
        rasterio.open(tmp_path / "ranged/landuse.tif") as a,
        rasterio.open(tmp_path / "whole/landuse.tif") as b,
    ):
        assert (a.read() == b.read()).all()


def test_an_answer_for_another_place_is_refused(mirror, outline, tmp_path):
    mirror.stand_ins.files["fe_text_mean.csv"] = mirror.stand_ins.read("atlas14/champaign_2023.csv")
    with pytest.raises(cn_gis.ServiceError, match=r"Atlas 14.*not what was asked"):
        cn_gis.fetch(outline(WYOMING), out=tmp_path / "data", with_="design-rain")
    whole_clip = Reply(mirror.stand_ins.land_cover.read_bytes())
    mirror.tamper = lambda request, reply: whole_clip if "bbox" in request.query else None
    with pytest.raises(cn_gis.ServiceError, match=r"NLCD.*not what was asked"):
        cn_gis.fetch(outline(WYOMING), out=tmp_path / "data", year=2001)


def test_a_soil_polygon_that_never_comes_is_an_error(mirror, outline, tmp_path):
    def one_short(request, reply):
        if b"STAsText" in request.body:
            return Reply(json.dumps({"Table": json.loads(reply.body)["Table"][:-1]}).encode())

    mirror.tamper = one_short
    with pytest.raises(cn_gis.ServiceError, match="Soil Data Access"):
        cn_gis.fetch(outline(WYOMING), out=tmp_path / "data")


def test_a_batch_that_is_too_large_is_halved(mirror, outline, tmp_path):
    def at_most_three(request, reply):
        if b"STAsText" in request.body and len(json.loads(reply.body)["Table"]) > 4:
            return Reply(XML_ERROR)

    mirror.tamper = at_most_three
    cn_gis.fetch(outline(WYOMING), out=tmp_path / "data")
    assert len(gpd.read_file(tmp_path / "data/soil.gpkg")) == 12  # squares of 0.02°, 4 by 3
    assert sum(b"STAsText" in request.body for request in mirror.requests) == 1 + 2 + 4


def test_too_many_soil_polygons_are_refused_with_the_figure(outline, tmp_path, monkeypatch):
    monkeypatch.setattr("cn_gis.services.ssurgo.MOST_POLYGONS", 5)
    with pytest.raises(cn_gis.InputError, match="meets 12 soil polygons"):
        cn_gis.fetch(outline(WYOMING), out=tmp_path / "data")


def test_waits_grow_and_honour_429(mirror, outline, tmp_path, monkeypatch):
    waits, replies = [], [Reply(b"", 429, {"Retry-After": "40"}), Reply(b"", 500), Reply(b"", 502)]
    monkeypatch.setattr(client, "WAITS_S", (1, 3, 9))
    monkeypatch.setattr(client.Client, "_wait", lambda self, seconds, _: waits.append(seconds))
    mirror.tamper = lambda request, reply: replies.pop(0) if replies else None
    cn_gis.fetch(outline(WYOMING), out=tmp_path / "data")
    assert waits == [40, 3, 9]
    mirror.tamper = lambda request, reply: Reply(b"", 429, {"Retry-After": "3000"})
    with pytest.raises(cn_gis.ServiceError, match=r"a pause of 3,000 s.*API_USGS_PAT"):
        cn_gis.fetch(outline(WYOMING), out=tmp_path / "flow", gauge="01646000")
    assert len(mirror.asked("waterdata")) == 1


@pytest.mark.slow
def test_a_kill_midway_leaves_no_result_and_loses_nothing(mirror, outline, tmp_path):
    site, folder = outline(WYOMING), tmp_path / "data"

    def kill_at_the_polygons(request, reply):
        if b"STAsText" in request.body:
            child.kill()

    mirror.tamper = kill_at_the_polygons
    command = [sys.executable, "-m", "cn_gis", "fetch", "--subcatchments", site, "--out", folder]
    child = subprocess.Popen(command)
    assert child.wait(120) != 0
    assert not [path for path in folder.iterdir() if not path.name.startswith(".")]
    mirror.tamper = lambda request, reply: None
    mirror.requests.clear()
    cn_gis.fetch(site, out=folder)
    assert [b"STAsText" in request.body for request in mirror.requests] == [True]


def test_cache_entries_that_are_cut_or_old_are_fetched_again(mirror, outline, tmp_path):
    cn_gis.fetch(outline(WYOMING), out=tmp_path / "a")
    cut, old, *_ = (tmp_path / "cache").iterdir()
    cut.write_bytes(cut.read_bytes()[:-3])
    os.utime(old, (0, 0))
    mirror.requests.clear()
    cn_gis.fetch(outline(WYOMING), out=tmp_path / "b")
    assert len(mirror.requests) == 2


def test_the_callback_cancels_a_wait_within_a_tile(mirror, outline, tmp_path, monkeypatch):
    def cancel(done, message):
        if message.startswith("Waiting"):
            raise KeyboardInterrupt

    monkeypatch.setattr(client, "WAITS_S", (60,))
    mirror.tamper = lambda r, reply: None if "=0-" in r.headers["Range"] else Reply(b"", 503)
    with pytest.raises(KeyboardInterrupt):
        cn_gis.fetch(outline(SAO_TOME), out=tmp_path / "data", progress=cancel)


@pytest.mark.slow
def test_the_key_goes_to_its_own_host_alone(cli, mirror, tmp_path, monkeypatch):
    def moved(request, reply):
        if request.path.endswith("monitoring-locations/items"):
            return Reply(b"", 302, {"Location": "https://api.water.usgs.gov/area.json"})

    monkeypatch.setenv("API_USGS_PAT", key := "synthetic-key")
    mirror.stand_ins.files["/area.json"], mirror.tamper = b"{}", moved
    result = cli("fetch", "--gauge", "054279485", "--out", tmp_path / "data")
    assert result.exit_code == 0 and mirror.asked("area.json")
    assert {r.host for r in mirror.requests if key in repr(r)} == {"api.waterdata.usgs.gov"}
    assert not [p for p in tmp_path.rglob("*.*") if key.encode() in p.read_bytes()]
    mirror.tamper = lambda request, reply: Reply(f"{key} is not valid".encode(), 403)
    refused = cli("fetch", "--check")
    line = next(line for line in refused.stdout.splitlines() if "Water Data" in line)
    assert "(key) is not valid" in line and key not in result.output


def test_the_proxy_of_the_environment_is_used(mirror, monkeypatch):
    monkeypatch.setenv("CN_GIS_MIRROR", "http://127.0.0.1:1")
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name)
    assert not cn_gis.check_services()["working"].any()
    # The mirror, as the proxy, turned each one away.
    assert sum("127.0.0.1:1/" in complaint for complaint in mirror.complaints) == 10
    mirror.complaints.clear()


@pytest.mark.skipif(sys.platform != "linux", reason="SSL_CERT_FILE is the store only on Linux")
def test_a_certificate_of_the_systems_store_is_trusted(need, tmp_path, monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()
            self.wfile.write(b"hello")

    need(shutil.which("openssl"), "openssl")
    pem, key = tmp_path / "company.pem", tmp_path / "company.key"
    make = (
        "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=x -addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run([*make.split(), "-out", pem, "-keyout", key], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(pem, key)
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("CN_GIS_MIRROR", f"https://127.0.0.1:{server.server_port}")
        try:
            with pytest.raises(cn_gis.ServiceError, match="certificate is not trusted"):
                client.Client().ask(water_data.SERVICE, "", lambda answer: answer.body)
            monkeypatch.setenv("SSL_CERT_FILE", str(pem))
            assert client.Client().ask(water_data.SERVICE, "", lambda a: a.body) == b"hello"
        finally:
            server.shutdown()
