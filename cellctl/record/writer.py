"""Appends to a record from a thread, so that the control loop never waits for the disk."""

import json
import logging
import os
import shutil
import sqlite3
import tempfile
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from itertools import count, takewhile
from pathlib import Path
from typing import Any

from cellctl.errors import InputError
from cellctl.model.stored import as_stored
from cellctl.record.format import FILE_NAME, SCHEMA, Row, digest_of
from cellctl.record.reader import Record, rows
from cellctl.record.schema import KINDS, Body

COMMIT_EVERY_S = 0.25
# Given back when the disk fills, so that the safe state and the reason for it are still recorded.
RESERVE_NAME, RESERVE_BYTES = "reserve.tmp", 8_000_000
LOST = "it or its folder was deleted, moved or replaced"

log = logging.getLogger(__name__)


def _stored(body: object) -> Any:
    if (stored := as_stored(body)) is body:
        raise TypeError(f"a {type(body).__name__} is not JSON")
    return stored


def encode(body: Any) -> str:
    return json.dumps(body, separators=(",", ":"), allow_nan=False, default=_stored)


def refuse_existing(folder: Path) -> None:
    """Refuse a folder that exists, unless it is empty and so holds nothing to lose."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder}: exists already, and a run is never overwritten. Name a new folder")


def nearest_existing(folder: Path) -> Path:
    folder = folder.absolute()
    return next(place for place in (folder, *folder.parents) if place.exists())


def free_bytes(folder: Path) -> int:
    return shutil.disk_usage(nearest_existing(folder)).free


class _RecordFile:
    """A new record's open database, which can tell whether its name still leads to it."""

    def __init__(self, folder: Path) -> None:
        path = folder / FILE_NAME
        path.touch(exist_ok=False)
        self.database = sqlite3.connect(path, check_same_thread=False)
        self.database.executescript(f"PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; {SCHEMA}")
        self._seen = {part: part.stat() for part in (path, folder / f"{FILE_NAME}-wal") if part.exists()}

    def is_lost(self) -> bool:
        """Tell whether the file or its log was deleted, moved, replaced or cut, which no write would show."""
        for path, before in self._seen.items():
            try:
                status = path.stat()
            except (FileNotFoundError, NotADirectoryError):
                return True
            except OSError:  # which says nothing of the file. If it cannot be written either, that is noticed
                continue
            if not os.path.samestat(status, before) or status.st_size < before.st_size:
                return True
            self._seen[path] = status
        return False

    def add(self, new_rows: Iterable[Row]) -> None:
        with self.database:
            self.database.executemany("INSERT INTO log VALUES (?, ?, ?, ?)", new_rows)

    def readable_rows(self) -> Iterator[Row]:
        with suppress(sqlite3.Error):
            yield from self.database.execute("SELECT seq, kind, body, digest FROM log ORDER BY seq")


def _new_folder(parent: Path, name: str) -> Path:
    folders = (parent / (name if number == 1 else f"{name}-{number}") for number in count(1))
    folder = next(folder for folder in folders if not folder.exists())
    folder.mkdir()
    return folder


class RecordWriter:
    """Writes a new record. Rows that cannot be written stay in memory and are tried again; `trouble` then says why.

    A record that is taken away is copied from its open file to a new `folder`, and goes on there.
    """

    def __init__(self, folder: Path, interrupted: Record | None = None) -> None:
        refuse_existing(folder)
        self._seq, self._digest = 0, ""
        self.trouble: str | None = None
        self.was_lost = False
        try:
            self.folder = self._first_folder = folder.absolute()
            folder.mkdir(parents=True, exist_ok=True)
            self._file = _RecordFile(self.folder)
            if interrupted:
                self._copy(interrupted)
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"{folder}: cannot write a record here: {error}") from None
        self._waiting: deque[tuple[str, Body | list[Any]]] = deque()
        self._sealed: list[Row] = []
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_writing, name="record", daemon=True)
        self._thread.start()

    def _copy(self, interrupted: Record) -> None:
        """Copy every row of an interrupted record before its stop, with the same digests."""
        with self._file.database, closing(rows(interrupted.folder)) as stored_rows:
            for row in takewhile(lambda row: row[1] != "stop", stored_rows):
                self._file.database.execute("INSERT INTO log VALUES (?, ?, ?, ?)", row)
                self._seq, self._digest = row[0], row[3]

    @property
    def backlog(self) -> int:
        return len(self._waiting)

    def append(self, body: Body) -> None:
        self._waiting.append((KINDS[type(body)], body))

    def append_sample(self, values: list[Any]) -> None:
        self._waiting.append(("sample", values))

    def close(self) -> bool:
        """Write what is left and close the file. Return True if every row is on the disk."""
        self._closing.set()
        self._thread.join()
        self._give_back_reserve()
        self._write()
        in_place = self._keep_in_place()
        with suppress(sqlite3.Error):
            # One whole file, which can be copied or read from a read-only medium.
            if in_place:
                self._file.database.execute("PRAGMA journal_mode=DELETE")
        self._file.database.close()
        return in_place and not self._sealed and not self._waiting

    def _keep_writing(self) -> None:
        try:
            (self.folder / RESERVE_NAME).write_bytes(os.urandom(RESERVE_BYTES))  # which no file system can compress
        except OSError:
            self._give_back_reserve()
        self._write()
        while not self._closing.wait(COMMIT_EVERY_S):
            self._keep_in_place()
            self._write()

    def _keep_in_place(self) -> bool:
        """Move to a new folder if the record was taken away. Return False if it now lies nowhere."""
        if not self._file.is_lost():
            return True
        self.was_lost, self.trouble = True, LOST
        time.sleep(COMMIT_EVERY_S)  # for whatever deletes the folders around it to finish
        for parent in (lambda: nearest_existing(self._first_folder.parent), Path.home, tempfile.gettempdir):
            with suppress(OSError, RuntimeError, sqlite3.Error):
                self._move_to(_new_folder(Path(parent()), f"{self._first_folder.name}-rescued"))
                return True
        return False

    def _move_to(self, folder: Path) -> None:
        try:
            rescued = _RecordFile(folder)
            rescued.add(self._file.readable_rows())
        except (OSError, sqlite3.Error):
            shutil.rmtree(folder, ignore_errors=True)
            raise
        self._give_back_reserve()
        self._file.database.close()
        self._file, self.folder = rescued, folder
        log.error("The record of %s goes on in %s", self._first_folder, folder)

    def _write(self) -> None:
        """Seal the waiting rows with their digests, and commit all that are not on the disk yet."""
        for _ in range(len(self._waiting)):
            kind, body = self._waiting.popleft()
            try:
                text = encode(body)
            except (TypeError, ValueError) as error:
                self.trouble = f"a {kind} cannot be stored: {error}"
                continue
            self._seq += 1
            self._digest = digest_of(self._digest, self._seq, kind, text)
            self._sealed.append((self._seq, kind, text, self._digest))
        try:
            self._file.add(self._sealed)
            self._sealed.clear()
        except sqlite3.Error as error:
            self.trouble = LOST if self.was_lost else str(error)
            self._give_back_reserve()

    def _give_back_reserve(self) -> None:
        with suppress(OSError):
            (self.folder / RESERVE_NAME).unlink()
