"""The one way to the network: mirror, proxy, certificates, retries, cache, and checked answers."""

from __future__ import annotations

import html
import os
import re
import ssl
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any, NamedTuple, TypeAlias, TypeVar
from urllib.parse import urlencode, urljoin, urlsplit

import requests
import truststore
from rasterio.errors import RasterioError
from requests.adapters import HTTPAdapter
from shapely.errors import ShapelyError

from cn_gis._version import __version__
from cn_gis.errors import CNError, InputError
from cn_gis.progress import Progress, silent
from cn_gis.services.cache import Answer, Cache

T = TypeVar("T")
#: The source, version, date and licence of a layer or record, as ``run.json`` holds them.
Credit: TypeAlias = dict[str, str]

#: Seconds before each further try.
WAITS_S = (1.0, 3.0, 9.0)
_LONGEST_WAIT_S = 120.0
_MOST_REDIRECTS = 5
#: What a parser raises when a body is not what it expects.
_UNREADABLE = (ValueError, LookupError, TypeError, AttributeError, RasterioError, ShapelyError)
_CAUSES = {
    requests.exceptions.ProxyError: "the proxy could not be reached, or refused",
    requests.exceptions.SSLError: "its certificate is not trusted, or the secure line broke",
    requests.exceptions.Timeout: "it took too long",
    requests.exceptions.ChunkedEncodingError: "its answer was cut off",
    requests.exceptions.ConnectionError: "there is no connection to it",
}


class Service(NamedTuple):
    name: str
    #: Every request starts with this.
    address: str
    licence: str
    #: How to do without it.
    by_hand: str
    #: The environment variable that may hold a key to it.
    key_variable: str = ""


class ServiceError(CNError, OSError):
    """A public service gave no usable answer. ``status`` is its last HTTP status, or 0."""

    def __init__(self, service: Service, cause: str, status: int = 0) -> None:
        super().__init__(
            f"{service.name} ({urlsplit(service.address).hostname}) failed: {cause}. Try again "
            "later; what came so far is kept. `cn-gis fetch --check` tells an outage from a fault "
            f"in your network. To do without it, {service.by_hand}."
        )
        self.service, self.cause, self.status = service, cause, status

    def __reduce__(self) -> tuple[type, tuple[Service, str, int]]:
        return type(self), (self.service, self.cause, self.status)


class _SystemTrust(HTTPAdapter):
    """Trusts the system's certificates too, among which a company puts its own."""

    def build_connection_pool_key_attributes(self, *args: Any, **kwargs: Any) -> Any:
        host, pool = super().build_connection_pool_key_attributes(*args, **kwargs)
        return host, {**pool, "ssl_context": self.context}

    def init_poolmanager(self, *args: Any, **kwargs: Any) -> None:
        self.context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        super().init_poolmanager(*args, **kwargs)


class Client:
    """``probing`` asks once, briefly, and past the cache."""

    def __init__(self, *, probing: bool = False) -> None:
        self.progress: Progress = silent
        self._mirror = os.environ.get("CN_GIS_MIRROR", "").strip().rstrip("/")
        if self._mirror and not re.match(r"https?://\S+$", self._mirror):
            raise InputError("CN_GIS_MIRROR must be an address that starts with http or https.")
        self._cache = None if probing else Cache()
        self._waits = () if probing else WAITS_S
        self._timeout_s = (10, 30) if probing else (20, 180)
        self._done = 0.0
        self._answered: dict[Service, dict[str, float]] = {}
        self.session = requests.Session()
        self.session.mount("https://", _SystemTrust())
        self.session.headers["User-Agent"] = f"cn-gis/{__version__}"
        # Or else requests would hand out the default login of ~/.netrc.
        self.session.auth = None if self._mirror else lambda request: request

    def tell(self, done: float, message: str) -> None:
        self._done = done
        self.progress(done, message)

    def ask(
        self,
        service: Service,
        path: str,
        parse: Callable[[Answer], T],
        query: Mapping[str, object] | None = None,
        *,
        json: Mapping[str, str] | None = None,
        span: tuple[int, int] | None = None,
        again: bool = True,
    ) -> T:
        """What ``parse`` makes of the answer, which is kept only if it parses.

        ``json`` is posted, and ``span`` is the first and last byte of a part. Without ``again``,
        only a server that says that it is busy is asked again.
        """
        url = service.address + path + (f"?{urlencode(query)}" if query else "")
        request = repr((self._mirrored(url), json, span))
        if self._cache and (answer := self._cache.read(request)):
            with suppress(*_UNREADABLE):
                result = parse(answer)
                self._answered.setdefault(service, {})[request] = answer.time
                return result
        waits = list(self._waits)
        while True:
            status, asked_s = 0, 0.0
            try:
                response = self._send(service, url, json, span)
                status, asked_s = response.status_code, _retry_after_s(response)
                if status in (200, 206):
                    return self._accept(service, request, response, parse)
                cause = f"it answered with HTTP {status}{_quoted(service, response.content)}"
            except CNError:
                raise
            except requests.RequestException as error:
                # Not its own text, which can hold the password of a proxy.
                causes = (text for kind, text in _CAUSES.items() if isinstance(error, kind))
                cause = next(causes, "the request did not get through")
            except _UNREADABLE:
                cause = "its answer was not what was asked for"
                cause += _quoted(service, response.content) if status else ""
            if status == 429:
                cause = "it has had too many requests (HTTP 429)"
                cause += f", and asks for a pause of {asked_s:,.0f} s" if asked_s else ""
            final = status not in (408, 429, 503) and (not again or 400 <= status < 500)
            if final or not waits or asked_s > _LONGEST_WAIT_S:
                raise ServiceError(service, cause, status)
            self._wait(max(waits.pop(0), asked_s), f"Waiting to ask {service.name} again")

    def distrust(self, service: Service, cause: str) -> ServiceError:
        """The error for answers that each parsed but do not add up. They are forgotten."""
        for request in self._answered.pop(service, ()):
            if self._cache:
                self._cache.forget(request)
        return ServiceError(service, cause)

    def credit(self, service: Service, version: str, product: str = "") -> Credit:
        """Its date is that of the oldest answer used."""
        came = min(self._answered.get(service, {}).values(), default=time.time())
        mirrored = "a mirror of " if self._mirror else ""
        return {
            "source": f"{service.name}{product} ({mirrored}{service.address})",
            "version": version,
            "date": f"{datetime.fromtimestamp(came, UTC):%Y-%m-%d}",
            "licence": service.licence,
        }

    def _accept(
        self,
        service: Service,
        request: str,
        response: requests.Response,
        parse: Callable[[Answer], T],
    ) -> T:
        span, tag = (response.headers.get(name, "") for name in ("Content-Range", "ETag"))
        answer = Answer(response.content, span, tag, time.time())
        result = parse(answer)
        if self._cache:
            self._cache.write(request, answer)
        self._answered.setdefault(service, {})[request] = answer.time
        return result

    def _send(
        self, service: Service, url: str, json: object, span: tuple[int, int] | None
    ) -> requests.Response:
        """Redirects are followed here, so that they keep to the mirror and carry no key away."""
        home = self._mirrored(f"https://{urlsplit(url).netloc}/")
        url = self._mirrored(url)
        for _ in range(_MOST_REDIRECTS):
            headers = {}
            if span:
                headers = {"Range": "bytes={}-{}".format(*span), "Accept-Encoding": "identity"}
            if (key := _key(service)) and url.startswith(home):
                headers["X-Api-Key"] = key
            response = self.session.request(
                "POST" if json else "GET",
                url,
                json=json,  # type: ignore[arg-type]
                headers=headers,
                timeout=self._timeout_s,
                allow_redirects=False,
            )
            if not response.is_redirect:
                break
            url = self._mirrored(urljoin(url, response.headers["Location"]))
            if not url.startswith(self._mirror or "https://"):
                break
        return response

    def _mirrored(self, url: str) -> str:
        if not self._mirror or url.startswith(f"{self._mirror}/"):
            return url
        return f"{self._mirror}/{url.partition('://')[2]}"

    def _wait(self, seconds: float, message: str) -> None:
        """In short steps, between which the callback may cancel."""
        until = time.monotonic() + seconds
        while (left := until - time.monotonic()) > 0:
            self.progress(self._done, message)
            time.sleep(min(left, 1.0))


def expect(condition: object) -> None:
    """For parsers: refuse an answer of which ``condition`` does not hold."""
    if not condition:
        raise ValueError("not the answer that was asked for")


def _key(service: Service) -> str:
    key = os.environ.get(service.key_variable, "").strip() if service.key_variable else ""
    if not re.fullmatch(r"[!-~]*", key):
        raise InputError(f"{service.key_variable} holds no key. Correct it, or leave it unset.")
    return key


def _retry_after_s(response: requests.Response) -> float:
    text = response.headers.get("Retry-After", "").strip()
    with suppress(ValueError):
        return float(text) if text.isdigit() else _seconds_until(parsedate_to_datetime(text))
    return 0.0


def _seconds_until(moment: datetime) -> float:
    return max(moment.timestamp() - time.time(), 0.0)


def _quoted(service: Service, body: bytes) -> str:
    """The first words of a body that is text, which often say what went wrong."""
    text = html.unescape(re.sub(r"<[^>]*>", " ", body[:4000].decode(errors="replace")))
    text = " ".join((text.replace(key, "(key)") if (key := _key(service)) else text).split())
    return f' ("{text[:160]}")' if text and text.isprintable() and "\ufffd" not in text else ""
