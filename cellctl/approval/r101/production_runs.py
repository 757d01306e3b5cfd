"""The value that a vehicle from production brings to the sequential test: entered, or from its run."""

from collections.abc import Sequence
from dataclasses import dataclass

from cellctl import regulations
from cellctl.approval.admission import Gate
from cellctl.approval.campaign import Run, Test
from cellctl.approval.r101 import type_figures
from cellctl.errors import InputError
from cellctl.model.handoff import Handoff
from cellctl.model.procedures import RANGE, TYPE1
from cellctl.model.result import Result
from cellctl.results.checks.verdict import verdict
from cellctl.results.electrified import driving
from cellctl.results.electrified.conditions import condition_checks
from cellctl.results.pipeline import compute


@dataclass(frozen=True)
class Entered:
    name: str
    value: float


Source = Entered | Run


def _without_break_off(handoff: Handoff) -> Result:
    """Judge a range test that ends after its first cycles (9.4.3.1) as any other, but for its end."""
    result, edition = compute(handoff), regulations.edition(handoff.regulation)
    unregulated = driving.why_not_all_applicable(handoff, edition)
    checks = [
        *driving.driving_checks(handoff, result.cycles, False, edition),
        driving.breaks_check(handoff, result.cycles, "consecutive", edition),
        *condition_checks(handoff, result.cycles, unregulated is None, edition),
    ]
    notes = [f"Not a regulated test: {unregulated}."] if unregulated else []
    return result.model_copy(
        update={"checks": checks, "verdict": verdict(checks), "regulated": not unregulated, "notes": notes}
    )


def _admitted(run: Run, ki: float | None, cycles: int | None, gate: Gate) -> Test:
    vehicle = run.handoff.vehicle
    if (vehicle.powertrain == "pev") != bool(cycles):
        raise InputError(f"{run.name}: --electric is for a pure electric vehicle, and such a vehicle needs it")
    if cycles:
        ended_there = len(run.handoff.cycles) == cycles
        return gate.admit(run, RANGE, {}, evaluate=_without_break_off if ended_there else compute)
    if vehicle.powertrain == "ovc-hev":
        raise InputError(f"{run.name}: a plug-in's CO2 is weighted from several tests. Enter the weighted values")
    if ki is not None and vehicle.is_hybrid:
        raise InputError(f"--ki: it is for a vehicle with a combustion engine only, and {run.name} is a hybrid")
    return gate.admit(run, TYPE1, {} if ki is None else {"ki": {"kind": "factor", "co2": ki}})


def _value(test: Test, cycles: int | None) -> float:
    corrected = test.result.corrected
    value = type_figures.first_cycles_wh_per_km(test, cycles) if cycles else corrected and corrected.co2_g_per_km
    if not value:
        wanted = f"battery energy over {cycles} whole cycles" if cycles else "CO2"
        raise InputError(f"{test.name}: it gives no {wanted}. `cellctl results` on it says what it lacks")
    return value


def _mark_wrong_vehicles(vehicles: Sequence[Source], run_in: Source | None, gate: Gate) -> None:
    """Mark a vehicle that is sampled twice. A series may share a vehicle file, so only an id tells that."""
    seen: dict[str, str] = {}
    for run in vehicles:
        if isinstance(run, Run) and (name := run.handoff.vehicle.id):
            if name in seen:
                gate.mark("mismatched", run.name, f"vehicle {name} is in the sample already, as {seen[name]}")
            seen.setdefault(name, run.name)
    first = vehicles[0]
    if isinstance(run_in, Run) and isinstance(first, Run) and run_in.handoff.vehicle.key != first.handoff.vehicle.key:
        gate.mark("mismatched", run_in.name, f"it is not of the first vehicle, {first.handoff.vehicle.key}")


def measure(
    vehicles: Sequence[Source], run_in: Source | None, ki: float | None, cycles: int | None, gate: Gate
) -> tuple[list[Entered], Entered | None]:
    """Return each vehicle's CO2 with Ki (9.3.1.1.1.4), or the battery energy of so many `cycles` (9.4.3.2)."""

    def measured(source: Source) -> Entered:
        if isinstance(source, Entered):
            return Entered(source.name, source.value * (ki or 1.0))
        return Entered(source.name, _value(_admitted(source, ki, cycles, gate), cycles))

    values = [measured(vehicle) for vehicle in vehicles], measured(run_in) if run_in else None
    if gate.tests:
        gate.compare(gate.tests, ["fuel.type", "corrections.ki"])
    _mark_wrong_vehicles(vehicles, run_in, gate)
    gate.close()
    return values
