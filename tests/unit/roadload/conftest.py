import json

import pytest

from support import cellctl


@pytest.fixture
def command():
    """`cellctl roadload`. Gives what it printed."""

    def run(*arguments, status=0):
        done = cellctl("roadload", *arguments)
        assert done.returncode == status, done.stderr + done.stdout
        return done

    return run


@pytest.fixture
def roadload(command):
    """The JSON document, with `failed`: the messages of the checks that keep it from being valid."""

    def run(*arguments, status=0):
        found = json.loads(command(*arguments, "--json", status=status).stdout)
        failed = {each["id"]: each["message"] for each in found["checks"] if each["status"] in ("fail", "not-measured")}
        return found | {"failed": failed}

    return run
