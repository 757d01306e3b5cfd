"""Which checks a procedure must pass, and the verdict that follows."""

from collections.abc import Sequence

from cellctl.model.check import Check
from cellctl.model.evidence import Evidence, Extremes
from cellctl.model.handoff import Handoff, PhaseData
from cellctl.model.result import Corrected, CycleResult, Trace, Verdict
from cellctl.regulations import Edition
from cellctl.results.checks import analysers, battery_sensors, cvs_flow, figures, gases, particles, signals
from cellctl.results.checks.driving import ambient_checks, excursion_check, fan_check, index_checks
from cellctl.results.checks.full_accelerator import full_accelerator_checks
from cellctl.results.electrified.rules import hourly_tolerance
from cellctl.results.formulas.consumption import fuel_of
from cellctl.results.formulas.masses import phase_humidity_g_per_kg
from cellctl.results.r101.trace_violations import tolerance_check


def verdict(checks: Sequence[Check]) -> Verdict:
    return verdict_of([check.status for check in checks])


def verdict_of(statuses: Sequence[str]) -> Verdict:
    if "fail" in statuses:
        return "void"
    return "unverified" if "not-measured" in statuses else "valid"


def one_cycle_excursion_check(handoff: Handoff, trace: Trace, edition: Edition) -> Check:
    if handoff.cycles and (hourly := hourly_tolerance(handoff.procedure_type, handoff.vehicle, edition)):
        return tolerance_check(handoff, False, hourly, edition)
    speeds = handoff.cycles[0].speed_trace if handoff.cycles else None
    target_kmh = speeds.target_kmh if speeds else None
    return excursion_check(trace.excursions, edition, target_kmh)


def driving_checks(handoff: Handoff, cycles: Sequence[CycleResult], edition: Edition) -> list[Check]:
    """Check the driving of any procedure of one cycle."""
    trace = cycles[0].trace if cycles else Trace()
    return [
        signals.completion_check(handoff, edition),
        *signals.supervision_checks(handoff.evidence),
        one_cycle_excursion_check(handoff, trace, edition),
        *index_checks(trace.iwr_pct, trace.rmsse_kmh, edition),
        *signals.speed_gap_checks(handoff.evidence, edition),
        fan_check(handoff.evidence, edition),
    ]


def cell_checks(handoff: Handoff, regulated: bool, edition: Edition) -> list[Check]:
    """Check the cell and its equipment, as every test needs."""
    evidence = handoff.evidence
    return [
        *_ambient_checks(evidence, handoff.phases, edition),
        signals.ambient_gap_check(evidence, edition),
        signals.dyno_setting_check(evidence, edition),
        *([signals.calibration_check(evidence)] if regulated else []),
        *signals.counter_checks(evidence, with_cvs=handoff.fills_bags),
        *signals.force_checks(evidence),
        *signals.inertia_checks(evidence),
        *signals.axle_checks(evidence),
        *battery_sensors.sensor_checks(handoff, edition),
        *full_accelerator_checks(handoff, edition),
    ]


def gas_checks(handoff: Handoff, edition: Edition) -> list[Check]:
    """Check the bags, the analysers and the particles, as every test with bags needs."""
    evidence, phases, fuel = handoff.evidence, handoff.phases, fuel_of(handoff.vehicle, edition)
    return [
        *analysers.withheld_gas_checks(evidence),
        *cvs_flow.flow_checks(phases, evidence.chosen_flow),
        *cvs_flow.pressure_checks(phases),
        *gases.bag_timing_checks(evidence, phases, edition),
        *gases.analyser_checks(evidence, phases, fuel, edition, handoff.gases),
        *analysers.as_found_checks(evidence),
        *analysers.methane_checks(handoff),
        *gases.bag_co2_checks(phases, fuel, edition),
        *particles.particle_checks(handoff, edition),
    ]


def emission_checks(
    handoff: Handoff, cycles: Sequence[CycleResult], corrected: Corrected | None, regulated: bool, edition: Edition
) -> list[Check]:
    """Make the checks of a combustion vehicle's Type 1 test, besides those of its driving."""
    vehicle, checks = handoff.vehicle, cell_checks(handoff, regulated, edition)
    if edition.family.corrects_engines_for_battery:
        checks.append(signals.battery_check(vehicle, handoff.phases, handoff.evidence, edition))
    return [
        *checks,
        *gas_checks(handoff, edition),
        *(
            figures.plausibility_check(data, cycle, corrected, vehicle, regulated)
            for data, cycle in zip(handoff.cycles, cycles, strict=True)
        ),
        figures.completeness_check(handoff, cycles, corrected, edition),
    ]


def _extremes(values: Sequence[float | None]) -> Extremes | None:
    known = [value for value in values if value is not None]
    return Extremes(min=min(known), max=max(known)) if known else None


def _ambient_checks(evidence: Evidence, phases: Sequence[PhaseData], edition: Edition) -> list[Check]:
    """Judge the cell's air. The phases' means cannot show that it kept its limits, only that it did not."""
    means = Evidence(
        temperature_c=_extremes([phase.ambient.temperature_c for phase in phases if phase.ambient]),
        humidity_g_per_kg=_extremes([phase_humidity_g_per_kg(phase) for phase in phases]),
    )
    pairs = zip(ambient_checks(evidence, edition), ambient_checks(means, edition), strict=True)
    return [mean if mean.status == "fail" and logged.status != "fail" else logged for logged, mean in pairs]
