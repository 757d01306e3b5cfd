"""Runs on the track: finding the coastdowns in a log, joining split runs, and pairing directions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from cellctl.cycles.cycle import Floats
from cellctl.errors import InputError
from cellctl.model.check import Check
from cellctl.roadload.basics import HALF_INTERVAL_KMH, HIGHEST_REFERENCE_KMH, interval_times_s, reference_speeds_kmh
from cellctl.roadload.conditions import mean_or_none
from cellctl.roadload.precision import harmonic
from cellctl.roadload.result import advised, rule

# A rise of this much ends a coastdown, and a fall of this much begins one.
TURN_KMH = 4.0
# Coasting takes longer as speed falls. An interval this much shorter than the one before was braked.
BRAKED_SHARE = 0.7
# The braking before the warm-up takes up to 1.67 s for each 10 km/h (4.2.4.1.1).
SHORTEST_COASTING_S = 1.75
WIDEST_OVERLAP_KMH = 20
# The text sets a rate only. A good mean rate can hide a hole, across which a crossing would be guessed.
LONGEST_GAP_S = 1.0


@dataclass(frozen=True)
class Stretch:
    """Rows of a table that belong together. Channels are named with their units."""

    source: str
    pair: str | None
    direction: str | None  # a or b
    channels: dict[str, Floats]

    def part(self, rows: slice | NDArray[np.bool_]) -> "Stretch":
        return replace(self, channels={name: values[rows] for name, values in self.channels.items()})

    @property
    def temperature_c(self) -> float | None:
        return float(self.channels["temperature_c"].mean()) if "temperature_c" in self.channels else None

    @property
    def rate_hz(self) -> float:
        time_s = self.channels["time_s"]
        return round(float((len(time_s) - 1) / (time_s[-1] - time_s[0])), 1) if len(time_s) > 1 else 0.0

    @property
    def longest_step_s(self) -> float:
        return round(float(np.diff(self.channels["time_s"]).max(initial=0)), 3)


@dataclass(frozen=True)
class Part:
    """One uninterrupted coastdown."""

    stretch: Stretch
    times_s: dict[float, float]  # by reference speed

    @property
    def timed(self) -> Stretch:
        """Return the rows of a log that span its intervals, without what was driven before and after them."""
        speeds_kmh = self.stretch.channels["speed_kmh"]
        first = int(np.count_nonzero(speeds_kmh > max(self.times_s) + HALF_INTERVAL_KMH))
        last = int(np.count_nonzero(speeds_kmh > min(self.times_s) - HALF_INTERVAL_KMH))
        return self.stretch.part(slice(max(first - 1, 0), last + 1))


@dataclass
class Run:
    """One part, or the parts of a split run."""

    parts: list[Part] = field(default_factory=list)

    @property
    def all_times_s(self) -> dict[float, list[float]]:
        speeds_kmh = sorted({speed for part in self.parts for speed in part.times_s})
        return {speed: [part.times_s[speed] for part in self.parts if speed in part.times_s] for speed in speeds_kmh}

    @property
    def times_s(self) -> dict[float, float]:
        return {speed: harmonic(times) for speed, times in self.all_times_s.items()}

    @property
    def temperature_c(self) -> float | None:
        return mean_or_none([part.stretch.temperature_c for part in self.parts])

    def lacks(self, part: Part) -> bool:
        """Say whether the part carries this run on, above or below it."""
        upper, lower = sorted([list(self.times_s), list(part.times_s)], key=max, reverse=True)
        return min(lower) < min(upper) and max(lower) < max(upper) and max(lower) - min(upper) <= WIDEST_OVERLAP_KMH


Pairs = dict[str, tuple[Run, Run]]


def coastdowns_in(log: Stretch, notes: list[str]) -> list[Part]:
    """Find the coastdowns in a log, which may hold several with the accelerations and turns between them."""
    speeds_kmh, parts = reference_speeds_kmh(HIGHEST_REFERENCE_KMH)[::-1], []
    smooth_kmh = _median_of_five(log.channels["speed_kmh"])
    sound = np.abs(log.channels["speed_kmh"] - smooth_kmh) <= TURN_KMH
    if strays := np.count_nonzero(~sound):
        notes.append(f"{log.source}: samples left out, over {TURN_KMH:g} km/h from their neighbours: {strays}")
    log = log.part(sound)
    for rows in _falls(smooth_kmh[sound].tolist()):
        stretch, times_s, last_s = log.part(rows), {}, 0.0
        intervals_s = interval_times_s(stretch.channels["time_s"], stretch.channels["speed_kmh"], speeds_kmh)
        for speed_kmh, interval_s in zip(speeds_kmh, intervals_s, strict=True):
            if interval_s is None:
                continue
            if interval_s < max(SHORTEST_COASTING_S, BRAKED_SHARE * last_s) or _ends_braked(
                stretch, speed_kmh, interval_s
            ):
                start_s = stretch.channels["time_s"][0]
                notes.append(f"{log.source}: the fall after {start_s:.0f} s is braked from {speed_kmh:g} km/h down")
                break
            times_s[speed_kmh] = last_s = interval_s
        if len(times_s) >= 2:
            parts.append(Part(stretch, times_s))
    return parts


def _ends_braked(fall: Stretch, reference_kmh: float, interval_s: float) -> bool:
    """Say whether the vehicle was braked at the end of an interval.

    Braking that begins late in an interval shortens it too little to show, but goes on below it.
    """
    speed_kmh, end_kmh = fall.channels["speed_kmh"], reference_kmh - HALF_INTERVAL_KMH
    steps_s, usual_s_per_kmh = np.gradient(fall.channels["time_s"]), interval_s / (2 * HALF_INTERVAL_KMH)

    def pace(low_kmh: float, high_kmh: float) -> float:
        spent_s = float(steps_s[(speed_kmh > low_kmh) & (speed_kmh <= high_kmh)].sum())
        return spent_s / (high_kmh - low_kmh) / usual_s_per_kmh

    goes_on = speed_kmh.min() <= end_kmh - 3 and pace(end_kmh - 3, end_kmh) < 0.5
    return bool(goes_on and pace(end_kmh, end_kmh + 1) < BRAKED_SHARE)


def _median_of_five(speed_kmh: Floats) -> Floats:
    """Smooth the speed, so that a stray sample, such as a dropout to zero, neither starts a run nor ends one."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(speed_kmh, 2, mode="edge"), 5)
    return np.asarray(np.median(windows, axis=1))


def _falls(speeds: Sequence[float]) -> Iterator[slice]:
    top, bottom = 0, None
    for index, speed in enumerate(speeds):
        if bottom is None:
            top = index if speed > speeds[top] else top
            bottom = index if speed < speeds[top] - TURN_KMH else None
        elif speed < speeds[bottom]:
            bottom = index
        elif speed > speeds[bottom] + TURN_KMH:
            yield slice(top, bottom + 1)
            top, bottom = index, None
    if bottom is not None:
        yield slice(top, bottom + 1)


def paired(parts: Sequence[Part], notes: list[str]) -> Pairs:
    """Join the parts into runs, and the runs into pairs of opposite directions.

    Without labels, directions alternate and the nth run of one goes with the nth of the other.
    """
    runs: dict[str, dict[str, Run]] = {"a": {}, "b": {}}
    if any(part.stretch.direction is None for part in parts):
        notes.append(f"No direction is given, so the {len(parts)} coastdowns alternate: a, b, a, ...")
    for index, part in enumerate(parts):
        same_way = runs[part.stretch.direction or "ab"[index % 2]]
        pair = part.stretch.pair or next(
            (name for name, run in same_way.items() if run.lacks(part)), str(len(same_way) + 1)
        )
        same_way.setdefault(pair, Run()).parts.append(part)
    if not runs["a"].keys() & runs["b"].keys():
        raise InputError("no coastdown has a partner in the opposite direction. At least three such pairs are needed")
    if lone := sorted(runs["a"].keys() ^ runs["b"].keys()):
        notes.append(f"Left out, with a run in one direction only: pair {', '.join(lone)}")
    return {pair: (run, runs["b"][pair]) for pair, run in runs["a"].items() if pair in runs["b"]}


def sampling_checks(logs: Sequence[Stretch], least_hz: float, paragraph: str) -> list[Check]:
    if not logs:
        return []
    slowest = min(logs, key=lambda log: log.rate_hz)
    limit = rule("sampling", "Sampling rate", paragraph, f"at least {least_hz:g} Hz", "Hz")
    check = limit.judge(slowest.rate_hz, slowest.rate_hz >= least_hz, where=f"in {slowest.source}")
    checks = [advised(check, "Log faster, and without gaps")]
    holed = max(logs, key=lambda log: log.longest_step_s)
    if holed.longest_step_s > LONGEST_GAP_S:
        gap = rule("gaps", "Gap in the log", paragraph, f"at most {LONGEST_GAP_S:g} s", "s")
        at_s = holed.channels["time_s"][np.diff(holed.channels["time_s"]).argmax()]
        check = gap.judge(holed.longest_step_s, False, where=f"after {at_s:g} s in {holed.source}")
        checks.append(advised(check, "Reject that pair, or measure it again"))
    return checks
