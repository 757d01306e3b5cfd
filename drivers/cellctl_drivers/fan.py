"""A fan drive with the ABB Drives profile."""

import asyncio

from cellctl.devices import FanReading
from cellctl_drivers.mapped import MappedDevice

READY, SWITCH_ON, RUN = 0x0476, 0x0477, 0x047F
SAFE_SPEED = 3  # parameter 58.14


class AbbFan(MappedDevice):
    role = "fan"
    reads = ("running", "tripped", "alarm", "remote", "speed_pct")
    writes = ("control_word", "speed_pct")

    async def read(self) -> FanReading:
        values = await self.values()
        return FanReading(
            speed_pct=values["speed_pct"],
            running=values["running"],
            tripped=values["tripped"],
            remote=values["remote"],
            watchdog_armed=self.constants.get("communication_loss_action") == SAFE_SPEED,
            # The status word has no bit of its own for lost communication: the drive raises an alarm.
            watchdog_tripped=values["alarm"],
        )

    async def start(self) -> None:
        await self.write(control_word=READY)
        await asyncio.sleep(0.1)
        await self.write(control_word=SWITCH_ON)
        await self.write(control_word=RUN)

    async def stop(self) -> None:
        await self.write(control_word=READY)

    async def set_speed(self, speed_pct: float) -> None:
        await self.write(speed_pct=speed_pct)
