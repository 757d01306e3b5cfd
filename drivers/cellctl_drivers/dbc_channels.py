"""Any signals of a DBC, as the pedal, the engine's speed or further logged channels."""

import asyncio
from typing import Annotated

from pydantic import Field

from cellctl.devices import ChannelsReading, Identity, Site
from cellctl.files.documents import PathText
from cellctl.model.base import Number
from cellctl_drivers.can_bus import CanSettings, can_port
from cellctl_drivers.dbc import Dbc, SignalChoice
from cellctl_drivers.dbc_listener import FIRST_LISTEN_S, LOOK_S, SignalListener

QUICK_AGE_S, USUAL_AGE_S = 0.35, 3.0
QUICK = ("pedal_pct", "engine_speed_rpm")


class ChannelChoice(SignalChoice):
    max_age_s: Number | None = Field(default=None, ge=0.2, le=60)


class DbcChannelsSettings(CanSettings):
    dbc: PathText
    signals: dict[Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,63}$")], ChannelChoice] = Field(min_length=1)


class DbcChannels:
    role = "channels"
    Settings = DbcChannelsSettings

    def __init__(self, settings: DbcChannelsSettings, site: Site) -> None:
        dbc, chosen = Dbc(site.folder / settings.dbc), settings.signals
        self.names = tuple(chosen)
        self.signals = {name: dbc.find(name, choice) for name, choice in chosen.items()}
        self._bus = SignalListener(can_port(settings, site), self.signals)
        self._max_age_s = {
            name: choice.max_age_s or (QUICK_AGE_S if name in QUICK else USUAL_AGE_S) for name, choice in chosen.items()
        }

    async def open(self) -> Identity:
        """Listen for a moment. A silent bus is no fault: a vehicle's sleeps with the key off."""
        for _ in range(round(FIRST_LISTEN_S / LOOK_S)):
            await self._bus.look()
            if len(self._bus.latest) == len(self.names):
                break
            await asyncio.sleep(LOOK_S)
        return self._bus.identity("CAN signals")

    async def close(self) -> None:
        self._bus.port.close()

    async def read(self) -> ChannelsReading:
        await self._bus.look()
        return ChannelsReading(values={name: self._bus.value(name, age_s) for name, age_s in self._max_age_s.items()})
