"""A dyno whose PLC speaks Modbus."""

from typing import Literal

from cellctl.devices import DeviceError, DynoReading
from cellctl_drivers.mapped import MappedDevice, signal_names


class ModbusDyno(MappedDevice):
    role = "dyno"
    reads = signal_names(DynoReading, optional=False)
    optional_reads = signal_names(DynoReading, optional=True)
    writes = ("mode", "f0_n", "f1_n_per_kmh", "f2_n_per_kmh2", "inertia_kg")
    optional_writes = ("heartbeat", "speed_set_kmh")
    counter = "distance_m"

    async def read(self) -> DynoReading:
        return DynoReading(**await self.values())

    async def set_load(self, f0_n: float, f1_n_per_kmh: float, f2_n_per_kmh2: float, inertia_kg: float) -> None:
        await self.write(f0_n=f0_n, f1_n_per_kmh=f1_n_per_kmh, f2_n_per_kmh2=f2_n_per_kmh2, inertia_kg=inertia_kg)

    async def set_mode(self, mode: Literal["idle", "road", "speed"]) -> None:
        await self.write(mode=mode)

    async def set_speed(self, speed_kmh: float) -> None:
        if "speed_set_kmh" not in self.map.write:
            raise DeviceError("its map has no speed_set_kmh, so it cannot motor. Use --method iterative")
        await self.write(speed_set_kmh=speed_kmh)

    async def heartbeat(self, count: int) -> None:
        await self.write(heartbeat=count % 32768)
