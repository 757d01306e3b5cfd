"""`cellctl check`."""

import asyncio
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from cellctl.cli.output import DONE, STOPPED, print_json
from cellctl.cli.signals import on_signals
from cellctl.commissioning.cell_problems import read_whole_cell
from cellctl.commissioning.survey import settle, survey, timed_cell
from cellctl.control.clock import until
from cellctl.files.cell import CellFile
from cellctl.reports.plain_text import plain
from cellctl.system import run_in_real_time

WATCH_EVERY_S = 1.0
Found = dict[str, Any]


def check_cell(path: Path, as_json: bool, watch: bool = False, traffic: Path | None = None) -> int:
    file, console, ending = read_whole_cell(path, traffic), Console(), threading.Event()

    def show(found: Found) -> None:
        if as_json:
            print_json(found)
            console.file.flush()
            return
        with console:  # one write, so that the screen does not flicker
            if watch:
                console.clear()
            _print(console, found)

    if not watch:
        ending.set()
    with on_signals(lambda _: ending.set()):
        return DONE if run_in_real_time(look(file, show, ending))["ok"] else STOPPED


async def look(file: CellFile, show: Callable[[Found], None], ending: threading.Event) -> Found:
    async with timed_cell(file) as cell:
        await settle(cell)
        while True:
            found = await survey(cell)
            await asyncio.to_thread(show, found)  # a slow terminal must not pass for a slow device
            if await until(ending.is_set, WATCH_EVERY_S):
                return found


def _shown(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {_shown(each)}" for key, each in value.items())
    if isinstance(value, list):
        return "/".join(map(_shown, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.5g}" if abs(value) < 1e5 else f"{value:.10g}"
    return "none" if value in (None, "") else str(value)


def _device_lines(device: Found) -> Iterator[Text]:
    trip = None if device["round_trip_ms"] is None else f"round trip {device['round_trip_ms']:g} ms"
    heading = "; ".join(
        filter(None, (device["identity"], trip, device["watchdog"] and f"watchdog {device['watchdog']}"))
    )
    lines = [(heading, ""), (_shown(device["values"] or {}), "")]
    lines += [(text, "red") for text in dict.fromkeys((device["error"], *device["problems"]))]
    lines += [(text, "yellow") for text in device["advice"]]
    for block in device["registers"]:
        width = 1 if block["table"] in ("coil", "discrete") else 4
        raw = " ".join(f"{value:0{width}x}" for value in block["values"])
        lines.append((f"unit {block['unit']}, {block['table']} from {block['address']}: {raw}", "dim"))
    return (Text(plain(text), style) for text, style in lines if text)


def _procedure_rows(procedures: Found) -> Iterator[tuple[Text, Text, Text]]:
    alike: dict[tuple[bool, str], list[str]] = defaultdict(list)
    for name, each in procedures.items():
        reasons = {"lacking": each["lacks"], "not answering well": each["failing"], "by hand": each["by_hand"]}
        reason = "; ".join(f"{word}: {', '.join(names)}" for word, names in reasons.items() if names)
        alike[each["can_run"], reason].append(name)
    for (can_run, reason), names in sorted(alike.items(), key=lambda group: not group[0][0]):
        mark = Text("ok", "green") if can_run else Text("no", "yellow")
        yield Text("can run" if can_run else "cannot run"), mark, Text(", ".join(names) + f" ({reason})" * bool(reason))


def _print(console: Console, found: Found) -> None:
    table = Table.grid(padding=(0, 2))
    for overflow in ("ellipsis", "ellipsis", "fold"):
        table.add_column(overflow=overflow)
    for name, device in found["devices"].items():
        mark = Text("ok", "green") if device["ok"] else Text("FAILED", "bold red")
        table.add_row(Text(name, "bold"), mark, Text("\n").join(_device_lines(device)))
    table.add_row()
    for note in found["notes"]:
        mark = Text("ok", "green") if note["ready"] else Text("note", "yellow")
        table.add_row(Text(note["name"]), mark, Text(plain(note["text"])))
    table.add_row()
    for row in _procedure_rows(found["procedures"]):
        table.add_row(*row)
    console.print(table)
    summary = "every device answers" if found["ok"] else "some devices do not answer plausibly"
    console.print(Text(plain(f"\n{found['cell']}{' (simulated)' * found['simulated']}: {summary}."), "bold"))
