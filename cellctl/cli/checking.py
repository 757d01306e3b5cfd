"""`cellctl check`."""

import asyncio
from dataclasses import asdict
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from cellctl import regulations
from cellctl.cli.output import DONE, STOPPED, plain, print_json
from cellctl.control.cell import Cell
from cellctl.control.readiness import calibration_item, device_items, first_answers, start_items
from cellctl.control.watch import device_states
from cellctl.files.cell import CellFile, read_cell
from cellctl.files.register import read_register


def check_cell(path: Path, as_json: bool) -> int:
    found = asyncio.run(_look(read_cell(path)))
    if as_json:
        print_json(found)
    else:
        _print(found)
    return DONE if found["ok"] else STOPPED


async def _look(file: CellFile) -> dict[str, Any]:
    async with Cell(file) as cell:
        await first_answers(cell, list(cell.devices))
        devices = device_states(cell)
        items = [*device_items(cell, ()), *start_items(cell, regulations.edition(regulations.DEFAULT))]
        items.append(calibration_item(cell, read_register(file)))
        return {
            "cell": file.name,
            "ok": all(device["ok"] for device in devices.values()),
            "simulated": cell.simulated,
            "devices": devices,
            "notes": [asdict(item) for item in items],
        }


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_shown(each)}" for key, each in value.items())
    if isinstance(value, list):
        return "/".join(map(_shown, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "none" if value is None else f"{value:.5g}" if isinstance(value, float) and abs(value) < 1e5 else str(value)


def _print(found: dict[str, Any]) -> None:
    table = Table.grid(padding=(0, 2))
    for name, device in found["devices"].items():
        mark = Text("ok", "green") if device["ok"] else Text("FAILED", "bold red")
        lines = [device["identity"], device["error"] or _shown(device["values"])]
        table.add_row(Text(name, "bold"), mark, Text(plain("\n".join(filter(None, lines)))))
    table.add_row()
    for note in found["notes"]:
        mark = Text("ok", "green") if note["ready"] else Text("note", "yellow")
        table.add_row(Text(note["name"]), mark, Text(plain(note["text"])))
    console = Console()
    console.print(table)
    summary = "every device answers" if found["ok"] else "some devices do not answer plausibly"
    console.print(Text(plain(f"\n{found['cell']}{' (simulated)' * found['simulated']}: {summary}."), "bold"))
