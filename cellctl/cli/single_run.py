"""One run from the command line."""

from contextlib import ExitStack
from functools import partial

from rich.console import Console

from cellctl.cli.execution import conclude, execute, exit_status
from cellctl.cli.output import print_json, say
from cellctl.cli.request import Prepared, Request, prepare
from cellctl.cli.signals import on_signals
from cellctl.cli.terminal import Terminal
from cellctl.control.conduct import Outcome
from cellctl.control.desk import Desk
from cellctl.control.feed import LiveFeed
from cellctl.control.feed_socket import feed_socket
from cellctl.control.lock import sole_controller
from cellctl.control.readiness import NotReadyError
from cellctl.control.relay import Relay
from cellctl.record.format import REPORT_NAME
from cellctl.reports.terminal import print_result
from cellctl.results.result import Result


def run_once(request: Request, as_json: bool) -> int:
    prepared = prepare(request)
    try:
        outcome, result = _attended(prepared)
    except NotReadyError as error:
        outcome, result = Outcome(None, "fault", str(error)), None
    _present(prepared, outcome, result, as_json)
    return exit_status(outcome, result)


def _attended(prepared: Prepared) -> tuple[Outcome, Result | None]:
    feed, desk, cell = LiveFeed(), Desk(), prepared.cell
    terminal = Terminal(feed, desk, asks=prepared.world is None)

    def abort(reason: str) -> None:
        if feed.state["ended"] or reason != "Ctrl-C":
            desk.attendants.clear()  # whoever insists is not staying for questions
        terminal.tell("Stopping. cellctl ends once the cell is safe.")
        desk.abort(reason)

    with ExitStack() as stack:
        if prepared.world is None:
            stack.enter_context(sole_controller(cell))
        stack.enter_context(on_signals(abort))
        if cell.feed_address:
            stack.enter_context(Relay(feed, [partial(feed_socket, cell.feed_address)]))
        stack.enter_context(terminal)
        return conclude(execute(prepared, feed, desk), feed)


def _present(prepared: Prepared, outcome: Outcome, result: Result | None, as_json: bool) -> None:
    if outcome.reason:
        say(f"{'Aborted' if outcome.ended == 'aborted' else 'Stopped'}: {outcome.reason}")
    if as_json:
        document = {
            "folder": outcome.folder and str(outcome.folder.resolve()),
            "ended": outcome.ended,
            "reason": outcome.reason,
            "result": result and result.model_dump(mode="json"),
        }
        world = prepared.world
        print_json(document | ({"truth": world.books.truth, "safety_breaches": world.rules.breaches} if world else {}))
    elif result and outcome.folder:
        say("")
        print_result(Console(), result, prepared.job.vehicle.name)
        say(f"\nReport: {outcome.folder / REPORT_NAME}")
