"""The `cellctl` command. Each command imports what it needs when it runs, so that the others start quickly."""

import functools
import inspect
import logging
import sys
from collections.abc import Callable
from typing import Annotated, Any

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
from cellctl.cli.help_layout import GroupedHelp, PlainHelp
from cellctl.cli.output import BAD_INPUT, STOPPED, say
from cellctl.cli.streams import guard_streams
from cellctl.errors import FieldError, FieldsError, InputError, NotReadyError

log = logging.getLogger(__name__)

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
        setup_commands.span_gas,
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
        audit_commands.rederive,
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


def _start_log(context: typer.Context, asked: bool) -> None:
    if asked and not context.meta.get("cellctl.verbose"):
        from cellctl.app.diagnostic_log import log_to_terminal

        context.meta["cellctl.verbose"] = True
        context.find_root().with_resource(log_to_terminal(say))


# The help of `cellctl` itself speaks of it, so that each command's need not.
HiddenVerbose = Annotated[bool, typer.Option("--verbose", callback=_start_log, is_eager=True, hidden=True)]


def _with_log(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the option --verbose, and log whatever error ends it."""

    @functools.wraps(command)
    def logged(*, verbose: bool, **arguments: Any) -> None:
        try:
            command(**arguments)
        except typer.Exit:
            raise
        except (InputError, NotReadyError) as error:
            log.warning("Refused: %s", error)
            raise
        except Exception:
            log.exception("A bug has ended the command")
            raise

    signature = inspect.signature(command)
    option = inspect.Parameter("verbose", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=HiddenVerbose)
    vars(logged)["__signature__"] = signature.replace(parameters=[*signature.parameters.values(), option])
    return logged


for heading, commands in COMMANDS.items():
    for command in commands:
        app.command(cls=PlainHelp, rich_help_panel=heading)(_with_log(command))
roadload = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
for method in roadload_commands.METHODS:
    roadload.command(cls=PlainHelp)(_with_log(method))
app.add_typer(roadload, name="roadload", rich_help_panel="At the desk")


@roadload.callback()
def _roadload(verbose: HiddenVerbose = False) -> None:
    """Determine a road load for a vehicle file."""


def _print_version(asked: bool) -> None:
    if asked:
        print(f"cellctl {__version__}")
        raise typer.Exit


@app.callback()
def _cellctl(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
    verbose: Annotated[
        bool, typer.Option("--verbose", callback=_start_log, help="Log to standard error. It may follow a command too.")
    ] = False,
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
    output = guard_streams()
    try:
        app(prog_name="cellctl")
    except InputError as error:
        say(f"Error: {with_flags(error)}")
        sys.exit(BAD_INPUT)
    except NotReadyError as error:
        say(f"Not ready: {error}")
        sys.exit(STOPPED)
    except SystemExit as ending:
        output.flush()
        if output.loss is None:
            raise
        say(f"Error: standard output cannot be written: {output.loss}")
        sys.exit(ending.code or BAD_INPUT)
