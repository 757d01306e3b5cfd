"""An electric vehicle's road load from coastdowns on a track (UN R101, Annex 7, Appendix 1)."""

from collections.abc import Iterator, Mapping, Sequence
from math import sqrt
from statistics import fmean, stdev

import numpy as np

from cellctl.model.check import Check, Rule, within
from cellctl.regulations import nedc_load as limits
from cellctl.roadload.basics import coastdown_force_n, fit
from cellctl.roadload.conditions import Setup, Weather, coverage_check, described, mass_checks
from cellctl.roadload.precision import known_pairs
from cellctl.roadload.result import Curve, Determination, Point, advised
from cellctl.roadload.runs import Part, paired, sampling_checks

APPENDIX = "Annex 7, Appendix 1"
SCOPE = "This is R101's method for electric vehicles. That of UN R83, for other vehicles, is not built"
# For the checks that are shared with the WLTP's methods, by id.
PARAGRAPHS = {"reference-speeds": "5", "mass": "4.3.1", "rotating-mass": "6.1.2.7"}
# Times are to be within 0.1 s (6.1.1), which interpolation gives at this rate. The rate is cellctl's own.
LEAST_HZ = 5


def specified_speeds_kmh(vehicle_max_kmh: float | None) -> list[float]:
    """Return the speeds of Table 1, without the highest if the vehicle cannot start its interval (6.1.2.1)."""
    top_kmh = vehicle_max_kmh or np.inf
    row = next(speeds for above_kmh, speeds in limits.SPECIFIED_SPEEDS_KMH if top_kmh > above_kmh)
    return [float(speed) for speed in row if speed + 10 <= top_kmh]


def accuracy_pct(times_s: Sequence[float]) -> float | None:
    """Return the statistical accuracy p (6.1.2.6), or None for fewer pairs than the table of t begins with."""
    if (t := limits.STUDENT_T.get(min(len(times_s), max(limits.STUDENT_T)))) is None:
        return None
    return t * stdev(times_s) / sqrt(len(times_s)) * 100 / fmean(times_s)


def density_ratio(temperature_c: float, pressure_kpa: float) -> float:
    """Return d_T / d_0, the air's density over the reference (3.3.1.2), with 20 °C as 293 K."""
    return pressure_kpa / limits.REFERENCE_KPA * limits.REFERENCE_K / (temperature_c + 273)


def rolling_share(speed_kmh: float, mass_kg: float) -> float:
    """Return R_R / R_T, the rolling resistance's share of the total (6.1.2.8).

    It is linear between the table's speeds, which lack 30, 50 and 90 km/h.
    """
    shares = [a * mass_kg + b for a, b in limits.ROLLING_SHARE.values()]
    return min(float(np.interp(speed_kmh, list(limits.ROLLING_SHARE), shares)), 1.0)


def correction_factor(share: float, weather: Weather) -> float:
    """Return k, the correction to reference conditions (6.1.2.8).

    Below 5 °C it is that of 5 °C (3.3.2.2). What is not given is not corrected for.
    """
    given_c = weather.temperature_c
    temperature_c = limits.REFERENCE_C if given_c is None else max(given_c, limits.TEMPERATURE_C[0])
    rolling = 1 + limits.ROLLING_PER_K * (temperature_c - limits.REFERENCE_C)
    return share * rolling + (1 - share) / density_ratio(temperature_c, weather.pressure_kpa or limits.REFERENCE_KPA)


def determine(
    parts: Sequence[Part],
    setup: Setup,
    weather: Weather,
    rejected: Sequence[str],
    humidity_pct: float | None,
    makers_shares: Mapping[float, float],
) -> Determination:
    notes = [SCOPE]
    pairs = paired(parts, notes)
    rejected = known_pairs(rejected, pairs)
    kept = [runs for pair, runs in pairs.items() if pair not in rejected]
    both = [(a.times_s, b.times_s) for a, b in kept]
    pairs_s = {v: [(a[v] + b[v]) / 2 for a, b in both if v in a and v in b] for v in setup.references_kmh}  # 6.1.2.5
    pairs_s = {speed: times_s for speed, times_s in pairs_s.items() if times_s}
    coverage = coverage_check(setup, pairs_s)
    points = [
        Point(
            speed_kmh=speed,
            force_n=coastdown_force_n(setup.inertia_kg, fmean(times_s)),  # 6.1.2.7
            time_s=fmean(times_s),
            pairs=len(times_s),
            precision_pct=accuracy_pct(times_s),
            pair_forces_n=[coastdown_force_n(setup.inertia_kg, time_s) for time_s in times_s],
        )
        for speed, times_s in pairs_s.items()
    ]
    factors = {v: correction_factor(makers_shares.get(v, rolling_share(v, setup.mass_kg)), weather) for v in pairs_s}
    if pairs_s.keys() - makers_shares.keys():
        notes.append("Rolling resistance's share is the table's, which needs the Technical Service's agreement")
    logs = [part.timed for runs in kept for run in runs for part in run.parts if "time_s" in part.stretch.channels]
    shared = [coverage, *sampling_checks(logs, LEAST_HZ, ""), *mass_checks(setup)]
    return Determination(
        method="nedc-coastdown",
        edition=setup.edition.name,
        road_load=Curve.of(fit(list(pairs_s), [factors[point.speed_kmh] * point.force_n for point in points])),
        measured=Curve.of(fit(list(pairs_s), [point.force_n for point in points])),
        points=points,
        rejected_pairs=rejected,
        conditions=described(setup, weather) | {"humidity_pct": humidity_pct},
        corrections={f"k_at_{speed:g}_kmh": k for speed, k in factors.items()},
        checks=[
            *(check.model_copy(update={"paragraph": _cite(PARAGRAPHS.get(check.id, "6.1.1"))}) for check in shared),
            _accuracy_check(points),
            *_weather_checks(weather, humidity_pct),
        ],
        notes=notes,
    )


def _cite(paragraph: str) -> str:
    return f"{APPENDIX}, {paragraph}"


def _accuracy_check(points: Sequence[Point]) -> Check:
    limit = f"at most {limits.ACCURACY_PCT:g} %, from at least {min(limits.STUDENT_T)} pairs"
    rule = Rule(id="precision", subject="Statistical accuracy", unit="%", limit=limit, paragraph=_cite("6.1.2.6"))
    if few := [point for point in points if point.precision_pct is None]:
        return rule.says("fail", f"too few pairs at {few[0].speed_kmh:g} km/h (limit: {limit})")
    worst_pct, speed_kmh = max((point.precision_pct or 0, point.speed_kmh) for point in points)
    check = rule.judge(worst_pct, worst_pct <= limits.ACCURACY_PCT, where=f"at {speed_kmh:g} km/h")
    return advised(check, "Measure more pairs")


def _below(id: str, value: float | None, limit: float, unit: str, option: str, paragraph: str) -> Check:
    subject = id.replace("-", " ").capitalize()
    rule = Rule(id=id, subject=subject, unit=unit, limit=f"below {limit:g} {unit}", paragraph=_cite(paragraph))
    return rule.unmeasured(f"not given. Give {option}") if value is None else rule.judge(value, value < limit)


def _weather_checks(weather: Weather, humidity_pct: float | None) -> Iterator[Check]:
    winds = max(weather.winds_m_per_s, default=None), weather.peak_wind_m_per_s, weather.cross_wind_m_per_s
    for (id, limit), value in zip(limits.WIND_M_PER_S.items(), winds, strict=True):
        yield _below(id, value, limit, "m/s", f"--{id}-m-per-s", "3.1")
    yield _below("humidity", humidity_pct, limits.HUMIDITY_BELOW_PCT, "%", "--humidity-pct", "3.3.2.1")
    readings_c, pressure_kpa = weather.temperatures_c, weather.pressure_kpa
    air = within("temperature", "Air temperature", readings_c, limits.TEMPERATURE_C, "°C", _cite("3.3.2"))
    if air.status == "fail" and min(readings_c) >= limits.COLDEST_C and max(readings_c) <= limits.TEMPERATURE_C[1]:
        air = advised(air.model_copy(update={"status": "warn"}), "The manufacturer may agree to that")
    yield air
    pressures_kpa = [pressure_kpa] if pressure_kpa else []
    yield within("pressure", "Air pressure", pressures_kpa, limits.PRESSURE_KPA, "kPa", _cite("3.3.2.1"))
    off_pct = [100 * (density_ratio(reading_c, kpa) - 1) for reading_c in readings_c for kpa in pressures_kpa]
    allowed = (-limits.DENSITY_PCT, limits.DENSITY_PCT)
    yield within("air-density", "Air density against the reference", off_pct, allowed, "%", _cite("3.3.1.1"))
