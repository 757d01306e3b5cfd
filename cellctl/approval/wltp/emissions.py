"""The criteria emissions of an approval, by the keys of a result's `pollutants`."""

from collections.abc import Mapping, Sequence

from cellctl import regulations
from cellctl.approval.campaign import Test
from cellctl.approval.values import known
from cellctl.model.factors import POLLUTANT_KEYS
from cellctl.model.result import CycleResult, Pollutants
from cellctl.regulations import Edition
from cellctl.results.electrified.reporting import rounded
from cellctl.results.final.adjustments import assumptions, measured_pollutants
from cellctl.results.final.limits import limits_for, why_no_limits
from cellctl.results.wltp.utility import weighted_sum

KEYS = tuple(Pollutants.model_fields)


def among(figures: Mapping[str, float]) -> dict[str, float]:
    return {key: figures[key] for key in KEYS if key in figures}


def _highest(several: Sequence[Mapping[str, float]]) -> dict[str, float]:
    return {key: max(values) for key in KEYS if (values := [figures[key] for figures in several if key in figures])}


def of_test(test: Test) -> dict[str, float]:
    """Return a test's pollutants after step 5. A depleting test's worst cycle stands for it, as each must pass."""
    if test.result.charge_depleting is None or not test.handoff.vehicle.has_engine:
        return known(test.result.pollutants or Pollutants(), KEYS)
    cycles = zip(test.handoff.cycles, test.result.cycles, strict=True)
    whole = [cycle for data, cycle in cycles if all(phase.complete for phase in data.phases)]
    return _highest([known(measured_pollutants(cycle.total), KEYS) for cycle in whole])


def limits_of(tests: Sequence[Test]) -> dict[str, float]:
    """Return the limits if a test is a regulated one. They are set for that cycle, and mean nothing on another."""
    test = next((test for test in tests if test.result.regulated), None)
    limits = limits_for(test.handoff.vehicle, regulations.edition(test.result.edition)) if test else {}
    return {POLLUTANT_KEYS[compound]: limit for compound, limit in limits.items()}


def why_unjudged(test: Test) -> str | None:
    """Say why a test's emissions cannot be judged. What was not measured never passes a limit."""
    vehicle = test.handoff.vehicle
    if vehicle.has_engine and (why := why_no_limits(vehicle, regulations.edition(test.result.edition))):
        return f"no emission limits are applied: {why}"
    lacking = dict.fromkeys(POLLUTANT_KEYS[limit.compound] for limit in test.result.limits if limit.value is None)
    return f"limited, but not measured: {', '.join(lacking)}" if lacking else None


def hc_and_co_g_per_km(figures: Mapping[str, float]) -> tuple[float | None, float | None]:
    pollutants = Pollutants(**figures)
    return pollutants.g_per_km("thc"), pollutants.g_per_km("co")


def weighted(
    cycles: Sequence[CycleResult], factors: Sequence[float], sustaining: Mapping[str, float]
) -> dict[str, float]:
    """Weight the pollutants by the utility factors (Sub-Annex 8, 4.1.3).

    One filter serves a whole cycle, so its PM stands for each of its phases.
    """
    phases = [
        measured_pollutants(phase.model_copy(update={"pm_mg_per_km": cycle.total.pm_mg_per_km}))
        for cycle in cycles
        for phase in cycle.phases
    ]
    sums = {key: weighted_sum(factors, [getattr(phase, key) for phase in phases]) for key in sustaining}
    return {
        key: depleting + (1 - sum(factors)) * sustaining[key]
        for key, depleting in sums.items()
        if depleting is not None
    }


def highest(vehicles: Sequence[Mapping[str, float]], edition: Edition) -> dict[str, float]:
    """Return the highest of each pollutant that is known for every vehicle (Table A7/1, step 9).

    THC + NOx is the highest sum, not the sum of the highest.
    """
    maxima = _highest(vehicles)
    return {key: rounded(key, maxima[key], edition) for key in maxima if all(key in vehicle for vehicle in vehicles)}


def assumed(tests: Sequence[Test], edition: Edition) -> list[str]:
    vehicles = [test.handoff.vehicle for test in tests]
    notes = [note for vehicle in vehicles if vehicle.has_engine for note in assumptions(vehicle, edition)]
    if any(test.handoff.vehicle.has_engine and not test.result.regulated for test in tests):
        notes.append("Where none of a vehicle's tests is a regulated one, no emission limits are applied to it.")
    return notes
