"""Running one prepared procedure to its result, and the demonstration."""

import logging
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from cellctl.app.conclude import conclude, recharged_test
from cellctl.app.execute import execute
from cellctl.app.prepare import Prepared
from cellctl.app.request import Request, simulation
from cellctl.control.live.feed import LiveFeed
from cellctl.control.lock import sole_controller
from cellctl.control.operator import Operator
from cellctl.control.runner import Outcome
from cellctl.files.locks import using_folder
from cellctl.files.vehicle import read_vehicle
from cellctl.model.procedures import RANGE, TYPE1, procedure_named
from cellctl.model.result import Result
from cellctl.record.format import RESULT_NAME
from cellctl_simulators.trainee import Trainee

DEMO_TIME_SCALE = "20"
DEMO_DRIVE = procedure_named("drive")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class CompletedTest:
    """An earlier test that a recharge has added its energy to."""

    folder: Path
    result: Result


@dataclass(frozen=True)
class FinishedRun:
    outcome: Outcome
    result: Result | None = None
    completed_test: CompletedTest | None = None


def sole_control(prepared: Prepared) -> AbstractContextManager[None]:
    """Return the lock that a real cell needs. Entering it raises NotReadyError if another controller has it."""
    return nullcontext() if prepared.world else sole_controller(prepared.cell)


def run_procedure(prepared: Prepared, feed: LiveFeed, operator: Operator) -> FinishedRun:
    """Run the job, and compute its results. The caller has `sole_control`, and watches through the feed."""
    log.info("Running %s on %s, into %s", prepared.job.procedure.name, prepared.cell.name, prepared.job.folder)
    outcome, result = conclude(prepared, execute(prepared, feed, operator), feed)
    log.info("Ended: %s; reason: %s; verdict: %s", outcome.ended, outcome.reason, result and result.verdict)
    if (folder := recharged_test(prepared, outcome)) is None:
        return FinishedRun(outcome, result)
    with using_folder(folder, only_reading=True):
        test_result = Result.model_validate_json((folder / RESULT_NAME).read_bytes())
    return FinishedRun(outcome, result, CompletedTest(folder, test_result))


def run_document(prepared: Prepared, finished: FinishedRun) -> dict[str, object]:
    """Describe a finished run for JSON. A simulated one has the simulator's own books beside it."""
    outcome, result, procedure = finished.outcome, finished.result, prepared.job.procedure
    document: dict[str, object] = {
        "folder": outcome.folder and str(outcome.folder.resolve()),
        "ended": outcome.ended,
        "reason": outcome.reason,
        "result": result and result.model_dump(mode="json"),
    }
    if procedure.finds_setting or procedure.verifies_setting:
        dyno = result.dyno.model_dump() if result and result.dyno else {}
        document |= {key: dyno.get(key) for key in ("setting", "achieved")}
    if test := finished.completed_test:
        document["test"] = {"folder": str(test.folder), "result": test.result.model_dump(mode="json")}
    if world := prepared.world:
        document["truth"] = world.books.truth | {"mains_energy_wh": world.car.mains_energy_wh}
        document["safety_breaches"] = world.rules.breaches
    return document


def demo_request(
    vehicle: str,
    *,
    person_drives: bool = False,
    regulation: str | None = None,
    cycle: str | None = None,
    out: Path | None = None,
    after: Path | None = None,
    time_scale: str | None = None,
    seed: int | None = None,
    faults: Sequence[str] = (),
) -> Request:
    """Ask for the test that suits the vehicle, on the simulated cell; or for a drive, if a person is to drive."""
    cell = simulation(time_scale or ("1" if person_drives else DEMO_TIME_SCALE), seed, faults)
    if person_drives:
        procedure = DEMO_DRIVE
    elif read_vehicle(vehicle).powertrain == "pev":
        procedure = RANGE
    else:
        procedure = TYPE1
    return Request(
        procedure=procedure.name, vehicle=vehicle, cell=cell, regulation=regulation, cycle=cycle, out=out, after=after
    )


def hand_over_pedals(prepared: Prepared) -> Callable[[float, float], None] | None:
    """Put a person in the simulated driver's place. Return what takes their accelerator and brake, from 0 to 1."""
    return Trainee(prepared.world).press if prepared.world else None
