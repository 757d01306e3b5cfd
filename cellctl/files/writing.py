"""Writing a file so that it is never seen half written."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cellctl.system import replace_file


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a file to write in this one's place, so that a reader finds the old or the new, never a part."""
    if path.exists() and not path.is_file():
        raise OSError(errno.EINVAL, "it is not an ordinary file")
    partial = path.with_name(f"{path.name}.{os.getpid()}.partial")  # two commands may be given one name
    try:
        yield partial
        replace_file(partial, path)
    finally:
        with suppress(OSError):
            partial.unlink()


def write_whole(path: Path, content: str | bytes) -> None:
    with replacing(path) as partial:
        if isinstance(content, bytes):
            partial.write_bytes(content)
        else:
            partial.write_text(content, encoding="utf-8")
