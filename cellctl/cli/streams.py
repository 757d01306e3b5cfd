"""Standard output and standard error, made so that no command fails because nobody reads them."""

import errno
import os
import sys
from collections.abc import Callable
from typing import Any, TextIO, cast

# A pipe without a reader, a closed descriptor, a terminal that has gone, and Windows' word for the first.
NOBODY_READS = (errno.EPIPE, errno.ECONNRESET, errno.EBADF, errno.EIO, errno.EINVAL)


class Outlet:
    """A text stream that discards everything from its first failure on."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.loss: str | None = None  # why output was lost that somebody may be waiting for

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._attempt(lambda: self._stream.write(text))
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except OSError as error:
            if error.errno not in NOBODY_READS:
                self.loss = error.strerror
            nowhere = os.open(os.devnull, os.O_WRONLY)
            if nowhere != self._stream.fileno():
                os.dup2(nowhere, self._stream.fileno())
                os.close(nowhere)


def _outlet(stream: TextIO | None) -> Outlet:
    stream = stream or os.fdopen(os.open(os.devnull, os.O_WRONLY), "w", closefd=False)  # closed before the start
    if reconfigure := getattr(stream, "reconfigure", None):
        # A legacy code page lacks some units' signs, and Windows would choose one for every file and pipe.
        reconfigure(encoding="utf-8" if sys.platform == "win32" else None, errors="replace")
    return Outlet(stream)


def guard_streams() -> Outlet:
    """Put an outlet in the place of both streams, and return that of standard output."""
    output = _outlet(sys.stdout)
    sys.stdout, sys.stderr = cast(TextIO, output), cast(TextIO, _outlet(sys.stderr))
    return output
