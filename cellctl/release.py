"""Which release of cellctl this is, and which one wrote a file."""

import hashlib
import re
from functools import cache
from pathlib import Path

from cellctl import __version__

FIRST = "0.1.0"  # it did not name itself in the files that it derived
Release = tuple[int, ...]


def release_in(text: str | None) -> Release:
    """Return the release that a text such as "cellctl 0.2.0, Python 3.11.7" names, in a form that can be ordered."""
    named = re.search(r"\d{1,9}\.\d{1,9}\.\d{1,9}", text or "")
    return tuple(map(int, (named[0] if named else FIRST).split(".")))


def spelled(release: Release) -> str:
    return ".".join(map(str, release))


@cache
def software() -> str:
    """Name the release and its exact code, since an installation from git may lie between two releases."""
    package, digest = Path(__file__).parent, hashlib.sha256()
    for path in sorted([*package.rglob("*.py"), *package.glob("reports/templates/*")]):
        digest.update(path.read_bytes())
    return f"cellctl {__version__}, build {digest.hexdigest()[:8]}"
