"""Whether a count or a filter can be trusted. A figure that fails one of its checks is withheld; the gases stand."""

from collections.abc import Sequence

from cellctl.model.check import Check, Rule, at_most, gravest, within
from cellctl.model.evidence import Extremes
from cellctl.model.handoff import CycleData, Handoff, PhaseData
from cellctl.model.particles import CounterChecks, ParticleCount, ParticulateSample
from cellctl.model.words import phase_title, quantity_of
from cellctl.regulations import Edition, house_limits, particle_limits
from cellctl.results.formulas.particles import filter_gain_mg, true_mg

LEAK, ZERO = "Sub-Annex 6, 1.2.11.1.2.1", "Sub-Annex 6, 1.2.11.1.2.2"
WEIGHING, ROOM = "Sub-Annex 6, 1.2.14.3.1", "Sub-Annex 5, 4.2.2.1"
REFERENCES = Rule(
    id="pm-references",
    subject="Reference filters' change",
    unit="µg",
    limit=f"more than half of them within {particle_limits.REFERENCE_UG:g} µg",
    paragraph="Sub-Annex 6, 1.2.14.3.2 to 1.2.14.3.6",
)

WEIGHTS = Rule(id="pm-weights", subject="PM filter", limit=None, paragraph=WEIGHING)
UNWEIGHED = "no PM until the tare and the gross weight are entered, each with its temperature and pressure"


def _below(id: str, subject: str, value: float | None, limit: float, unit: str, paragraph: str) -> Check:
    rule = Rule(id=id, subject=subject, unit=unit, limit=f"below {limit:g} {unit}", paragraph=paragraph)
    return rule.unmeasured() if value is None else rule.judge(value, value < limit)


def _at_least(id: str, subject: str, value: float | None, limit: float, unit: str, paragraph: str) -> Check:
    rule = Rule(id=id, subject=subject, unit=unit, limit=f"at least {limit:g} {unit}", paragraph=paragraph)
    return rule.unmeasured() if value is None else rule.judge(value, round(value, 9) >= limit)


def _ends(extremes: Extremes | None) -> list[float]:
    return [] if extremes is None else [extremes.min, extremes.max]


def _sound(id: str, subject: str, fault: str | None, paragraph: str) -> Check:
    rule = Rule(id=id, subject=subject, limit="without a fault", paragraph=paragraph)
    return rule.says("fail", fault) if fault else rule.says("pass", "without a fault")


def counter_checks(checks: CounterChecks) -> list[Check]:
    room_air = checks.room_air_per_cm3
    return [
        _below(
            "pn-leak", "Particle system's leak check", checks.leak_per_cm3, particle_limits.LEAK_PER_CM3, "/cm³", LEAK
        ),
        at_most(
            "pn-zero", "Particle counter's zero", [checks.zero_per_cm3], particle_limits.ZERO_PER_CM3, "/cm³", ZERO
        ),
        _at_least(
            "pn-response", "Particle counter on room air", room_air, particle_limits.ROOM_AIR_PER_CM3, "/cm³", ZERO
        ),
    ]


def count_checks(count: ParticleCount) -> list[Check]:
    lacking = [key for key in ("mean_per_cm3", "reduction_factor") if getattr(count, key) is None]
    fault = count.fault or (f"the {quantity_of(lacking[0])} is missing" if lacking else None)
    return [
        _sound("pn-counting", "Particle counting", fault, "Sub-Annex 6, 1.2.11.1 and 1.2.12.3"),
        *counter_checks(count.checks),
        at_most(
            "pn-gap",
            "Longest gap in the count",
            [count.longest_gap_s],
            house_limits.BRIEF_GAP_S,
            "s",
            house_limits.PARAGRAPH,
        ),
    ]


def sampling_checks(sample: ParticulateSample) -> list[Check]:
    fault = sample.fault or ("the volume through the filter is missing" if sample.filter_volume_l is None else None)
    error_pct, velocities = [sample.proportionality_error_pct], _ends(sample.face_velocity_cm_per_s)
    where, span = "Sub-Annex 5, 4.2.1.", particle_limits.FILTER_TEMPERATURE_C
    warm = within("pm-temperature", "PM filter's temperature", _ends(sample.temperature_c), span, "°C", where + "2.3")
    return [
        _sound("pm-sampling", "PM sampling", fault, "Sub-Annex 6, 1.2.12.2"),
        at_most(
            "pm-valve", "PM valve out of step", [sample.valve_error_s], particle_limits.VALVE_S, "s", where + "3.5.1"
        ),
        at_most(
            "pm-flow", "PM flow out of proportion", error_pct, particle_limits.PROPORTIONAL_PCT, "%", where + "2.2"
        ),
        warm.model_copy(update={"status": "fail"}) if warm.value in span else warm,
        within(
            "pm-velocity",
            "Filter face velocity",
            velocities,
            particle_limits.FACE_VELOCITY_CM_PER_S,
            "cm/s",
            where + "3.5.2",
        ),
        at_most(
            "pm-gap",
            "Longest gap in the PM signals",
            [sample.longest_gap_s],
            house_limits.BRIEF_GAP_S,
            "s",
            house_limits.PARAGRAPH,
        ),
    ]


def weighing_checks(sample: ParticulateSample) -> list[Check]:
    """Judge the weighing, once both weights are there."""
    if (gain_mg := filter_gain_mg(sample)) is None:
        return []
    back_h, weighed_h = sample.returned_after_h, sample.weighed_after_h
    conditioned_h = None if back_h is None or weighed_h is None else weighed_h - back_h
    used = "Sub-Annex 6, 1.2.10.1.2.1"
    checks = [
        _at_least(
            "pm-gain",
            "Filter's gain",
            1000 * gain_mg,
            -particle_limits.MOST_FILTER_LOSS_UG,
            "µg",
            house_limits.PARAGRAPH,
        ),
        _reference_check(sample),
        at_most(
            "pm-used", "Filter's wait for the test", [sample.used_after_h], particle_limits.USED_WITHIN_H, "h", used
        ),
        at_most(
            "pm-returned", "Filter's return to the room", [back_h], particle_limits.RETURNED_WITHIN_H, "h", WEIGHING
        ),
        _at_least(
            "pm-conditioned", "Filter's conditioning", conditioned_h, particle_limits.CONDITIONED_H, "h", WEIGHING
        ),
        at_most(
            "pm-weighed",
            "Filter weighed after",
            [weighed_h],
            particle_limits.REWEIGHING_H,
            "h",
            "Sub-Annex 6, 1.2.14.3.5",
        ),
        *_room_checks(sample),
    ]
    if fault := _background_fault(sample.background_mg, sample.background_volume_l):
        checks.append(_sound("pm-background", "PM background", fault, "Sub-Annex 7, 3.3.1.1"))
    return checks


def _background_fault(mass_mg: float | None, volume_l: float | None) -> str | None:
    """Say why the background cannot be right. The cap on the deduction would hide a wrong unit."""
    if mass_mg is None or volume_l is None:
        return None if mass_mg is None and volume_l is None else "give both its mass and its volume"
    if (mg_per_m3 := 1000 * mass_mg / volume_l) > particle_limits.MOST_BACKGROUND_MG_PER_M3:
        return f"{mg_per_m3:.3g} mg/m³ cannot be filtered air. Is it the filter's gain in mg, and the volume in litres?"
    return None


def _room_checks(sample: ParticulateSample) -> list[Check]:
    """Warn of the weighing room. Where the reference filters hold, the weights may stand (Sub-Annex 6, 1.2.14.3.7)."""
    both = (sample.tare, sample.gross)
    temperatures = [weighing.temperature_c for weighing in both if weighing.temperature_c is not None]
    humidities = [weighing.relative_humidity_pct for weighing in both if weighing.relative_humidity_pct is not None]
    humidities = humidities if len(humidities) == len(both) else []
    checks = [
        within("pm-room-temperature", "Weighing room", temperatures, particle_limits.ROOM_TEMPERATURE_C, "°C", ROOM),
        within(
            "pm-room-humidity", "Weighing room's humidity", humidities, particle_limits.ROOM_HUMIDITY_PCT, "%", ROOM
        ),
    ]
    return [check.model_copy(update={"status": "warn"}) if check.status == "fail" else check for check in checks]


def _reference_changes_ug(sample: ParticulateSample) -> list[float]:
    """Return each reference filter's change. Empty unless there are enough, each with both its figures."""
    pairs = [(true_mg(reference.mg, sample.gross, sample), reference.mean_mg) for reference in sample.references]
    changes = [round(1000 * abs(now - mean), 6) for now, mean in pairs if now is not None and mean is not None]
    return changes if len(changes) >= max(len(pairs), particle_limits.LEAST_REFERENCES) else []


def _holding_share(changes_ug: list[float]) -> float:
    return sum(change <= particle_limits.REFERENCE_UG for change in changes_ug) / len(changes_ug)


def _last_chance(sample: ParticulateSample) -> bool:
    return (sample.weighed_after_h or 0) >= particle_limits.REWEIGHING_H


def _reference_check(sample: ParticulateSample) -> Check:
    if not (changes_ug := _reference_changes_ug(sample)):
        return REFERENCES.unmeasured(
            f"needs {particle_limits.LEAST_REFERENCES} filters or more, each with its rolling mean"
        )
    two_will_do = _last_chance(sample) and len(changes_ug) == 2 and sum(changes_ug) <= particle_limits.TWO_REFERENCES_UG
    return REFERENCES.judge(max(changes_ug), _holding_share(changes_ug) > 0.5 or two_will_do, where="at most")


def must_be_repeated(sample: ParticulateSample) -> bool:
    """Say whether fewer than half of the references hold once time is up (Sub-Annex 6, 1.2.14.3.6)."""
    changes_ug = _reference_changes_ug(sample)
    return bool(changes_ug) and _last_chance(sample) and _holding_share(changes_ug) < 0.5


def _failed(checks: Sequence[Check]) -> bool:
    return any(check.status == "fail" for check in checks)


def _filter_checks(sample: ParticulateSample) -> list[Check]:
    return [*sampling_checks(sample), *weighing_checks(sample)]


def pn_is_withheld(phase: PhaseData) -> bool:
    return phase.particle_count is not None and _failed(count_checks(phase.particle_count))


def pm_is_withheld(cycle: CycleData) -> bool:
    return cycle.particulate_sample is not None and _failed(_filter_checks(cycle.particulate_sample))


def particle_checks(handoff: Handoff, edition: Edition) -> list[Check]:
    """Judge every count and filter, alike in each edition. Only a figure that is given can leave a test unverified."""
    by_cycle: list[tuple[int, Check]] = []
    for number, cycle in enumerate(handoff.cycles, 1):
        for phase in cycle.phases:
            if phase.particle_count:
                checks = count_checks(phase.particle_count)
                checks = (
                    _withheld(checks, f"PN is withheld for {phase_title(phase.name)}") if _failed(checks) else checks
                )
                by_cycle += [(number, check) for check in checks]
        if cycle.particulate_sample:
            by_cycle += [(number, check) for check in _pm_checks(cycle.particulate_sample)]
    if len(handoff.cycles) > 1:
        return gravest(by_cycle)
    return [
        check.model_copy(update={"message": check.message.removesuffix(", in cycle 1")}) for check in gravest(by_cycle)
    ]


def _pm_checks(sample: ParticulateSample) -> list[Check]:
    checks = _filter_checks(sample)
    if must_be_repeated(sample):
        others = _withheld([check for check in checks if check.id != REFERENCES.id], "PM is withheld")
        return [*others, *(check for check in checks if check.id == REFERENCES.id)]
    if _failed(checks):
        return _withheld(checks, "PM is withheld")
    if filter_gain_mg(sample) is None:
        return [*_withheld(checks, ""), WEIGHTS.says("warn", UNWEIGHED)]
    return checks


def _withheld(checks: Sequence[Check], note: str) -> list[Check]:
    """Turn failures into warnings: with no figure given, there is nothing for the verdict to doubt."""
    return [
        check.model_copy(update={"status": "warn", "message": f"{check.message}. {note}"})
        if check.status == "fail"
        else check
        for check in checks
        if check.status != "not-measured"
    ]
