"""The tutorial, typed as it stands, through the installed command."""

import re
import shlex
from pathlib import Path

import pytest

from support import cellctl_process

PAGE = Path(__file__).parents[3] / "docs" / "tutorial" / "first-test.md"
UNWATCHED = ("--no-browser", "--time-scale", "max")


@pytest.mark.slow
def test_each_step_prints_what_the_page_says():
    page, printed, commands = PAGE.read_text("utf-8"), "", []
    for kind, block in re.findall(r"^```(\w+)\n(.*?)\n```", page, re.DOTALL | re.MULTILINE):
        if kind == "text":
            assert " ".join(block.split()) in " ".join(printed.split())
            continue
        for line in block.splitlines():
            program, command, *arguments = shlex.split(line, comments=True)
            assert (kind, program) == ("sh", "cellctl")
            done = cellctl_process(command, *arguments, *(UNWATCHED if command == "demo" else ()))
            printed = done.stderr + done.stdout
            assert done.returncode == int(line.partition("# exits")[2] or 0), printed
            commands.append(command)
    assert {"demo", "results", "report", "verify", "run"} <= set(commands)
    files = re.findall(r"^\| `(\w+\.\w+)` \|", page, re.MULTILINE)
    assert files
    assert all(Path("first", name).is_file() for name in [*files, "report.pdf"])
    assert len(list(Path("runs").glob("*/record.sqlite"))) == 1
