"""A survey of a cell's devices in a terminal."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from cellctl.reports.plain_text import plain


def print_survey(console: Console, survey: Mapping[str, Any]) -> None:
    table = Table.grid(padding=(0, 2))
    for overflow in ("ellipsis", "ellipsis", "fold"):
        table.add_column(overflow=overflow)
    for name, device in survey["devices"].items():
        mark = Text("ok", "green") if device["ok"] else Text("FAILED", "bold red")
        table.add_row(Text(name, "bold"), mark, Text("\n").join(_device_lines(device)))
    table.add_row()
    for note in survey["notes"]:
        mark = Text("ok", "green") if note["ready"] else Text("note", "yellow")
        table.add_row(Text(note["name"]), mark, Text(plain(note["text"])))
    table.add_row()
    for row in _procedure_rows(survey["procedures"]):
        table.add_row(*row)
    console.print(table)
    summary = "every device answers" if survey["ok"] else "some devices do not answer plausibly"
    cell = f"{survey['cell']} (simulated)" if survey["simulated"] else survey["cell"]
    console.print(Text(plain(f"\n{cell}: {summary}."), "bold"))


def _shown(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {_shown(inner)}" for key, inner in value.items())
    if isinstance(value, list):
        return "/".join(map(_shown, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.5g}" if abs(value) < 1e5 else f"{value:.10g}"
    return "none" if value in (None, "") else str(value)


def _device_lines(device: Mapping[str, Any]) -> Iterator[Text]:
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


def _procedure_rows(procedures: Mapping[str, Any]) -> Iterator[tuple[Text, Text, Text]]:
    """Give one row to the procedures that can run, or cannot, for the same reasons."""
    alike: dict[tuple[bool, str], list[str]] = defaultdict(list)
    for name, prospects in procedures.items():
        reasons = {
            "lacking": prospects["lacks"],
            "not answering well": prospects["failing"],
            "by hand": prospects["by_hand"],
        }
        reason = "; ".join(f"{word}: {', '.join(names)}" for word, names in reasons.items() if names)
        alike[prospects["can_run"], reason].append(name)
    for (can_run, reason), names in sorted(alike.items(), key=lambda group: not group[0][0]):
        mark = Text("ok", "green") if can_run else Text("no", "yellow")
        listed = f"{', '.join(names)} ({reason})" if reason else ", ".join(names)
        yield Text("can run" if can_run else "cannot run"), mark, Text(listed)
