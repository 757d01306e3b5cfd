"""What the commands print, and how they exit."""

import json
import sys
from typing import Any

from cellctl.reports.plain_text import plain

DONE, BAD_INPUT, VOID, STOPPED, UNVERIFIED = 0, 2, 3, 4, 5
STATUS_OF_VERDICT = {"valid": DONE, "void": VOID, "unverified": UNVERIFIED}


def say(text: str) -> None:
    """Print a message on standard error."""
    print(plain(text), file=sys.stderr, flush=True)


def print_json(document: Any) -> None:
    print(json.dumps(document, allow_nan=False))
