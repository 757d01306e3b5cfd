import subprocess
import sys

import pytest
from typer.testing import CliRunner

from cellctl.cli.main import app, with_flags
from cellctl.errors import FieldError, FieldsError, naming_source


@pytest.mark.parametrize(("command", "arguments"), [("calibration", "[ITEM]..."), ("roadload coastdown", "TABLE...")])
def test_arguments_are_shown_without_python_types(command, arguments):
    shown = CliRunner().invoke(app, [*command.split(), "--help"], prog_name="cellctl").output
    assert shown.startswith(f"Usage: cellctl {command} [OPTIONS] {arguments}\n")
    assert f"Arguments:\n  {arguments}  " in shown


def test_the_help_waits_for_no_library():
    code = "import sys, cellctl.cli.main; print(*{'pydantic', 'numpy', 'rich', 'asyncio'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"


def test_the_road_load_commands_load_without_numpy():
    code = "import sys, cellctl.cli.roadload_commands; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_command_line_words_fields_as_flags():
    one = FieldError("mass_kg", "is too low", 3)
    two = FieldsError("{path}: give {mass_kg} or {vehicle}", path="{out}.csv")
    assert (str(one), with_flags(one)) == ("mass_kg 3: is too low", "--mass-kg 3: is too low")
    assert str(two) == "{out}.csv: give mass_kg or vehicle"
    assert with_flags(two) == "{out}.csv: give --mass-kg or --vehicle"
    with pytest.raises(FieldsError) as raised, naming_source("campaign.toml"), naming_source("run"):
        raise one
    assert with_flags(raised.value) == "campaign.toml: run: --mass-kg 3: is too low"
