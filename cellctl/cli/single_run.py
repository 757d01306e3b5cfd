"""One run from the command line."""

import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial

from rich.console import Console

from cellctl.app.conclude import conclude, exit_status, recharged_test
from cellctl.app.execute import execute
from cellctl.app.prepare import Prepared, prepare
from cellctl.app.request import Request
from cellctl.cli.output import print_json, say
from cellctl.cli.signals import on_signals
from cellctl.cli.terminal import Terminal
from cellctl.control.live.feed import LiveFeed
from cellctl.control.lock import sole_controller
from cellctl.control.operator import Operator
from cellctl.control.runner import Outcome
from cellctl.errors import NotReadyError
from cellctl.model.result import Result
from cellctl.record.format import REPORT_NAME, RESULT_NAME
from cellctl.reports.terminal import print_result
from cellctl.system import DETACHED
from cellctl.web.screens import Network, Screens, screens
from cellctl_simulators.trainee import Trainee


@dataclass(frozen=True)
class Demo:
    browser: bool
    person_drives: bool


def run_once(request: Request, network: Network, as_json: bool, demo: Demo | None = None) -> int:
    prepared = prepare(request)
    if prepared.notes:
        say(f"{request.cycle}: {'; '.join(prepared.notes)}")
    feed, desk, world = LiveFeed(), Operator(), prepared.world
    terminal = Terminal(feed, desk, asks=world is None or bool(demo and demo.person_drives))
    signalled: list[str] = []

    def abort(reason: str) -> None:
        desk.leaving = bool(signalled) or reason != "Ctrl-C"  # whoever insists is not staying for questions
        signalled.append(reason)
        terminal.tell("Stopping. cellctl ends once the cell is safe.")
        desk.abort(reason)

    with ExitStack() as stack:
        try:
            if world is None:
                stack.enter_context(sole_controller(prepared.cell))
        except NotReadyError as error:
            return _present(prepared, Outcome(None, "fault", str(error)), None, as_json)
        stack.enter_context(on_signals(abort))
        opened = screens(
            prepared.cell,
            network,
            feed,
            desk,
            terminal.tell,
            simulated=world is not None,
            folder=prepared.job.folder,
            on_pedals=Trainee(world).press if world and demo and demo.person_drives else None,
            with_dashboard=demo is not None,
        )
        shown = stack.enter_context(opened)
        if demo and demo.browser:
            _open_browser(shown.links["driver's aid" if demo.person_drives else "console"])
        with terminal:
            outcome, result = conclude(prepared, execute(prepared, feed, desk), feed)
        status = _present(prepared, outcome, result, as_json)
        if demo and not as_json and sys.stdin and sys.stdin.isatty():
            _stay_while_watched(shown, signalled)
        return status


def _open_browser(link: str) -> None:
    """In a process of its own: a browser may block, print, or take over the terminal."""
    command = [sys.executable, "-m", "webbrowser", "-t", link]
    quiet = partial(subprocess.run, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    threading.Thread(target=quiet, args=[command], kwargs=DETACHED, daemon=True).start()


def _stay_while_watched(shown: Screens, signalled: list[str]) -> None:
    if shown.site.viewers and not signalled:
        say("The screens stay up until you close them or press Ctrl-C.")
        seen_s = time.monotonic()
        while not signalled and time.monotonic() - seen_s < 2:  # long enough for a reload
            time.sleep(0.1)
            seen_s = time.monotonic() if shown.site.viewers else seen_s


def _present(prepared: Prepared, outcome: Outcome, result: Result | None, as_json: bool) -> int:
    if outcome.reason:
        say(f"{'Aborted' if outcome.ended == 'aborted' else 'Stopped'}: {outcome.reason}")
    test = recharged_test(prepared, outcome)
    tested = Result.model_validate_json((test / RESULT_NAME).read_bytes()) if test else None
    if as_json:
        document: dict[str, object] = {
            "folder": outcome.folder and str(outcome.folder.resolve()),
            "ended": outcome.ended,
            "reason": outcome.reason,
            "result": result and result.model_dump(mode="json"),
        }
        if prepared.job.procedure.finds_setting or prepared.job.procedure.verifies_setting:
            found = result.dyno.model_dump() if result and result.dyno else {}
            document |= {key: found.get(key) for key in ("setting", "achieved")}
        if tested:
            document["test"] = {"folder": str(test), "result": tested.model_dump(mode="json")}
        world = prepared.world
        if world:
            document["truth"] = world.books.truth | {"mains_energy_wh": world.car.mains_energy_wh}
            document["safety_breaches"] = world.rules.breaches
        print_json(document)
    elif result and outcome.folder:
        say("")
        print_result(Console(), result, prepared.job.vehicle.name)
        say(f"\nReport: {outcome.folder / REPORT_NAME}")
        if test and tested:
            say("")
            print_result(Console(), tested, prepared.job.vehicle.name)
            say(f"\nReport: {test / REPORT_NAME}")
    return exit_status(outcome, result)
