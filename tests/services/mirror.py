"""A loopback server that stands in for every public service, behind ``CN_GIS_MIRROR``.

    with Mirror(shared) as mirror:
        subprocess.run(["cn-gis", "fetch", ...], env=os.environ | mirror.environment(cache))

It is the proxy as well. So a request for any other host, by Python or by GDAL, ends here and goes
no further. Leaving the block fails if there was one, or a request that a stand-in refused.
"""

import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

from tests.services.stand_ins import Reply, StandIns

#: West, south, east and north of ground within the real WorldCover tile and the real NLCD clip.
SAO_TOME = (6.68, 0.30, 6.75, 0.36)
WYOMING = (-104.835, 41.068, -104.775, 41.108)


class Request(NamedTuple):
    host: str
    path: str
    query: dict
    headers: dict
    body: bytes


class Mirror:
    def __init__(self, shared):
        self.stand_ins = StandIns(shared)
        self.requests = []
        self.complaints = []
        #: tamper(request, reply) gives the reply to send in its place, or None to send it.
        self.tamper = lambda request, reply: None

    def __enter__(self):
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.mirror = self
        self.port = self._server.server_port
        self.root = f"http://127.0.0.1:{self.port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self._server.shutdown()
        self._server.server_close()
        assert not self.complaints, self.complaints

    def environment(self, cache):
        proxies = dict.fromkeys(("http_proxy", "https_proxy", "all_proxy"), self.root)
        proxies["no_proxy"] = "127.0.0.1"
        proxies |= {name.upper(): value for name, value in proxies.items()}
        ours = {"CN_GIS_MIRROR": self.root, "CN_GIS_CACHE": str(cache), "API_USGS_PAT": ""}
        return {**proxies, **ours, "PROJ_NETWORK": "OFF"}

    def asked(self, word):
        """The requests with that word in their host or path."""
        return [request for request in self.requests if word in request.host + request.path]

    def reply_to(self, request):
        self.requests.append(request)
        try:
            reply = _ranged(request, self.stand_ins.answer(request))
        except Exception as error:
            self.complaints.append(f"{request.host}{request.path} {request.query}: {error!r}")
            return Reply(b"refused by the stand-in", 418)
        return self.tamper(request, reply) or reply


def _ranged(request, reply):
    if reply.status != 200 or "Range" not in request.headers:
        return reply
    first, last = map(int, request.headers["Range"].removeprefix("bytes=").split("-"))
    part = reply.body[first : last + 1]
    span = f"bytes {first}-{first + len(part) - 1}/{len(reply.body)}"
    return Reply(part, 206, {"Content-Range": span, "ETag": '"1"'})


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        if not self.path.startswith("/"):
            return self.do_CONNECT()
        url = urlsplit(self.path)
        host, _, path = url.path[1:].partition("/")
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        request = Request(host, f"/{path}", dict(parse_qsl(url.query)), dict(self.headers), body)
        reply = self.server.mirror.reply_to(request)
        with suppress(ConnectionError):  # the client was killed
            self.send_response(reply.status)
            for name, value in {"Content-Length": len(reply.body), **(reply.headers or {})}.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(reply.body if self.command != "HEAD" else b"")

    do_POST = do_HEAD = do_GET

    def do_CONNECT(self):
        self.server.mirror.complaints.append(f"a connection to {self.path}")
        self.send_error(403)

    def log_message(self, *args):
        pass
