"""The `cellctl` command. Each command imports what it needs when it runs, so that the others start quickly."""

import sys
from collections.abc import Callable
from typing import Annotated

import typer

from cellctl import __version__
from cellctl.cli import (
    approval_commands,
    audit_commands,
    calibration_commands,
    cell_commands,
    cop_commands,
    correction_commands,
    cvs_commands,
    driver_commands,
    label_commands,
    record_commands,
    results_command,
    roadload_commands,
    run_commands,
    table_command,
    trace_commands,
)
from cellctl.cli.grouped_help import GroupedHelp, PlainHelp
from cellctl.cli.output import BAD_INPUT, STOPPED, say
from cellctl.errors import FieldError, InputError, NotReadyError

app = typer.Typer(
    cls=GroupedHelp,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
COMMANDS: dict[str, list[Callable[..., None]]] = {
    "Run tests": [run_commands.demo, run_commands.run, run_commands.serve, run_commands.dashboard],
    "Set a cell up": [
        cell_commands.init,
        cell_commands.sim,
        cell_commands.check,
        cell_commands.exercise,
        calibration_commands.calibration,
        cvs_commands.calibrate_cvs,
        driver_commands.test_driver,
        driver_commands.schemas,
    ],
    "Use a run": [
        results_command.results,
        record_commands.report,
        record_commands.export,
        table_command.table,
        audit_commands.verify,
        audit_commands.recover,
        audit_commands.amend,
    ],
    "Approve a vehicle": [
        correction_commands.fit_correction,
        approval_commands.ki,
        approval_commands.family_factor,
        approval_commands.approve,
        cop_commands.cop,
        label_commands.label,
    ],
    "At the desk": [trace_commands.cycle, trace_commands.gears, trace_commands.trace],
}
for heading, commands in COMMANDS.items():
    for command in commands:
        app.command(cls=PlainHelp, rich_help_panel=heading)(command)
for method in roadload_commands.app.registered_commands:
    method.cls = PlainHelp
app.add_typer(roadload_commands.app, name="roadload", rich_help_panel="At the desk")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"cellctl {__version__}")
        raise typer.Exit


@app.callback()
def _cellctl(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """An open controller for chassis-dynamometer test cells. Try `cellctl demo`.

    Exit status: 0 done, 2 bad input, 3 void, 4 stopped, 5 unverified.
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            # A legacy code page lacks some units' signs, and Windows would choose one for every file and pipe.
            reconfigure(encoding="utf-8" if sys.platform == "win32" else None, errors="replace")
    try:
        app(prog_name="cellctl")
    except FieldError as error:
        say(f"Error: {error.naming('--' + error.field.replace('_', '-'))}")
        sys.exit(BAD_INPUT)
    except InputError as error:
        say(f"Error: {error}")
        sys.exit(BAD_INPUT)
    except NotReadyError as error:
        say(f"Not ready: {error}")
        sys.exit(STOPPED)
