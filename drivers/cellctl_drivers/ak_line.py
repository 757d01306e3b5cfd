"""One AK device's requests, in turn and no faster than the protocol allows."""

import asyncio
from typing import Annotated

from pydantic import Field

from cellctl.model.base import Number
from cellctl_drivers import ak
from cellctl_drivers.link import Endpoint, Link

Code = Annotated[str, Field(pattern=r"^[A-Z]{4}$")]


class AkEndpoint(Endpoint):
    lead_byte: int = Field(default=0x20, ge=0x20, le=0x7E)
    timeout_s: Number = Field(default=0.5, gt=0, le=5)


class AkLine:
    def __init__(self, settings: AkEndpoint, interval_s: float) -> None:
        self._interval_s = interval_s
        self._settings, self._link = settings, Link(settings)
        self._next_request_s = 0.0
        self.error_digit = 0  # of the last reply. It changes whenever the device's errors do

    @property
    def has_errors(self) -> bool:
        return self.error_digit != 0

    def close(self) -> None:
        self._link.close()

    async def ask(self, code: str, channel: int = 0, data: str = "") -> list[str]:
        loop = asyncio.get_running_loop()
        request = ak.request(code, channel, data, self._settings.lead_byte)

        def reply(received: bytes) -> list[str] | None:
            if (words := ak.find_reply(received, code)) is not None:
                self.error_digit = ak.error_digit(received, code)
            return words

        async with self._link.lock:
            # A reply does not name its channel, so let a late one arrive and be dropped.
            wait_s = self._settings.timeout_s if self._link.unsettled else self._next_request_s - loop.time()
            if wait_s > 0:
                await asyncio.sleep(wait_s)
            self._next_request_s = loop.time() + self._interval_s
            return await self._link.exchange(request, reply)
