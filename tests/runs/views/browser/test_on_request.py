"""The page in Firefox, and the example app in Mesa's own page.

Each starts a further browser or server, so they run only with `pytest -m on_request`.
"""

import json
import shutil
import socket
import subprocess
import sys
import time
from itertools import count
from pathlib import Path

import pytest
from playwright.sync_api import expect
from websockets.sync.client import connect

pytestmark = pytest.mark.on_request
EXAMPLE = Path(__file__).parents[4] / "examples/mesa_app.py"


class Firefox:
    """One tab, driven by WebDriver BiDi. Playwright needs a Firefox of its own."""

    def __init__(self, connection):
        self._connection, self._ids, self.errors = connection, count(1), []
        self.send("session.new", capabilities={})
        self.send("session.subscribe", events=["log.entryAdded"])
        self.tab = self.send("browsingContext.create", type="tab")["context"]

    def send(self, method, **params):
        number = next(self._ids)
        command = {"id": number, "method": method, "params": params}
        self._connection.send(json.dumps(command))
        while (reply := json.loads(self._connection.recv(120))).get("id") != number:
            if reply["params"]["level"] == "error":
                self.errors.append(reply["params"]["text"])
        assert reply["type"] == "success", reply
        return reply["result"]

    def value(self, expression):
        target = {"context": self.tab}
        found = self.send(
            "script.evaluate", expression=expression, target=target, awaitPromise=False
        )
        return found.get("result", {})

    def wait_for(self, xpath):
        """Return the first element at `xpath`, once there is one."""
        find = f"document.evaluate({json.dumps(xpath)}, document).iterateNext()"
        return self.wait_until(find)

    def wait_until(self, expression):
        """Return the value of `expression`, once it is not null."""
        for _ in range(600):
            if (found := self.value(expression)).get("type", "null") != "null":
                return found
            time.sleep(0.1)
        shown = self.value("location.hash + document.body.innerText").get("value")
        raise AssertionError(f"{expression} stays null. The page shows: {shown}")

    def act(self, kind, *actions):
        source = {"type": kind, "id": kind, "actions": actions}
        self.send("input.performActions", context=self.tab, actions=[source])

    def click(self, xpath):
        origin = {"type": "element", "element": self.wait_for(xpath)}
        move = {"type": "pointerMove", "x": 0, "y": 0, "origin": origin}
        press = ({"type": own, "button": 0} for own in ("pointerDown", "pointerUp"))
        self.act("pointer", move, *press)

    def write(self, text):
        keys = (
            {"type": own, "value": key} for key in text for own in ("keyDown", "keyUp")
        )
        self.act("key", *keys)


@pytest.fixture
def firefox(tmp_path):
    program = shutil.which("firefox") or pytest.skip("Firefox is not installed")
    command = [program, "--headless", "--profile", tmp_path]
    command += ["--remote-debugging-port", "0"]
    with socket.socket() as closed:
        # All but this machine's own addresses go to a proxy that takes no connection.
        closed.bind(("127.0.0.1", 0))
        proxy = {"type": 1, "failover_direct": False, "allow_bypass": False}
        for kind in ("http", "ssl"):
            proxy[kind], proxy[f"{kind}_port"] = closed.getsockname()
        (tmp_path / "user.js").write_text(
            "".join(
                f'user_pref("network.proxy.{key}", {json.dumps(value)});\n'
                for key, value in proxy.items()
            )
        )
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as browser:
            try:
                said = next(line for line in browser.stderr if "ws://" in line)
                with connect(f"{said.split()[-1]}/session", proxy=None) as connection:
                    yield Firefox(connection)
            finally:
                browser.terminate()


def test_a_fork_is_stepped_in_firefox_and_is_still_there_after_a_reload(firefox, url):
    size = {"width": 1440, "height": 1400}
    firefox.send("browsingContext.setViewport", context=firefox.tab, viewport=size)
    firefox.send(
        "browsingContext.navigate", context=firefox.tab, url=url, wait="complete"
    )
    firefox.wait_for("//*[@data-interval=58]")

    firefox.click("//button[.='Step']")
    firefox.wait_for("//*[@data-interval=59]")
    firefox.click("//*[@data-party='$x^$']/*[local-name()='circle']")
    firefox.wait_for("//p[contains(., 'got 2.00 kWh for free')]")
    firefox.click("//button[.='Fork']")
    firefox.click(
        "//*[contains(@class, 'cw-fork ')]//label[contains(., 'Fee on')]/input"
    )
    firefox.write("0.1\ue007")  # the last is WebDriver's Enter key
    firefox.wait_for("//*[@class='cw-views cw-forked']")
    firefox.click("//button[.='Step']")
    # That hour's 1 kWh now bears a fee of 0.10.
    difference = "//*[@data-interval=60]//tr[th='=1+1']/td[.='+0.10']"
    firefox.wait_for(difference)
    # The address is written at most twice a second.
    firefox.wait_until("location.hash.startsWith('#time=2023-06-03T12:00') || null")

    firefox.send("browsingContext.reload", context=firefox.tab, wait="complete")

    firefox.wait_for(difference)
    firefox.wait_for("//h2[contains(., 'Its saving')]")
    outside = "performance.getEntries().filter(own => /^https?:/.test(own.name) "
    outside += "&& !own.name.startsWith(location.origin)).length"
    assert firefox.value(outside)["value"] == 0
    assert firefox.errors == []


def test_the_example_app_steps_and_resets_in_mesa_s_own_page(visit, offline, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = free.getsockname()
    command = [
        sys.executable,
        "-m",
        "solara",
        "run",
        EXAMPLE,
    ]
    command += ["--host", "127.0.0.1", "--port", str(address[1]), "--production"]
    command += ["--no-open", "--no-check-version"]
    quiet = offline | {"SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false"}
    del quiet["SOLARA_ASSETS_PROXY_CACHE_DIR"]  # Solara serves its scripts from there
    with subprocess.Popen(command, env=quiet, cwd=tmp_path) as server:
        try:
            while server.poll() is None and not is_listening(address):
                time.sleep(0.2)
            tab = visit("http://{}:{}/".format(*address))
            tab.get_by_role("button", name="Step").first.click()
            expect(tab.locator(".cw-component .cw-arrow").first).to_be_attached()
            expect(tab.locator(".cw-component h2 span")).to_have_text(
                ["Mon 1 June 2026, 10:00"] * 3
            )
            tab.get_by_role("tab", name="Page 1").click()
            expect(tab.locator(".v-window-item--active img")).to_be_visible()
            tab.get_by_role("tab", name="Page 0").click()
            tab.get_by_role("button", name="Reset").click()
            expect(tab.locator(".cw-component h2 span")).to_have_text(
                ["Press Step"] * 3
            )
            tab.close()
        finally:
            server.terminate()


def is_listening(address):
    with socket.socket() as client:
        return client.connect_ex(address) == 0
