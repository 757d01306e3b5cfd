"""One controller for each cell."""

import hashlib
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from cellctl.errors import NotReadyError
from cellctl.files.cell import CellFile


@contextmanager
def sole_controller(cell: CellFile) -> Iterator[None]:
    """Keyed by where the dyno is, so that a copy of the cell file is the same cell.

    SQLite's file lock works on every system, and ends with the process however that ends.
    """
    keys = (cell.dyno and cell.dyno.model_extra) or {}
    place = str(keys.get("address") or keys.get("serial_port") or cell.path.resolve()).replace("localhost", "127.0.0.1")
    path = Path(tempfile.gettempdir()) / f"cellctl-{hashlib.sha256(place.encode()).hexdigest()[:16]}.lock"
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
