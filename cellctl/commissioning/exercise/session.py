"""`cellctl exercise`: the confirmation, the lock, and the watch that is kept while an output is worked."""

import asyncio
import os
import sys
import threading
from collections.abc import Awaitable, Callable
from contextlib import suppress
from itertools import count
from pathlib import Path

from cellctl.cli.output import DONE, STOPPED, say
from cellctl.cli.signals import on_signals
from cellctl.commissioning.cell_problems import read_whole_cell
from cellctl.commissioning.exercise.bench import Bench, hazards
from cellctl.commissioning.exercise.outputs import OUTPUTS, Output
from cellctl.commissioning.survey import settle
from cellctl.control.cell import Cell
from cellctl.control.clock import LOOK_EVERY_S, end_tasks
from cellctl.control.lock import sole_controller
from cellctl.control.safety.safe_state import SafeState
from cellctl.devices import DeviceError
from cellctl.errors import InputError, NotReadyError
from cellctl.files.cell import CellFile
from cellctl.system import run_in_real_time

KEEP_ALIVE_S = 0.2
Ask = Callable[[str], Awaitable[str]]


def exercise_cell(path: Path, output: str | None, traffic: Path | None) -> int:
    file = read_whole_cell(path, traffic)
    interruptions: list[str] = []
    with sole_controller(file), on_signals(interruptions.append):
        return DONE if run_in_real_time(exercise(file, output, _ask_terminal, interruptions)) else STOPPED


async def exercise(file: CellFile, output: str | None, ask: Ask, interruptions: list[str]) -> bool:
    """Whether something was exercised, and all of it was read back and restored."""
    cell = Cell(file)
    chosen, done = _chosen(cell, output), False
    async with cell:
        await settle(cell)
        for name in chosen:
            question = f"{name}: {OUTPUTS[name].warning}. Is everyone clear, and any vehicle switched off? Type yes:"
            _must_be_ready(cell, OUTPUTS[name])
            if (await _guarded(ask(question), lambda: interruptions)).lower() != "yes":
                say(f"{name}: left out")
                continue
            _must_be_ready(cell, OUTPUTS[name])
            if not (done := await _work(cell, name, ask, interruptions)):
                break
    return done


def _chosen(cell: Cell, output: str | None) -> list[str]:
    if output and output not in OUTPUTS:
        raise InputError(f"OUTPUT: {output!r} is not known. Use one of {', '.join(OUTPUTS)}")
    by_hand = ["load"] if cell.file.dyno and cell.file.dyno.set_by_hand else []
    possible = [
        name
        for name, each in OUTPUTS.items()
        if each.device in cell.devices and each.possible(cell.devices[each.device].driver) and name not in by_hand
    ]
    if not possible or (output and output not in possible):
        has = f"It has {', '.join(possible) or 'none'}"
        raise InputError(f"{cell.file.path}: no device or map of this cell writes {output or 'an output'}. {has}")
    return [output] if output else [name for name in possible if name != "air-speed"]


def _obstacles(cell: Cell, output: Output) -> list[str]:
    device = cell.devices[output.device]
    if device.reading is None:
        return [*hazards(cell), f"{device.name}: {device.error or 'no answer'}"]
    tripped = getattr(device.reading, "watchdog_tripped", False) or getattr(device.reading, "tripped", False)
    return hazards(cell) + [f"{device.name} has tripped; reset it at the cell"] * tripped


def _must_be_ready(cell: Cell, output: Output) -> None:
    if reasons := _obstacles(cell, output):
        raise NotReadyError("; ".join(reasons))


async def _guarded(work: Awaitable[str | None], reasons: Callable[[], list[str]]) -> str:
    """The work ends as soon as there is a reason."""
    task = asyncio.ensure_future(work)
    try:
        while not task.done():
            if found := reasons():
                raise NotReadyError("; ".join(found))
            await asyncio.wait([task], timeout=LOOK_EVERY_S)
        return task.result() or ""
    finally:
        await end_tasks(task)


async def _work(cell: Cell, name: str, ask: Ask, interruptions: list[str]) -> bool:
    output, failures = OUTPUTS[name], list[str]()
    safe = SafeState(lambda step, text: failures.append(f"NOT RESTORED: {step}: {text}"))
    bench = Bench(cell, safe, ask, lambda text: say(f"  {text}"))
    feeding = asyncio.create_task(_keep_alive(bench))
    try:
        if line := await _guarded(output.work(bench), lambda: interruptions + _obstacles(cell, output)):
            say("Paste this under [fan] in the cell file:")
            print(line, flush=True)
    except (DeviceError, NotReadyError) as error:
        failures.append(f"stopped: {error}")
    finally:
        await end_tasks(feeding)
        await safe.reach()
    say("\n".join(f"{name}: {text}" for text in failures or ["done"]))
    if not any(text.startswith("NOT RESTORED") for text in failures):
        say(f"{name}: restored")
    return not failures


async def _keep_alive(bench: Bench) -> None:
    for beat in count(1):
        if bench.keep_alive:
            with suppress(DeviceError):  # a device that stays silent ends the exercise
                await bench.keep_alive(beat)
        await asyncio.sleep(KEEP_ALIVE_S)


async def _ask_terminal(question: str) -> str:
    """In a thread of its own, which may be left waiting when the command ends."""
    typed = bytearray()

    def read_line() -> None:
        with suppress(OSError, ValueError, AttributeError):
            while not typed.endswith(b"\n") and (byte := os.read(sys.stdin.fileno(), 1)):
                typed.extend(byte)

    say(question)
    reader = threading.Thread(target=read_line, daemon=True)
    reader.start()
    while reader.is_alive():
        await asyncio.sleep(LOOK_EVERY_S)
    if not typed:
        raise NotReadyError("no answer was typed")
    return typed.decode(errors="replace").strip()
