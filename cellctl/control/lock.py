"""One controller for each cell."""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from cellctl.errors import NotReadyError
from cellctl.files.cell import CellFile
from cellctl.files.locks import holding, lock_on_this_pc


@contextmanager
def sole_controller(cell: CellFile) -> Iterator[None]:
    """Hold the cell's lock, or refuse if another cellctl has it.

    The lock is keyed by where the dyno is, so that a copy of the cell file is the same cell.
    """
    keys = (cell.dyno and cell.dyno.model_extra) or {}
    bus = "channel" in keys and f"{keys.get('interface')} {keys['channel']}"
    place = str(keys.get("address") or keys.get("serial_port") or bus or cell.path.resolve())
    same_place = place.lower().replace("localhost", "127.0.0.1")  # com3 is COM3
    with ExitStack() as stack:
        try:
            stack.enter_context(holding(lock_on_this_pc(same_place), wait_s=0))
        except sqlite3.Error as error:
            raise NotReadyError(f"Another cellctl controls the cell whose dyno is at {place} ({error})") from None
        yield
