"""All that differs between Windows and other systems. None of the Windows branches has been run on Windows."""

import asyncio
import os
import subprocess
import sys
import time
from collections.abc import Coroutine, Iterator
from pathlib import Path, PurePath
from typing import Any, TypeVar

T = TypeVar("T")
WINDOWS = sys.platform == "win32"
TIMER_MS = 1
IN_USE_S = 2.0

# For subprocess: a child that the terminal's Ctrl-C does not reach. Each system ignores the other's option.
DETACHED: dict[str, Any] = {
    "start_new_session": True,
    "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
}


class RealTimeLoop(asyncio.SelectorEventLoop):
    """The event loop for a real cell.

    Windows' usual loop cannot watch MQTT's socket, and its clock and its timer both step by 15.6 ms.
    """

    def __init__(self) -> None:
        super().__init__()
        # asyncio runs a timer as much as this early.
        self._clock_resolution = time.get_clock_info("perf_counter").resolution
        _fine_timer(True)

    def time(self) -> float:
        return time.perf_counter()

    def close(self) -> None:
        if not self.is_closed():
            super().close()
            _fine_timer(False)


def _fine_timer(wanted: bool) -> None:
    if sys.platform == "win32":
        from ctypes import windll

        (windll.winmm.timeBeginPeriod if wanted else windll.winmm.timeEndPeriod)(TIMER_MS)


def run_in_real_time(work: Coroutine[Any, Any, T]) -> T:
    """Run the work as `asyncio.run` would, but on a `RealTimeLoop`."""
    with asyncio.Runner(loop_factory=RealTimeLoop) as runner:
        return runner.run(work)


def typed_text() -> Iterator[str]:
    """Yield what is typed until the input ends, but not through sys.stdin, whose lock a daemon would hold at exit."""
    descriptor = sys.stdin.fileno()
    encoding = os.device_encoding(descriptor) or "utf-8"
    while True:
        if typed := os.read(descriptor, 1000):
            yield typed.decode(encoding, errors="replace")
        elif WINDOWS and os.isatty(descriptor):
            time.sleep(0.1)  # Ctrl-C ends a console's read as if the input had ended, and questions follow it
        else:
            return


def replace_file(new: Path, old: Path) -> None:
    """Replace a file, trying again for a while on Windows.

    Windows refuses while anyone has either open, as a virus scanner or the web server has for a moment.
    """
    end_s = time.monotonic() + IN_USE_S
    while True:
        try:
            new.replace(old)
            return
        except PermissionError:
            if not WINDOWS or time.monotonic() > end_s:
                raise
            time.sleep(0.05)


def sqlite_uri(absolute: PurePath, mode: str) -> str:
    """Return the URI that opens a file in SQLite in this mode.

    SQLite refuses a host in a URI, so a Windows share's host goes into the path.
    """
    uri = absolute.as_uri()
    return f"{uri if uri.startswith('file:///') else uri.replace('file://', 'file:////', 1)}?mode={mode}"


def read_only_uri(absolute: PurePath) -> str:
    return sqlite_uri(absolute, "ro")


def yield_the_processor() -> None:
    """Let the controller go before this process, where the system has a simple way to say so."""
    if sys.platform != "win32":
        os.nice(5)
