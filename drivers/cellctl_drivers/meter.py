"""An energy meter on Modbus, between the mains and the vehicle's charger."""

from cellctl.devices import DeviceError, MainsReading, Site
from cellctl_drivers.mapped import MappedDevice, ModbusSettings, signal_names


class ModbusMeter(MappedDevice):
    """A mains energy meter.

    An overflow is not undone: it cannot be told from a reset, and a restarted controller would not know of it.
    """

    role = "mains"
    reads = signal_names(MainsReading, optional=False)

    def __init__(self, settings: ModbusSettings, site: Site) -> None:
        super().__init__(settings, site)
        self._last_wh: float | None = None
        self._fault: str | None = None

    async def configure(self) -> None:
        """Begin a new measurement, for which an earlier reset no longer matters. The meter itself always counts."""
        self._last_wh = self._fault = None

    async def read(self) -> MainsReading:
        reading = MainsReading(**await self.values())
        if not self._fault and self._last_wh is not None and reading.energy_wh < self._last_wh:
            self._fault = f"the energy counter fell from {self._last_wh:.1f} to {reading.energy_wh:.1f} Wh"
        if self._fault:
            raise DeviceError(f"{self._fault}; was the meter reset?")
        self._last_wh = reading.energy_wh
        return reading
