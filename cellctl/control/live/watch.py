"""What the live feed shows of the devices, and of a cell with no run under way."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from cellctl import regulations
from cellctl.control.cell import Cell
from cellctl.control.live.feed import LiveFeed, Message
from cellctl.control.readiness import (
    calibration_item,
    device_items,
    disk_item,
    pressure_items,
    span_gas_items,
    start_items,
)
from cellctl.control.sampling import take_sample
from cellctl.files.register import Entry

SAMPLES_PER_DEVICES_MESSAGE = 5
ALWAYS_NEEDED = ("dyno", "fan", "cvs")


def device_states(cell: Cell) -> Message:
    return {
        name: {
            "ok": (reading := device.reading) is not None,
            "identity": device.identity and device.identity.text,
            "error": None if reading else device.error or "no answer yet",
            "values": reading and {key: getattr(reading, key) for key in reading.__slots__},
        }
        for name, device in cell.devices.items()
    }


def show_speed(cell: Cell, feed: LiveFeed, tick: float, time_s: float | None) -> None:
    dyno = cell.dyno.fresh_at(cell.deadline_s(tick))
    feed.publish(
        "speed", {"time_s": time_s, "speed_kmh": None if dyno is None or cell.speed_frozen else dyno.speed_kmh}
    )


def _checklist(cell: Cell, data_folder: Path, register: list[Entry]) -> list[Message]:
    """List what an idle cell's screen shows as ready or not, marking what only an emission test needs."""
    moving = [name for name in ALWAYS_NEEDED if name in cell.devices]
    any_run = {item.name for item in (*device_items(cell, moving), *start_items(cell, None))} | {"disk"}
    edition = regulations.edition(regulations.DEFAULT)
    items = (
        *device_items(cell, list(cell.devices)),
        *start_items(cell, edition),
        *span_gas_items(cell, register),
        *pressure_items(cell),
        disk_item(data_folder),
        calibration_item(cell, register),
    )
    return [asdict(item) | {"emissions_only": item.name not in any_run} for item in items]


async def watch(cell: Cell, feed: LiveFeed, register: Callable[[], list[Entry]]) -> None:
    """Show the cell's readings until cancelled. Nothing is recorded, and nothing is written to any device."""

    def show(tick: float) -> None:
        show_speed(cell, feed, tick, None)
        if tick.is_integer():
            feed.publish("sample", take_sample(cell, int(tick)))
        if tick % SAMPLES_PER_DEVICES_MESSAGE == 0:
            checklist = _checklist(cell, cell.file.data_folder, register())
            feed.publish("devices", {"devices": device_states(cell), "checklist": checklist})
            if feed.state["state"] == "idle":
                feed.show(simulated=cell.simulated)

    await cell.call_periodically(show)
