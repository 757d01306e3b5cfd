"""Staying up as a cell's controller: watching the cell, and doing each run that is ordered."""

import asyncio
import logging
import threading
from collections.abc import Iterator
from contextlib import AsyncExitStack, ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from cellctl import regulations
from cellctl.app import Tell
from cellctl.app.conclude import conclude
from cellctl.app.execute import execute
from cellctl.app.orders import BusyError, Order
from cellctl.app.past_runs import run_folders
from cellctl.app.prepare import Prepared, prepare
from cellctl.app.request import Request, Simulation
from cellctl.app.run_folder import lacks_files, recover_run
from cellctl.control.cell import Cell
from cellctl.control.clock import end_tasks
from cellctl.control.live.feed import LiveFeed
from cellctl.control.live.watch import watch
from cellctl.control.lock import sole_controller
from cellctl.control.operator import Operator
from cellctl.control.runner import Outcome
from cellctl.cycles.library import NAMES
from cellctl.errors import FieldError, InputError
from cellctl.files.cell import CellFile, read_cell
from cellctl.files.register import Entry, read_register
from cellctl.files.shipped import example_vehicles
from cellctl.files.vehicle import read_vehicle
from cellctl.model.procedures import TABLE, ProcedureType
from cellctl.procedures.planning.devices import device_needs
from cellctl.record.closing import is_closed
from cellctl.regulations.electrified_rules import RULES, WLTP
from cellctl.reports.wording import qualifiers
from cellctl.system import RealTimeLoop
from cellctl_simulators.cell import simulated_calibrations, simulated_cell
from cellctl_simulators.serving import serving
from cellctl_simulators.virtual import VirtualLoop
from cellctl_simulators.world import World

CYCLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
RECENT_RUNS = 30

log = logging.getLogger(__name__)


def _recover_crashed_runs(data_folder: Path, tell: Tell) -> None:
    for folder in run_folders(data_folder):
        if not is_closed(folder) or lacks_files(folder):
            try:
                remark = f"Recovered {folder}: {recover_run(folder)[1].verdict}"
            except InputError as error:
                remark = f"Not recovered: {error}"
            log.warning("%s", remark)
            tell(remark)


def _takes(procedure: ProcedureType, cell: CellFile) -> dict[str, Any]:
    """Say what the console asks and shows for a procedure. The order itself is judged by `prepare`."""
    methods = [*procedure.methods]
    for rules in RULES.values():
        methods += rules.methods.get(procedure.name, ())
    devices = list(device_needs(procedure, cell).devices)
    if procedure.measures_fuel:
        methods += WLTP.hydrogen_methods
        devices.append("particle_counter")
    elif "fan" in procedure.devices:
        devices.append("cvs")  # as the extraction
    methods = list(dict.fromkeys(methods))
    fields = {
        "vehicle": procedure.needs_vehicle,
        "odometer_km": procedure.needs_vehicle,
        "cycle": procedure.needs_vehicle and not procedure.at_rest,
        "method": len(methods) > 1,
        "entered": procedure.needs_soak,
        "atct": procedure.allows_atct,
    }
    return {
        "fields": fields,
        "methods": ["", *methods],
        "devices": devices,
        "test": procedure.is_test,
        "resting": procedure.at_rest,
        "recharges": procedure.recharges,
    }


class Station:
    """A cell's controller, between runs and during them."""

    def __init__(self, cell: Path | Simulation) -> None:
        self._source, self.simulated = cell, isinstance(cell, Simulation)
        self.cell = read_cell(cell) if isinstance(cell, Path) else simulated_cell(read_vehicle("petrol"))
        self._home = cell.parent if isinstance(cell, Path) else Path.cwd()
        self.feed, self.operator = LiveFeed(), Operator()
        self._busy = threading.Lock()  # from an accepted order to its result
        self._ordered: Prepared | None = None
        self._ending = False

    def _vehicles(self) -> dict[str, Path]:
        in_lab = {path.stem: path for path in sorted((self._home / "vehicles").glob("*.toml"))}
        return (example_vehicles() if self.simulated else {}) | in_lab

    def _cycles(self) -> dict[str, str]:
        paths = sorted(path for path in (self._home / "cycles").glob("*") if path.suffix.lower() in CYCLE_SUFFIXES)
        return {name: name for name in NAMES} | {path.name: str(path) for path in paths}

    def _runs(self) -> dict[str, Path]:
        return {folder.name: folder for folder in run_folders(self.cell.data_folder)}

    def choices(self) -> dict[str, Any]:
        """List what an order may name, and what each procedure takes."""
        return {
            "vehicle": sorted(self._vehicles(), key=lambda name: (name != "petrol", name)),
            "procedure": [procedure.name for procedure in TABLE],
            "cycle": ["", *self._cycles()],
            "after": ["", *list(self._runs())[:RECENT_RUNS]],
            "regulation": list(regulations.EDITIONS),
            "takes": {procedure.name: _takes(procedure, self.cell) for procedure in TABLE},
        }

    def start(self, order: Order) -> None:
        """Accept an order, or raise why not. Any thread may call this; `serve` then does the run."""
        log.info("Ordered: %s", order.model_dump(exclude_defaults=True))
        if self._ending or not self._busy.acquire(blocking=False):
            raise BusyError
        try:
            prepared = prepare(self._request(order))
        except BaseException:
            self._busy.release()
            raise
        self.operator.clear()
        self._ordered = prepared

    def _request(self, order: Order) -> Request:
        """Replace the order's names by the files that they stand for."""
        vehicles, cycles, runs = self._vehicles(), self._cycles(), self._runs()
        if order.vehicle and order.vehicle not in vehicles:
            raise FieldError("vehicle", f"{order.vehicle!r} is not in {self._home / 'vehicles'}")
        if order.cycle and order.cycle not in cycles:
            raise FieldError("cycle", f"{order.cycle!r} is not a known cycle, nor in {self._home / 'cycles'}")
        if order.after and order.after not in runs:
            raise FieldError("after", f"{order.after!r} is not a run in {self.cell.data_folder}")
        files: dict[str, Any] = {
            "after": runs.get(order.after or ""),
            "vehicle": order.vehicle and str(vehicles[order.vehicle]),
            "cycle": cycles.get(order.cycle or ""),
        }
        return Request(cell=self._source, **order.model_dump() | files)

    @contextmanager
    def in_control(self, tell: Tell) -> Iterator[None]:
        """Hold the cell's lock, and close the runs that a crash has left open."""
        with ExitStack() as stack:
            if not self.simulated:
                stack.enter_context(sole_controller(self.cell))
            log.info("In control of %s, from %s", self.cell.name, self._source)
            _recover_crashed_runs(self.cell.data_folder, tell)
            yield

    def serve(self, tell: Tell) -> bool:
        """Do each ordered run until `end` is called, and return whether that cut one short. Call it `in_control`."""
        cut_short = False
        while prepared := self._watch_until_ordered():
            try:
                outcome = execute(prepared, self.feed, self.operator)
            except InputError as error:
                outcome = Outcome(None, "fault", str(error))
            outcome, result = conclude(prepared, outcome, self.feed)
            verdict = ", ".join([result.verdict, *qualifiers(result)]) if result else outcome.reason
            summary = f"{outcome.folder.name if outcome.folder else 'Not started'}: {verdict}"
            log.info("%s", summary)
            tell(summary)
            cut_short = self._ending and outcome.ended != "completed"
            self._ordered = None
            self._busy.release()
        return cut_short

    def end(self, reason: str) -> None:
        """Abort any run, and have `serve` return once the cell is safe. A signal handler may call this."""
        self._ending = self.operator.leaving = True
        self.operator.abort(reason)

    def _watch_until_ordered(self) -> Prepared | None:
        with asyncio.Runner(loop_factory=(lambda: VirtualLoop(1)) if self.simulated else RealTimeLoop) as runner:
            runner.run(self._watch())
        return None if self._ending else self._ordered

    def _register(self) -> list[Entry]:
        """Read the register anew, to show a certificate as soon as it is entered. An order reports a damaged one."""
        with suppress(InputError):
            return simulated_calibrations(self.cell) if self.simulated else read_register(self.cell)
        return []

    async def _watch(self) -> None:
        async with AsyncExitStack() as stack:
            if self.simulated:
                await stack.enter_async_context(serving(World(self.cell, read_vehicle("petrol"), 0)))
            watching = asyncio.create_task(
                watch(await stack.enter_async_context(Cell(self.cell)), self.feed, self._register)
            )
            stack.push_async_callback(end_tasks, watching)
            while not (self._ending or self._ordered):
                await asyncio.sleep(0.05)
