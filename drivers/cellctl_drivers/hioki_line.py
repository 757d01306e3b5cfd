"""The text protocol of a Hioki power analyser, on one connection for all of its channels."""

import asyncio
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from cellctl.devices import DeviceError, Identity
from cellctl_drivers.link import Endpoint, Link

T = TypeVar("T")
ERROR_VALUES = {
    999.99e9: "over range",
    888.88e9: "a scaling error",
    8888.88e9: "a scaling error",
    777.77e9: "no data",
    7777.77e9: "no data",
}
LARGEST_VALUE = 1e11  # no measurement comes near it, so an error value in other digits is caught too
STOPPED = "the analyser's integration was stopped; note its figures, then reset it at the instrument"
_STATE = r":INTEG(?:RATE)?:STAT(?:E)? (START|STOP|RESET)"
_NUMBER = r" +([+-]?\d{1,9}(?:\.\d{0,9})?E[+-]\d{1,2})"
_TIME = r"TIME +(\d{1,5}),([0-5]\d),([0-5]\d)"


class ErrorValueError(DeviceError):
    """The analyser answered but could not measure, so its integrals are wrong from here on."""


@dataclass(frozen=True)
class Measurement:
    state: str
    values: tuple[float, ...]
    elapsed_s: int  # the integrator's own clock


def find_line(received: bytes, pattern: str) -> re.Match[str] | None:
    """Return the first whole line that fits. Any other is damaged, or answers another request."""
    lines = received.decode("ascii", "replace").split("\n")[:-1]
    return next(filter(None, (re.fullmatch(pattern, line.rstrip("\r"), re.IGNORECASE) for line in lines)), None)


def find_measurement(received: bytes, items: Sequence[str]) -> Measurement | None:
    match = find_line(received, ";".join([_STATE, *(item + _NUMBER for item in items), _TIME]))
    if match is None:
        return None
    state, *numbers, hours, minutes, seconds = match.groups()
    values = tuple(map(float, numbers))
    for item, value in zip(items, values, strict=True):
        if abs(value) >= LARGEST_VALUE:
            raise ErrorValueError(f"the analyser gives {ERROR_VALUES.get(abs(value), 'an error value')} for {item}")
    return Measurement(state.upper(), values, 3600 * int(hours) + 60 * int(minutes) + int(seconds))


class HiokiLine:
    """The connection to one power analyser.

    Each request asks for headers anew: they name the values, and an analyser that restarted may have them off.
    """

    def __init__(self, endpoint: Endpoint) -> None:
        self.link = Link(endpoint)

    async def identity(self) -> Identity:
        async with self.link.lock:
            return Identity((await self._ask("*IDN?", r"(?:\*IDN )?(HIOKI,[ -~]+)"))[1])

    async def measure(self, items: Sequence[str]) -> tuple[Measurement, float]:
        """Return a measurement of these items, and when it was asked for."""
        request = f":HEADer ON;:INTEGrate:STATe?;:MEASure? {','.join(items)},TIME"
        async with self.link.lock:
            asked_s = asyncio.get_running_loop().time()
            try:
                return await self._exchange(request, partial(find_measurement, items=items)), asked_s
            except ErrorValueError:
                self.link.unsettled = False  # it was the whole answer
                raise

    async def integrate(self) -> None:
        """Start the integration, but only from RESET.

        To resume a stopped integration would hide the stop from a restarted controller.
        """
        async with self.link.lock:
            state = (await self._ask(":HEADer ON;:INTEGrate:STATe?", _STATE))[1].upper()
            if state == "RESET":
                state = (await self._ask(":INTEGrate:STATe START;:INTEGrate:STATe?", _STATE))[1].upper()
        if state != "START":
            raise DeviceError(STOPPED if state == "STOP" else "the analyser does not start its integration")

    async def _ask(self, request: str, pattern: str) -> re.Match[str]:
        return await self._exchange(request, partial(find_line, pattern=pattern))

    async def _exchange(self, request: str, parse: Callable[[bytes], T | None]) -> T:
        if self.link.unsettled:
            self.link.close()  # a reply does not name its request, and a late one cannot reach a new connection
        return await self.link.exchange(request.encode("ascii") + b"\r\n", parse)
