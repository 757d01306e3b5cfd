"""Where a log's cycle starts, and how well it was driven."""

from dataclasses import asdict

import numpy as np

from cellctl.cycles.alignment import best_offsets
from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Cycle, Floats
from cellctl.cycles.gears.schedule import MOVING_FROM_KMH
from cellctl.cycles.indices import distance_km, drive_indices
from cellctl.cycles.tolerance import excursions
from cellctl.errors import InputError
from cellctl.model.check import Check, Rule
from cellctl.model.result import Trace, Verdict
from cellctl.model.vehicle import Vehicle
from cellctl.regulations import Edition, house_limits
from cellctl.regulations.electrified_rules import rules_of
from cellctl.results.checks.driving import excursion_check, index_checks
from cellctl.results.checks.verdict import verdict
from cellctl.results.logs.battery import Discharge, battery_change
from cellctl.results.logs.channel import COARSEST_STEP_S, Channel, Log, grid
from cellctl.results.r101.trace_violations import violation_check, violations_in

TEN_HZ_STEP_S = 0.11
STANDING_ENDS_S = 1.0  # how much of the idle at either end a log may lack
OWN_ZERO_S = 1.0


class Judgement(Trace):
    cycle: str
    edition: str
    start_s: float
    verdict: Verdict
    checks: list[Check]
    battery_change_ah: float | None
    battery_change_wh: float | None
    notes: list[str]


def logged_cycle_kmh(log: Log, start_s: float | None) -> tuple[float, Floats]:
    """Return the start, by default where the log's own target begins, and that target from there at 10 Hz."""
    target = Channel(log.time_s, log.target_kmh if log.target_kmh is not None else np.full(len(log.time_s), np.nan))
    if len(target.time_s) < 2:
        raise InputError(
            "the log has no target speed with a known unit. Name its cycle with --cycle, or give --target-column and "
            "--speed-unit"
        )
    first_s, last_s = float(target.time_s[0]), float(target.time_s[-1])
    start_s = first_s if start_s is None else start_s
    if not first_s <= start_s < last_s:
        raise InputError(f"--start: the log's target runs only from {first_s:.10g} to {last_s:.10g} s")
    moments_s = grid(start_s, last_s)
    unguided = np.isnan(target.at(moments_s)) & (Channel(log.time_s, log.speed_kmh).at(moments_s) >= MOVING_FROM_KMH)
    if unguided.any():
        raise InputError(
            f"the log's target has a gap at {moments_s[unguided][0]:.10g} s, while the vehicle moves. "
            "Name its cycle with --cycle"
        )
    return start_s, target.at(moments_s, np.inf)


def find_start_s(log: Log, cycle: Cycle, notes: list[str]) -> float:
    by_target = log.target_kmh is not None and np.nansum(log.target_kmh) > 0
    channel = Channel(log.time_s, log.target_kmh if by_target and log.target_kmh is not None else log.speed_kmh)
    grid_s = grid(np.floor(channel.time_s[0]), channel.time_s[-1] + 0.1)
    offsets = best_offsets(channel.at(grid_s, np.inf), cycle.target_kmh)
    first_s, *later_s = (round(float(grid_s[0]) + offset / SAMPLE_RATE_HZ, 1) for offset in offsets or [0])
    if later_s:
        notes.append(
            f"The cycle also fits at {', '.join(f'{start_s:g}' for start_s in later_s[:10])} s; choose with --start."
        )
    if by_target:
        notes.append(f"The cycle starts at {first_s:.10g} s, by the log's target.")
    elif abs(first_s) <= OWN_ZERO_S:
        # A best fit would credit the driver with his own lag.
        notes.append("The cycle starts at the log's time 0, which the speeds bear out.")
        return 0.0
    else:
        notes.append(f"The cycle fits best from {first_s:.10g} s. That hides a driver's steady lag; --start does not.")
    return first_s


def driven_kmh(log: Log, cycle: Cycle, start_s: float) -> Floats:
    """Return the speed at the cycle's 10 Hz samples, with NaN where the log does not tell."""
    speed, target = Channel(log.time_s, log.speed_kmh), cycle.target_kmh
    moments_s = start_s + np.arange(len(target)) / SAMPLE_RATE_HZ
    driven = speed.at(moments_s)
    for end, beyond_s in ((0, speed.time_s[0] - moments_s), (-1, moments_s - speed.time_s[-1])):
        if abs(speed.values[end]) < MOVING_FROM_KMH:
            driven[(beyond_s > 0) & (beyond_s <= STANDING_ENDS_S + 1e-6) & (target == 0)] = 0.0
    return driven


def judge(
    log: Log,
    cycle: Cycle,
    edition: Edition,
    start_s: float | None,
    vehicle: Vehicle | None,
    discharge: Discharge | None,
) -> Judgement:
    notes: list[str] = []
    start_s = find_start_s(log, cycle, notes) if start_s is None else start_s
    target, driven, end_s = cycle.target_kmh, driven_kmh(log, cycle, start_s), start_s + cycle.duration_s
    if np.isnan(driven).all():
        raise InputError(
            f"--start: nothing is logged from {start_s:g} s on, only from {log.time_s[0]:g} to {log.time_s[-1]:g} s"
        )
    step_s = Channel(log.time_s, log.speed_kmh).step_s(start_s, end_s)
    whole, fine = not np.isnan(driven).any(), step_s <= TEN_HZ_STEP_S
    seen = np.where(np.isnan(driven), target, driven)
    departures = excursions(target, seen, edition.trace)
    figures = {"distance_km": distance_km(driven) if whole and step_s <= COARSEST_STEP_S else None}
    if whole and fine and edition.has_indices:
        known = vehicle or Vehicle()
        figures |= asdict(drive_indices(target, driven, known.road_load, known.test_mass_kg))
        if figures["er_pct"] is None:
            notes.append("ER and EER need --vehicle, with road_load and test_mass_kg.")

    if cycle.name == "nedc-electric" and (hourly := rules_of(edition).tolerance):
        on_trace = violation_check(list(violations_in(cycle.name, target, seen, hourly, edition)), hourly, edition)
    else:
        on_trace = excursion_check(departures, edition, target)
    if on_trace.status == "pass" and not (whole and fine):
        on_trace = on_trace.model_copy(
            update={"status": "not-measured", "message": f"{on_trace.message}, as far as the log shows"}
        )
    checks = [
        *_log_checks(driven, step_s, edition),
        on_trace,
        *index_checks(figures.get("iwr_pct"), figures.get("rmsse_kmh"), edition),
        *_target_checks(log, cycle, start_s),
    ]
    change_ah, change_wh = battery_change(log, start_s, end_s, discharge, notes)
    return Judgement(
        **figures,
        target_distance_km=distance_km(target),
        excursions=departures,
        cycle=cycle.name,
        edition=edition.name,
        start_s=start_s,
        verdict=verdict(checks),
        checks=checks,
        battery_change_ah=change_ah,
        battery_change_wh=change_wh,
        notes=notes,
    )


def _log_checks(driven: Floats, step_s: float, edition: Edition) -> list[Check]:
    where, unseen = edition.paragraphs, np.flatnonzero(np.isnan(driven))
    rate = Rule(id="sample-rate", subject="Sample rate", unit="Hz", limit="10 Hz", paragraph=where.speed_sampling)
    cover = Rule(id="coverage", subject="Coverage", limit="the whole cycle", paragraph=where.completion)
    coarse = f"a step of {step_s:.3g} s is too coarse for the indices and for excursions, which need 10 Hz"
    checks = [rate.judge(1 / step_s, True) if step_s <= TEN_HZ_STEP_S else rate.unmeasured(coarse)]
    if not unseen.size:
        return [*checks, cover.says("pass", "the whole cycle")]
    lacking = f"{unseen.size / SAMPLE_RATE_HZ:g} s of the cycle, first at {unseen[0] / SAMPLE_RATE_HZ:g} s"
    return [*checks, cover.unmeasured(f"the log is too short, or has gaps: it lacks {lacking}")]


def _target_checks(log: Log, cycle: Cycle, start_s: float) -> list[Check]:
    if log.target_kmh is None:
        return []
    off_kmh = np.abs(Channel(log.time_s, log.target_kmh).at(start_s + cycle.time_s) - cycle.speed_kmh)
    worst_kmh = float(np.max(off_kmh, initial=0, where=~np.isnan(off_kmh)))
    subject = "The log's target against the cycle"
    rule = Rule(id="target", subject=subject, unit="km/h", limit="at most 1 km/h", paragraph=house_limits.PARAGRAPH)
    return [rule.judge(worst_kmh, worst_kmh <= 1, otherwise="warn")]
