"""What every exercise shares: the hazards that forbid it, its steps, and its way back."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

from cellctl.control.cell import STANDSTILL_KMH, Cell
from cellctl.control.polling import Polled
from cellctl.control.readiness import tripped_inputs
from cellctl.control.safety.safe_state import SafeState
from cellctl.devices import DeviceError

HOLD_S = 2.0  # long enough to see or hear it
RESTORE_S = 40.0


def hazards(cell: Cell) -> list[str]:
    """Why no output may be worked at this moment."""
    if cell.file.dyno is None:
        return ["the engine is running"] * bool(cell.engine_running)
    if (dyno := cell.dyno.reading) is None or cell.dyno.age_s > 1:
        return [f"the dyno, which tells of the safety circuit, does not answer ({cell.dyno.error or 'no answer'})"]
    return tripped_inputs(dyno) + _vehicle_at_work(cell)


def _vehicle_at_work(cell: Cell) -> list[str]:
    dyno = cell.dyno.reading
    turning = dyno is not None and max(abs(dyno.speed_kmh), abs(dyno.second_speed_kmh or 0)) >= STANDSTILL_KMH
    return ["the engine is running"] * bool(cell.engine_running) + ["the rollers are turning"] * turning


@dataclass
class Bench:
    cell: Cell
    safe: SafeState
    ask: Callable[[str], Awaitable[str]]
    tell: Callable[[str], None]
    keep_alive: Callable[[int], Awaitable[None]] | None = None  # feeds the watchdog of the device in use

    async def step(
        self, device: Polled[Any, Any], what: str, send: Callable[[], Awaitable[None]], **shown: Any
    ) -> None:
        await confirmed(device, what, send, **shown)
        self.tell(f"{what}: read back")
        await asyncio.sleep(HOLD_S)

    def way_back(self, name: str, step: Callable[[], Awaitable[None]]) -> None:
        self.safe.register(name, step, RESTORE_S)

    def unless_needed(self) -> None:
        """A vehicle that has come to life keeps its cooling and its extraction."""
        dyno = self.cell.dyno.reading
        if (reasons := _vehicle_at_work(self.cell)) and not (dyno and dyno.emergency_stop):
            raise DeviceError(f"left running, because {' and '.join(reasons)}. Stop it at the cell")


async def confirmed(device: Polled[Any, Any], what: str, send: Callable[[], Awaitable[None]], **shown: Any) -> None:
    await device.command(what, send, lambda now: all(getattr(now, key) == value for key, value in shown.items()))
