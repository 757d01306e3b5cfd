"""One channel of a Hioki power analyser, and whether its integrator has counted all the time."""

import asyncio
from collections.abc import Sequence
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from cellctl.devices import Identity, Site
from cellctl.model.base import Model, Number
from cellctl_drivers.hioki_line import ErrorValueError, HiokiLine, Measurement
from cellctl_drivers.link import Endpoint

CLOCK_SLACK_S = 1.5  # the integrator's clock shows whole seconds, and is updated every 0.2 s
CLOCK_DRIFT = 2e-4
Item = Annotated[str, Field(pattern=r"^[A-Za-z]{1,8}$")]


class Items(Model):
    """The names for `:MEASure?`, less the channel's number. They differ between models."""

    voltage: Item = "U"
    current: Item = "I"
    power: Item = "P"
    charge: Item = "IH"
    energy: Item = "WP"


class HiokiSettings(Endpoint):
    channel: int = Field(ge=0, le=4)
    items: Items = Items()
    timeout_s: Number = Field(default=0.5, gt=0, le=5)

    @model_validator(mode="after")
    def _on_tcp(self) -> Self:
        if self.serial_port is not None:
            raise ValueError('a Hioki is reached over TCP only: give address = "host:3300"')
        return self


class Step(NamedTuple):
    """What changed from one measurement to the next."""

    before: Measurement
    now: Measurement
    duration_s: float
    flaw: str | None  # why the integrals do not cover it


class HiokiChannel:
    def __init__(self, settings: HiokiSettings, site: Site, items: Sequence[str]) -> None:
        if site.shared(("hioki", settings.address, settings.channel), lambda: self) is not self:
            raise ValueError(f"channel {settings.channel} of {settings.address} is another device's; give each its own")
        self._line = site.shared(("hioki", settings.address), lambda: HiokiLine(settings))
        self._items = [f"{item}{settings.channel}" for item in items]
        self._last: tuple[Measurement, float] | None = None
        self._ticked_s = 0.0  # when the integrator's clock was first seen at its last value
        self._error: str | None = None

    async def open(self) -> Identity:
        return await self._line.identity()

    async def close(self) -> None:
        self._line.link.close()

    async def configure(self) -> None:
        await self._line.integrate()

    async def step(self) -> Step:
        try:
            now, asked_s = await self._line.measure(self._items)
        except ErrorValueError as error:
            self._error = str(error)
            raise
        now_s = asyncio.get_running_loop().time()
        before, before_s = self._last or (now, now_s)
        if self._last is None:
            self._ticked_s, self._error = now_s, None
        flaw = self._error or _flaw(before, now, asked_s - self._ticked_s)
        if (now.state, now.elapsed_s) != (before.state, before.elapsed_s):
            self._ticked_s = now_s
        self._last, self._error = (now, now_s), None
        return Step(before, now, now_s - before_s, flaw)


def _flaw(before: Measurement, now: Measurement, since_tick_s: float) -> str | None:
    """Say why the integrals between two measurements cannot be used, if they cannot.

    The integrator's clock shows a stop or a reset that came and went between two measurements.
    """
    counted_s = now.elapsed_s - before.elapsed_s
    if counted_s < 0 or (now.state == "RESET" and before.state != "RESET"):
        return "the analyser's integration was reset"
    if not before.state == now.state == "START":
        return "the analyser was not integrating"
    if since_tick_s * (1 - CLOCK_DRIFT) - counted_s > CLOCK_SLACK_S:
        return "the analyser's integration was interrupted, or its values are on hold"
    return None
