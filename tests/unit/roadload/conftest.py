import json
import sys

import pytest

from cellctl.cli.main import main


@pytest.fixture
def command(monkeypatch, capsys):
    """`cellctl roadload`, in this process for speed. Gives what it printed."""

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["cellctl", "roadload", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        printed = capsys.readouterr()
        assert ended.value.code == status, printed.err + printed.out
        return printed

    return run


@pytest.fixture
def roadload(command):
    """The JSON document, with `failed`: the messages of the checks that keep it from being valid."""

    def run(*arguments, status=0):
        found = json.loads(command(*arguments, "--json", status=status).out)
        failed = {each["id"]: each["message"] for each in found["checks"] if each["status"] in ("fail", "not-measured")}
        return found | {"failed": failed}

    return run
