"""Listing the runs in a cell's data folder."""

import json
import re
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

from cellctl.errors import InputError
from cellctl.record.format import FILE_NAME, REPORT_NAME, RESULT_NAME
from cellctl.record.reader import read_start

MOST_RUNS = 500


def run_folders(data_folder: Path) -> list[Path]:
    """List the runs' folders, the newest first."""
    return [record.parent for record in sorted(data_folder.glob(f"*/{FILE_NAME}"), key=_begun, reverse=True)]


def _begun(record: Path) -> str:
    """Return when a run began, by its folder's name if that tells: an amendment or a copy makes a record look new."""
    if re.match(r"\d{4}-\d\d-\d\d-\d{6}", record.parent.name):
        return record.parent.name
    return f"{datetime.fromtimestamp(record.stat().st_mtime):%Y-%m-%d-%H%M%S}"


def summaries(folders: list[Path]) -> list[dict[str, Any]]:
    return [_summary(folder, folder.stat().st_mtime_ns) for folder in folders[:MOST_RUNS]]


@lru_cache(2 * MOST_RUNS)
def _summary(folder: Path, _changed_ns: int) -> dict[str, Any]:
    """Summarise one run. What cannot be read is left out, so that a damaged run is still listed."""
    summary: dict[str, Any] = {"name": folder.name, "has_report": (folder / REPORT_NAME).is_file()}
    try:
        start = read_start(folder)
        summary |= {key: getattr(start, key) for key in ("utc", "procedure", "operator", "simulated")}
        summary |= {"vehicle": start.vehicle["name"], "cycle": start.cycle and start.cycle.name}
        result = json.loads((folder / RESULT_NAME).read_bytes())
        summary |= {"verdict": result["verdict"], "regulated": result["regulated"]}
        summary["deviations"] = result.get("deviations", [])
        summary["reported"] = result["reported"]
    except (InputError, OSError, ValueError, LookupError, TypeError):
        pass
    return summary
