"""One controller for each cell."""

import hashlib
import os
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from cellctl.errors import NotReadyError
from cellctl.files.cell import CellFile
from cellctl.system import WINDOWS


@contextmanager
def sole_controller(cell: CellFile) -> Iterator[None]:
    """Hold the cell's lock, or refuse if another cellctl has it.

    The lock is keyed by where the dyno is, so that a copy of the cell file is the same cell.

    SQLite's file lock works on every system, and ends with the process however that ends.
    """
    keys = (cell.dyno and cell.dyno.model_extra) or {}
    bus = "channel" in keys and f"{keys.get('interface')} {keys['channel']}"
    place = str(keys.get("address") or keys.get("serial_port") or bus or cell.path.resolve())
    same_place = place.lower().replace("localhost", "127.0.0.1")  # com3 is COM3
    # On Windows each user, and each service, has a temporary folder of their own.
    folder = (WINDOWS and os.environ.get("PUBLIC")) or tempfile.gettempdir()
    path = Path(folder) / f"cellctl-{hashlib.sha256(same_place.encode()).hexdigest()[:16]}.lock"
    with ExitStack() as stack:
        try:
            database = stack.enter_context(closing(sqlite3.connect(path, timeout=0)))
            with suppress(OSError):
                path.chmod(0o666)  # the next shift may log in as someone else
            database.execute("PRAGMA journal_mode=OFF")
            database.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            raise NotReadyError(f"Another cellctl controls the cell whose dyno is at {place} ({error})") from None
        yield
