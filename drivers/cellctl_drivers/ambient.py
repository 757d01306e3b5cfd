"""A temperature, humidity and pressure transmitter on Modbus."""

from cellctl.devices import AmbientReading
from cellctl_drivers.mapped import MappedDevice, signal_names


class ModbusAmbient(MappedDevice):
    role = "ambient"
    reads = signal_names(AmbientReading, optional=False)

    async def read(self) -> AmbientReading:
        return AmbientReading(**await self.values())
