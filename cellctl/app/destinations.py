"""Choosing and checking the file that a use case is to write."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from cellctl.errors import FieldError, FieldsError, InputError
from cellctl.record.format import FILE_NAME, HANDOFF_NAME, RESULT_NAME

# Other programs would take a file with one of these for what it is not.
MISLEADING_SUFFIXES = (".csv", ".doc", ".docx", ".html", ".json", ".mdf", ".mf4", ".ods", ".pdf", ".xls", ".xlsx")


def chosen_format(asked: str | None, out: Path | None, suffixes: Mapping[str, str]) -> str:
    """Return the format that was asked for, or else the one that the suffix implies, or else the first."""
    formats, implied = list(dict.fromkeys(suffixes.values())), suffixes.get(out.suffix.lower() if out else "")
    if asked is None:
        if out and implied is None and out.suffix.lower() in MISLEADING_SUFFIXES:
            raise FieldError("out", f"should end in one of {', '.join(suffixes)}", out)
        return implied or formats[0]
    if asked not in formats:
        raise FieldError("format", f"{asked!r} cannot be written. Use one of {', '.join(formats)}")
    if implied not in (None, asked):
        template = "{out} {path}: its suffix means {implied}, but {format} says {asked}"
        raise FieldsError(template, path=out, implied=implied, asked=asked)
    return asked


def not_a_record(path: Path) -> Path:
    """Return the path, unless it is a folder or would overwrite one of a run's own files."""
    if path.resolve().name.startswith((FILE_NAME, HANDOFF_NAME, RESULT_NAME)):
        raise InputError(f"{path}: that is the name of a run's own file. Choose another")
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Name a file")
    return path


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write into an error that names the file."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def stale_remark(path: Path) -> str:
    """Return a warning for a file that was not written, if an older one is in its place."""
    return " What it holds is old." if path.exists() else ""
