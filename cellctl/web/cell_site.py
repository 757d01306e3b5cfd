"""The routes of the driver's aid and the operator's console."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from aiohttp import web
from aiohttp.http import HttpProcessingError
from pydantic import Field

from cellctl.app.orders import BusyError, Order, Starter
from cellctl.app.past_runs import PastRuns, run_folders
from cellctl.control.live.feed import LiveFeed
from cellctl.control.operator import Operator
from cellctl.errors import FieldError, InputError
from cellctl.files.validation import M, validate
from cellctl.model.base import Model, Number
from cellctl.record.format import REPORT_NAME
from cellctl.web import site
from cellctl.web.access import ABORT_PATH, Access
from cellctl.web.hub import Cursor, Hub

REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"
# A refusal is plain text. Where that begins with the name of a field of the order, this header holds the name.
FIELD_HEADER = "Cellctl-Field"
Share = Annotated[Number, Field(ge=0, le=1)]

log = logging.getLogger(__name__)


class Answer(Model):
    prompt: str
    choice: str


class Pedals(Model):
    accelerator: Share
    brake: Share


@dataclass
class CellSite:
    """One cell's screens. Without a `starter` they can watch, answer and abort, but order no run."""

    cell_name: str
    access: Access
    operator: Operator
    data_folder: Path
    other_folders: list[Path] = field(default_factory=list)
    starter: Starter | None = None
    on_pedals: Callable[[float, float], None] | None = None
    viewers: int = 0

    def app(self, feed: LiveFeed) -> web.Application:
        self._hub, self._past_runs = Hub(), PastRuns()
        feed.subscribe(self._hub.take)
        app = site.new_app(self.access)
        app.add_routes(
            [
                web.get("/", site.static_file("console.html")),
                web.get("/driver", site.static_file("driver.html")),
                web.get("/ws/{screen:console|driver}", self._push),
                web.get("/api/state", self._state),
                web.get("/api/choices", self._choices),
                web.get("/api/runs", self._runs),
                web.get("/runs/{name}/report", self._report),
                web.post("/api/start", self._start),
                web.post("/api/answer", self._answer),
                web.post(ABORT_PATH, self._abort),
                web.post("/api/break", self._ask_break),
            ]
        )
        return app

    async def _push(self, request: web.Request) -> web.StreamResponse:
        for_driver, role = request.match_info["screen"] == "driver", self.access.role(request.query.get("token"))
        on_pedals = self.on_pedals if role != "viewer" else None
        hello = {"cell": self.cell_name, "role": role, "can_start": bool(self.starter), "pedals": bool(on_pedals)}
        cursor = Cursor(self._hub, for_driver, {"hello": hello})

        def take_pedals(text: str) -> None:
            if on_pedals:
                with suppress(ValueError):
                    pedals = Pedals.model_validate_json(text)
                    on_pedals(pedals.accelerator, pedals.brake)

        self.viewers += 1
        if role == "operator" and not for_driver:
            self.operator.attendants.add(cursor)
        try:
            return await site.push(request, cursor.next_message, take_pedals)
        finally:
            self.viewers -= 1
            self.operator.attendants.discard(cursor)

    async def _state(self, _: web.Request) -> web.Response:
        return web.json_response(self._hub.latest["state"])

    async def _choices(self, _: web.Request) -> web.Response:
        return web.json_response(await asyncio.to_thread(self.starter.choices) if self.starter else {})

    def _folders(self) -> list[Path]:
        listed = run_folders(self.data_folder)
        return [folder for folder in self.other_folders if folder.is_dir() and folder not in listed] + listed

    async def _runs(self, _: web.Request) -> web.Response:
        return web.json_response(await asyncio.to_thread(lambda: self._past_runs.summaries(self._folders())))

    async def _report(self, request: web.Request) -> web.Response:
        def read() -> bytes | None:
            reports = (folder / REPORT_NAME for folder in self._folders() if folder.name == request.match_info["name"])
            return next((report.read_bytes() for report in reports if report.is_file()), None)

        if (body := await asyncio.to_thread(read)) is None:
            raise web.HTTPNotFound(text="There is no report for that run.")
        headers = {"Content-Security-Policy": REPORT_POLICY}
        return web.Response(body=body, content_type="text/html", charset="utf-8", headers=headers)

    async def _start(self, request: web.Request) -> web.Response:
        self.access.require(request, "operator")
        order = await _body(request, Order)
        if self.starter is None:
            raise web.HTTPConflict(text="This controller does one run only. Use cellctl serve to start runs from here.")
        try:
            await asyncio.to_thread(self.starter.start, order)
        except FieldError as error:
            raise web.HTTPBadRequest(text=_sendable(error), headers={FIELD_HEADER: error.field}) from None
        except InputError as error:
            raise web.HTTPBadRequest(text=_sendable(error)) from None
        except BusyError:
            raise web.HTTPConflict(text="A run is under way.") from None
        return web.json_response({})

    async def _answer(self, request: web.Request) -> web.Response:
        self.access.require(request, "operator", "driver")
        answer = await _body(request, Answer)
        if answer.prompt not in ("start", "break-off"):
            self.access.require(request, "operator")
        prompt = self._hub.latest["state"]["prompt"]
        if not prompt or prompt["name"] != answer.prompt or answer.choice not in (prompt["choices"] or [answer.choice]):
            raise web.HTTPConflict(text="That is not being asked now.")
        log.info("Answered %s with %r", answer.prompt, answer.choice)
        self.operator.answer(answer.prompt, answer.choice, "console")
        return web.json_response({})

    async def _ask_break(self, request: web.Request) -> web.Response:
        self.access.require(request, "operator", "driver")
        if not self._hub.latest["state"]["breaks"]:
            raise web.HTTPConflict(text="No break can be taken now.")
        self.operator.ask_for_break()
        return web.json_response({})

    async def _abort(self, request: web.Request) -> web.Response:
        """Abort the run, whatever the body holds: an abort is never refused for its form."""
        self.access.require(request, "operator", "driver")
        self.operator.abort(f"the {'driver' if request.query.get('by') == 'driver' else 'operator'} pressed abort")
        return web.json_response({})


async def _body(request: web.Request, model: type[M]) -> M:
    try:
        data: Any = await request.json()
        return validate(model, data, "the request")
    except LookupError:
        raise web.HTTPUnsupportedMediaType(text="That character set is not known. Send UTF-8.") from None
    except RecursionError:
        raise web.HTTPBadRequest(text="The request is nested too deeply.") from None
    except (web.RequestPayloadError, HttpProcessingError, ConnectionError):
        raise web.HTTPBadRequest(text="The request's body is cut off or damaged.") from None
    except (ValueError, InputError) as error:
        raise web.HTTPBadRequest(text=_sendable(error)) from None


def _sendable(error: Exception) -> str:
    """Word an error that may quote half of a character, which JSON can hold and UTF-8 cannot."""
    return str(error).encode(errors="replace").decode()
