"""The wind tunnel method (6.5 to 6.7): drag from the tunnel, all other losses from a flat belt or rollers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import sqrt
from statistics import fmean

from cellctl.model.check import Check
from cellctl.roadload.basics import coastdown_force_n
from cellctl.roadload.conditions import Setup, coverage_check, mass_checks
from cellctl.roadload.correction import K0_PER_K, drag_n_per_kmh2, mass_term
from cellctl.roadload.precision import Mean, harmonic, precision_checks
from cellctl.roadload.result import Curve, Determination, Point, advised, fit_curve, rule

RECALLED = "The square root in the correction for rollers (6.6.3) is recalled, not read in the adopted text."
BySpeed = Mapping[float, Sequence[float]]


@dataclass(frozen=True)
class Rollers:
    wheel_radius_m: float
    roller_radius_m: float
    tyre_share: float  # c1
    radius_factor: float  # c2

    @property
    def factor(self) -> float:
        """Return the factor that turns a force on rollers into one on a flat surface (6.6.3)."""
        curvature = sqrt(self.radius_factor * self.wheel_radius_m / self.roller_radius_m + 1)
        return self.tyre_share / curvature + 1 - self.tyre_share


def deceleration_forces_n(times_s: BySpeed, setup: Setup, dyno_f2_n_per_kmh2: float) -> tuple[BySpeed, list[Check]]:
    """Return the decelerations' forces, less the drag that was simulated, and their checks (6.5.2.3).

    It takes two decelerations that agree, or more that meet the precision.
    """
    mean: Mean = harmonic if setup.edition.has_2018_coastdown_rules else fmean
    forces_n = {
        speed: [coastdown_force_n(setup.inertia_kg, mean(row)) - dyno_f2_n_per_kmh2 * speed**2]
        for speed, row in times_s.items()
    }
    fewest = min(map(len, times_s.values()))
    agreement = rule("decelerations", "Decelerations", "6.5.2.3.2", "two within 10 N", "N apart")
    checks = mass_checks(setup)[1:]
    if fewest < 2:
        return forces_n, [*checks, agreement.says("fail", "only one. Measure another")]
    if fewest > 2:
        return forces_n, [*checks, precision_checks(times_s, harmonic, "6.5.2.3.2")[1]]
    apart_n = max(
        coastdown_force_n(setup.inertia_kg, min(row)) - coastdown_force_n(setup.inertia_kg, max(row))
        for row in times_s.values()
    )
    return forces_n, [*checks, advised(agreement.judge(apart_n, apart_n <= 10), "Measure a third")]


def determine(
    forces_n: BySpeed,
    drag_areas_m2: Mapping[float, float],
    setup: Setup,
    temperatures_c: Sequence[float],
    rollers: Rollers | None,
    checks: Sequence[Check] = (),
) -> Determination:
    temperature_c = fmean(temperatures_c) if temperatures_c else None
    coverage = coverage_check(setup, forces_n)
    speeds_kmh = [speed for speed in setup.references_kmh if speed in forces_n]
    flat_n = [fmean(forces_n[speed]) * (rollers.factor if rollers else 1) for speed in speeds_kmh]
    air_n = [drag_n_per_kmh2(drag_areas_m2[speed]) * speed**2 for speed in speeds_kmh]
    k1_n = mass_term(fit_curve(speeds_kmh, flat_n, setup.matrix_family)[0], setup)
    rolling = None if temperature_c is None else 1 + K0_PER_K * (temperature_c + 273.15 - 293)  # 6.7.1
    measured_n = [flat + air for flat, air in zip(flat_n, air_n, strict=True)]
    corrected_n = [(flat - (k1_n or 0)) * (rolling or 1) + air for flat, air in zip(flat_n, air_n, strict=True)]
    return Determination(
        method="wind-tunnel",
        edition=setup.edition.name,
        road_load=Curve.of(fit_curve(speeds_kmh, corrected_n, setup.matrix_family)),
        measured=Curve.of(fit_curve(speeds_kmh, measured_n, setup.matrix_family)),
        points=[Point(speed_kmh=speed, force_n=force) for speed, force in zip(speeds_kmh, measured_n, strict=True)],
        conditions={"test_mass_kg": setup.test_mass_kg, "mass_kg": setup.weighed_kg, "temperature_c": temperature_c},
        corrections={"rolling_factor": rolling, "k1_n": k1_n} | ({"roller_factor": rollers.factor} if rollers else {}),
        checks=[
            coverage,
            *checks,
            *mass_checks(setup, rotating_matters=False),
            _temperature_check(temperatures_c),
        ],
        unconfirmed=[RECALLED] if rollers else [],
    )


def _temperature_check(readings_c: Sequence[float]) -> Check:
    limit = rule("temperature", "Cell temperature", "6.3", "20 ± 3 °C, or on request 23 ± 3 °C", "°C")
    if not readings_c:
        return limit.unmeasured("not given, so not corrected for. Give --temperature-c")
    set_c = min((20, 23), key=lambda point: max(abs(reading_c - point) for reading_c in readings_c))
    worst_c = max(readings_c, key=lambda reading_c: abs(reading_c - set_c))
    return advised(limit.judge(worst_c, abs(worst_c - set_c) <= 3), "Measure again")
