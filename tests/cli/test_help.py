import pytest
from typer.testing import CliRunner

from cellctl.cli.main import app


@pytest.mark.parametrize(("command", "arguments"), [("calibration", "[ITEM]..."), ("roadload coastdown", "TABLE...")])
def test_arguments_are_shown_without_python_types(command, arguments):
    shown = CliRunner().invoke(app, [*command.split(), "--help"], prog_name="cellctl").output
    assert shown.startswith(f"Usage: cellctl {command} [OPTIONS] {arguments}\n")
    assert f"Arguments:\n  {arguments}  " in shown
