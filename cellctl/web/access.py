"""Who may do what. Anyone who can reach the address may watch."""

import hashlib
import hmac
import os
import secrets
import socket
from collections.abc import Sequence
from ipaddress import ip_address
from typing import Literal

from aiohttp import web
from aiohttp.typedefs import Handler

from cellctl.errors import InputError
from cellctl.model.base import is_loopback

TOKEN_VARIABLE = "CELLCTL_TOKEN"
SHORTEST_TOKEN = 12
ABORT_PATH = "/api/abort"  # which is never refused for its form
Role = Literal["operator", "driver", "viewer"]


class Access:
    """The tokens of one site, and its rules on Host, Origin and content type."""

    def __init__(self, listen_host: str, host_names: Sequence[str] = ()) -> None:
        self._on_network = not is_loopback(listen_host)
        self.operator_token = os.environ.get(TOKEN_VARIABLE) or (
            secrets.token_urlsafe(16) if self._on_network else None
        )
        if self.operator_token and not (len(self.operator_token) >= SHORTEST_TOKEN and self.operator_token.isascii()):
            raise InputError(f"{TOKEN_VARIABLE}: should have at least {SHORTEST_TOKEN} ASCII characters")
        # Derived, so that a tablet's bookmark lasts as long as the operator's token does.
        self.driver_token = (
            self.operator_token and (hmac.new(self.operator_token.encode(), b"driver", hashlib.sha256).hexdigest()[:24])
        )
        names_of_this_pc = [listen_host, socket.gethostname()] if self._on_network else []
        self._names = {name.lower() for name in (*names_of_this_pc, *host_names)}

    def role(self, token: str | None) -> Role:
        if not self.operator_token or not self.driver_token:
            return "operator"
        given = (token or "").encode(errors="replace")
        if hmac.compare_digest(given, self.operator_token.encode()):
            return "operator"
        return "driver" if hmac.compare_digest(given, self.driver_token.encode()) else "viewer"

    def require(self, request: web.Request, *roles: Role) -> None:
        role = self.role(request.headers.get("Authorization", "").removeprefix("Bearer "))
        if role not in roles:
            refusal = web.HTTPUnauthorized if role == "viewer" else web.HTTPForbidden
            raise refusal(text="This link may not do that. Use the link that cellctl printed when it started.")

    def _is_ours(self, host: str) -> bool:
        """Say whether a Host header means this PC. Another site's name can be pointed here; a bare address cannot."""
        if is_loopback(host) or host.lower() in self._names:
            return True
        try:
            return bool(ip_address(host)) and self._on_network
        except ValueError:
            return False

    @web.middleware
    async def guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            host = request.url.host or ""
        except ValueError:
            host = ""
        if not self._is_ours(host):
            raise web.HTTPForbidden(text="Unknown host name. Add it to host_names under [web] in the cell file.")
        if request.headers.get("Origin") not in (None, f"http://{request.host}", f"https://{request.host}"):
            raise web.HTTPForbidden(text="Requests from other web pages are refused.")
        if request.method == "POST" and request.path != ABORT_PATH and request.content_type != "application/json":
            raise web.HTTPUnsupportedMediaType(text="Send application/json.")
        return await handler(request)
