"""Departures from the trace under UN R101's hourly tolerance (Annex 7, 4), and the break-off that ends a test."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Cycle
from cellctl.cycles.tolerance import band, most_within
from cellctl.model.check import Check, Rule
from cellctl.model.handoff import CycleData, Handoff
from cellctl.model.result import Excursion
from cellctl.regulations import Edition, house_limits
from cellctl.regulations.electrified_rules import HourlyTolerance, cite, rules_of
from cellctl.results.checks.full_accelerator import as_judged_kmh
from cellctl.results.electrified.interruptions import leads_to_the_end, was_cut
from cellctl.results.electrified.rules import CONSTANT_SPEED, break_off_of

HOUR_S = 3600.0
# Above 50 km/h a vehicle is "too-fast" or "behind". Near its break-off it is "fading" there, and "failing" lower down.
Kind = Literal["counted", "too-fast", "behind", "fading", "failing"]


@dataclass(frozen=True)
class Violation(Excursion):
    """One departure from the band. Its start is in driving time, since the test's start."""

    limit_s: float
    kind: Kind = "counted"

    def __str__(self) -> str:
        return f"{self.duration_s:g} s at {self.start_s:.1f} s"


def _runs(marks: np.ndarray) -> Iterator[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(np.concatenate(([0], marks.astype(int), [0]))))
    return zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True)


def _failing(name: str, target_kmh: ArrayLike, driven_kmh: ArrayLike, edition: Edition) -> np.ndarray:
    """Mark the samples that count towards a break-off."""
    lower, _ = band(target_kmh, edition.trace)
    return np.asarray(driven_kmh) < np.minimum(lower, break_off_of(name, rules_of(edition)).below_kmh)


def violations_in(
    name: str,
    target_kmh: ArrayLike,
    driven_kmh: ArrayLike,
    allowed: HourlyTolerance,
    edition: Edition,
    *,
    fading: bool = False,
    breaking_off: bool = False,
) -> Iterator[Violation]:
    """Find the violations in the cycle with this name, from its 10 Hz speeds. The break-off itself is none."""
    target, driven, constant = np.asarray(target_kmh), np.asarray(driven_kmh), name == CONSTANT_SPEED
    lower, upper = band(target, edition.trace)
    fast = (target > allowed.full_accelerator_above_kmh) & (not constant)
    failing = _failing(name, target, driven, edition)
    kinds: dict[Kind, np.ndarray] = {
        "counted": ((driven > upper) & ~fast) | (failing & (not breaking_off)),
        "too-fast": (driven > upper) & fast,
        "fading" if fading else "behind": (driven < lower) & ~failing,
        "failing": failing & breaking_off,
    }
    limit_s = allowed.constant_s if constant else allowed.cycle_s
    for kind, marks in kinds.items():
        for first, end in _runs(marks):
            if kind != "failing" or end < len(marks):
                yield Violation(first / SAMPLE_RATE_HZ, (end - first) / SAMPLE_RATE_HZ, limit_s, kind)


def violation_check(violations: Sequence[Violation], allowed: HourlyTolerance, edition: Edition) -> Check:
    """Judge the most violations in any hour. Those of a vehicle that is about to break off are not counted."""
    limit = f"at most {allowed.count} in any hour, each under {allowed.cycle_s:g} s"
    limit += f" ({allowed.constant_s:g} s at constant speed)"
    rule = Rule(id="excursions", subject="Trace excursions", limit=limit, paragraph=cite(edition, "tolerance"))
    most = most_within([violation for violation in violations if violation.kind == "counted"], HOUR_S)
    above = f"above {allowed.full_accelerator_above_kmh:g} km/h"
    for violation in violations:
        if violation.kind == "too-fast":
            return rule.says("fail", f"too fast {above}, {violation}", most)
        if violation.kind in ("counted", "failing") and violation.duration_s >= violation.limit_s:
            return rule.says("fail", f"one of {violation} (limit: {limit})", most)
    total = f"{sum(violation.duration_s for violation in violations):.1f} s outside the tolerance in all"
    if most > allowed.count or all(violation.kind == "counted" for violation in violations):
        return rule.judge(most, most <= allowed.count, where=f"in an hour at most, {total}")
    # To the rollers, a driver who takes it easy looks like a weak vehicle, and he lengthens its range.
    if behind := next((violation for violation in violations if violation.kind == "behind"), None):
        return rule.says("not-measured", f"behind {above}, {behind}, and no signal shows full accelerator", most)
    return rule.says("warn", f"{total}. Falling behind before the break-off counts as full accelerator", most)


def overshoot_check(overshoots: Sequence[Excursion], cycle: Cycle, allowed: HourlyTolerance, edition: Edition) -> Check:
    """Judge this cycle's excursions above the band, during the drive."""

    def as_violation(excursion: Excursion) -> Violation:
        if cycle.name == CONSTANT_SPEED:
            return Violation(excursion.start_s, excursion.duration_s, allowed.constant_s)
        fast = cycle.target_kmh[round(excursion.start_s * SAMPLE_RATE_HZ)] > allowed.full_accelerator_above_kmh
        return Violation(excursion.start_s, excursion.duration_s, allowed.cycle_s, "too-fast" if fast else "counted")

    return violation_check([as_violation(excursion) for excursion in overshoots], allowed, edition)


def _at_a_cut(violation: Violation, samples: int) -> Violation:
    """Count it as an ordinary violation if the driver lifted his foot just before the test was interrupted."""
    is_closing = round((violation.start_s + violation.duration_s) * SAMPLE_RATE_HZ) >= samples
    return replace(violation, kind="counted") if is_closing and violation.kind == "behind" else violation


def tolerance_check(handoff: Handoff, broke_off: bool, allowed: HourlyTolerance, edition: Edition) -> Check:
    """Judge a whole test. A battery may fade in the cycle before the break-off, unless constant speed is to come."""
    cycles, violations, since_s = handoff.cycles, list[Violation](), 0.0
    consecutive = len({data.name for data in cycles}) == 1
    for index, data in enumerate(cycles):
        if (trace := data.speed_trace) is None:
            rule = Rule(id="excursions", subject="Trace excursions", limit=None, paragraph=cite(edition, "tolerance"))
            return rule.unmeasured("no speed trace")
        last = broke_off and index == len(cycles) - 1
        fading = last or (broke_off and consecutive and leads_to_the_end(index, cycles))
        # A vehicle that cannot reach 50 km/h at full accelerator is not excused: it has broken off.
        failing = _failing(data.name, trace.target_kmh, trace.driven_kmh, edition)
        driven = np.where(failing, trace.driven_kmh, as_judged_kmh(data, trace))
        in_cycle = violations_in(
            data.name, trace.target_kmh, driven, allowed, edition, fading=fading, breaking_off=last
        )
        if was_cut(data):
            in_cycle = (_at_a_cut(violation, len(driven)) for violation in in_cycle)
        violations += (replace(excursion, start_s=since_s + excursion.start_s) for excursion in in_cycle)
        since_s += sum(phase.duration_s for phase in data.phases)
    return violation_check(violations, allowed, edition)


def break_off_check(data: CycleData, paragraph: str, edition: Edition) -> Check:
    due = break_off_of(data.name, rules_of(edition))
    limit = f"ends after {due.after_s:g} s below the tolerance"
    if np.isfinite(due.below_kmh):
        limit += f", and below {due.below_kmh:g} km/h"
    rule = Rule(id="break-off", subject="Break-off", unit="s", limit=limit, paragraph=paragraph)
    if data.speed_trace is None:
        return rule.unmeasured("no speed trace")
    failing = _failing(data.name, data.speed_trace.target_kmh, data.speed_trace.driven_kmh, edition)
    behind_s = next(((end - first) / SAMPLE_RATE_HZ for first, end in _runs(failing) if end == len(failing)), 0.0)
    met = due.after_s <= behind_s <= due.after_s + house_limits.BREAK_OFF_OVERRUN_S
    return rule.judge(behind_s, met, where="behind at the end")
