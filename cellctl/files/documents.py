"""TOML and JSON files, read into their models."""

import json
import tomllib
from pathlib import Path
from typing import Any

from cellctl.errors import InputError
from cellctl.files.text import read_text
from cellctl.files.validation import M, validate

TOML_LIMIT_MB = 1
JSON_LIMIT_MB = 100


def read_toml(path: Path, model: type[M]) -> M:
    text = read_text(path, TOML_LIMIT_MB)
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f'{path}: not valid TOML: {error}. Write key = 1.5 with a decimal point, or key = "text" in straight quotes'
        ) from None
    return validate(model, data, path)


def read_json(path: Path, model: type[M]) -> M:
    text = read_text(path, JSON_LIMIT_MB)
    try:
        data = json.loads(text, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    return validate(model, data, path)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {key!r} appears twice in one object")
        table[key] = value
    return table
