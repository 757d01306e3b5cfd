"""The dashboard's routes. It knows the cells through MQTT alone."""

import asyncio
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from aiohttp import web

from cellctl.control.clock import end_tasks
from cellctl.mqtt.fleet import Fleet, WatchedCell
from cellctl.web import site
from cellctl.web.access import Access

INTERVAL_S = 0.2


def _tile(cell: WatchedCell) -> dict[str, Any]:
    return {"link": cell.link, **{kind: cell.latest.get(kind) for kind in ("state", "telemetry", "result")}}


class _Cursor:
    """What one screen has been told of each cell's trace and events."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._points: dict[str, tuple[object, int]] = {}
        self._last_events: dict[str, object] = {}

    async def next_message(self) -> dict[str, Any]:
        await asyncio.sleep(INTERVAL_S)
        fleet = self._fleet
        cells = [{"name": name} | _tile(cell) | self._news(name, cell) for name, cell in fleet.cells.items()]
        return {"broker": {"address": str(fleet.broker.address), "error": fleet.error}, "cells": cells}

    def _news(self, name: str, cell: WatchedCell) -> dict[str, Any]:
        told, count = self._points.get(name, (None, 0))
        anew = told is not cell.points
        news: dict[str, Any] = {"points": {"anew": anew, "rows": cell.points[0 if anew else count :]}}
        self._points[name] = cell.points, len(cell.points)
        if self._last_events.get(name) is not cell.latest.get("events"):
            self._last_events[name], news["events"] = cell.latest.get("events"), list(cell.events)
        return news


@asynccontextmanager
async def dashboard(fleet: Fleet, listener: socket.socket, access: Access) -> AsyncIterator[None]:
    """Follow the broker, and serve the dashboard, for as long as this is open."""

    async def push(request: web.Request) -> web.StreamResponse:
        return await site.push(request, _Cursor(fleet).next_message)

    async def cells(_: web.Request) -> web.Response:
        tiles = {name: _tile(cell) for name, cell in fleet.cells.items()}
        return web.json_response({"messages": fleet.taken, "cells": tiles})

    app = site.new_app(access)
    app.add_routes(
        [web.get("/", site.static_file("dashboard.html")), web.get("/ws", push), web.get("/api/cells", cells)]
    )
    following = asyncio.create_task(fleet.follow())
    try:
        async with site.serving(app, listener):
            yield
    finally:
        await end_tasks(following)
