"""The `cellctl` command. Each command imports what it needs when it runs, so that the others start quickly."""

import sys
from collections.abc import Callable
from typing import Annotated

import typer

from cellctl import __version__
from cellctl.cli import (
    approval_commands,
    audit_commands,
    result_commands,
    roadload_commands,
    run_commands,
    setup_commands,
    trace_commands,
)
from cellctl.cli.grouped_help import GroupedHelp, PlainHelp
from cellctl.cli.output import BAD_INPUT, STOPPED, say
from cellctl.errors import FieldError, FieldsError, InputError, NotReadyError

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
        setup_commands.init,
        setup_commands.sim,
        setup_commands.check,
        setup_commands.exercise,
        setup_commands.calibration,
        setup_commands.calibrate_cvs,
        setup_commands.test_driver,
        setup_commands.schemas,
    ],
    "Use a run": [
        result_commands.results,
        result_commands.report,
        result_commands.export,
        result_commands.table,
        audit_commands.verify,
        audit_commands.recover,
        audit_commands.amend,
    ],
    "Approve a vehicle": [
        approval_commands.fit_correction,
        approval_commands.ki,
        approval_commands.family_factor,
        approval_commands.approve,
        approval_commands.cop,
        approval_commands.label,
    ],
    "At the desk": [trace_commands.cycle, trace_commands.gears, trace_commands.trace],
}
for heading, commands in COMMANDS.items():
    for command in commands:
        app.command(cls=PlainHelp, rich_help_panel=heading)(command)
roadload = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Determine a road load for a vehicle file.")
for method in roadload_commands.METHODS:
    roadload.command(cls=PlainHelp)(method)
app.add_typer(roadload, name="roadload", rich_help_panel="At the desk")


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


def with_flags(error: InputError) -> str:
    """Word an error with each field that it names as its flag."""
    if isinstance(error, FieldError):
        return error.naming(_flag(error.field))
    if isinstance(error, FieldsError):
        return error.naming(_flag)
    return str(error)


def _flag(field: str) -> str:
    return "--" + field.replace("_", "-")


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            # A legacy code page lacks some units' signs, and Windows would choose one for every file and pipe.
            reconfigure(encoding="utf-8" if sys.platform == "win32" else None, errors="replace")
    try:
        app(prog_name="cellctl")
    except InputError as error:
        say(f"Error: {with_flags(error)}")
        sys.exit(BAD_INPUT)
    except NotReadyError as error:
        say(f"Not ready: {error}")
        sys.exit(STOPPED)
