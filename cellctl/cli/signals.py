"""Ctrl-C and its kin ask for the safe state. None of them ends the process by itself."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

REASONS = {
    "SIGINT": "Ctrl-C",
    "SIGBREAK": "Ctrl-Break",
    "SIGQUIT": "SIGQUIT",
    "SIGTERM": "SIGTERM",
    "SIGHUP": "the terminal was closed",
}
# These would freeze the controller with a car on the rollers.
IGNORED = ("SIGTSTP", "SIGTTIN", "SIGTTOU")


@contextmanager
def on_signals(react: Callable[[str], None]) -> Iterator[None]:
    def handle(number: int, _: object) -> None:
        react(REASONS[signal.Signals(number).name])

    before: dict[int, Any] = {}
    for name in (*REASONS, *IGNORED):
        number = getattr(signal, name, None)
        if number is not None and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):  # nohup
            before[number] = signal.signal(number, handle if name in REASONS else signal.SIG_IGN)
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
