"""Coastdown with on-board anemometry (4.3.2)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import sqrt

import numpy as np

from cellctl.cycles.cycle import Floats
from cellctl.errors import InputError
from cellctl.model.check import Check
from cellctl.roadload.basics import HALF_INTERVAL_KMH
from cellctl.roadload.conditions import Setup, Weather, coverage_check, described, mass_checks, weather_checks
from cellctl.roadload.correction import K0_PER_K, correct, drag_n_per_kmh2, rolling_factor
from cellctl.roadload.precision import count_check, known_pairs
from cellctl.roadload.result import Coefficients, Curve, Determination, Point, advised, rule
from cellctl.roadload.runs import Part, Stretch, paired, sampling_checks

LEAST_PAIRS = 5
MOST_YAW_DEG, LEAST_AIR_KMH = 20, 5
LEAST_SECONDS = 20
GRAVITY_M_PER_S2 = 9.81
RECALLED = "The limit on convergence, 3 % / sqrt(n - 1) (4.3.2.6.10), is recalled, not read in the adopted text."
# The columns of the observations. Those from TERMS on are the terms of 4.3.2.5.4, and last the slope's sign.
SPEED, FORCE, TERMS = 0, 1, 2
YAW_SQUARED = TERMS + 5
STEADY_SHARE = 0.1
# Ours: wide enough for a wind that changes during a run, and narrow enough to catch mph or m/s taken for km/h.
AIR_PER_VEHICLE_SPEED = (0.75, 1.33)


def determine(
    parts: Sequence[Part],
    setup: Setup,
    weather: Weather,
    rejected: Sequence[str] = (),
    slope_pct: float | None = None,
    anemometer_drag_area_m2: float = 0,
) -> Determination:
    """Determine the road load by one regression over all runs. The slope is that of direction a, positive uphill."""
    notes: list[str] = []
    pairs = paired(parts, notes)
    out = known_pairs(rejected, pairs)
    pairs = {pair: runs for pair, runs in pairs.items() if pair not in out}
    covered = {speed for a, b in pairs.values() for speed in a.times_s.keys() & b.times_s.keys()}
    coverage, speeds_kmh = coverage_check(setup, covered), [speed for speed in setup.references_kmh if speed in covered]
    seconds = {
        pair: np.vstack(
            [
                _observations(part, sign, setup, weather, slope_pct)
                for sign, run in zip((1, -1), runs, strict=True)
                for part in run.parts
            ]
        )
        for pair, runs in pairs.items()
    }
    changes = _changes_pct(seconds, speeds_kmh)
    while len(seconds) > LEAST_PAIRS and max(changes.values()) > _allowed_pct(len(seconds)):
        out.append(max(changes, key=changes.__getitem__))
        notes.append(f"Rejected to meet the convergence: pair {out[-1]}")
        del seconds[out[-1]]
        changes = _changes_pct(seconds, speeds_kmh)
    (f0, f1, f2), misses_n, sound = _solve(list(seconds.values()))
    measured = Curve.of((f0, f1, f2))
    correction = correct((f0, f1, f2), setup, replace(weather, winds_m_per_s=(0.0,)))  # 4.5.3.2
    at, bt, ct = correction.corrected
    ct -= drag_n_per_kmh2(anemometer_drag_area_m2)  # 4.3.2.4
    if not anemometer_drag_area_m2:
        notes.append("No drag of the anemometer is deducted, as for one on a boom")

    logs = [part.timed for pair in seconds for run in pairs[pair] for part in run.parts]
    allowed_pct = _allowed_pct(max(len(seconds), 2))
    convergence = rule("convergence", "Convergence", "4.3.2.6.10", f"at most {allowed_pct:.2f} %", "%")
    worst = max(changes, key=changes.__getitem__, default=None)
    slope = rule("slope", "Slope", "4.3.2.5.1")
    slope_known = slope_pct is not None or all("slope_pct" in log.channels for log in logs)
    near = {speed: misses_n[np.abs(sound[:, SPEED] - speed) <= HALF_INTERVAL_KMH] for speed in speeds_kmh}
    return Determination(
        method="on-board",
        edition=setup.edition.name,
        road_load=Curve.of((at, bt, ct)),
        measured=measured,
        points=[
            Point(speed_kmh=speed, force_n=measured.force_n(speed) + misses.mean(), pairs=len(seconds))
            for speed, misses in near.items()
            if misses.size
        ],
        rejected_pairs=out,
        conditions=described(setup, weather) | {"anemometer_drag_area_m2": anemometer_drag_area_m2},
        corrections=correction.terms(),
        checks=[
            coverage,
            count_check(len(seconds), LEAST_PAIRS, "4.3.2.4"),
            convergence.unmeasured("needs more pairs")
            if worst is None
            else advised(
                convergence.judge(changes[worst], changes[worst] <= allowed_pct, where=f"without pair {worst}"),
                "Measure more pairs",
            ),
            slope.says("pass", "given")
            if slope_known
            else slope.unmeasured("not given, so a constant one is fitted. Give --slope-pct, or a column slope_pct"),
            *_steady_cross_wind_checks(sound),
            *_air_speed_checks(logs),
            *sampling_checks(logs, 5, "4.3.2.3"),
            *mass_checks(setup),
            *weather_checks(weather, on_board=True, corrected_by_run=all(x.temperature_c is not None for x in logs)),
        ],
        notes=notes,
        unconfirmed=[RECALLED],
    )


def _observations(part: Part, sign: int, setup: Setup, weather: Weather, slope_pct: float | None) -> Floats:
    """Return the regression's rows for one coastdown, one a second (4.3.2.6.2 and 4.3.2.6.6).

    Frontal area and mean density are left inside a0 to a4.
    """
    channels = part.stretch.channels
    _, second = np.unique(np.floor(channels["time_s"] - channels["time_s"][0] + 1e-6), return_inverse=True)
    means = {name: np.bincount(second, values) / np.bincount(second) for name, values in channels.items()}
    speed, air, yaw = means["speed_kmh"], means["air_speed_kmh"], means["yaw_deg"]
    slope = means.get("slope_pct", sign * (slope_pct or 0.0)) / 100
    force_n = -setup.inertia_kg * np.gradient(speed / 3.6, means["time_s"]) - setup.mass_kg * GRAVITY_M_PER_S2 * slope
    rolling = density = np.ones_like(speed)
    if weather.is_changeable and weather.temperature_c is not None and "temperature_c" in means:
        # 4.1.1.2. One regression takes all runs, so each second's terms are referred to the mean temperature.
        rolling = rolling_factor(weather.temperature_c) / (1 + K0_PER_K * (means["temperature_c"] - 20))
        density = (weather.temperature_c + 273.15) / (means["temperature_c"] + 273.15)
    linear = np.zeros_like(speed) if setup.matrix_family else rolling * speed
    rows = np.column_stack(
        [
            *(speed, force_n, rolling, linear, density * speed**2),
            *(density * air**2 * yaw**power for power in range(5)),
            np.full_like(speed, sign if slope_pct is None and "slope_pct" not in means else 0),
        ]
    )
    lowest, highest = min(part.times_s), min(max(part.times_s), max(setup.references_kmh))
    in_range = (speed >= lowest - HALF_INTERVAL_KMH) & (speed <= highest + HALF_INTERVAL_KMH)
    usable: Floats = rows[in_range & (np.abs(yaw) <= MOST_YAW_DEG) & (air >= LEAST_AIR_KMH)]
    return usable


def _solve(observations: Sequence[Floats]) -> tuple[Coefficients, Floats, Floats]:
    """Return the curve in still air, and the residuals and rows that are no outliers (4.3.2.6.3 to 4.3.2.6.7)."""
    rows = np.vstack(observations)
    if len(rows) < LEAST_SECONDS:
        raise InputError(
            f"only {len(rows)} s of coasting have a yaw within {MOST_YAW_DEG} degrees and an air speed from "
            f"{LEAST_AIR_KMH} km/h, and a fit needs {LEAST_SECONDS} s. Check those columns"
        )
    _, misses_n = _regress(rows)
    rows = rows[np.abs(misses_n) <= 3 * misses_n.std() + 1e-6]
    (am, bm, cm, a0, *_), misses_n = _regress(rows)
    return (am, bm, cm + a0), misses_n, rows


def _regress(rows: Floats) -> tuple[list[float], Floats]:
    terms = rows[:, TERMS:]
    scales = np.linalg.norm(terms, axis=0)
    weights = np.divide(1, scales, out=np.zeros_like(scales), where=scales > 0)
    # In still air Cm and a0 cannot be told apart, but their sum can, and that is all that is needed.
    constants = np.linalg.lstsq(terms * weights, rows[:, FORCE], rcond=1e-9)[0] * weights + 0.0
    return constants.tolist(), rows[:, FORCE] - terms @ constants


def _steady_cross_wind_checks(rows: Floats) -> list[Check]:
    """Report a cross wind that is too steady for the fit.

    The term of a2 is nearly the cross wind squared. If that never changes, no fit can tell it from Am.
    """
    term = rows[:, YAW_SQUARED]
    if term.std() >= STEADY_SHARE * term.mean():
        return []
    text = "too steady to be told from rolling resistance, so f0 may be far off. Add pairs in another wind"
    return [rule("steady-cross-wind", "Cross wind", "4.3.2.6.7").unmeasured(text)]


def _air_speed_checks(logs: Sequence[Stretch]) -> list[Check]:
    """Check that the air along the vehicle slows down as much as the vehicle does, as it must in any wind."""
    slopes = [
        np.polyfit(channels["speed_kmh"], channels["air_speed_kmh"] * np.cos(np.radians(channels["yaw_deg"])), 1)[0]
        for channels in (log.channels for log in logs)
    ]
    if AIR_PER_VEHICLE_SPEED[0] <= (slope := float(np.median(slopes))) <= AIR_PER_VEHICLE_SPEED[1]:
        return []
    text = f"changes by {slope:.2f} km/h for each km/h of the vehicle, not by 1. Check its unit and its calibration"
    return [rule("air-speed", "Air speed", "4.3.2.1").says("fail", text, slope)]


def _allowed_pct(pairs: int) -> float:
    return 3 / sqrt(pairs - 1)


def _changes_pct(seconds: Mapping[str, Floats], speeds_kmh: Sequence[float]) -> dict[str, float]:
    """Return how far leaving each pair out moves the force (4.3.2.6.10)."""

    def forces_n(without: str | None) -> Floats:
        curve = Curve.of(_solve([rows for pair, rows in seconds.items() if pair != without])[0])
        return np.array([curve.force_n(speed) for speed in speeds_kmh])

    whole_n = forces_n(None)
    return {pair: float(100 * np.abs(forces_n(pair) / whole_n - 1).max()) for pair in seconds if len(seconds) > 1}
