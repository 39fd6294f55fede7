"""Solara's web application, with the installed scripts in place of its CDN proxy.

That proxy fetches any file that is asked for from a public CDN and serves it as this
server's own. When it is asked for a folder, it deletes that folder.
"""

import os
import warnings
from importlib import import_module, metadata
from pathlib import Path

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Route

_ASSETS = "/_solara/cdn"
# The page needs neither Solara's statistics nor a folder of public files.
_LEFT_OUT = (_ASSETS, "/resourcez", "/static/public")
_INSTALLED_UNDER = "share/solara/cdn/"


def web_application(page_module: str) -> Starlette:
    """Return the application that shows the `Page` of the module with that name."""
    os.environ["SOLARA_APP"] = page_module
    from solara.server import settings

    settings.telemetry.mixpanel_enable = False
    settings.main.mode = (
        "production"  # Otherwise the page embeds a frame from its site.
    )
    settings.settings.assets.proxy = True  # The page then asks us for its scripts.
    settings.theme.loader, settings.theme.title = "plain", "Commonwatt"
    warnings.filterwarnings("ignore", "Cookies with samesite")  # It is about frames.
    solara = import_module("solara.server.starlette")

    routes = [route for route in solara.routes if route.path not in _LEFT_OUT]
    return Starlette(
        routes=[_shipped_assets(), *routes],
        lifespan=solara.lifespan,
        middleware=solara.middleware,
    )


def _shipped_assets() -> Route:
    """Return a route to the files that the package solara-assets installed.

    Their folder is also the proxy's cache, so it may hold other files as well.
    """
    shipped = {
        str(file).partition(_INSTALLED_UNDER)[2]: file
        for file in metadata.files("solara-assets") or ()
        if _INSTALLED_UNDER in str(file)
    }

    def asset(request: Request) -> Response:
        file = shipped.get(request.path_params["name"])
        if file is None or not (path := Path(file.locate())).is_file():
            return PlainTextResponse("There is no such file.", 404)
        # Some are other projects' demonstration pages, which must not run as ours.
        return FileResponse(path, headers={"content-security-policy": "sandbox"})

    return Route(_ASSETS + "/{name:path}", asset)
