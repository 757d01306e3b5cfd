"""What the cell's screens and the dashboard share: listening, static files, and pushing to a WebSocket."""

import asyncio
import logging
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from aiohttp import WSMsgType, web
from aiohttp.typedefs import Handler

from cellctl.control.clock import end_tasks
from cellctl.errors import FieldsError
from cellctl.web.access import Access

STATIC = Path(__file__).parent / "static"
LONGEST_REQUEST_BYTES = 10_000
STALLED_S = 10.0
PAGE_POLICY = "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'"
# Named here, because Windows' registry may call a script plain text.
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}
_SOCKETS = web.AppKey("sockets", dict[int, web.Request])

log = logging.getLogger(__name__)


def listening_socket(host: str, port: int, or_any_port: bool) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        if or_any_port:
            return listening_socket(host, 0, False)
        template = "cannot listen on {host}:{port}: {cause}. Choose another with {listen}"
        raise FieldsError(template, host=host, port=port, cause=error.strerror) from None


def base_url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    name = socket.gethostname() if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    return f"http://{name}:{port}"


def static_file(name: str) -> Callable[[web.Request], Awaitable[web.Response]]:
    body = (STATIC / name).read_bytes()

    async def send(_: web.Request) -> web.Response:
        return web.Response(body=body, content_type=_TYPES[Path(name).suffix], charset="utf-8")

    return send


@web.middleware
async def _log_failures(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Log each refusal and each bug, by the path alone: the query and the headers may hold a token."""
    try:
        return await handler(request)
    except web.HTTPError as refusal:
        place = f"{request.method} {request.path} from {request.remote}"
        log.warning("Refused %s with %d: %s", place, refusal.status, refusal.text)
        raise
    except Exception:
        log.exception("Failed to answer %s %s", request.method, request.path)
        raise


def new_app(access: Access) -> web.Application:
    """Return an application with the access rules, the security headers and the static files."""

    async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
        response.headers.setdefault("Content-Security-Policy", PAGE_POLICY)
        response.headers.update({"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"})

    app = web.Application(middlewares=[_log_failures, access.guard], client_max_size=LONGEST_REQUEST_BYTES)
    app[_SOCKETS] = {}
    app.on_response_prepare.append(add_headers)
    app.add_routes(web.get(f"/static/{path.name}", static_file(path.name)) for path in STATIC.glob("*.*s"))
    return app


@asynccontextmanager
async def serving(app: web.Application, listener: socket.socket) -> AsyncIterator[None]:
    # A body that failed to unpack would be refused before its route is known, and that may be the abort.
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.5, auto_decompress=False)
    await runner.setup()
    try:
        await web.SockSite(runner, listener).start()
        yield
    finally:
        if app[_SOCKETS]:
            await asyncio.sleep(0.3)  # for the last state to reach the screens
        for request in list(app[_SOCKETS].values()):
            _hang_up(request)
        await runner.cleanup()


def _hang_up(request: web.Request) -> None:
    if request.transport:
        request.transport.abort()


async def push(
    request: web.Request, next_message: Callable[[], Awaitable[object]], on_text: Callable[[str], None] = lambda _: None
) -> web.WebSocketResponse:
    """Keep sending to a WebSocket. A message is made only when the last has gone, so none queues for a slow viewer."""
    connection = web.WebSocketResponse(max_msg_size=LONGEST_REQUEST_BYTES, compress=False)
    await connection.prepare(request)

    async def keep_sending() -> None:
        try:
            with suppress(OSError):  # a timeout is one too
                while True:
                    message = await next_message()
                    async with asyncio.timeout(STALLED_S):
                        await connection.send_json(message)
        finally:
            _hang_up(request)

    sending = asyncio.create_task(keep_sending())
    request.app[_SOCKETS][id(request)] = request
    try:
        async for received in connection:
            if received.type is WSMsgType.TEXT:
                on_text(received.data)
    finally:
        del request.app[_SOCKETS][id(request)]
        await end_tasks(sending)
    return connection
