"""Reaching every device, and saying what the cell can do. Nothing here commands a device."""

import asyncio
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from cellctl import regulations
from cellctl.control.cell import Cell
from cellctl.control.clock import until
from cellctl.control.live.watch import device_states
from cellctl.control.polling import Polled
from cellctl.control.readiness import calibration_item, device_items, pressure_items, start_items
from cellctl.devices import DeviceError
from cellctl.devices.inspection import SETTINGS, Inspection
from cellctl.files.cell import CellFile, required_device
from cellctl.files.register import read_register
from cellctl.model.procedures import MOTORED, TABLE, ProcedureType
from cellctl.procedures.planning.devices import device_needs

# Together, these keep a check under 10 s.
SECOND_CHANCE_S, SLOW_OPENING_S, INSPECTION_S = 2.5, 2.5, 2.0


async def settle(cell: Cell) -> None:
    """Wait until each device has answered, or has had its chance to."""
    devices = cell.devices.values()
    await until(lambda: all(device.reading and not device.slowness for device in devices), SECOND_CHANCE_S)
    await until(lambda: all(device.reading or device.error for device in devices), SLOW_OPENING_S)


async def survey(cell: Cell) -> dict[str, Any]:
    """Return each device's state, the notes on readiness, and which procedures can run, ready for JSON."""
    # Before inspecting loads the links. A silent unit holds up the others on its line, which are not at fault.
    any_silent = any(device.error for device in cell.devices.values())
    slowness = {name: device.slow_answers if any_silent else device.slowness for name, device in cell.devices.items()}
    inspections = await asyncio.gather(*map(_inspect, cell.devices.values()))
    devices = device_states(cell)
    for (name, state), inspection in zip(devices.items(), inspections, strict=True):
        device = cell.devices[name]
        if too_slow := slowness[name]:
            inspection.problems.append(too_slow)
        if not getattr(device.driver, "takes_settings", True) and not required_device(cell.file.dyno).set_by_hand:
            inspection.problems.append("its map writes no mode and no load. Give set_by_hand = true under [dyno]")
        state |= asdict(inspection) | {
            "ok": state["ok"] and not inspection.problems,
            "error": state["error"] or next(iter(inspection.problems), None),
            "round_trip_ms": device.round_trip_ms if device.reading else None,
            "watchdog": _watchdog(device.reading),
        }
    items = [*device_items(cell, ()), *start_items(cell, regulations.edition(regulations.DEFAULT))]
    items += pressure_items(cell)
    items.append(calibration_item(cell, read_register(cell.file)))
    failed = [name for name, state in devices.items() if not state["ok"]]
    return {
        "cell": cell.file.name,
        "ok": not failed,
        "simulated": cell.simulated,
        "devices": devices,
        "notes": [asdict(item) for item in items],
        "procedures": {procedure.name: _prospects(procedure, cell.file, failed) for procedure in TABLE},
    }


async def _inspect(device: Polled[Any, Any]) -> Inspection:
    inspection = Inspection()
    if hasattr(device.driver, "inspect"):
        with suppress(TimeoutError, DeviceError):
            async with asyncio.timeout(INSPECTION_S):
                await device.driver.inspect({**SETTINGS, **device.limits.plausible}, inspection)
    return inspection


def _watchdog(reading: Any) -> str | None:
    if not hasattr(reading, "watchdog_armed"):
        return None
    return "tripped" if reading.watchdog_tripped else "armed" if reading.watchdog_armed else "not armed"


def _prospects(procedure: ProcedureType, file: CellFile, failed: list[str]) -> dict[str, Any]:
    """Say whether the devices allow a procedure. A run also looks at the vehicle, the setting and calibration."""
    needed = device_needs(procedure, file)
    lacks = list(needed.lacking)
    if "dyno" in needed.by_hand and procedure.methods == MOTORED:
        lacks.append("a dyno that cellctl can motor")
    failing = [name for name in failed if name in needed.devices]
    return {"can_run": not (lacks or failing), "lacks": lacks, "failing": failing, "by_hand": needed.by_hand}
