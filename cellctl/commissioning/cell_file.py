"""Reads a cell file for commissioning: every error of it and of its maps is told at once."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import ConfigDict

from cellctl.errors import InputError
from cellctl.files.cell import CellFile, read_cell
from cellctl.files.documents import read_toml
from cellctl.files.validation import validate
from cellctl.model.base import Model

NAMED_ROLES = ("batteries", "channels")


class _AnyKeys(Model):
    model_config = ConfigDict(extra="allow")


def read_whole_cell(path: Path, traffic: Path | None) -> CellFile:
    """Read a cell file, or raise all its errors. With `traffic`, each link is to be logged in that folder."""
    try:
        file = read_cell(path)
    except InputError as first:
        lines = [*str(first).splitlines(), *_errors_of_each_device(path)]
        raise InputError("\n".join(dict.fromkeys(lines))) from None
    if traffic:
        file = file.model_copy(update={"traffic_dir": str(traffic.absolute())})
    if file.traffic_dir:
        _must_be_writable(path.parent / file.traffic_dir)
    return file


def _errors_of_each_device(path: Path) -> Iterator[str]:
    """Build each device alone, so that one's error does not hide the next one's."""
    alone: list[dict[str, Any]] = []
    for key, value in (read_toml(path, _AnyKeys).model_extra or {}).items():
        if isinstance(value, dict) and key in CellFile.model_fields:
            if key in NAMED_ROLES:
                alone += [{key: {name: keys}} for name, keys in value.items()]
            else:
                alone.append({key: value})
    for section in alone:
        try:
            cell = validate(CellFile, {"name": "one section"} | section, path)
            cell._path = path
            cell.build_drivers()
        except InputError as error:
            yield from str(error).splitlines()


def _must_be_writable(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{folder}: the traffic logs cannot be written there: {error.strerror}") from None
