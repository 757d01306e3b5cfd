"""Setting a dyno to a road load (Sub-Annex 4, 8.1)."""

from collections.abc import Sequence
from statistics import fmean

from cellctl.regulations.schema import SettingRules
from cellctl.roadload.basics import coastdown_force_n, fit

Coefficients = tuple[float, float, float]

# As shares of the target's f0, f1 and f2, by the dyno's axles (8.1.1).
FIRST_GUESS = {1: (0.5, 0.2, 1.0), 2: (0.1, 0.2, 1.0)}
FIXED_RUNS = 4


def _coefficients(f0: float, f1: float, f2: float) -> Coefficients:
    return f0, f1, f2


def force_n(load: Coefficients, speed_kmh: float) -> float:
    return load[0] + load[1] * speed_kmh + load[2] * speed_kmh**2


def first_guess(target: Coefficients, axles: int) -> Coefficients:
    return _coefficients(*(share * value for share, value in zip(FIRST_GUESS[axles], target, strict=True)))


def simulated_load(
    mass_kg: float, speeds_kmh: Sequence[float], intervals_s: Sequence[float | None]
) -> Coefficients | None:
    """Fit As, Bs and Cs (8.1.3.2 and 8.1.3.3), or return None unless every reference speed was timed."""
    forces_n = [coastdown_force_n(mass_kg, interval_s) for interval_s in intervals_s if interval_s]
    return fit(speeds_kmh, forces_n) if len(forces_n) == len(speeds_kmh) else None


def worst_error_n(load: Coefficients, target: Coefficients, speeds_kmh: Sequence[float]) -> float:
    return max((force_n(load, speed) - force_n(target, speed) for speed in speeds_kmh), key=abs)


def tightest(
    load: Coefficients, target: Coefficients, speeds_kmh: Sequence[float], rules: SettingRules
) -> tuple[float, float]:
    """Return the largest error as a share of its tolerance, and that error in N."""
    errors_n = [force_n(load, speed) - force_n(target, speed) for speed in speeds_kmh]
    allowed_n = [max(rules.allowed_n(speed, force_n(target, speed)), 1e-9) for speed in speeds_kmh]
    return max((abs(error) / allowed, error) for error, allowed in zip(errors_n, allowed_n, strict=True))


def adjusted(setting: Coefficients, target: Coefficients, simulated: Coefficients) -> Coefficients:
    """Move the setting by the difference between the target and the simulated load (8.1.4)."""
    return _coefficients(*(d + t - s for d, t, s in zip(setting, target, simulated, strict=True)))


def mean(loads: Sequence[Coefficients]) -> Coefficients:
    return _coefficients(*map(fmean, zip(*loads, strict=True)))


def fixed_run_setting(target: Coefficients, runs: Sequence[tuple[Coefficients, Coefficients]]) -> Coefficients:
    """Return the final setting, from the setting and simulated load of each run after the first (8.1.3.4.1.2)."""
    return mean([adjusted(setting, target, simulated) for setting, simulated in runs])
