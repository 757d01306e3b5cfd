"""The torque meter method (4.4, 4.5.5.2)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

import numpy as np

from cellctl.model.check import Check
from cellctl.roadload import precision
from cellctl.roadload.calculated import NOT_FOR_SETTING, force_curve
from cellctl.roadload.conditions import (
    Setup,
    Weather,
    coverage_check,
    described,
    mass_checks,
    mean_or_none,
    weather_checks,
)
from cellctl.roadload.correction import correct, correct_each
from cellctl.roadload.result import Coefficients, Determination, Point, TorqueCurve, advised, fit_curve, rule
from cellctl.roadload.runs import Stretch, sampling_checks

LONGEST_GAP_S = 1.5


@dataclass(frozen=True)
class Measurement:
    """The means at one reference speed (4.4.3.1). The last three are None where only the means were given."""

    stretch: Stretch
    reference_kmh: float
    speed_kmh: float
    torque_nm: float
    duration_s: float | None = None
    deviation_kmh: float | None = None
    drift_pct: float | None = None


Runs = dict[tuple[str, str], dict[float, Measurement]]  # by pair and direction, then by reference speed


def determine(
    stretches: Sequence[Stretch],
    setup: Setup,
    weather: Weather,
    radius_m: float,
    drag_areas_m2: tuple[float, float] | None,
    rejected: Sequence[str] = (),
) -> Determination:
    """Determine the road load from wheel torques. The drag areas are those without the meters and with them."""
    notes = [NOT_FOR_SETTING]
    runs = _runs(
        [measurement for stretch in stretches for measurement in _measurements(stretch, setup, radius_m)], notes
    )
    names = dict.fromkeys(pair for pair, _ in runs)
    out = precision.known_pairs(rejected, names)
    if lone := [pair for pair in names if not _opposed(runs, pair)]:
        notes.append(f"Left out, with a run in one direction only: pair {', '.join(lone)}")
    runs = {(pair, way): run for (pair, way), run in runs.items() if pair not in out and _opposed(runs, pair)}
    pairs = {
        speed: row
        for speed in setup.references_kmh
        if (row := [(a[speed], b[speed]) for a, b in _both(runs) if speed in a and speed in b])
    }
    coverage = coverage_check(setup, pairs)
    torques_nm = {speed: [(a.torque_nm + b.torque_nm) / 2 for a, b in row] for speed, row in pairs.items()}
    speeds_kmh = [fmean(measurement.speed_kmh for both in row for measurement in both) for row in pairs.values()]
    measured = fit_curve(speeds_kmh, [fmean(row) for row in torques_nm.values()], setup.matrix_family)  # 4.4.4
    correction = correct(measured, setup, weather)
    by_run = _corrected_by_run(runs, setup, weather) if weather.is_changeable else None
    at, bt, ct = by_run or correction.corrected
    meters = drag_areas_m2[0] / drag_areas_m2[1] if drag_areas_m2 else None  # 4.5.5.2.2
    target = at, bt, ct * (meters or 1)
    drag = rule("meter-drag", "Drag of the meters", "4.5.5.2.2")
    used = [measurement for row in pairs.values() for both in row for measurement in both]
    per_nm = force_curve((1, 0, 0), radius_m).f0_n
    return Determination(
        method="torque-meter",
        edition=setup.edition.name,
        road_load=force_curve(target, radius_m),
        measured=force_curve(measured, radius_m),
        running_resistance=TorqueCurve.of(target),
        points=[
            Point(
                speed_kmh=speed_kmh,
                force_n=per_nm * fmean(row),
                torque_nm=fmean(row),
                pairs=len(row),
                precision_pct=precision.precision_pct(row, fmean),
                pair_forces_n=[per_nm * torque_nm for torque_nm in row],
            )
            for speed_kmh, row in zip(speeds_kmh, torques_nm.values(), strict=True)
        ],
        rejected_pairs=out,
        conditions=described(setup, weather) | {"wheel_radius_m": radius_m},
        corrections=correction.terms("nm") | {"meter_factor": meters},
        checks=[
            coverage,
            *precision.precision_checks(torques_nm, fmean, "4.4.3.2"),
            *_measurement_checks(used),
            drag.says("pass", "corrected for")
            if meters
            else drag.unmeasured("not corrected for. Give --drag-area-m2 and --drag-area-with-meters-m2"),
            *mass_checks(setup),
            *weather_checks(weather, corrected_by_run=bool(by_run)),
        ],
        notes=notes,
    )


def _measurements(stretch: Stretch, setup: Setup, radius_m: float) -> Iterator[Measurement]:
    """Cut a stretch into measurements wherever the nearest reference speed changes, or time jumps."""
    nearest_kmh = np.round(stretch.channels["speed_kmh"], -1)
    steps_s = np.diff(stretch.channels["time_s"]) if "time_s" in stretch.channels else np.zeros(len(nearest_kmh) - 1)
    breaks = (np.diff(nearest_kmh) != 0) | (steps_s <= 0) | (steps_s > LONGEST_GAP_S)
    for start, end in pairwise([0, *(np.flatnonzero(breaks) + 1).tolist(), len(nearest_kmh)]):
        part, reference_kmh = stretch.part(slice(start, end)), float(nearest_kmh[start])
        if reference_kmh not in setup.references_kmh:
            continue
        speeds_kmh, torque_nm = part.channels["speed_kmh"], float(part.channels["torque_nm"].mean())
        speed_kmh = float(speeds_kmh.mean())
        if end - start == 1:
            yield Measurement(part, reference_kmh, speed_kmh, torque_nm)
            continue
        time_s = part.channels["time_s"] - part.channels["time_s"][0]
        alpha_m_per_s2 = float(np.polyfit(time_s, speeds_kmh, 1)[0]) / 3.6
        drift_nm = ((setup.start_kg or setup.mass_kg) + setup.rotating_kg) * alpha_m_per_s2 * radius_m
        yield Measurement(
            part,
            reference_kmh,
            speed_kmh,
            torque_nm - drift_nm,
            duration_s=round(float(time_s[-1]) * len(time_s) / (len(time_s) - 1), 3),
            deviation_kmh=float(np.abs(speeds_kmh - speed_kmh).max()),
            drift_pct=100 * abs(drift_nm) / max(abs(torque_nm), 1e-3) if abs(alpha_m_per_s2) > 0.005 else 0.0,
        )


def _runs(measurements: Sequence[Measurement], notes: list[str]) -> Runs:
    runs: Runs = defaultdict(dict)
    if any(measurement.stretch.direction is None for measurement in measurements):
        notes.append("No direction is given, so the measurements at each speed alternate: a, b, a, ...")
    for measurement in measurements:
        speed_kmh = measurement.reference_kmh
        earlier = [way for (_, way), run in runs.items() if speed_kmh in run]
        direction = measurement.stretch.direction or "ab"[len(earlier) % 2]
        run = runs[measurement.stretch.pair or str(earlier.count(direction) + 1), direction]
        if speed_kmh in run:
            notes.append(f"{measurement.stretch.source}: the later of two measurements at {speed_kmh:g} km/h counts")
        run[speed_kmh] = measurement
    return dict(runs)


def _opposed(runs: Runs, pair: str) -> bool:
    return (pair, "a") in runs and (pair, "b") in runs


def _both(runs: Runs) -> list[tuple[dict[float, Measurement], dict[float, Measurement]]]:
    return [(run, runs[pair, "b"]) for (pair, direction), run in runs.items() if direction == "a"]


def _corrected_by_run(runs: Runs, setup: Setup, weather: Weather) -> Coefficients | None:
    curves: list[tuple[Coefficients, float | None]] = []
    for run in runs.values():
        temperature_c = mean_or_none([measurement.stretch.temperature_c for measurement in run.values()])
        if temperature_c is None or len(run) < 3:
            return None
        speeds_kmh, torques_nm = (
            [measurement.speed_kmh for measurement in run.values()],
            [measurement.torque_nm for measurement in run.values()],
        )
        curves.append((fit_curve(speeds_kmh, torques_nm, setup.matrix_family), temperature_c))
    return correct_each(curves, setup, weather)


def _measurement_checks(used: Sequence[Measurement]) -> list[Check]:
    offset = rule("speed-offset", "Mean speed", "4.4.2.4", "1 km/h or 2 %", "km/h off")
    duration = rule("duration", "Shortest measurement", "4.4.2.2", "at least 5 s", "s")
    steadiness = rule("steadiness", "Speed deviation", "4.4.2.4", "Table A4/5", "km/h")
    drift = rule("drift", "Compensation for drift", "4.4.3.1", "at most 5 %", "%")
    # For each measurement: the value, and how much of its allowance that takes.
    values_by_limit = {
        offset: [(off := abs(m.speed_kmh - m.reference_kmh), off / max(1, 0.02 * m.reference_kmh)) for m in used],
        duration: [(m.duration_s, 5 / m.duration_s) for m in used if m.duration_s],
        steadiness: [
            (m.deviation_kmh, m.deviation_kmh / (0.2 * min(max(m.duration_s // 5, 1), 6)))
            for m in used
            if m.duration_s and m.deviation_kmh is not None
        ],
        drift: [(m.drift_pct, m.drift_pct / 5) for m in used if m.drift_pct is not None],
    }
    checks = []
    for limit, values in values_by_limit.items():
        if len(values) < len(used):
            checks.append(limit.unmeasured("only means are given. Give the samples, with a column time_s"))
            continue
        (value, share), worst = max(zip(values, used, strict=True), key=lambda judged: judged[0][1])
        where = f"at {worst.reference_kmh:g} km/h in {worst.stretch.source}"
        checks.append(advised(limit.judge(value, share <= 1 + 1e-9, where=where), "Measure that again"))
    return checks + sampling_checks(
        [measurement.stretch for measurement in used if measurement.duration_s], 10, "4.4.2.2"
    )
