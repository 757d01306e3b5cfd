"""Text files as people really save them."""

import codecs
import logging
import os
from functools import lru_cache
from pathlib import Path

from cellctl.errors import InputError

MEGABYTE = 1_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


log = logging.getLogger(__name__)


@lru_cache(256)
def _log_reading(path: Path, size: int, _changed_ns: int) -> None:
    """Log each version of a file once: an idle controller reads its register twice a second."""
    log.info("Reading %s, %d bytes", path, size)


def read_bytes(path: Path, limit_mb: int) -> bytes:
    try:
        status = path.stat()
        size = status.st_size
        _log_reading(path.absolute(), size, status.st_mtime_ns)
        if size <= limit_mb * MEGABYTE:
            with path.open("rb") as file:
                size = os.fstat(file.fileno()).st_size  # another command may have replaced the file meanwhile
                # A pipe or a device has no size to ask for.
                data = file.read(min(size, limit_mb * MEGABYTE) + 1 if path.is_file() else limit_mb * MEGABYTE + 1)
            if len(data) <= limit_mb * MEGABYTE:
                return data
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    raise InputError(f"{path}: larger than the limit of {limit_mb} MB for this kind of file")


def decode(data: bytes, path: Path, guess: bool = True) -> str:
    """Decode by byte-order mark; else UTF-16 if every other byte is zero; else UTF-8; else the Windows code page.

    Without `guess`, bytes that are not UTF-8 become lone surrogates instead, for the caller to judge.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:400]
    if encoding is None and head.count(0) > len(head) // 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path}: damaged {encoding} text at byte {error.start}. Save it as UTF-8") from None
        text = data.decode("cp1252", errors="replace") if guess else data.decode(errors="surrogateescape")
    if "\0" in text:
        raise InputError(f"{path}: not a text file")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, limit_mb: int) -> str:
    return decode(read_bytes(path, limit_mb), path)
