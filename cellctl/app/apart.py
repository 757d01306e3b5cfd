"""Calls a function in another process, whose memory is then given back."""

import logging
import pickle
import subprocess
import sys
import traceback
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import Any, TypeVar, cast

from cellctl.errors import InputError
from cellctl.system import DETACHED

log = logging.getLogger(__name__)
T = TypeVar("T")


def call_apart(function: Callable[..., T], *arguments: Any) -> T:
    """Return what the function returns. Whatever goes wrong there is an InputError here."""
    command = [sys.executable, "-P", "-m", __name__]
    # In a session of its own, so that a late Ctrl-C leaves no half-written folder.
    done = subprocess.run(command, input=pickle.dumps((function, arguments)), capture_output=True, **DETACHED)
    if done.returncode:
        log.error(
            "%s ended with status %d: %s", function.__name__, done.returncode, done.stderr.decode(errors="replace")
        )
        raise InputError(f"the process that computes them ended with status {done.returncode}")
    value, error, trace = pickle.loads(done.stdout)
    if trace:
        log.error("%s failed: %s", function.__name__, trace)
    if error:
        raise error
    return cast(T, value)


def _answer() -> tuple[Any, InputError | None, str | None]:
    try:
        function, arguments = pickle.load(sys.stdin.buffer)
        with redirect_stdout(sys.stderr):
            return function(*arguments), None, None
    except InputError as error:
        return None, error, None
    except Exception:
        return (
            None,
            InputError("an error in cellctl itself, which the diagnostic log describes"),
            traceback.format_exc(),
        )


if __name__ == "__main__":
    pickle.dump(_answer(), sys.stdout.buffer)
