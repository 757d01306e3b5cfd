"""`cellctl serve`: watches the cell, and does each run that the console orders."""

import asyncio
import threading
from contextlib import AsyncExitStack, ExitStack, suppress
from pathlib import Path
from typing import Any

from cellctl import regulations
from cellctl.app.conclude import conclude
from cellctl.app.execute import execute
from cellctl.app.prepare import Prepared, prepare
from cellctl.app.request import Request, Simulation
from cellctl.app.run_folder import lacks_files, recover_run
from cellctl.cli.output import DONE, STOPPED, say
from cellctl.cli.signals import on_signals
from cellctl.cli.terminal import Terminal
from cellctl.control.cell import Cell
from cellctl.control.clock import end_tasks
from cellctl.control.live.feed import LiveFeed
from cellctl.control.live.watch import watch
from cellctl.control.lock import sole_controller
from cellctl.control.operator import Operator
from cellctl.control.runner import Outcome
from cellctl.cycles.library import NAMES
from cellctl.errors import InputError
from cellctl.files.cell import CellFile, read_cell
from cellctl.files.register import Entry, read_register
from cellctl.files.shipped import example_vehicles
from cellctl.files.vehicle import read_vehicle
from cellctl.model.procedures import PROCEDURES, ProcedureType
from cellctl.procedures.planning.devices import needs
from cellctl.record.closing import is_closed
from cellctl.regulations.electrified_rules import RULES, WLTP
from cellctl.reports.wording import qualifiers
from cellctl.results.checks.preparation import SOAKED_FOR
from cellctl.system import RealTimeLoop
from cellctl.web.cell_site import BusyError, Order
from cellctl.web.past_runs import run_folders
from cellctl.web.screens import Network, screens
from cellctl_simulators.cell import simulated_calibrations, simulated_cell
from cellctl_simulators.serving import serving
from cellctl_simulators.virtual import VirtualLoop
from cellctl_simulators.world import World

CYCLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
RECENT_RUNS = 30


def _recover_crashed_runs(data_folder: Path) -> None:
    for folder in run_folders(data_folder):
        if not is_closed(folder) or lacks_files(folder):
            try:
                say(f"Recovered {folder}: {recover_run(folder)[1].verdict}")
            except InputError as error:
                say(f"Not recovered: {error}")


def _takes(procedure: str, listed: ProcedureType, cell: CellFile) -> dict[str, Any]:
    """What the console asks and shows for a procedure. The order itself is judged by `prepare`."""
    by_text = (method for rules in RULES.values() for method in rules.methods.get(procedure, ()))
    methods = dict.fromkeys((*listed.methods, *by_text, *(WLTP.hydrogen_methods if listed.measures_fuel else ())))
    fields = {
        "vehicle": listed.needs_vehicle,
        "odometer_km": listed.needs_vehicle,
        "cycle": listed.needs_vehicle and not listed.at_rest,
        "method": len(methods) > 1,
        "entered": procedure in SOAKED_FOR,
        "atct": procedure in ("type1", "precondition", "soak"),
    }
    extraction = ["cvs"] * ("fan" in listed.devices and not listed.measures_fuel)
    return {
        "fields": fields,
        "methods": ["", *methods],
        "devices": [*needs(listed, cell).devices, *extraction, *["particle_counter"] * listed.measures_fuel],
        "test": listed.is_test,
        "resting": listed.at_rest,
    }


class Station:
    def __init__(self, cell: Path | Simulation) -> None:
        self._source, self._simulated = cell, isinstance(cell, Simulation)
        self._file = read_cell(cell) if isinstance(cell, Path) else simulated_cell(read_vehicle("petrol"))
        self._home = cell.parent if isinstance(cell, Path) else Path.cwd()
        self._feed, self._desk = LiveFeed(), Operator()
        self._busy = threading.Lock()  # from an accepted order to its result
        self._ordered: Prepared | None = None
        self._ending = False

    def _vehicles(self) -> dict[str, Path]:
        own = {path.stem: path for path in sorted((self._home / "vehicles").glob("*.toml"))}
        return (example_vehicles() if self._simulated else {}) | own

    def _cycles(self) -> dict[str, str]:
        paths = sorted(path for path in (self._home / "cycles").glob("*") if path.suffix.lower() in CYCLE_SUFFIXES)
        return {name: name for name in NAMES} | {path.name: str(path) for path in paths}

    def _runs(self) -> dict[str, Path]:
        return {folder.name: folder for folder in run_folders(self._file.data_folder)}

    def choices(self) -> dict[str, Any]:
        return {
            "vehicle": sorted(self._vehicles(), key=lambda name: (name != "petrol", name)),
            "procedure": list(PROCEDURES),
            "cycle": ["", *self._cycles()],
            "after": ["", *list(self._runs())[:RECENT_RUNS]],
            "regulation": list(regulations.EDITIONS),
            "takes": {name: _takes(name, listed, self._file) for name, listed in PROCEDURES.items()},
        }

    def start(self, order: Order) -> None:
        """From the web server's thread."""
        if self._ending or not self._busy.acquire(blocking=False):
            raise BusyError
        try:
            vehicles, cycles = self._vehicles(), self._cycles()
            if order.vehicle and order.vehicle not in vehicles:
                raise InputError(f"vehicle: {order.vehicle!r} is not in {self._home / 'vehicles'}")
            if order.cycle and order.cycle not in cycles:
                raise InputError(f"cycle: {order.cycle!r} is not a known cycle, nor in {self._home / 'cycles'}")
            if order.after and order.after not in self._runs():
                raise InputError(f"after: {order.after!r} is not a run in {self._file.data_folder}")
            named: dict[str, Any] = {
                "after": self._runs().get(order.after or ""),
                "vehicle": order.vehicle and str(vehicles[order.vehicle]),
                "cycle": cycles.get(order.cycle or ""),
            }
            prepared = prepare(Request(cell=self._source, **order.model_dump() | named))
        except BaseException:
            self._busy.release()
            raise
        self._desk.clear()
        self._ordered = prepared

    def serve(self, network: Network) -> int:
        feed, desk, status = self._feed, self._desk, DONE
        terminal = Terminal(feed, desk, asks=not self._simulated)

        def end(reason: str) -> None:
            self._ending = desk.leaving = True
            desk.abort(reason)

        with ExitStack() as stack:
            if not self._simulated:
                stack.enter_context(sole_controller(self._file))
            _recover_crashed_runs(self._file.data_folder)
            stack.enter_context(on_signals(end))
            stack.enter_context(
                screens(self._file, network, feed, desk, terminal.tell, simulated=self._simulated, starter=self)
            )
            say("Ctrl-C ends, once the cell is safe.")
            stack.enter_context(terminal)
            while prepared := self._watch_until_ordered():
                try:
                    outcome = execute(prepared, feed, desk)
                except InputError as error:
                    outcome = Outcome(None, "fault", str(error))
                outcome, result = conclude(prepared, outcome, feed)
                verdict = ", ".join([result.verdict, *qualifiers(result)]) if result else outcome.reason
                terminal.tell(f"{outcome.folder.name if outcome.folder else 'Not started'}: {verdict}")
                status = STOPPED if self._ending and outcome.ended != "completed" else DONE
                self._ordered = None
                self._busy.release()
        return status

    def _watch_until_ordered(self) -> Prepared | None:
        with asyncio.Runner(loop_factory=(lambda: VirtualLoop(1)) if self._simulated else RealTimeLoop) as runner:
            runner.run(self._watch())
        return None if self._ending else self._ordered

    def _register(self) -> list[Entry]:
        """Anew each time, to show a certificate as soon as it is entered. A run's order reports a damaged one."""
        with suppress(InputError):
            return simulated_calibrations(self._file) if self._simulated else read_register(self._file)
        return []

    async def _watch(self) -> None:
        async with AsyncExitStack() as stack:
            if self._simulated:
                await stack.enter_async_context(serving(World(self._file, read_vehicle("petrol"), 0)))
            watching = asyncio.create_task(
                watch(await stack.enter_async_context(Cell(self._file)), self._feed, self._register)
            )
            stack.push_async_callback(end_tasks, watching)
            while not (self._ending or self._ordered):
                await asyncio.sleep(0.05)
