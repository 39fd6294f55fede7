"""`commonwatt serve`: Solara's server in this process, where the plug-ins are.

`solara run` would also ask the internet for a newer version of itself.
"""

import errno
import os
import socket
import sys
import threading
import warnings
import webbrowser
from importlib import import_module

from commonwatt.config.errors import InputError
from commonwatt.config.schema.scenario import Scenario
from commonwatt.runs.browser.extra import check_installed
from commonwatt.runs.browser.guard import App, guarded, is_loopback

_APP = "commonwatt.runs.browser.app"


def serve(scenario: Scenario, host: str, port: int, *, open_browser: bool) -> None:
    """Until it is interrupted. Port 0 is any that is free."""
    check_installed()
    with _listen(host, port) as listener:
        import uvicorn

        from commonwatt.runs.browser.session import Start

        start = Start.of(scenario)
        app = _solara_app()
        import_module(_APP).served[:] = [start]

        address, port = listener.getsockname()[:2]
        if not is_loopback(address):
            print(
                "Warning: there is no password, and anyone who can reach this port "
                "can run code as you. Use it only on a network that you trust.",
                file=sys.stderr,
            )
        name = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address, address)
        url = f"http://[{name}]:{port}" if ":" in name else f"http://{name}:{port}"
        print(f"{scenario.name} is at {url}\nStop it with Ctrl+C.", flush=True)
        if open_browser:  # it waits at the socket until the server takes over
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
        config = uvicorn.Config(
            guarded(app, is_local=is_loopback(address)),
            loop="asyncio",
            log_level="error",
            timeout_graceful_shutdown=2,
        )
        uvicorn.Server(config).run([listener])


def _listen(host: str, port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        remedy = "Give one from 1024 to 65535, or 0 for any that is free."
        raise InputError(f"cannot be {port}", remedy, place="--port")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        # To the socket an empty name is every interface, which nobody means by it.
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


def _solara_app() -> App:
    os.environ["SOLARA_APP"] = _APP
    from solara.server import settings

    settings.telemetry.mixpanel_enable = False
    settings.main.mode = "production"  # otherwise its page embeds a frame from its site
    settings.settings.assets.proxy = True  # scripts come from solara-assets, through us
    settings.theme.loader, settings.theme.title = "plain", "Commonwatt"
    warnings.filterwarnings("ignore", "Cookies with samesite")  # only for frames
    return import_module("solara.server.starlette").app
