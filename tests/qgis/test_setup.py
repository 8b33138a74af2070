"""Setup's ways, with real pip and uv, behind a company's proxy and certificate.

The index, the mirror of Pythons and the proxy are servers on loopback. The library is a stand-in
with one dependency, so that an installation takes a second.
"""

import base64
import http.server
import json
import os
import platform
import select
import shutil
import socket
import ssl
import subprocess
import sys
import tarfile
import textwrap
import threading
import zipfile
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest
import uv

LOGIN = ("CORP\\zoe", "p@ss:w/rd")
#: Runs the code under it as on a computer that is set up as `company` says.
AT_WORK = """
import contextlib, pathlib
from unittest import mock
from cn_gis_qgis import engine, installers, interpreters, trial

def use_proxy(**values):
    for key, value in values.items():
        QgsSettings().setValue(f"proxy/{key}", value)
    QgsNetworkAccessManager.instance().setupDefaultProxyAndCache()

def trust(change):
    manager = QgsApplication.authManager()
    getattr(manager, change)(QgsAuthCertUtils.certFromFile(company["authority"]))
    manager.rebuildCaCertsCache(), manager.rebuildTrustedCaCertsCache()

with contextlib.ExitStack() as stack:
    patch = lambda *what: stack.enter_context(mock.patch.object(*what))
    stack.enter_context(mock.patch.dict(os.environ, company["variables"], clear=True))
    stack.callback(use_proxy, proxyEnabled=False)
    use_proxy(proxyEnabled=True, proxyType="HttpProxy", proxyHost="127.0.0.1", noProxyUrls=[])
    use_proxy(**company["proxy"])
    stack.callback(trust, "removeCertAuthority")
    trust("storeCertAuthority")
    patch(engine, "SOURCE", pathlib.Path(company["library"]))
    patch(engine, "profile_folder", lambda: pathlib.Path(tmp, "Application Support", "cn_gis"))
    patch(interpreters, "candidates", lambda: [])
    patch(trial, "_run", lambda *arguments: [])
    log = Log()
"""


def wheel(folder, name, version, files, requires=""):
    folder.mkdir(parents=True, exist_ok=True)
    info = f"{name}-{version}.dist-info"
    files = files | {
        f"{info}/METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n{requires}",
        f"{info}/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    }
    files[f"{info}/RECORD"] = "".join(f"{file},,\n" for file in [*files, f"{info}/RECORD"])
    with zipfile.ZipFile(folder / f"{name}-{version}-py3-none-any.whl", "w") as archive:
        for file, text in files.items():
            entry = zipfile.ZipInfo(file)
            entry.external_attr = 0o100755 << 16
            archive.writestr(entry, text)


def program(path, script):
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    return str(path)


class Files(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


class Proxy(Files):
    """Tunnels to the one server that it was given, for those who know the password."""

    def do_CONNECT(self):
        login = "Basic " + base64.b64encode(":".join(LOGIN).encode()).decode()
        known = self.headers["Proxy-Authorization"] == login
        self.send_response(200 if known else 407)
        self.end_headers()
        if known:
            with socket.create_connection(self.server.target) as far, suppress(OSError):
                self.server.tunnels.append(far.getsockname())
                ends = {far: self.connection, self.connection: far}
                while ready := select.select(list(ends), [], [], 30)[0]:
                    if not (data := ready[0].recv(1 << 16)):
                        break
                    ends[ready[0]].sendall(data)


@contextmanager
def serving(handler, context=None):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        if context:
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """An HTTPS server whose certificate is a company's, and that only its proxy may reach."""
    folder = tmp_path_factory.mktemp("site")
    make = (
        "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN={0} -keyout {0}.key -out {0}"
    )
    for command in (
        make.format("other"),
        make.format("authority") + " -addext keyUsage=keyCertSign",
        make.format("localhost") + " -CA authority -CAkey authority.key -addext "
        "subjectAltName=DNS:localhost -addext basicConstraints=CA:FALSE",
    ):
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    shutil.copy(folder / "authority", folder / "authority.pem")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "localhost", folder / "localhost.key")
    real_uv = f'#!/bin/sh\nexec "{uv.find_uv_bin()}" "$@"\n'
    wheel(folder / "simple" / "uv", "uv", "1", {"uv-1.data/scripts/uv": real_uv})
    for version in "12":
        wheel(folder / "simple" / "needed", "needed", version, {"needed.py": f"print({version})"})
    with serving(partial(Files, directory=folder), context) as server, serving(Proxy) as proxy:
        proxy.target, proxy.tunnels = server.server_address, []
        server.verify_request = lambda request, client: client in proxy.tunnels
        url = f"https://localhost:{server.server_port}"
        yield SimpleNamespace(folder=folder, url=url, proxy_port=proxy.server_port)


@pytest.fixture
def at_work(bare_qgis, site, tmp_path):
    library = tmp_path / "the library"
    wheel(library, "cn_gis", "1", {"cn_gis.py": "import needed"}, "Requires-Dist: needed\n")
    files = {
        "constraints.txt": "needed==1\nuv==1\n",
        "pyproject.toml": "[build-system]\nrequires=[]\nbuild-backend='copier'\nbackend-path=['.']",
        "copier.py": "import os, shutil\ndef build_wheel(to, *a, **k):\n"
        "    return os.path.basename(shutil.copy('cn_gis-1-py3-none-any.whl', to))",
        "pip.ini": f"[global]\nindex-url={site.url}/simple\nextra-index-url=\nretries=0\n",
    }
    for name, text in files.items():
        (library / name).write_text(text)
    company = {
        "library": library,
        "authority": site.folder / "authority.pem",
        "proxy": {"proxyPort": site.proxy_port, "proxyUser": LOGIN[0], "proxyPassword": LOGIN[1]},
        "variables": {
            "PATH": os.defpath,
            "HOME": tmp_path,
            "PIP_CONFIG_FILE": library / "pip.ini",
            "UV_PYTHON_DOWNLOADS": "never",
            "UV_HTTP_RETRIES": "0",
            # As OSGeo4W sets them, to a list that lacks the company's certificate.
            **dict.fromkeys(("CURL_CA_BUNDLE", "SSL_CERT_FILE"), site.folder / "other"),
        },
    }

    def call(code, **values):
        code = AT_WORK + textwrap.indent(textwrap.dedent(code), "    ")
        return bare_qgis(code, company=company, tmp=tmp_path, **values)

    call.library, call.home = library, tmp_path / "Application Support" / "cn_gis"
    return call


def installed(python):
    """Who installed the stand-in, and which version of its dependency."""
    (installer,) = Path(python).parents[1].glob("lib/*/site-packages/cn_gis-*/INSTALLER")
    version = subprocess.check_output([python, "-Ic", "import cn_gis"], text=True)
    return installer.read_text().strip(), version.strip()


def test_uv_brings_a_python_where_qgis_has_only_an_old_one(at_work, bare_qgis, site, tmp_path):
    real, standard, version = bare_qgis("""
        real = os.path.realpath(sys.executable)
        answer = real, os.path.dirname(os.__file__), sys.version_info[:3]
    """)
    name = Path(real).name
    with tarfile.open(site.folder / "python.tar.gz", "w:gz", compresslevel=1) as archive:
        archive.dereference = True
        archive.add(real, f"python/bin/{name}")
        left_out = ("__pycache__", "ensurepip", "config-", "/test")
        wanted = lambda entry: None if any(x in entry.name for x in left_out) else entry  # noqa: E731
        archive.add(standard, f"python/lib/{name}", filter=wanted)
    entry = {
        **dict(zip(("major", "minor", "patch"), version, strict=True)),
        **{"name": "cpython", "os": "linux", "libc": "gnu", "url": f"{site.url}/python.tar.gz"},
        "arch": {"family": platform.machine(), "variant": None},
    }
    (tmp_path / "pythons.json").write_text(json.dumps({"cpython": entry}))
    # As in the macOS application: it starts only with PYTHONHOME, and has pip and nothing else.
    old = f'test "$2" = pip -a -n "$PYTHONHOME" && exec {real} "$@"; echo is Python 3.9; exit 1'
    python = at_work(
        """
        patch(interpreters, "own", lambda: old)
        patch(installers, "WANTED", wanted)
        patch(installers, "sys", mock.Mock(platform="darwin"))
        os.environ["UV_PYTHON_DOWNLOADS_JSON_URL"] = f"{tmp}/pythons.json"
        del os.environ["UV_PYTHON_DOWNLOADS"]
        answer = run("setup", {})["ENGINE"]
        """,
        old=program(tmp_path / "old", old),
        wanted=name.removeprefix("python"),
    )
    assert installed(python) == ("uv", "1")
    assert Path(python).resolve().is_relative_to(at_work.home / "python")
    kept = sorted(path.name[:4] for path in at_work.home.iterdir())
    assert kept == ["engi", "env-", "pyth", "uv"]


def test_without_uv_pip_goes_on_to_the_next_python(at_work, site, tmp_path):
    with (at_work.library / "pip.ini").open("a") as settings:
        settings.write(f"cert={site.folder / 'authority.pem'}\n")
    python = at_work(
        """
        trust("removeCertAuthority")  # so that only pip's own setting knows the company
        patch(interpreters, "own", lambda: no_pip)
        patch(interpreters, "candidates", lambda: [sys.executable])
        answer = run("setup", {})["ENGINE"]
        """,
        no_pip=program(tmp_path / "no_pip", 'echo "$0"; test "$1" != -m'),
    )
    assert installed(python) == ("pip", "1")


def test_versions_that_cannot_be_had_give_way_with_a_warning(at_work, tmp_path):
    (at_work.library / "constraints.txt").write_text("needed==3\n")
    python, warnings = at_work("""
        patch(installers.Installer, "_with_pip", mock.Mock(side_effect=interpreters.Unusable("no")))
        answer = run("setup", {}, log)["ENGINE"], log.warnings
    """)
    assert installed(python) == ("uv", "2")
    assert len(warnings) == 1 and "it has the newest that fit" in warnings[0]


def test_a_failed_setup_says_why_and_keeps_the_earlier_engine(at_work, tmp_path):
    old = program(tmp_path / "old", "echo is Python 3.9; exit 1")
    first, said, after = at_work(
        """
        first = run("setup", {})["ENGINE"]
        patch(trial, "_run", lambda *arguments: ["runoff: DLL load failed"])
        said = [refusal("setup", {"PYTHON": python}) for python in (old, sys.executable)]
        answer = first, said, engine.recorded()
        """,
        old=old,
    )
    assert "needs Python 3.11 or later" in said[0] and said[0].endswith(f"{old} is Python 3.9.")
    assert said[1].endswith(
        "what failed:\nThe engine failed its trial run: runoff: DLL load failed"
    )
    assert after == first
    assert list(at_work.home.glob("env-*")) == [Path(first).parents[1]]


def test_an_unknown_certificate_is_refused_and_no_password_is_shown(at_work):
    said = at_work("""
        trust("removeCertAuthority")
        patch(installers.Installer, "ways", lambda *_: [])
        lines = []
        log.pushConsoleInfo = lines.append
        answer = refusal("setup", {}, feedback=log) + "".join(lines)
    """)
    assert "Installing uv with QGIS's pip failed" in said and "CERTIFICATE_VERIFY_FAILED" in said
    assert "p@ss" not in said and "p%40ss" not in said


def test_every_run_reaches_the_internet_as_qgis_does(at_work, site, tmp_path):
    grid = "ncols 2\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n41 81\n"
    (site.folder / "grid.asc").write_text(grid)
    (tmp_path / "reader.py").write_text(f"""
import rasterio, requests
assert requests.get("{site.url}/grid.asc").text == {grid!r}
assert rasterio.open("{site.url}/grid.asc").read().sum() == 122
print("read both")
""")
    said = at_work(
        """
        answer = []
        log.pushConsoleInfo = answer.append
        engine.run(python, [], log)
        """,
        python=program(tmp_path / "python", f"exec {sys.executable} {tmp_path}/reader.py"),
    )
    assert said[-1] == "read both"


def test_the_proxys_kinds_and_exceptions(at_work):
    socks, none = at_work("""
        from cn_gis_qgis import network
        os.environ["NO_PROXY"] = "localhost"
        use_proxy(proxyType="Socks5Proxy", proxyPort=1080, proxyUser="", proxyPassword="")
        use_proxy(noProxyUrls=["https://index.example.org/simple", "gis.example.org:8080"])
        with network.variables() as socks:
            use_proxy(proxyEnabled=False)
            with network.variables() as none:
                answer = socks, none
    """)
    assert socks["https_proxy"] == socks["GDAL_HTTP_PROXY"] == "socks5h://127.0.0.1:1080"
    assert socks["no_proxy"] == "index.example.org,gis.example.org,localhost"
    assert not [name for name in none if "PROXY" in name.upper()]


def test_the_engine_stays_out_of_the_roaming_profile(at_work, tmp_path):
    profile = Path("QGIS", "QGIS3", "profiles", "default", "cn_gis")
    earlier = tmp_path / "Roaming" / profile / "env-earlier"
    earlier.mkdir(parents=True)
    python, portable = at_work(
        """
        os.environ.update(APPDATA=f"{tmp}/Roaming", LOCALAPPDATA=f"{tmp}/Local")
        patch(engine, "sys", mock.Mock(platform="win32"))
        portable = str(engine.home())
        patch(engine, "profile_folder", lambda: pathlib.Path(tmp, "Roaming", profile))
        answer = run("setup", {})["ENGINE"], portable
        """,
        profile=profile,
    )
    assert Path(python).parents[2] == tmp_path / "Local" / profile
    assert list(earlier.parent.iterdir()) == []
    assert portable == str(at_work.home)


def test_the_message_bar_offers_setup_and_then_the_sample(at_work):
    offered, opened, left = at_work(
        """
        from qgis.gui import QgsMessageBar
        from qgis.PyQt.QtWidgets import QMenu, QPushButton
        bar, menu, iface = QgsMessageBar(), QMenu(), mock.Mock()
        iface.messageBar.return_value, iface.pluginMenu.return_value = bar, menu
        buttons = lambda: [b for item in bar.items() for b in item.findChildren(QPushButton)]
        offered = []

        def after(step):
            step()
            offered.append([button.text() for button in buttons()])

        import qgis.utils
        plugin = qgis.utils.plugins[PLUGIN]
        patch(plugin, "_iface", iface)
        patch(plugin, "_offers", None)
        after(plugin.initGui)
        after(lambda: run("setup", {}))
        with mock.patch.dict(os.environ, CN_GIS_PYTHON=python):
            after(buttons()[0].click)
        plugin._offers.close()
        after(plugin.initGui)  # the next start of QGIS
        plugin._offers.close()
        patch(engine, "fingerprint", lambda: "of an update")
        after(plugin.initGui)
        plugin._offers.close()
        answer = offered, iface.addProject.call_args[0][0], len(menu.actions() + bar.items())
        """,
        python=sys.executable,
    )
    assert offered == [["Set up the engine"], ["Open the sample"], [], [], ["Set up the engine"]]
    assert Path(opened) == at_work.home / "sample" / "sample.qgs"
    assert Path(opened).is_file() and Path(opened).with_name("landuse.tif").is_file()
    assert left == 0
