"""Checks that the run was whole, and that its signals were."""

from collections.abc import Sequence

from cellctl.model.check import Check, Rule, Status, at_most
from cellctl.model.evidence import Evidence
from cellctl.model.handoff import Handoff, PhaseData
from cellctl.model.vehicle import Vehicle
from cellctl.model.words import phase_title
from cellctl.regulations import Edition, house_limits
from cellctl.regulations.calibration import AXLES_DISTANCE_PCT, AXLES_KMH, AXLES_STEP_M

NEEDS_APPROVAL = ("shunt", "on-board")


def why_stopped(handoff: Handoff) -> str | None:
    if handoff.ended not in ("aborted", "fault"):
        return None
    how = "the run was aborted" if handoff.ended == "aborted" else "the run ended in a fault"
    return f"{how} ({handoff.reason})" if handoff.reason else how


def why_incomplete(handoff: Handoff) -> str | None:
    if why := why_stopped(handoff):
        return why
    if not handoff.cycles:
        return "no cycle was driven"
    cut = [phase.name for cycle in handoff.cycles for phase in cycle.phases if not phase.complete]
    return f"phase {phase_title(cut[0])} is incomplete" if cut else None


def completion_check(handoff: Handoff, edition: Edition) -> Check:
    rule = Rule(id="completion", subject="Completion", limit="the whole cycle", paragraph=edition.paragraphs.completion)
    why = why_incomplete(handoff)
    return rule.says("fail", why) if why else rule.says("pass", "every phase was driven to its end")


def equipment_run_checks(handoff: Handoff) -> list[Check]:
    """Check that a dyno setting or an equipment check went through all its steps undisturbed."""
    rule = Rule(id="completion", subject="Completion", limit="every step", paragraph=None)
    why = why_stopped(handoff)
    completion = rule.says("fail", why) if why else rule.says("pass", "every step was done")
    return [completion, *supervision_checks(handoff.evidence)]


def _gap_check(id: str, subject: str, gap_s: float | None, longest_s: float, paragraph: str) -> Check:
    """Judge the longest gap in a signal. One that is short enough to be bridged still warns."""
    paragraph = f"{paragraph} (the time is cellctl's own)"
    check = at_most(id, subject, [gap_s], longest_s, "s", paragraph)
    return check.model_copy(update={"status": "warn"}) if gap_s and check.status == "pass" else check


def speed_gap_checks(evidence: Evidence, edition: Edition) -> list[Check]:
    paragraph = edition.paragraphs.speed_sampling
    rule = Rule(id="missing-samples", subject="Missing samples", limit="none", paragraph=paragraph)
    missing = evidence.missing_samples
    empty = evidence.empty_samples.without_speed if evidence.empty_samples else 0
    besides = f"wholly, and {empty} without their roller speed" if empty else ""
    return [
        rule.unmeasured() if missing is None else rule.judge(missing, missing == 0, where=besides),
        _gap_check(
            "speed-gap",
            "Longest gap in roller speed",
            evidence.longest_speed_gap_s,
            house_limits.BRIEF_GAP_S,
            paragraph,
        ),
    ]


def ambient_gap_check(evidence: Evidence, edition: Edition) -> Check:
    gap_s, paragraph = evidence.longest_ambient_gap_s, edition.paragraphs.temperature
    return _gap_check("ambient-gap", "Longest gap in ambient readings", gap_s, house_limits.AMBIENT_GAP_S, paragraph)


def counter_checks(evidence: Evidence, with_cvs: bool) -> list[Check]:
    distance, volume = [evidence.distance_counter_error_pct], [evidence.volume_counter_error_pct]
    ours = house_limits.PARAGRAPH
    subject = "Distance counter against speed"
    checks = [at_most("distance-counter", subject, distance, house_limits.DISTANCE_COUNTER_PCT, "%", ours)]
    if with_cvs:
        subject = "Volume counter against flow"
        checks.append(at_most("volume-counter", subject, volume, house_limits.VOLUME_COUNTER_PCT, "%", ours))
    return checks


def force_checks(evidence: Evidence) -> list[Check]:
    """Judge the dyno's mean force. The regulation asks for no such proof, so its absence is no fault."""
    error_n, subject = evidence.dyno_force_error_n, "Dyno's mean force against its setting"
    if error_n is None:
        return []
    return [at_most("dyno-force", subject, [error_n], house_limits.DYNO_FORCE_N, "N", house_limits.PARAGRAPH)]


def inertia_checks(evidence: Evidence) -> list[Check]:
    """Judge the mass that the dyno's force and speed show. It is wrong if either's scale is, or the inertia's."""
    if (error_pct := evidence.dyno_inertia_error_pct) is None:
        return []
    subject = "Dyno's force over acceleration, against its set inertia"
    check = at_most("dyno-inertia", subject, [error_pct], house_limits.DYNO_INERTIA_PCT, "%", house_limits.PARAGRAPH)
    if check.status == "fail":
        message = f"{check.message}. Check the scale of roller speed, force and inertia"
        return [check.model_copy(update={"message": message})]
    return [check]


def _battery_problems(
    name: str, keys: Sequence[str], phases: Sequence[PhaseData], evidence: Evidence
) -> list[tuple[Status, str]]:
    problems: list[tuple[Status, str]] = []
    changes = [phase.batteries.get(name) for phase in phases]
    if not changes or any(all(getattr(change, key, None) is None for key in keys) for change in changes):
        problems.append(("not-measured", f"{name} was not measured in every phase"))
    sensor = (evidence.current_sensors or {}).get(name)
    if sensor is None:
        return [*problems, ("not-measured", f"nothing is known of the sensor on {name}")]
    if sensor.unbridged_gap_s > 0:
        problems.append(("fail", f"{name} has an unbridged gap of {sensor.unbridged_gap_s:g} s"))
    if sensor.kind in NEEDS_APPROVAL and not (sensor.approval or "").strip():
        problems.append(("not-measured", f"the {sensor.kind} sensor on {name} names no approval"))
    if sensor.lost_frames:
        problems.append(("warn", f"{name} lost {sensor.lost_frames} frames"))
    return problems


def battery_check(vehicle: Vehicle, phases: Sequence[PhaseData], evidence: Evidence, edition: Edition) -> Check:
    # A combustion vehicle is corrected by charge; the others go by energy.
    electrified = vehicle.is_hybrid or not vehicle.has_engine
    keys = ("charge_ah", "energy_wh") if electrified else ("charge_ah",)
    paragraph = edition.cite("Appendix 3, 2") if electrified else edition.paragraphs.battery_current
    rule = Rule(id="battery-current", subject="Battery current", limit="every battery, no gap", paragraph=paragraph)
    if not vehicle.batteries:
        return rule.unmeasured("the vehicle lists no battery")
    problems = [problem for name in vehicle.batteries for problem in _battery_problems(name, keys, phases, evidence)]
    gravest_first: tuple[Status, ...] = ("fail", "not-measured", "warn")
    for status in gravest_first:
        if texts := [text for problem_status, text in problems if problem_status == status]:
            return rule.says(status, "; ".join(texts))
    return rule.says("pass", f"{', '.join(vehicle.batteries)} measured throughout")


def dyno_setting_check(evidence: Evidence, edition: Edition) -> Check:
    paragraph = edition.paragraphs.dyno_setting
    rule = Rule(id="dyno-setting", subject="Dyno setting", limit="from a known source", paragraph=paragraph)
    source = (evidence.dyno_setting_source or "").strip()
    return rule.says("pass", f"from {source}") if source else rule.unmeasured("its source is not known")


def calibration_check(evidence: Evidence) -> Check:
    rule = Rule(id="calibration", subject="Calibrations", limit="none overdue", paragraph="Sub-Annex 5, 2.4 and 5.1")
    if evidence.overdue_calibrations == []:
        return rule.says("pass", "all current")
    return rule.unmeasured(f"{', '.join(due)} not current" if (due := evidence.overdue_calibrations) else "not known")


def supervision_checks(evidence: Evidence) -> list[Check]:
    """Make one check for each finding, and one for each override."""
    checks = [
        Check(
            id=finding.id,
            status="warn" if finding.consequence == "warn" else "fail",
            value=None,
            limit=None,
            paragraph=finding.paragraph,
            message=finding.message if finding.time_s is None else f"{finding.message} (at {finding.time_s:.1f} s)",
        )
        for finding in evidence.findings
    ]
    overridden = Rule(id="override", subject="Overridden", limit="none", paragraph=None)
    return checks + [overridden.unmeasured(text) for text in evidence.overrides]


def axle_checks(evidence: Evidence) -> list[Check]:
    """Judge the axles' synchronism, where the dyno tells it. Of the two limits on a moment, one is enough."""
    if (differences := evidence.axle_differences) is None:
        return []
    paragraph, limit = "Sub-Annex 5, 2.3.1.2", f"below {AXLES_DISTANCE_PCT:g} %"
    distance = Rule(id="axle-distance", subject="Axles' distances apart", unit="%", limit=limit, paragraph=paragraph)
    limit = f"at most {AXLES_KMH:g} km/h, or below {AXLES_STEP_M:g} m in 200 ms"
    speed = Rule(id="axle-speed", subject="Axles' speeds apart", unit="km/h", limit=limit, paragraph=paragraph)
    together = differences.speed_kmh <= AXLES_KMH or differences.step_m < AXLES_STEP_M
    return [
        distance.judge(differences.distance_pct, differences.distance_pct < AXLES_DISTANCE_PCT),
        speed.judge(differences.speed_kmh, together, where=f"and {differences.step_m:.3f} m in 200 ms"),
    ]
