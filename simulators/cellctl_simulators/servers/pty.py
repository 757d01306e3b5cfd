"""A serial port for a simulated device: a pseudo-terminal, linked from the name in the cell file."""

import asyncio
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cellctl.errors import InputError
from cellctl_simulators.servers.wire import Served


class _Port(asyncio.WriteTransport):
    def __init__(self, descriptor: int) -> None:
        super().__init__()
        self._descriptor = descriptor

    def is_closing(self) -> bool:
        return False

    def write(self, data: bytes | bytearray | memoryview) -> None:
        with suppress(BlockingIOError):  # nobody is listening
            os.write(self._descriptor, data)


@contextmanager
def serial_port(path: Path, server: Served) -> Iterator[None]:
    if sys.platform == "win32":
        raise InputError(f'{path}: this system has no pseudo-terminals. Use serial_port = "socket://127.0.0.1:PORT"')
    import tty  # absent on Windows

    if path.is_symlink() and str(path.readlink()).startswith(("/dev/pts/", "/dev/ttys")):
        path.unlink()  # left by a simulator that was killed
    if os.path.lexists(path) or path.absolute().is_relative_to("/dev"):
        raise InputError(f"{path}: the simulator makes its own serial port. Name a path that is free, outside /dev")
    loop = asyncio.get_running_loop()
    ours, theirs = os.openpty()
    try:
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        try:
            path.symlink_to(os.ttyname(theirs))
        except OSError as error:
            raise InputError(f"{path}: cannot make a serial port here: {error.strerror}") from None
        server.connection_made(_Port(ours))
        loop.add_reader(ours, lambda: server.data_received(os.read(ours, 4096)))
        try:
            yield
        finally:
            loop.remove_reader(ours)
            server.connection_lost(None)
            path.unlink(missing_ok=True)
    finally:
        os.close(ours)
        os.close(theirs)
