"""Any Modbus registers as further logged channels."""

import re
from collections.abc import Iterator

from cellctl.devices import ChannelsReading, Site
from cellctl_drivers.mapped import MappedDevice, ModbusSettings


class ModbusChannels(MappedDevice):
    role = "channels"
    reads = ()

    def __init__(self, settings: ModbusSettings, site: Site) -> None:
        super().__init__(settings, site)
        self.names = tuple(self.map.read)

    def needed_reads(self) -> tuple[str, ...]:
        return tuple(self.map.read)

    def can_do_without(self, name: str) -> bool:
        return True

    def map_problems(self) -> Iterator[str]:
        yield from super().map_problems()
        if not self.map.read:
            yield "read: names no signal"
        for name, signal in self.map.read.items():
            if not re.fullmatch(r"[a-z][a-z0-9_]{0,59}", name):
                yield f"read.{name}: should be lower-case letters, digits and _, and end in its unit, as oil_c does"
            if signal.states:
                yield f"read.{name}: a channel is a number: leave out states"

    async def read(self) -> ChannelsReading:
        values = await self.values()
        return ChannelsReading(values={name: None if (v := values[name]) is None else float(v) for name in self.names})
