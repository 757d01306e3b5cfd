"""Appends to a record from a thread, so that the control loop never waits for the disk."""

import json
import os
import shutil
import sqlite3
import threading
from collections import deque
from contextlib import closing, suppress
from itertools import takewhile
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


class RecordWriter:
    """Writes a new record. Rows that cannot be written stay in memory and are tried again; `trouble` then says why."""

    def __init__(self, folder: Path, interrupted: Record | None = None) -> None:
        refuse_existing(folder)
        self._seq, self._digest = 0, ""
        self.folder = folder
        self.trouble: str | None = None
        try:
            folder.mkdir(parents=True, exist_ok=True)
            (folder / FILE_NAME).touch(exist_ok=False)
            self._database = sqlite3.connect(folder / FILE_NAME, check_same_thread=False)
            self._database.executescript(f"PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; {SCHEMA}")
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
        with self._database, closing(rows(interrupted.folder)) as stored_rows:
            for row in takewhile(lambda row: row[1] != "stop", stored_rows):
                self._database.execute("INSERT INTO log VALUES (?, ?, ?, ?)", row)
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
        with suppress(sqlite3.Error):
            # One whole file, which can be copied or read from a read-only medium.
            self._database.execute("PRAGMA journal_mode=DELETE")
        self._database.close()
        return not self._sealed and not self._waiting

    def _keep_writing(self) -> None:
        try:
            (self.folder / RESERVE_NAME).write_bytes(os.urandom(RESERVE_BYTES))  # which no file system can compress
        except OSError:
            self._give_back_reserve()
        self._write()
        while not self._closing.wait(COMMIT_EVERY_S):
            self._write()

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
            with self._database:
                self._database.executemany("INSERT INTO log VALUES (?, ?, ?, ?)", self._sealed)
            self._sealed.clear()
        except sqlite3.Error as error:
            self.trouble = str(error)
            self._give_back_reserve()

    def _give_back_reserve(self) -> None:
        with suppress(OSError):
            (self.folder / RESERVE_NAME).unlink()
