"""Listing the runs in a cell's data folder. A verdict is listed only once it is known to follow from the record."""

import re
import threading
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

from cellctl.app.apart import call_apart
from cellctl.app.verify import proven_result
from cellctl.errors import InputError
from cellctl.record.format import FILE_NAME, HANDOFF_NAME, REPORT_NAME, RESULT_NAME
from cellctl.record.reader import DamagedRecordError, read_start
from cellctl.reports.export.summary import damaged
from cellctl.system import yield_the_processor

MOST_RUNS = 500
RUNS_PER_PROCESS = 8
LONGEST_WAIT_S = 10.0
PROVEN_FILES = (FILE_NAME, f"{FILE_NAME}-wal", HANDOFF_NAME, RESULT_NAME)
LISTED_KEYS = {"verdict", "regulated", "deviations", "reported", "cause"}

Summary = dict[str, Any]
Stamp = tuple[tuple[str, int, int, int], ...]  # each file's name, size and times


def run_folders(data_folder: Path) -> list[Path]:
    """List the runs' folders, the newest first."""
    return [record.parent for record in sorted(data_folder.glob(f"*/{FILE_NAME}"), key=_begun, reverse=True)]


def _begun(record: Path) -> str:
    """Return when a run began, by its folder's name if that tells: an amendment or a copy makes a record look new."""
    if re.match(r"\d{4}-\d\d-\d\d-\d{6}", record.parent.name):
        return record.parent.name
    try:
        return f"{datetime.fromtimestamp(record.stat().st_mtime):%Y-%m-%d-%H%M%S}"
    except OSError:
        return ""


class PastRuns:
    """Summarises runs. Each is proven in another process, which holds up no sample, and again only when it changes."""

    def __init__(self) -> None:
        self._proven: dict[Path, tuple[Stamp, Summary]] = {}
        self._waiting: dict[Path, Stamp] = {}
        self._news = threading.Condition()

    def summaries(self, folders: Sequence[Path]) -> list[Summary]:
        """Summarise each run. One whose proof takes too long has no verdict yet, and is marked as `checking`."""
        stamps = {folder: _stamp(folder) for folder in folders[:MOST_RUNS]}
        with self._news:
            unproven = [folder for folder, stamp in stamps.items() if self._verdict(folder, stamp) is None]
            asked = {folder: stamps[folder] for folder in unproven if self._waiting.get(folder) != stamps[folder]}
            if asked and not self._waiting:
                threading.Thread(target=self._keep_proving, name="past runs", daemon=True).start()
            self._waiting = asked | self._waiting | asked  # the latest news first
            self._news.wait_for(lambda: not asked.keys() & self._waiting.keys(), LONGEST_WAIT_S)
            verdicts = {folder: self._verdict(folder, stamp) for folder, stamp in stamps.items()}
        return [
            {"name": folder.name, "has_report": (folder / REPORT_NAME).is_file()}
            | _start(folder, stamps[folder])
            | ({"checking": True} if verdict is None else verdict)
            for folder, verdict in verdicts.items()
        ]

    def _verdict(self, folder: Path, stamp: Stamp) -> Summary | None:
        if not any(name == RESULT_NAME for name, *_ in stamp):
            return {}
        proven_at, verdict = self._proven.get(folder, (None, None))
        return verdict if proven_at == stamp else None

    def _keep_proving(self) -> None:
        while True:
            with self._news:
                batch = list(self._waiting.items())[:RUNS_PER_PROCESS]
            try:
                verdicts = call_apart(_proven_verdicts, [folder for folder, _ in batch])
            except (InputError, OSError) as error:
                verdicts = [{"problem": f"It could not be checked: {error}"}] * len(batch)
            with self._news:
                for (folder, stamp), verdict in zip(batch, verdicts, strict=True):
                    self._proven[folder] = stamp, verdict
                    if self._waiting[folder] == stamp:
                        del self._waiting[folder]
                self._news.notify_all()
                if not self._waiting:
                    return


def _stamp(folder: Path) -> Stamp:
    """Return what tells that a run's files have changed. An edit can keep the size and the date, but not the ctime."""
    stamp = []
    for name in PROVEN_FILES:
        with suppress(OSError):
            status = (folder / name).stat()
            stamp.append((name, status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    return tuple(stamp)


@lru_cache(2 * MOST_RUNS)
def _start(folder: Path, _stamp: Stamp) -> Summary:
    """Say what was run. What cannot be read is left out, so that a damaged run is still listed."""
    summary: Summary = {}
    with suppress(InputError, LookupError):
        start = read_start(folder)
        summary |= {key: getattr(start, key) for key in ("utc", "procedure", "operator", "simulated")}
        summary |= {"vehicle": start.vehicle["name"], "cycle": start.cycle and start.cycle.name}
    return summary


def _proven_verdicts(folders: list[Path]) -> list[Summary]:
    yield_the_processor()
    return [_proven_verdict(folder) for folder in folders]


def _proven_verdict(folder: Path) -> Summary:
    try:
        return proven_result(folder).model_dump(mode="json", include=LISTED_KEYS)
    except DamagedRecordError as error:
        return damaged(str(error))
    except Exception as error:  # whatever one run holds, the others must be listed
        return {"problem": f"It could not be checked: {error}"}
