"""Output that nobody reads changes no exit status."""

import os
import subprocess
from pathlib import Path

import pytest

from support import CELLCTL, SHORT, slow

DRIVE = ("run", "drive", "--vehicle", "petrol", "--simulate", "--cycle", SHORT)


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (("--help",), 0),
        (("cycle", "wltc-3b", "--json"), 0),
        (("verify", "absent"), 2),
        (("nonsense",), 2),
        slow(DRIVE, 0),
    ],
)
@pytest.mark.parametrize("how", ["no reader", "closed"])
def test_the_status_stands(arguments, status, how):
    reading, writing = os.pipe()
    os.close(reading)
    close = (lambda: os.closerange(1, 3)) if how == "closed" else None
    done = subprocess.run([CELLCTL, *arguments], stdout=writing, stderr=writing, preexec_fn=close, timeout=100)
    os.close(writing)
    assert done.returncode == status


def test_output_that_a_full_disk_loses_is_an_error():
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([CELLCTL, "--version"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (2, "Error: standard output cannot be written: No space left on device\n")
