"""A constant-volume sampler with four bag pairs, whose PLC speaks Modbus."""

import math

from cellctl.devices import BagAction, SamplerReading
from cellctl_drivers.mapped import MappedDevice, signal_names

_FILLS = tuple(f"pair_{pair}_fill_pct" for pair in range(1, 5))
_PRESSURES = tuple(f"pair_{pair}_pressure_kpa" for pair in range(1, 5))
_PLAIN = tuple(n for n in signal_names(SamplerReading, optional=False) if n not in ("bag_fill_pct", "bag_pressure_kpa"))


class ModbusCvs(MappedDevice):
    role = "cvs"
    reads = _PLAIN + _FILLS + _PRESSURES
    optional_reads = signal_names(SamplerReading, optional=True)
    writes = ("blower_on", "flow_choice", "filling_pair", "bag_action", "to_analyser")
    optional_writes = ("fill_time_s", "heartbeat")
    counter = "volume_l"

    async def read(self) -> SamplerReading:
        values = await self.values()
        values["bag_fill_pct"] = [values.pop(name) for name in _FILLS]
        values["bag_pressure_kpa"] = [values.pop(name) for name in _PRESSURES]
        values["flow_choice"], values["filling_pair"] = round(values["flow_choice"]), round(values["filling_pair"])
        return SamplerReading(**values)

    async def choose_flow(self, choice: int) -> None:
        await self.write(flow_choice=choice)

    async def set_blower(self, on: bool) -> None:
        await self.write(blower_on=on)

    async def fill(self, pair: int, duration_s: float) -> None:
        await self.write(fill_time_s=math.ceil(duration_s), filling_pair=pair)

    async def condition_bags(self, action: BagAction) -> None:
        await self.write(bag_action=action)

    async def send_to_analyser(self, source: str) -> None:
        await self.write(to_analyser=source)

    async def heartbeat(self, count: int) -> None:
        await self.write(heartbeat=count % 32768)
