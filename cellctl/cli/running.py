"""A cell's controller in the terminal: its signals, its screens, and what it prints."""

import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial

from rich.console import Console

from cellctl.app.prepare import Prepared, prepare
from cellctl.app.request import Request
from cellctl.app.run import FinishedRun, hand_over_pedals, run_document, run_procedure, sole_control
from cellctl.app.serve import Station
from cellctl.cli.output import DONE, STATUS_OF_VERDICT, STOPPED, print_json, say
from cellctl.cli.signals import on_signals
from cellctl.cli.terminal import Terminal
from cellctl.control.live.feed import LiveFeed
from cellctl.control.operator import Operator
from cellctl.control.runner import Outcome
from cellctl.errors import NotReadyError
from cellctl.record.format import REPORT_NAME
from cellctl.reports.terminal import print_result
from cellctl.system import DETACHED
from cellctl.web.screens import Network, Screens, open_screens


@dataclass(frozen=True)
class Demo:
    browser: bool
    person_drives: bool


def run_once(request: Request, network: Network, as_json: bool, demo: Demo | None = None) -> int:
    """Do one run with its screens open, print its result, and return the exit status."""
    prepared = prepare(request)
    if prepared.notes:
        say(f"{request.cycle}: {'; '.join(prepared.notes)}")
    simulated, person_drives = prepared.world is not None, bool(demo and demo.person_drives)
    feed, operator = LiveFeed(), Operator()
    terminal = Terminal(feed, operator, asks=person_drives or not simulated)
    signalled: list[str] = []

    def abort(reason: str) -> None:
        operator.leaving = bool(signalled) or reason != "Ctrl-C"  # whoever insists is not staying for questions
        signalled.append(reason)
        terminal.tell("Stopping. cellctl ends once the cell is safe.")
        operator.abort(reason)

    with ExitStack() as stack:
        try:
            stack.enter_context(sole_control(prepared))
        except NotReadyError as error:
            return _print_finished(prepared, FinishedRun(Outcome(None, "fault", str(error))), as_json)
        stack.enter_context(on_signals(abort))
        opening = open_screens(
            prepared.cell,
            network,
            feed,
            operator,
            terminal.tell,
            simulated=simulated,
            folder=prepared.job.folder,
            on_pedals=hand_over_pedals(prepared) if person_drives else None,
            with_dashboard=demo is not None,
        )
        screens = stack.enter_context(opening)
        _say_links(screens)
        if demo and demo.browser:
            _open_browser(screens.links["driver's aid" if person_drives else "console"])
        with terminal:
            finished = run_procedure(prepared, feed, operator)
        status = _print_finished(prepared, finished, as_json)
        if demo and not as_json and sys.stdin and sys.stdin.isatty():
            _stay_while_watched(screens, signalled)
        return status


def serve_station(station: Station, network: Network) -> int:
    """Keep the station's screens open until a signal ends it, and return the exit status."""
    feed, operator, simulated = station.feed, station.operator, station.simulated
    terminal = Terminal(feed, operator, asks=not simulated)
    opening = open_screens(station.cell, network, feed, operator, terminal.tell, simulated=simulated, starter=station)
    with station.in_control(say), on_signals(station.end), opening as screens:
        _say_links(screens)
        say("Ctrl-C ends, once the cell is safe.")
        with terminal:
            cut_short = station.serve(terminal.tell)
    return STOPPED if cut_short else DONE


def _say_links(screens: Screens) -> None:
    for name, link in screens.links.items():
        say(f"{name[0].upper() + name[1:] + ':':14}{link}")


def _open_browser(link: str) -> None:
    """Open the link from another process, since a browser may block, print, or take over the terminal."""
    command = [sys.executable, "-m", "webbrowser", "-t", link]
    quiet = partial(subprocess.run, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    threading.Thread(target=quiet, args=[command], kwargs=DETACHED, daemon=True).start()


def _stay_while_watched(screens: Screens, signalled: list[str]) -> None:
    if screens.site.viewers and not signalled:
        say("The screens stay up until you close them or press Ctrl-C.")
        seen_s = time.monotonic()
        while not signalled and time.monotonic() - seen_s < 2:  # long enough for a reload
            time.sleep(0.1)
            seen_s = time.monotonic() if screens.site.viewers else seen_s


def _print_finished(prepared: Prepared, finished: FinishedRun, as_json: bool) -> int:
    """Print how the run ended, and return the exit status."""
    outcome, result = finished.outcome, finished.result
    if outcome.reason:
        say(f"{'Aborted' if outcome.ended == 'aborted' else 'Stopped'}: {outcome.reason}")
    if as_json:
        print_json(run_document(prepared, finished))
    elif result and outcome.folder:
        results = [(outcome.folder, result)]
        if test := finished.completed_test:
            results.append((test.folder, test.result))
        for folder, its_result in results:
            say("")
            print_result(Console(), its_result, prepared.job.vehicle.name)
            say(f"\nReport: {folder / REPORT_NAME}")
    return STATUS_OF_VERDICT[result.verdict] if result and outcome.ended == "completed" else STOPPED
