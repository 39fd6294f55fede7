"""The command `commonwatt serve`, which runs Solara's server in this process.

The plug-ins are loaded in this process. `solara run` would also ask the internet for a
newer version of itself.
"""

import errno
import html
import secrets
import socket
import sys
import tempfile
import threading
import webbrowser
from importlib import import_module
from pathlib import Path

from commonwatt.config.errors import InputError
from commonwatt.config.schema.scenario import Scenario
from commonwatt.runs.views.browser.extra import check_installed

_APP = "commonwatt.runs.views.browser.app"


def serve(scenario: Scenario, host: str, port: int, *, open_browser: bool) -> None:
    """Serve the scenario's page until interrupted. Port 0 is any that is free."""
    check_installed()
    with _listen(host, port) as listener, tempfile.TemporaryDirectory() as private:
        import uvicorn

        from commonwatt.runs.views.browser.guard import guarded, is_loopback
        from commonwatt.runs.views.browser.routes import web_application
        from commonwatt.runs.views.browser.session import Start

        start = Start.of(scenario)
        app = web_application(_APP)
        import_module(_APP).served[:] = [start]

        address, port = listener.getsockname()[:2]
        if not is_loopback(address):
            print(
                "Warning: the connection is not encrypted, and anyone on the network "
                "who reads the token can run code as you. Prefer an SSH tunnel.",
                file=sys.stderr,
            )
        name = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address, address)
        name, token = f"[{name}]" if ":" in name else name, secrets.token_hex(24)
        url = f"http://{name}:{port}/?token={token}"
        print(f"{scenario.name} is at {url}")
        print("Keep that address to yourself. Stop with Ctrl+C.", flush=True)
        if open_browser:
            _open(url, Path(private))
        config = uvicorn.Config(
            guarded(app, token, port, is_local=is_loopback(address)),
            loop="asyncio",
            ws_per_message_deflate=False,  # on one machine, it only costs time
            log_level="error",
            timeout_graceful_shutdown=2,
        )
        uvicorn.Server(config).run([listener])


def _open(url: str, private: Path) -> None:
    """Open a browser on a file in the folder `private`, which leads on to `url`.

    The address itself would stand in the browser's command line, where every user of
    the machine could read its token.
    """
    file, link = private / "commonwatt.html", html.escape(url)
    file.write_text(
        f'<!doctype html><meta http-equiv="refresh" content="0; url={link}">'
        f'<a href="{link}">Open Commonwatt</a>',
        "utf-8",
    )
    # The browser waits at the socket until the server takes over.
    threading.Thread(target=webbrowser.open, args=[file.as_uri()], daemon=True).start()


def _listen(host: str, port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        remedy = "Give one from 1024 to 65535, or 0 for any that is free."
        raise InputError(f"cannot be {port}", remedy, place="--port")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        # An empty host would listen on every interface, which no user intends.
        return socket.create_server((host or "127.0.0.1", port), family=family)
    except (OSError, TypeError, UnicodeError) as error:
        code = getattr(error, "errno", None)
        if code in (errno.EADDRINUSE, errno.EACCES):
            state = "in use" if code == errno.EADDRINUSE else "not allowed"
            remedy = "Choose another with --port, or write --port 0 for any free one."
            raise InputError(f"Port {port} is {state}", remedy) from None
        problem = f'is "{host}", which is not an address of this machine'
        remedy = "Leave it out to serve to this machine only."
        raise InputError(problem, remedy, place="--host") from None
