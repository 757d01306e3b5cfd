"""Adds to a record that no controller is writing: the stop of a crashed run, or an amendment."""

import os
import sqlite3
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path

from cellctl.errors import InputError
from cellctl.files.locks import LONGEST_WAIT_S
from cellctl.record.format import FILE_NAME, digest_of
from cellctl.record.reader import Record, read_record
from cellctl.record.schema import KINDS, Amendment, Stop
from cellctl.record.writer import RESERVE_NAME, encode
from cellctl.system import read_only_uri

CRASHED = "the controller died in mid-run, and the record was closed afterwards"


def utc_now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


def append(record: Record, body: Stop | Amendment) -> None:
    """Add one row, but only onto the very rows that `record` was read from."""
    path = record.folder / FILE_NAME
    try:
        with closing(sqlite3.connect(path, timeout=1)) as database:
            # SQLite refuses to leave WAL mode while a controller, even a frozen one, has the file open.
            database.execute("PRAGMA journal_mode=DELETE")
            database.execute(f"PRAGMA busy_timeout={1000 * LONGEST_WAIT_S:.0f}")  # for an export to end
            with database:
                seq, kind, text = record.rows + 1, KINDS[type(body)], encode(body)
                row = (seq, kind, text, digest_of(record.digest, seq, kind, text))
                database.execute("INSERT INTO log VALUES (?, ?, ?, ?)", row)
    except sqlite3.Error as error:
        in_use = isinstance(error, sqlite3.IntegrityError) or error.sqlite_errorcode == sqlite3.SQLITE_BUSY
        why = "it is in use: the run is still under way, or another program has it open" if in_use else str(error)
        if not (os.access(path, os.W_OK) and os.access(record.folder, os.W_OK)):
            why = "the file or its folder is read-only"
        raise InputError(f"{path}: nothing can be added; {why}") from None


def _undo_cut_off_write(path: Path) -> None:
    """Roll back a write that was cut off.

    SQLite does so from its journal at the first read, but not for a reader that may not write.
    """
    with suppress(sqlite3.Error, OSError):  # reading the record will say what is wrong
        if path.is_file() and path.with_name(f"{path.name}-journal").exists():
            with closing(sqlite3.connect(path, timeout=1)) as database:
                database.execute("PRAGMA schema_version")


def close_crashed(folder: Path) -> bool:
    """Give a crashed run's record its stop row. Return False if it was closed already."""
    _undo_cut_off_write(folder / FILE_NAME)
    record = read_record(folder)
    if record.stop:
        return False
    append(record, Stop(tick=record.last_tick, utc=utc_now(), ended="fault", reason=CRASHED))
    with suppress(OSError):
        (folder / RESERVE_NAME).unlink()
    return True


def is_closed(folder: Path) -> bool:
    """Tell from its last row alone whether a record is closed."""
    try:
        with closing(sqlite3.connect(read_only_uri((folder / FILE_NAME).resolve()), uri=True)) as database:
            last = database.execute("SELECT kind FROM log ORDER BY seq DESC LIMIT 1").fetchone()
    except (sqlite3.Error, UnicodeDecodeError):
        return False
    return last is not None and last[0] in ("stop", "amendment")
