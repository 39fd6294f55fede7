"""Keeps other sites' pages away from the server.

A widget's socket can do whatever its Python process can, and a browser lets any page
open a socket to this machine.
"""

from collections.abc import Awaitable, Callable
from ipaddress import ip_address
from typing import Any
from urllib.parse import urlsplit

App = Callable[[Any, Any, Any], Awaitable[None]]


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def is_allowed(host: str, origin: str | None, *, is_local: bool) -> bool:
    """By a request's headers. A site can point its own name at this machine too."""
    try:
        is_own_name = not is_local or is_loopback(urlsplit(f"//{host}").hostname or "")
        return is_own_name and (origin is None or urlsplit(origin).netloc == host)
    except ValueError:
        return False


def guarded(app: App, *, is_local: bool) -> App:
    async def guard(scope: Any, receive: Any, send: Any) -> None:
        headers = {k: v.decode("latin-1") for k, v in scope.get("headers", ())}
        host, origin = headers.get(b"host", ""), headers.get(b"origin")
        if scope["type"] == "lifespan" or is_allowed(host, origin, is_local=is_local):
            await app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            body = b"Open the address that commonwatt serve printed."
            await send({"type": "http.response.start", "status": 403})
            await send({"type": "http.response.body", "body": body})

    return guard
