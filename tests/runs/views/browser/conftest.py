import os
import shutil
from pathlib import Path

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

    def open_page(scenario=None):
        return Driven(Start.of(scenario or commonwatt.load(lane))).do("dismiss")

    return open_page


@pytest.fixture(scope="module")
def chromium():
    """Not for the session, since Playwright holds the thread's event loop."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        names = ("chromium", "chromium-browser", "google-chrome")
        found = map(shutil.which, (*names, playwright.chromium.executable_path))
        program = next(filter(None, found), None)
        if program is None:
            stop = pytest.fail if os.environ.get("CI") else pytest.skip
            stop("No Chromium: install it, or run `playwright install chromium`")
        browser = playwright.chromium.launch(executable_path=program)
        yield browser
        browser.close()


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
    """Opens tabs, and notes their faults."""
    from playwright.sync_api import expect

    context = chromium.new_context()
    context.set_default_timeout(120_000)
    expect.set_options(timeout=120_000)

    def open_tab(address, width=1440):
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
    context.close()
