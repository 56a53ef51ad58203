"""Who may use the page: a browser that has opened the printed address, and no other site through that browser."""

import hmac
import secrets
import socket

from aiohttp import web
from aiohttp.typedefs import Handler

from recognizer.servers.addresses import Address, is_this_machine

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


class AccessControl:
    """Exchanges a single-use link for a session cookie, and refuses other requests. It runs on the event loop."""

    def __init__(self, address: Address, secure: bool) -> None:
        self._address = address
        self._scheme = "https" if secure else "http"
        self._cookie = f"cwr{address.port}"
        self._session = secrets.token_urlsafe()
        self._token = ""

    def invite(self) -> None:
        """Print a new link that lets one browser in. The link before it stops working."""
        self._token = secrets.token_urlsafe()
        host, port = self._address.host, self._address.port
        place = Address(socket.gethostname() if host in ("0.0.0.0", "::") else host, port)
        print(f"{self._scheme}://{place}/?token={self._token}", flush=True)

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        # With TLS the certificate vouches for the name. Without it, another site could point its own name at us.
        """Refuse a request that names another host, comes from another site, or has neither link nor cookie."""
        if self._scheme == "http" and not is_this_machine(request.host):
            raise web.HTTPForbidden(text="This is not the server's name; use the address that `cwr ui` printed.")
        origin = request.headers.get("Origin")
        changes = request.method != "GET" or "Upgrade" in request.headers
        if (origin or changes) and origin != f"{self._scheme}://{request.host}":
            raise web.HTTPForbidden(text="Another site cannot use this page.")
        if _same(request.query.get("token", ""), self._token):
            self.invite()  # for the next browser
            response = await handler(request)
            response.set_cookie(self._cookie, self._session, httponly=True, samesite="Strict", secure=request.secure)
            return response
        if not _same(request.cookies.get(self._cookie, ""), self._session):
            raise web.HTTPForbidden(text="An address works once; open the last one that `cwr ui` printed.")
        return await handler(request)

    async def add_headers(self, _: web.Request, response: web.StreamResponse) -> None:
        """Add the headers that keep other sites from embedding or reading a response."""
        response.headers.update(_HEADERS)


def _same(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), secret.encode())
