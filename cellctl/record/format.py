"""The record on disk: one SQLite table of rows, each sealed with a digest that covers the row before it."""

import hashlib

FORMAT = "cellctl.record/1"
FILE_NAME = "record.sqlite"
HANDOFF_NAME, RESULT_NAME, REPORT_NAME = "handoff.json", "result.json", "report.html"
SCHEMA = "CREATE TABLE log (seq INTEGER PRIMARY KEY, kind TEXT NOT NULL, body TEXT NOT NULL, digest TEXT NOT NULL)"

Row = tuple[int, str, str, str]


def digest_of(previous: str, seq: int, kind: str, body: str) -> str:
    return hashlib.sha256(f"{previous}\n{seq}\n{kind}\n{body}".encode()).hexdigest()
