"""QGIS's proxy and certificates, as the variables that pip, uv, requests and GDAL read."""

from __future__ import annotations

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote
from urllib.request import getproxies

from qgis.core import QgsApplication, QgsNetworkAccessManager
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtNetwork import (
    QNetworkProxy,
    QNetworkProxyFactory,
    QNetworkProxyQuery,
    QSslCertificate,
    QSslConfiguration,
)

#: Each thread has a manager, and only the main thread's follows a change in the Options dialog.
_MANAGER = QgsNetworkAccessManager.instance()
_SCHEMES = {
    QNetworkProxy.ProxyType.HttpProxy: "http",
    QNetworkProxy.ProxyType.HttpCachingProxy: "http",
    QNetworkProxy.ProxyType.Socks5Proxy: "socks5h",
}
_BUNDLES = (
    *("SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "PIP_CERT"),
    *("GDAL_CURL_CA_BUNDLE", "PROJ_CURL_CA_BUNDLE"),
)


@contextmanager
def variables(certificate: str = "") -> Iterator[dict[str, str]]:
    """What a child needs to reach the internet. ``certificate`` is one more file to trust.

    Each program heeds only one of the certificate variables, and OSGeo4W sets two to its own list.
    So all are pointed at one file, which holds what any of them named, and what QGIS trusts.
    """
    named = {certificate, *(os.environ.get(name, "") for name in (*_BUNDLES, "SSL_CERT_DIR"))}
    trusted = _certificates([Path(p) for paths in named for p in paths.split(os.pathsep) if p])
    with tempfile.TemporaryDirectory(prefix="cn-gis-") as folder:
        bundle = Path(folder, "certificates.pem")
        bundle.write_bytes(trusted)
        yield _proxy() | (dict.fromkeys(_BUNDLES, str(bundle)) if trusted else {})


def _certificates(paths: list[Path]) -> bytes:
    """QGIS's list is the system's store, with the changes made in its certificate manager."""
    found = QgsApplication.authManager().trustedCaCertsCache()
    found = found or QSslConfiguration.systemCaCertificates()
    for path in paths:
        for file in path.glob("*") if os.path.isdir(path) else [path]:
            if os.path.isfile(file) and os.access(file, os.R_OK):
                found += QSslCertificate.fromData(file.read_bytes())
    return b"".join(dict.fromkeys(bytes(certificate.toPem()) for certificate in found))


def _proxy() -> dict[str, str]:
    proxy = _MANAGER.fallbackProxy()
    if _MANAGER.useSystemProxy() and not proxy.hostName():
        # A proxy script answers only for an address. Nothing is sent there.
        query = QNetworkProxyQuery(QUrl("https://example.org"))
        proxy = QNetworkProxyFactory.systemProxyForQuery(query)[0]
    if proxy.type() not in _SCHEMES or not proxy.hostName():
        return {}
    url = QUrl(f"{_SCHEMES[proxy.type()]}://")
    url.setHost(proxy.hostName().rpartition("://")[2].strip("/ "))
    url.setPort(proxy.port() or -1)
    address = url.toString()
    if proxy.user():
        login = ":".join(quote(part, safe="") for part in (proxy.user(), proxy.password()))
        address = address.replace("://", f"://{login}@")
    for_gdal = dict.fromkeys(("GDAL_HTTP_PROXY", "GDAL_HTTPS_PROXY"), address)
    if _MANAGER.useSystemProxy() and "https" in getproxies() and not proxy.user():
        return for_gdal  # the others read the system's setting, with its list of exceptions
    # QGIS lists the beginnings of addresses, and the others take hosts.
    direct = [QUrl.fromUserInput(u).host() for u in _MANAGER.noProxyList() + _MANAGER.excludeList()]
    direct.append(os.environ.get("no_proxy") or os.environ.get("NO_PROXY", ""))
    found = {"HTTP_PROXY": address, "HTTPS_PROXY": address}
    found["NO_PROXY"] = ",".join(filter(None, direct))
    if sys.platform != "win32":  # where case counts, most programs look for lower case first
        found |= {name.lower(): value for name, value in found.items()}
    return found | for_gdal
