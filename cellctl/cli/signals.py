"""Ctrl-C and its kin ask for the safe state. None of them ends the process by itself."""

import signal
import sys
import threading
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
CONSOLE_EVENTS = {2: "the window was closed", 6: "Windows is shutting down"}
LOGOFF_EVENT = 5  # reaches services alone, when anyone logs off


@contextmanager
def on_signals(react: Callable[[str], None]) -> Iterator[None]:
    """Call `react` with the reason, whenever a signal or the closing of the window asks the program to end."""

    def handle(number: int, _: object) -> None:
        react(REASONS[signal.Signals(number).name])

    before: dict[int, Any] = {}
    for name in (*REASONS, *IGNORED):
        number = getattr(signal, name, None)
        if number is not None and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):  # nohup
            before[number] = signal.signal(number, handle if name in REASONS else signal.SIG_IGN)
    try:
        with _on_console_closing(react):
            yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def _on_console_closing(react: Callable[[str], None]) -> Iterator[None]:
    """React to the closing of a Windows console, and hold the process until the work is done.

    Windows ends it when the handler returns, or after about 5 s. The devices' watchdogs then take over.
    """
    if sys.platform == "win32":
        from ctypes import WINFUNCTYPE, windll, wintypes

        finished = threading.Event()

        def handle(event: int) -> bool:
            if event in CONSOLE_EVENTS:
                react(CONSOLE_EVENTS[event])
                finished.wait()
            return event in (*CONSOLE_EVENTS, LOGOFF_EVENT)  # Ctrl-C and Ctrl-Break go on to become signals

        handler = WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)(handle)
        windll.kernel32.SetConsoleCtrlHandler(handler, True)
        try:
            yield
        finally:
            finished.set()
            windll.kernel32.SetConsoleCtrlHandler(handler, False)
    else:
        yield
