"""Departures from the trace under UN R101's hourly tolerance (Annex 7, 4), and the break-off that ends a test."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cellctl.cycles.cycle import SAMPLE_RATE_HZ
from cellctl.cycles.tolerance import band
from cellctl.regulations import Edition, own
from cellctl.regulations.electrified_rules import HourlyTolerance, cite, rules_of
from cellctl.results.checks import Check, Rule
from cellctl.results.electrified.rules import CONSTANT_SPEED, break_off_of
from cellctl.results.handoff import CycleData, Handoff, SpeedTrace

HOUR_S = 3600.0
Kind = Literal["counted", "forbidden", "behind", "fading"]


@dataclass(frozen=True)
class Lapse:
    start_s: float  # of driving, since the test's start
    duration_s: float
    limit_s: float
    kind: Kind = "counted"


def _runs(marks: np.ndarray) -> Iterator[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(np.concatenate(([0], marks.astype(int), [0]))))
    return zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True)


def _failing(data: CycleData, trace: SpeedTrace, edition: Edition) -> np.ndarray:
    """The samples that count towards a break-off."""
    lower, _ = band(trace.target_kmh, edition.trace)
    return np.array(trace.driven_kmh) < np.minimum(lower, break_off_of(data.name, rules_of(edition)).below_kmh)


def _lapses(
    data: CycleData, trace: SpeedTrace, since_s: float, ending: bool, allowed: HourlyTolerance, edition: Edition
) -> Iterator[Lapse]:
    target, driven, constant = np.array(trace.target_kmh), np.array(trace.driven_kmh), data.name == CONSTANT_SPEED
    lower, upper = band(target, edition.trace)
    fast = (target > allowed.full_accelerator_above_kmh) & (not constant)
    failing = _failing(data, trace, edition)
    kinds: dict[Kind, np.ndarray] = {
        "counted": ((driven > upper) & ~fast) | (failing & (not ending)),
        "forbidden": (driven > upper) & fast,
        "behind": (driven < lower) & ~failing,
        "fading": failing & ending,
    }
    limit_s = allowed.constant_s if constant else allowed.cycle_s
    for kind, marks in kinds.items():
        for first, end in _runs(marks):
            closing = kind == "fading" and end == len(marks)
            if not closing:
                yield Lapse(since_s + first / SAMPLE_RATE_HZ, (end - first) / SAMPLE_RATE_HZ, limit_s, kind)


def lapse_check(lapses: Sequence[Lapse], allowed: HourlyTolerance, edition: Edition) -> Check:
    """The value is the most in any hour. Those of a vehicle that is about to break off are not counted."""
    limit = f"at most {allowed.count} in any hour, each under {allowed.cycle_s:g} s"
    limit += f" ({allowed.constant_s:g} s at constant speed)"
    rule = Rule(id="excursions", subject="Trace excursions", limit=limit, paragraph=cite(edition, "tolerance"))
    starts_s = [each.start_s for each in lapses if each.kind == "counted"]
    most = max((sum(start_s <= each < start_s + HOUR_S for each in starts_s) for start_s in starts_s), default=0)
    for each in lapses:
        where = f"{each.duration_s:g} s at {each.start_s:.1f} s"
        if each.kind == "forbidden":
            return rule.says("fail", f"too fast above {allowed.full_accelerator_above_kmh:g} km/h, {where}", most)
        if each.kind != "behind" and each.duration_s >= each.limit_s:
            return rule.says("fail", f"one of {where} (limit: {limit})", most)
    total = f"{sum(each.duration_s for each in lapses):.1f} s outside the tolerance in all"
    if most <= allowed.count and any(each.kind != "counted" for each in lapses):
        return rule.says("warn", f"{total}. Falling behind is accepted at full accelerator only", most)
    return rule.judge(most, most <= allowed.count, where=f"in an hour at most, {total}")


def tolerance_check(handoff: Handoff, broke_off: bool, allowed: HourlyTolerance, edition: Edition) -> Check:
    lapses, since_s = list[Lapse](), 0.0
    for number, data in enumerate(handoff.cycles, 1):
        if data.speed_trace is None:
            rule = Rule(id="excursions", subject="Trace excursions", limit=None, paragraph=cite(edition, "tolerance"))
            return rule.unmeasured("no speed trace")
        ending = broke_off and number == len(handoff.cycles)
        lapses += _lapses(data, data.speed_trace, since_s, ending, allowed, edition)
        since_s += sum(phase.duration_s for phase in data.phases)
    return lapse_check(lapses, allowed, edition)


def break_off_check(data: CycleData, paragraph: str, edition: Edition) -> Check:
    due = break_off_of(data.name, rules_of(edition))
    limit = f"ends after {due.after_s:g} s below the tolerance"
    limit += f", and below {due.below_kmh:g} km/h" * bool(np.isfinite(due.below_kmh))
    rule = Rule(id="break-off", subject="Break-off", unit="s", limit=limit, paragraph=paragraph)
    if data.speed_trace is None:
        return rule.unmeasured("no speed trace")
    failing = _failing(data, data.speed_trace, edition)
    behind_s = next(((end - first) / SAMPLE_RATE_HZ for first, end in _runs(failing) if end == len(failing)), 0.0)
    met = due.after_s <= behind_s <= due.after_s + own.BREAK_OFF_OVERRUN_S
    return rule.judge(behind_s, met, where="behind at the end")
