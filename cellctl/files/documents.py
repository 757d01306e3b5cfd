"""TOML and JSON files, read into their models."""

import json
import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator

from cellctl.errors import InputError
from cellctl.files.text import decode, read_bytes
from cellctl.files.validation import M, validate

TOML_LIMIT_MB = 1
JSON_LIMIT_MB = 100
DEEPEST = 16  # brackets within brackets, and parts of a dotted key. No file of cellctl's needs half as many
_UNDECODED = re.compile(r"[\udc80-\udcff]")
# A string's end is optional in these, so that no text is gone through twice.
_STRING_OR_COMMENT = re.compile(r"""("(?:\\.|[^"\\])*+"?|'[^']*+'?)|#.*""")
_STRING = r'"(?:[^"\\\n]++|\\.)*+"?'
_LONG_STRINGS = r'"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{0,5}|' + r"'''(?:[^']++|'(?!''))*+'{0,5}"
_TOML_SIGNS = re.compile(rf"{_LONG_STRINGS}|{_STRING}|'[^'\n]*+'?|#.*|[][{{}}.,=\n]")
_JSON_SIGNS = re.compile(rf"{_STRING}|[][{{}}]")
_KINDS = {
    "a vehicle file": {"test_mass_kg", "road_load"},
    "a cell file": {"name", "dyno"},
    "a device's map": {"read"},
    "a campaign file": {"H"},
    "a result": {"verdict", "checks"},
}
_BACKSLASHES = "Write a Windows path with forward slashes, or in single quotes"


def _checked_path(text: str) -> str:
    if any(character < " " for character in text):
        raise ValueError(f"{text!r} holds a control character, as a backslash in double quotes gives. {_BACKSLASHES}")
    return text


PathText = Annotated[str, AfterValidator(_checked_path)]


def _read_text(path: Path, limit_mb: int) -> str:
    """Read a document, refusing text that is not UTF-8 unless it is in a comment.

    A code page cannot be told from its bytes, and a wrong guess garbles a name.
    """
    text = decode(read_bytes(path, limit_mb), path, guess=False)
    if _UNDECODED.search(text):
        for number, line in enumerate(text.split("\n"), 1):
            if _UNDECODED.search(_STRING_OR_COMMENT.sub(r"\1", line)):
                shown = _UNDECODED.sub("?", line.strip()[:80])
                raise InputError(f"{path}: line {number}, {shown!r}, is not UTF-8 text. Save the file as UTF-8")
    return text


def _refuse_depth(text: str, signs: re.Pattern[str], path: Path) -> None:
    """Refuse deep nesting before a parser sees it: tomllib's memory grows with the square of a key's parts."""
    depth, parts = 0, 1
    for sign in signs.finditer(text):
        first = text[sign.start()]
        if first in "\"'":
            continue
        depth += (first in "[{") - (first in "]}")
        parts = parts + 1 if first == "." else 1
        if max(depth, parts) > DEEPEST:
            excess = "parts in a dotted key" if parts > DEEPEST else "brackets within each other"
            line = text.count("\n", 0, sign.start()) + 1
            raise InputError(f"{path}: line {line} is nested too deeply. The limit is {DEEPEST} {excess}")


def refuse_deep_json(text: str, path: Path) -> None:
    _refuse_depth(text, _JSON_SIGNS, path)


def read_toml(path: Path, model: type[M]) -> M:
    text = _read_text(path, TOML_LIMIT_MB)
    _refuse_depth(text, _TOML_SIGNS, path)
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}{_toml_advice(text, str(error))}") from None
    return _as(model, data, path)


def _as(model: type[M], data: Any, path: Path) -> M:
    """Validate a document. A file of another kind gets one line that says so, in place of a list of unknown keys."""
    strict = model.model_config.get("extra") == "forbid"
    if strict and isinstance(data, dict) and len(data.keys() - model.model_fields.keys()) > len(data) / 2:
        for kind, keys in _KINDS.items():
            if keys <= data.keys() and not keys <= model.model_fields.keys():
                raise InputError(f"{path}: this looks like {kind}, which is not what is needed here")
    return validate(model, data, path)


def _toml_advice(text: str, error: str) -> str:
    """Quote the line of a TOML error, since tomllib gives only its number, and advise how to mend it."""
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1 if place else -1].strip()
    if "\\" in line:
        advice = _BACKSLASHES
    elif "overwrite" in error or "twice" in error:
        advice = "Give each key and each [section] once"
    elif unusual := re.search(r"[\xa0\u200b\u202f\u2212\ufeff]", line):
        advice = f"Retype the line: it holds a {unicodedata.name(unusual[0]).lower()}"
    else:
        advice = 'Write key = 1.5 with a decimal point, key = true in lower case, or key = "text" in straight quotes'
    return f", in {line[:80]!r}. {advice}" if line else f". {advice}"


def read_json(path: Path, model: type[M]) -> M:
    text = _read_text(path, JSON_LIMIT_MB)
    refuse_deep_json(text, path)
    try:
        data = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        near = repr(text[error.pos : error.pos + 40].partition("\n")[0]) if text[error.pos :] else "the file's end"
        raise InputError(
            f"{path}: not valid JSON: {error}, at {near}. Give one whole {{...}} object, with straight double quotes, "
            "no comments and no comma before a closing bracket"
        ) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None
    return _as(model, data, path)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {key!r} appears twice in one object")
        table[key] = value
    return table
