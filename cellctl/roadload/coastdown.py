"""Coastdown with stationary anemometry (4.3.1)."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean

from cellctl.model.check import Check
from cellctl.roadload import precision
from cellctl.roadload.basics import coastdown_force_n
from cellctl.roadload.conditions import Setup, Weather, coverage_check, described, mass_checks, weather_checks
from cellctl.roadload.correction import correct, correct_each, drag_n_per_kmh2
from cellctl.roadload.precision import harmonic
from cellctl.roadload.result import Coefficients, Curve, Determination, Point, advised, fit_curve, rule
from cellctl.roadload.runs import Pairs, Part, Run, paired, sampling_checks

SPLIT_N, SPLIT_SHARE = 10, 0.05
LATER_RULES = "The rules for averaging, rejecting and splitting runs are those of Regulation (EU) 2018/1832."


def determine(
    parts: Sequence[Part],
    setup: Setup,
    weather: Weather,
    rejected: Sequence[str] = (),
    instrument_drag_area_m2: float | None = None,
) -> Determination:
    notes: list[str] = []
    pairs, later = paired(parts, notes), setup.edition.has_2018_coastdown_rules
    rejected = precision.known_pairs(rejected, pairs)
    both_s = {speed: _times_at(pairs, speed) for speed in setup.references_kmh}
    both_s = {speed: row for speed, row in both_s.items() if row.keys() - set(rejected)}
    coverage = coverage_check(setup, both_s)
    pair_s = {speed: {pair: harmonic(times) for pair, times in row.items()} for speed, row in both_s.items()}
    out = precision.reject_for_precision(pair_s, rejected, len(pairs), farthest_first=later)
    if more := out[len(rejected) :]:
        notes.append(f"Rejected to meet the precision: pair {', '.join(more)}")
    kept = {pair: runs for pair, runs in pairs.items() if pair not in out}
    points = [_point(speed, list(_times_at(kept, speed).values()), setup) for speed in both_s]
    measured = fit_curve(list(both_s), [point.force_n for point in points], setup.matrix_family)
    correction = correct(measured, setup, weather)
    runs = [run for both in kept.values() for run in both]
    by_run = _corrected_by_run(runs, setup, weather) if weather.is_changeable else None
    if by_run:
        notes.append("Each run is corrected at its own temperature; the factors shown are those of the mean")
    at, bt, ct = by_run or correction.corrected
    ct -= drag_n_per_kmh2(instrument_drag_area_m2 or 0)  # 4.2.3
    logs = [part.timed for run in runs for part in run.parts if "time_s" in part.stretch.channels]
    return Determination(
        method="coastdown",
        edition=setup.edition.name,
        road_load=Curve.of((at, bt, ct)),
        measured=Curve.of(measured),
        points=points,
        rejected_pairs=out,
        conditions=described(setup, weather) | {"instrument_drag_area_m2": instrument_drag_area_m2},
        corrections=correction.terms(),
        checks=[
            coverage,
            *precision.precision_checks(precision.without(pair_s, out), harmonic, "4.3.1.4.2"),
            precision.rejection_check(len(out), len(pairs)),
            *(_split_checks(kept, setup) if later else []),
            *sampling_checks(logs, 5, "4.3.1.2"),
            *mass_checks(setup),
            *weather_checks(weather, corrected_by_run=bool(by_run)),
        ],
        notes=notes,
        unconfirmed=[LATER_RULES] if later else [],
    )


def _times_at(pairs: Pairs, speed_kmh: float) -> dict[str, tuple[float, float]]:
    times = {pair: (a.times_s, b.times_s) for pair, (a, b) in pairs.items()}
    return {pair: (a[speed_kmh], b[speed_kmh]) for pair, (a, b) in times.items() if speed_kmh in a and speed_kmh in b}


def _point(speed_kmh: float, both_s: Sequence[tuple[float, float]], setup: Setup) -> Point:
    """Average the pairs' times at one reference speed, and turn them into a force (4.3.1.4.4)."""
    mean: precision.Mean = harmonic if setup.edition.has_2018_coastdown_rules else fmean
    time_s = harmonic([mean(one_way) for one_way in zip(*both_s, strict=True)])
    pairs_s = [harmonic(times) for times in both_s]
    return Point(
        speed_kmh=speed_kmh,
        force_n=coastdown_force_n(setup.inertia_kg, time_s),
        time_s=time_s,
        pairs=len(pairs_s),
        precision_pct=precision.precision_pct(pairs_s, harmonic),
        pair_forces_n=[coastdown_force_n(setup.inertia_kg, pair_s) for pair_s in pairs_s],
    )


def _corrected_by_run(runs: Sequence[Run], setup: Setup, weather: Weather) -> Coefficients | None:
    curves = []
    for run in runs:
        times_s = {speed: time_s for speed, time_s in run.times_s.items() if speed in setup.references_kmh}
        if run.temperature_c is None or len(times_s) < 3:
            return None
        forces_n = [coastdown_force_n(setup.inertia_kg, time_s) for time_s in times_s.values()]
        curves.append((fit_curve(list(times_s), forces_n, setup.matrix_family), run.temperature_c))
    return correct_each(list(curves), setup, weather)


def _split_checks(pairs: Pairs, setup: Setup) -> list[Check]:
    """Check that the parts of a split run share a speed, and agree there (4.3.1.3.4 as amended)."""
    limit = rule("split-runs", "Split runs", "4.3.1.3.4", "10 N or 5 %, whichever is greater", "N")
    differences = []
    for pair, runs in pairs.items():
        for direction, run in zip("ab", runs, strict=True):
            for lower, upper in pairwise(sorted((part.times_s for part in run.parts), key=max)):
                if not (shared := sorted(lower.keys() & upper.keys())):
                    text = f"the parts of run {pair}{direction} share no reference speed. Let them overlap in one"
                    return [limit.says("fail", text)]
                for speed in shared:
                    one, other = (coastdown_force_n(setup.inertia_kg, part[speed]) for part in (lower, upper))
                    share = abs(one - other) / max(SPLIT_N, SPLIT_SHARE * (one + other) / 2)
                    differences.append((share, abs(one - other), f"apart at {speed:g} km/h in run {pair}{direction}"))
    if not differences:
        return []
    share, apart_n, where = max(differences)
    return [advised(limit.judge(apart_n, share <= 1, where=where), "Reject that pair, or measure it again")]
