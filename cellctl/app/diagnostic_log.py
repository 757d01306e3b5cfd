"""The diagnostic log, for whoever has to find out what went wrong. It is no part of a test's record.

Any module logs through `logging.getLogger(__name__)`. Each destination has its own queue and thread, so that nobody
waits for a terminal or a disk. Lines that do not fit in the queue are dropped, and counted.
"""

import copy
import logging
import os
import platform
import re
import shlex
import sys
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from datetime import datetime
from logging.handlers import QueueHandler, RotatingFileHandler
from pathlib import Path
from queue import SimpleQueue

from cellctl import __version__
from cellctl.app import Tell

FILE_NAME = "cellctl.log"
FILE_BYTES = 2_000_000
FILES_KEPT = 5
MOST_WAITING_LINES = 10_000
LONGEST_LINE = 2000
CLOSING_S = 2.0
HIDDEN = "***"
SHORTEST_SECRET = 4  # hiding a shorter one wherever it occurs would give it away
_SECRET_VARIABLE = re.compile(r"CELLCTL_.*(TOKEN|PASSWORD)")
_SECRET_IN_TEXT = re.compile(r"(token=|Bearer )\S+|(://[^\s/:@]*:)\S*(?=@)")

log = logging.getLogger(__name__)


def log_to_terminal(tell: Tell) -> AbstractContextManager[None]:
    """Give each line of the log to `tell`, on another thread, for as long as this is open."""
    return _logging_to(_Teller(tell))


def log_to_folder(folder: Path) -> AbstractContextManager[None]:
    """Write the log to rotating files in a folder, for as long as this is open. A failure to write stops nothing."""
    return _logging_to(_RotatingFile(folder / FILE_NAME))


@contextmanager
def _logging_to(destination: logging.Handler) -> Iterator[None]:
    destination.setFormatter(_SafeLines())
    queue = _DroppingQueue()
    writer = threading.Thread(target=queue.write_all, args=[destination], name="log", daemon=True)
    writer.start()
    queue.handle(_remark(logging.INFO, _version_and_command()))
    ours, event_loops = logging.getLogger("cellctl"), logging.getLogger("asyncio")
    level_before, hook_before = ours.level, threading.excepthook

    def log_thread_bug(failure: threading.ExceptHookArgs) -> None:
        if threading.excepthook is log_thread_bug:  # the line reaches every destination, so one hook is enough
            log.error("A thread has failed", exc_info=failure.exc_value)
        hook_before(failure)

    # asyncio reports bugs in tasks. Python prints those only while their logger has no handler.
    for_event_loops: list[logging.Handler] = [queue]
    if logging.lastResort and not event_loops.hasHandlers():
        for_event_loops.append(logging.lastResort)
    ours.setLevel(logging.DEBUG)
    ours.addHandler(queue)
    for handler in for_event_loops:
        event_loops.addHandler(handler)
    threading.excepthook = log_thread_bug
    try:
        yield
    finally:
        threading.excepthook = hook_before
        for handler in for_event_loops:
            event_loops.removeHandler(handler)
        ours.removeHandler(queue)
        ours.setLevel(level_before)
        queue.end()
        writer.join(CLOSING_S)


def _version_and_command() -> str:
    # A broker's address with a password is refused, but only after this is logged.
    words = [re.sub(r"(?s).*:.*@", f"{HIDDEN}@", word) for word in sys.argv[1:]]
    return f"cellctl {__version__}, Python {platform.python_version()} on {sys.platform}: {shlex.join(words)}"


def _remark(level: int, text: str) -> logging.LogRecord:
    """Make a line that is meant for one destination alone."""
    return logging.LogRecord(__name__, level, __file__, 0, text, None, None)


class _DroppingQueue(QueueHandler):
    """A bounded queue that never waits. It is a SimpleQueue, because a signal handler may use no other."""

    def __init__(self) -> None:
        self._waiting: SimpleQueue[logging.LogRecord | None] = SimpleQueue()
        self._dropped = 0
        super().__init__(self._waiting)

    def prepare(self, record: logging.LogRecord) -> logging.LogRecord:
        """Fix the message as it is now. A traceback is left to the writer, since it reads source files."""
        fixed = copy.copy(record)
        fixed.msg, fixed.args = record.getMessage(), None
        return fixed

    def enqueue(self, record: logging.LogRecord) -> None:
        if self._waiting.qsize() < MOST_WAITING_LINES:
            self._note_dropped_lines()
            self._waiting.put(record)
        else:
            self._dropped += 1

    def end(self) -> None:
        self._note_dropped_lines()
        self._waiting.put(None)

    def _note_dropped_lines(self) -> None:
        if dropped := self._dropped:
            self._dropped = 0
            self._waiting.put(_remark(logging.WARNING, f"The log fell behind. Lines left out here: {dropped}"))

    def write_all(self, destination: logging.Handler) -> None:
        while (record := self._waiting.get()) is not None:
            destination.emit(record)  # not `handle`, whose lock Python would wait for at exit
        with suppress(OSError):
            destination.close()


class _SafeLines(logging.Formatter):
    """Only the start of an entry begins with a time. No secret and no control character gets through."""

    def __init__(self) -> None:
        super().__init__()
        secrets = (value for name, value in os.environ.items() if _SECRET_VARIABLE.fullmatch(name))
        self._secrets = [secret for secret in secrets if len(secret) >= SHORTEST_SECRET]

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created).astimezone().isoformat(timespec="milliseconds")
        lines = [f"{time} {record.levelname} {record.name}: {_one_line(self._without_secrets(record.getMessage()))}"]
        if record.exc_info:
            traceback = self._without_secrets(self.formatException(record.exc_info))
            lines += [f"    | {_one_line(line)}" for line in traceback.split("\n")]
        return "\n".join(lines)

    def _without_secrets(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, HIDDEN)
        return _SECRET_IN_TEXT.sub(rf"\1\2{HIDDEN}", text)


def _one_line(text: str) -> str:
    shortened = text if len(text) <= LONGEST_LINE else f"{text[:LONGEST_LINE]}..."
    return "".join(sign if sign.isprintable() else sign.encode("unicode_escape").decode() for sign in shortened)


class _Teller(logging.Handler):
    def __init__(self, tell: Tell) -> None:
        super().__init__()
        self._tell = tell

    def emit(self, record: logging.LogRecord) -> None:
        self._tell(self.format(record))


class _RotatingFile(RotatingFileHandler):
    """Opens its file at the first line, and tries again at each line for as long as that fails."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, maxBytes=FILE_BYTES, backupCount=FILES_KEPT - 1, encoding="utf-8", delay=True)
        self._has_failed = False

    def emit(self, record: logging.LogRecord) -> None:
        if self.stream is None:
            with suppress(OSError):
                Path(self.baseFilename).parent.mkdir(parents=True, exist_ok=True)
        super().emit(record)

    def handleError(self, record: logging.LogRecord) -> None:
        """Tell the other destinations, once. Python would print a traceback for each line."""
        if not self._has_failed:
            self._has_failed = True
            log.warning("%s cannot be written: %s", self.baseFilename, sys.exception())
