"""An invented ambient probe that answers one line for each line, over TCP. `stand_in.py` plays it."""

import asyncio

from pydantic import Field

from cellctl.devices import AmbientReading, DeviceError, Identity, Settings, Site


class ProbeSettings(Settings):
    host: str
    port: int = Field(ge=1, le=65535)
    timeout_s: float = Field(default=0.5, gt=0, le=5)


class LineProbe:
    role = "ambient"
    Settings = ProbeSettings

    def __init__(self, settings: ProbeSettings, site: Site) -> None:
        self._settings = settings
        self._log = site.traffic(f"{settings.host}:{settings.port}")
        self._stream: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None

    async def open(self) -> Identity:
        return Identity(await self._ask("ID?"))

    async def read(self) -> AmbientReading:
        answer = await self._ask("READ?")
        try:
            celsius, percent, hectopascals = map(float, answer.split(","))
        except ValueError:
            raise DeviceError(f"cannot understand {answer!r}") from None
        return AmbientReading(temperature_c=celsius, relative_humidity_pct=percent, pressure_kpa=hectopascals / 10)

    async def close(self) -> None:
        if self._stream:
            self._stream[1].close()
            self._stream = None

    async def _ask(self, question: str) -> str:
        settings, request, line = self._settings, f"{question}\n".encode(), b""
        try:
            async with asyncio.timeout(settings.timeout_s):
                self._stream = self._stream or await asyncio.open_connection(settings.host, settings.port)
                reader, writer = self._stream
                writer.write(request)
                self._log.sent(request)
                line = await reader.readuntil(b"\n")
                self._log.received(line)
        except (OSError, EOFError, asyncio.LimitOverrunError) as error:  # a timeout is an OSError
            raise DeviceError(f"no answer from {settings.host}:{settings.port} ({type(error).__name__})") from None
        finally:
            if not line:  # failed or cancelled: a late answer must not be taken for the next one
                await self.close()
        return line.decode(errors="replace").strip()
