"""Step 2b: CO2 as if the target speed and distance had been driven exactly (R154 Annex B6b)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Floats
from cellctl.vehicle import RoadLoad


class NoVelineError(Exception):
    """The phases give no line along which to correct."""


@dataclass(frozen=True)
class Veline:
    """CO2 flow against power at the wheels."""

    slope_g_per_kws: float
    constant_g_per_s: float

    @property
    def overrun_kw(self) -> float:
        """Pov2: the power at which no fuel flows (3.8)."""
        return -self.constant_g_per_s / self.slope_g_per_kws


def wheel_power_kw(speed_kmh: Floats, road_load: RoadLoad, inertia_kg: float) -> Floats:
    """P for each step between two samples (3.1). The inertia is TM + mr."""
    f0, f1, f2 = road_load.coefficients
    v = (speed_kmh[1:] + speed_kmh[:-1]) / 2
    a = np.diff(speed_kmh) / 3.6 * SAMPLE_RATE_HZ
    return (f0 + f1 * v + f2 * v**2 + inertia_kg * a) * v / 3600


def mean_powers_kw(phases_kw: Sequence[Floats], overrun_kw: float) -> Floats:
    """Each phase's mean, with no power counted below the overrun power (3.3, 3.4, 3.9, 3.10, 3.12)."""
    return np.array([np.maximum(power_kw, overrun_kw).mean() for power_kw in phases_kw])


def fit(power_kw: Floats, co2_g_per_s: Floats) -> Veline:
    """Least squares over the phases (3.6, 3.7, 3.11)."""
    if np.ptp(power_kw) < 1e-6:
        raise NoVelineError("the Veline needs at least two phases that differ in power")
    spread_kw = power_kw - power_kw.mean()
    slope = float(np.sum(spread_kw * co2_g_per_s) / np.sum(spread_kw**2))
    if slope < 1e-9:
        raise NoVelineError("CO2 does not rise with power from phase to phase, so there is no Veline")
    return Veline(slope, float(co2_g_per_s.mean() - slope * power_kw.mean()))


def co2_differences_g_per_s(
    driven_kw: Sequence[Floats], target_kw: Sequence[Floats], balanced_g_per_s: Floats, rated_power_kw: float
) -> tuple[Floats, Veline]:
    """ΔCO2 for each phase, and the second Veline, from which it comes."""
    first = fit(mean_powers_kw(driven_kw, -0.02 * rated_power_kw), balanced_g_per_s)  # 3.2 to 3.7
    measured_kw = mean_powers_kw(driven_kw, first.overrun_kw)  # 3.8 to 3.10
    second = fit(measured_kw, balanced_g_per_s)  # 3.11
    ideal_kw = mean_powers_kw(target_kw, first.overrun_kw)  # 3.12
    return second.slope_g_per_kws * (ideal_kw - measured_kw), second  # 3.13


def on_target_g_per_km(
    co2_g_per_km: Floats, difference_g_per_s: Floats, driven_km: Floats, target_km: Floats, duration_s: Floats
) -> Floats:
    """M2b, from the step 1 values without the battery correction (3.14)."""
    return (difference_g_per_s + co2_g_per_km * driven_km / duration_s) * duration_s / target_km
