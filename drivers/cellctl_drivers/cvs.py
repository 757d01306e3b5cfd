"""A constant-volume sampler with four bag pairs, whose PLC speaks Modbus."""

import asyncio
import math
from typing import Any

from cellctl.devices import BagAction, DeviceError, Identity, SamplerReading, Site
from cellctl.flow.meters import UNCONFIRMED, Constants, Meter
from cellctl.flow.signals import INLET, PLAUSIBLE
from cellctl.flow.volume import VolumeCounter
from cellctl_drivers.mapped import MappedDevice, ModbusSettings, signal_names

_FILLS = tuple(f"pair_{pair}_fill_pct" for pair in range(1, 5))
_PRESSURES = tuple(f"pair_{pair}_pressure_kpa" for pair in range(1, 5))
_PLAIN = tuple(n for n in signal_names(SamplerReading, optional=False) if n not in ("bag_fill_pct", "bag_pressure_kpa"))
_COUNTED = ("flow_m3_per_min", "volume_l")
_FILTER = ("pm_sampling", "pm_flow_l_per_min", "pm_temperature_c")
_RAW = tuple(name for name in PLAUSIBLE if name not in INLET)


class CvsSettings(ModbusSettings):
    meter: Meter | None = None  # for a PLC that gives raw signals in place of flow and volume


class ModbusCvs(MappedDevice):
    role = "cvs"
    Settings = CvsSettings
    reads = _PLAIN + _FILLS + _PRESSURES
    optional_reads = signal_names(SamplerReading, optional=True) + _RAW
    may_lack = (*_FILTER, "pm_secondary_l_per_min")
    writes = ("blower_on", "flow_choice", "filling_pair", "bag_action", "to_analyser")
    optional_writes = ("fill_time_s", "heartbeat", "pm_sampling")
    counter = "volume_l"

    def __init__(self, settings: CvsSettings, site: Site) -> None:
        self._meter, self._volume = settings.meter, VolumeCounter()
        super().__init__(settings, site)

    @property
    def lacks_for_particulates(self) -> list[str]:
        reads = [f"read.{name}" for name in _FILTER if name not in self.map.read]
        return reads if "pm_sampling" in self.map.write else [*reads, "write.pm_sampling"]

    def needed_reads(self) -> tuple[str, ...]:
        counted = [name for name in _COUNTED if name in self.map.read]
        if self._meter is None:
            if not counted:
                raise ValueError(
                    "its map has no flow_m3_per_min and volume_l. Add them, or give cvs.meter as "
                    "`cellctl calibrate-cvs` prints it"
                )
            return self.reads
        if counted:
            raise ValueError(
                f"with cvs.meter the flow and volume are computed: take {', '.join(counted)} out of the map"
            )
        return tuple(dict.fromkeys(name for name in self.reads + self._meter.needs if name not in _COUNTED))

    async def open(self) -> Identity:
        """Return the identity, which also says where the volume comes from, since the record keeps it."""
        identity = await super().open()
        if self._meter is None:
            return identity
        kind = self._meter.kind
        doubt = f". {UNCONFIRMED[kind]}" if kind in UNCONFIRMED else ""
        return Identity(f"{identity.text}; volume computed from {kind.upper()} signals{doubt}")

    async def read(self) -> SamplerReading:
        values = await self.values()
        values["bag_fill_pct"] = [values.pop(name) for name in _FILLS]
        values["bag_pressure_kpa"] = [values.pop(name) for name in _PRESSURES]
        values["flow_choice"], values["filling_pair"] = round(values["flow_choice"]), round(values["filling_pair"])
        if self._meter:
            flow = values["flow_m3_per_min"] = _standard_flow_m3_per_min(self._meter, values)
            values["volume_l"] = self._volume.add(asyncio.get_running_loop().time(), flow)
        for name in _RAW:
            values.pop(name, None)
        return SamplerReading(**values)

    async def choose_flow(self, choice: int) -> None:
        if self._meter:
            _constants(self._meter, choice)  # refused before the blower starts
        await self.write(flow_choice=choice)

    async def set_blower(self, on: bool) -> None:
        await self.write(blower_on=on)

    async def fill(self, pair: int, duration_s: float) -> None:
        await self.write(fill_time_s=math.ceil(duration_s), filling_pair=pair)

    async def condition_bags(self, action: BagAction) -> None:
        await self.write(bag_action=action)

    async def send_to_analyser(self, source: str) -> None:
        await self.write(to_analyser=source)

    async def sample_particulates(self, on: bool) -> None:
        await self.write(pm_sampling=on)

    async def heartbeat(self, count: int) -> None:
        await self.write(heartbeat=count % 32768)


def _constants(meter: Meter, choice: int) -> Constants:
    for constants in meter.entries:
        if constants.flow_choice == choice:
            return constants
    raise DeviceError(f"cvs.meter has no constants for flow choice {choice}")


def _standard_flow_m3_per_min(meter: Meter, values: dict[str, Any]) -> float:
    """Compute the flow from the meter's raw signals.

    A bad signal is refused here, since it would stay in the volume.
    """
    for name in meter.needs:
        low, high = PLAUSIBLE[name]
        if not low <= values[name] <= high:
            raise DeviceError(f"{name} is {values[name]:g}, outside the plausible {low:g} to {high:g}")
    if not values["blower_on"]:
        return 0.0  # a critical venturi's equation gives its full flow even at rest
    try:
        return _constants(meter, values["flow_choice"]).flow_m3_per_min(values)
    except ValueError as error:
        raise DeviceError(f"cvs.meter: {error}") from None
