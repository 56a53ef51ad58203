"""Who may use the page: a browser that has opened the printed address, and no other site through that browser."""

import hmac
import secrets
import socket

from aiohttp import web
from aiohttp.typedefs import Handler

from recognizer.daemon.addresses import Address, is_this_machine

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


class AccessControl:
    def __init__(self, address: Address, secure: bool) -> None:
        self._address, self._scheme = address, "https" if secure else "http"
        self._cookie, self._session = f"cwr{address.port}", secrets.token_urlsafe()
        self._token = ""

    def invite(self) -> None:
        """Print an address that lets one browser in."""
        self._token, (host, port) = secrets.token_urlsafe(), (self._address.host, self._address.port)
        place = Address(socket.gethostname() if host in ("0.0.0.0", "::") else host, port)
        print(f"{self._scheme}://{place}/?token={self._token}", flush=True)

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        # With TLS the certificate vouches for the name. Without it, another site could point its own name at us.
        if self._scheme == "http" and not is_this_machine(request.host):
            raise web.HTTPForbidden(text="This is not the server's name; use the address that `cwr ui` printed.")
        origin, changes = request.headers.get("Origin"), request.method != "GET" or "Upgrade" in request.headers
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
        response.headers.update(_HEADERS)


def _same(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), secret.encode())
