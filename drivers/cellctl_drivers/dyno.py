"""A dyno whose PLC speaks Modbus."""

from typing import Literal

from cellctl.devices import DeviceError, DynoReading
from cellctl_drivers.mapped import MappedDevice, signal_names

_SETTING = ("mode", "f0_n", "f1_n_per_kmh", "f2_n_per_kmh2", "inertia_kg")
_MOVING = ("brake_on", "lift_up")


class ModbusDyno(MappedDevice):
    role = "dyno"
    reads = signal_names(DynoReading, optional=False)
    optional_reads = signal_names(DynoReading, optional=True)
    optional_writes = (*_SETTING, *_MOVING, "heartbeat", "speed_set_kmh")
    counter = "distance_m"

    @property
    def takes_settings(self) -> bool:
        """Whether its map can write a load or a speed. Otherwise it is set by hand."""
        return any(name in self.map.write for name in (*_SETTING, "speed_set_kmh"))

    @property
    def movable(self) -> list[str]:
        """Which of the brake and the lift its map can write."""
        return [name for name in _MOVING if name in self.map.write]

    def needed_writes(self) -> tuple[str, ...]:
        return _SETTING if self.takes_settings else ()

    def needed_reads(self) -> tuple[str, ...]:
        """List the signals to read, which include whatever is written, since that is read back."""
        return (*self.reads, *self.needed_writes(), *self.movable)

    async def read(self) -> DynoReading:
        return DynoReading(**await self.values())

    async def set_load(self, f0_n: float, f1_n_per_kmh: float, f2_n_per_kmh2: float, inertia_kg: float) -> None:
        self._must_take_settings()
        await self.write(f0_n=f0_n, f1_n_per_kmh=f1_n_per_kmh, f2_n_per_kmh2=f2_n_per_kmh2, inertia_kg=inertia_kg)

    async def set_mode(self, mode: Literal["idle", "road", "speed"]) -> None:
        self._must_take_settings()
        await self.write(mode=mode)

    def _must_take_settings(self) -> None:
        if not self.takes_settings:
            raise DeviceError("its map writes no mode and no load. Give set_by_hand = true under [dyno]")

    async def move(self, output: str, on: bool) -> None:
        """Switch one of `movable`. The caller has just seen the rollers at rest."""
        await self.write(**{output: on})

    async def set_speed(self, speed_kmh: float) -> None:
        if "speed_set_kmh" not in self.map.write:
            raise DeviceError("its map has no speed_set_kmh, so it cannot motor. Use --method iterative")
        await self.write(speed_set_kmh=speed_kmh)

    async def heartbeat(self, count: int) -> None:
        await self.write(heartbeat=count % 32768)
