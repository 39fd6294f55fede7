"""The access check that lets only the person who started the server use it.

A widget's socket can do whatever its Python process can. Every user of this machine can
reach the port, and a browser lets any page open a socket to it. So each request must
bring the token of the printed address, and must not come from another site's page.
"""

from ipaddress import ip_address
from secrets import compare_digest
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_REFUSAL = "Open the whole address that commonwatt serve printed, with its token."
_HEADERS = {
    "referrer-policy": "same-origin",  # The page's address holds the token.
    "x-content-type-options": "nosniff",
    "x-frame-options": "DENY",
}


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def is_allowed(host: str, origin: str | None, *, is_local: bool) -> bool:
    """Return whether a request's headers name this server, and no other site.

    The host is checked too, because a site can point its own name at this machine.
    """
    try:
        is_own_name = not is_local or is_loopback(urlsplit(f"//{host}").hostname or "")
        return is_own_name and (origin is None or urlsplit(origin).netloc == host)
    except ValueError:
        return False


def guarded(app: ASGIApp, token: str, port: int, *, is_local: bool) -> ASGIApp:
    """Return `app` behind a check of every request and socket.

    The token comes in the address once, and after that in a cookie. A browser shares
    cookies among ports, so the cookie's name holds `port`, and two servers can run.
    """
    cookie = f"commonwatt-token-{port}"

    def is_token(given: str) -> bool:
        return compare_digest(given.encode(errors="replace"), token.encode())

    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await app(scope, receive, send)
            return
        request = HTTPConnection(scope)
        host, origin = request.headers.get("host", ""), request.headers.get("origin")
        in_address = is_token(request.query_params.get("token", ""))
        has_token = in_address or is_token(request.cookies.get(cookie, ""))

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                if in_address:
                    value = f"{cookie}={token}; Path=/; HttpOnly; SameSite=Strict"
                    headers.append("set-cookie", value)
            await send(message)

        if has_token and is_allowed(host, origin, is_local=is_local):
            await app(scope, receive, send_with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await PlainTextResponse(_REFUSAL, 403)(scope, receive, send)

    return guard
