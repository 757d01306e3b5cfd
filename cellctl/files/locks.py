"""Locks between processes. They are SQLite's, which work on every system and end with the process however that ends."""

import hashlib
import logging
import os
import sqlite3
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from cellctl.errors import InputError
from cellctl.system import WINDOWS, sqlite_uri

LONGEST_WAIT_S = 120.0
TRY_S = 0.2  # Ctrl-C is heard only between two tries

log = logging.getLogger(__name__)
_held: set[tuple[int, Path]] = set()  # each thread's folders


class InUseError(InputError):
    """Another command has held a lock for too long."""


def lock_on_this_pc(name: str, subfolder: str = "") -> Path:
    """Return the file of a named lock, in a place that all users of this PC share."""
    # On Windows each user, and each service, has a temporary folder of their own.
    folder = Path((WINDOWS and os.environ.get("PUBLIC")) or tempfile.gettempdir(), subfolder)
    with suppress(FileExistsError):
        folder.mkdir()
        folder.chmod(0o1777)
    return folder / f"cellctl-{hashlib.sha256(os.fsencode(name)).hexdigest()[:16]}.lock"


@contextmanager
def holding(path: Path, wait_s: float, shared: bool = False) -> Iterator[None]:
    """Hold the lock of this file, which stays empty. Raise sqlite3.Error if it cannot be had in time."""
    end_s = time.monotonic() + wait_s
    # In a shared folder, Linux refuses to open another user's file with leave to create it.
    uri = sqlite_uri(path.absolute(), "rw" if path.exists() else "rwc")
    with closing(sqlite3.connect(uri, uri=True, timeout=min(wait_s, TRY_S))) as database:
        with suppress(OSError):
            path.chmod(0o666)  # the next shift may log in as someone else
        statements = "BEGIN; SELECT * FROM sqlite_master" if shared else "PRAGMA journal_mode=OFF; BEGIN EXCLUSIVE"
        while True:
            try:
                database.executescript(statements)
                break
            except sqlite3.Error as error:
                if not is_busy(error) or time.monotonic() >= end_s:
                    raise
        yield


def is_busy(error: Exception) -> bool:
    return getattr(error, "sqlite_errorname", "").startswith("SQLITE_BUSY")


def in_use(what: Path) -> InUseError:
    return InUseError(
        f"{what}: another cellctl has been using it for {LONGEST_WAIT_S:g} s. Try again when that has ended"
    )


def _refusal(what: Path, error: Exception) -> InputError:
    return in_use(what) if is_busy(error) else InputError(f"{what}: cannot be written, as it cannot be locked: {error}")


@contextmanager
def changing_file(path: Path) -> Iterator[None]:
    """Wait until no other command changes this file. The lock is beside it, so it binds other PCs too."""
    with ExitStack() as stack:
        try:
            stack.enter_context(holding(path.with_name(f".{path.name}.lock"), LONGEST_WAIT_S))
        except sqlite3.Error as error:
            raise _refusal(path, error) from None
        yield


@contextmanager
def using_folder(folder: Path, only_reading: bool = False) -> Iterator[None]:
    """Wait until no other command changes this folder's files, nor reads them if this one is to change them.

    The lock lies outside the folder, which may be read-only and must hold nothing but its own files.
    A thread that has it may take it again, so one that will write must say so the first time.
    """
    holder = threading.get_ident(), folder.resolve()
    with ExitStack() as stack:
        if holder not in _held:
            try:
                path = lock_on_this_pc(os.path.normcase(holder[1]), "cellctl-folders")
                stack.enter_context(holding(path, LONGEST_WAIT_S, shared=only_reading))
            except (sqlite3.Error, OSError) as error:
                if is_busy(error) or not only_reading:
                    raise _refusal(folder, error) from None
                log.warning("%s is read without its lock: %s", folder, error)
            _held.add(holder)
            stack.callback(_held.remove, holder)
        yield
