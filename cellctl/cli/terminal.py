"""A run's progress and prompts in the terminal, on threads of their own: a blocked terminal holds up nothing."""

import asyncio
import os
import sys
import threading
from collections import deque
from contextlib import suppress
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn
from rich.text import Text

from cellctl.cli.output import say
from cellctl.control.clock import LOOK_EVERY_S
from cellctl.control.live.feed import LiveFeed, Message, Topic
from cellctl.control.operator import Operator
from cellctl.errors import NotReadyError
from cellctl.reports.plain_text import plain
from cellctl.system import typed_text

REFRESH_S = 0.2
STYLES = {"info": "dim", "warning": "yellow", "error": "bold red"}


def _clock(seconds: float) -> str:
    return f"{int(seconds) // 60}:{int(seconds) % 60:02}"


class Terminal:
    """Shows the live feed, and takes typed answers. Without `asks`, prompts are left to the simulated driver."""

    def __init__(self, feed: LiveFeed, operator: Operator, asks: bool) -> None:
        self._feed, self._operator, self._asks = feed, operator, asks
        self._lines: deque[Text] = deque(maxlen=1000)
        self._speed: Message = {"time_s": None, "speed_kmh": None}
        self._prompt: Message | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_drawing, name="terminal", daemon=True)

    def __enter__(self) -> Self:
        self._feed.subscribe(self._see)
        self._thread.start()
        if self._asks and sys.stdin:
            if sys.stdin.isatty():
                self._operator.attendants.add(self)
            threading.Thread(target=self._keep_listening, name="keyboard", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._feed.unsubscribe(self._see)
        self._operator.attendants.discard(self)
        self._closing.set()
        self._thread.join(2)

    def tell(self, text: str) -> None:
        self._lines.append(Text(plain(text), style="bold"))
        if self._closing.is_set() and threading.current_thread() is not threading.main_thread():
            say(text)

    def _see(self, topic: Topic, message: Message) -> None:
        if topic == "speed":
            self._speed = message
        elif topic == "event":
            self._lines.append(Text(plain(message["message"]), style=STYLES[message["level"]]))
        elif topic == "state" and message["prompt"] != self._prompt:
            self._prompt = message["prompt"]
            if self._prompt and self._asks:
                choices = self._prompt["choices"]
                how = "Press Enter" if len(choices) == 1 else f"Type {' or '.join(choices) or 'it'}"
                self.tell(f"{self._prompt['question']} {how}.")

    def _keep_drawing(self) -> None:
        console = Console(stderr=True)
        columns = (TextColumn("{task.description}", markup=False), BarColumn(), TextColumn("{task.fields[now]}"))
        bar = Progress(
            *columns,
            console=console,
            auto_refresh=False,
            transient=True,
            disable=not console.is_terminal,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        task = bar.add_task("", now="")
        with suppress(OSError, SystemExit), bar:
            closing = False
            while not closing:
                closing = self._closing.wait(REFRESH_S)
                while self._lines:
                    console.print(self._lines.popleft(), soft_wrap=True)
                state, speed_kmh = self._feed.state, self._speed["speed_kmh"]
                total_s = state["duration_s"] or 0
                time_s = min(max(self._speed["time_s"] or 0, 0), total_s)
                now = f"{_clock(time_s)} of {_clock(total_s)}  "
                if (left_s := state["hold_left_s"]) is not None:
                    now = f"{_clock(left_s)} left to read the bags"
                elif speed_kmh is not None:
                    now += f"{speed_kmh:5.1f} km/h"
                label = plain(state["phase"] or state["state"])
                if state["simulated"]:
                    label += " (simulated)"
                bar.update(task, description=label, total=total_s or None, completed=time_s, now=now, refresh=True)

    def _keep_listening(self) -> None:
        with suppress(OSError, ValueError):
            for typed in typed_text():
                word = typed.strip().lower()
                if word == "break":
                    self._operator.ask_for_break()
                elif prompt := self._prompt:
                    fitting = (
                        [choice for choice in prompt["choices"] if choice.startswith(word)]
                        if prompt["choices"]
                        else [word]
                    )
                    if len(fitting) == 1:
                        self._operator.answer(prompt["name"], fitting[0], "terminal")
                    else:
                        self.tell(f"Type {' or '.join(prompt['choices'])}.")


async def ask_line(question: str) -> str:
    """Ask, and return the line that is typed. It is read on a thread, which may be left waiting at the end."""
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
