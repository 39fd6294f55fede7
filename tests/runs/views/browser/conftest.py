import os
import re
import shutil
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from xml.etree import ElementTree

import pytest

import commonwatt
from commonwatt.runs.views.browser.screen import Screen
from commonwatt.runs.views.browser.session import Start

HERE = Path(__file__).parent


@pytest.fixture(scope="session")
def lane():
    """Three days in June with every kind of agent, in figures to check by hand."""
    return HERE / "lane.toml"


@pytest.fixture
def screen(lane):
    """Opens the page without a browser. Its `do` acts, and waits for any jump."""

    class Driven(Screen):
        def do(self, *action):
            self.act(*action)
            while self.session.travelling:
                self.act("tick", self.status["turn"], 1)
            return self

        def surveyed(self):
            """Return each lane's marks, once the survey has reached the end."""
            while self.status["surveyed"] is not None:
                self.act("survey", self.status["turn"])
            return {lane["name"]: lane["marks"] for lane in self.timeline["lanes"]}

        def tile(self, label):
            (found,) = [own[1:] for own in self.panels["tiles"] if own[0] == label]
            return [words.replace("\N{NO-BREAK SPACE}", " ") for words in found]

        def key(self, chart):
            """Return the values in a chart's key, by their labels."""
            (found,) = [own for own in self.panels["charts"] if own["name"] == chart]
            return {entry["label"]: entry["value"] for entry in found["key"]}

        def marks(self, run=None):
            """Return the parties' elements in the feeder's picture, by name."""
            picture = ElementTree.fromstring((run or self.panels)["feeder"])
            return {g.get("data-party"): g for g in picture.iterfind("g[@data-party]")}

    def open_page(scenario=None):
        return Driven(Start.of(scenario or commonwatt.load(lane))).do("dismiss")

    return open_page


@pytest.fixture(scope="module")
def playwright():
    """Not for the session, since Playwright holds the thread's event loop."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as started:
        yield started


@pytest.fixture(scope="module")
def chromium(playwright):
    names = ("chromium", "chromium-browser", "google-chrome")
    found = map(shutil.which, (*names, playwright.chromium.executable_path))
    program = next(filter(None, found), None)
    if program is None:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("No Chromium: install it, or run `playwright install chromium`")
    with playwright.chromium.launch(executable_path=program) as browser:
        yield browser


@pytest.fixture(scope="module")
def faults():
    return []


@pytest.fixture(autouse=True)
def _no_faults(faults):
    """A console error, or a request to another place, fails the test that made it."""
    yield
    found, faults[:] = faults[:], []
    assert found == []


@pytest.fixture(scope="module")
def visit(chromium, faults):
    """Opens tabs in Chromium, or in another context, and notes their faults."""
    from playwright.sync_api import expect

    shared = chromium.new_context(has_touch=True)
    expect.set_options(timeout=120_000)

    def open_tab(address, width=1440, context=shared):
        context.set_default_timeout(120_000)
        url = address.partition("?")[0]

        def refuse(route):
            faults.append(f"a request for {route.request.url}")
            route.abort()

        def check_socket(socket):
            if not socket.url.startswith(url.replace("http", "ws", 1)):
                faults.append(f"a socket to {socket.url}")

        tab = context.new_page()
        tab.set_viewport_size({"width": width, "height": 900})
        tab.route(lambda asked: not asked.startswith(url), refuse)
        tab.on("websocket", check_socket)
        tab.on(
            "console", lambda said: said.type == "error" and faults.append(said.text)
        )
        tab.on("pageerror", lambda error: faults.append(str(error)))
        tab.on("dialog", lambda dialog: faults.append(dialog.message))
        tab.goto(address)
        return tab

    yield open_tab
    shared.close()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The server's working folder, with a stand-in for the system's browser."""
    folder = tmp_path_factory.mktemp("server")
    (folder / "browser").write_text('#!/bin/sh\necho "$@" > opened\n')
    (folder / "browser").chmod(0o700)
    return folder


@pytest.fixture(scope="module")
def asked():
    """The requests that have reached the mock CDN."""
    return []


@pytest.fixture(scope="module")
def offline(folder, asked):
    """The variables of a server that must not call out. It finds one entry point."""

    class Outside(BaseHTTPRequestHandler):
        def parse_request(self):
            asked.append(self.raw_requestline)
            return False

    outside = ThreadingHTTPServer(("127.0.0.1", 0), Outside)
    threading.Thread(target=outside.serve_forever, daemon=True).start()
    mock = f"http://127.0.0.1:{outside.server_port}/"
    # What Solara's proxy might have fetched, and a folder that it would delete.
    (folder / "cache/requirejs@2.3.6").mkdir(parents=True)
    (folder / "cache/requirejs@2.3.6/fetched.html").write_text("<p>Not shipped")
    # Solara keeps quiet by itself when it sees pytest's variables.
    hidden = re.compile("^PYTEST|^SOLARA|_PROXY$", re.IGNORECASE)
    environment = {k: v for k, v in os.environ.items() if not hidden.search(k)} | {
        "SOLARA_ASSETS_CDN": mock,
        "SOLARA_ASSETS_PROXY_CACHE_DIR": str(folder / "cache"),
        "BROWSER": str(folder / "browser"),
        "TMPDIR": str(folder),
        "http_proxy": mock,
        "https_proxy": mock,
        "CONNECTIONS": str(folder / "connections"),
    }
    installed = folder / "site/mill-1.dist-info"
    installed.mkdir(parents=True)
    (installed / "METADATA").write_text("Name: mill\nVersion: 1\n")
    (installed / "entry_points.txt").write_text("[commonwatt.plugins]\nmill = mill\n")
    shutil.copy(HERE / "installed_plugin.py", folder / "site/mill.py")
    yield environment | {"PYTHONPATH": str(folder / "site")}
    outside.shutdown()
    outside.server_close()
    assert asked == []


@pytest.fixture(scope="module")
def url(lane, folder, offline):
    """The server, which must not complain on its standard error."""
    variants = (HERE / "served_variants.toml").read_text()
    (folder / "lane.toml").write_text(lane.read_text() + variants)
    command = [sys.executable, "-m", "commonwatt", "serve", "lane.toml"]
    command += ["--port", "0", "--plugin", HERE / "plugin.py"]
    with (
        (folder / "errors").open("w") as errors,
        subprocess.Popen(
            command, env=offline, cwd=folder, stdout=subprocess.PIPE, stderr=errors
        ) as server,
    ):
        try:
            said = server.stdout.readline().decode()
            assert "http://127.0.0.1:" in said, (folder / "errors").read_text()
            yield said.split()[-1]
        finally:
            server.terminate()
    assert not (folder / "connections").exists()
    assert "Traceback" not in (folder / "errors").read_text()
