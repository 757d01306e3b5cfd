"""Step 2b: CO2 as if the target speed and distance had been driven exactly (R154 Annex B6b)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Floats
from cellctl.model.recording import formula, named
from cellctl.model.vehicle import RoadLoad

FIT = "6b, 3.6, 3.7 and 3.11"


class NoVelineError(Exception):
    """The phases give no line along which to correct."""


@dataclass(frozen=True)
class Veline:
    """CO2 flow against power at the wheels."""

    slope_g_per_kws: float
    constant_g_per_s: float

    @property
    def overrun_kw(self) -> float:
        """Return Pov2, the power at which no fuel flows (3.8)."""
        return named(-self.constant_g_per_s / self.slope_g_per_kws, "overrun_kw", "6b, 3.8")


@formula("6b, 3.1", "(f0 + f1 * v + f2 * v ^ 2 + inertia_kg * a) * v / 3600, between each two samples")
def wheel_power_kw(speed_kmh: Floats, road_load: RoadLoad, inertia_kg: float) -> Floats:
    """Return P for each step between two samples. The inertia is TM + mr."""
    f0, f1, f2 = road_load.coefficients
    v = (speed_kmh[1:] + speed_kmh[:-1]) / 2
    a = np.diff(speed_kmh) / 3.6 * SAMPLE_RATE_HZ
    return (f0 + f1 * v + f2 * v**2 + inertia_kg * a) * v / 3600


@formula("6b, 3.3, 3.4, 3.9, 3.10 and 3.12", "the mean of max(power_kw, overrun_kw) over the phase")
def mean_power_kw(power_kw: Floats, overrun_kw: float) -> float:
    return float(np.maximum(power_kw, overrun_kw).mean())


@formula("6b, 3.5")
def co2_flow_g_per_s(co2_g_per_km: float, driven_km: float, duration_s: float) -> float:
    return co2_g_per_km * driven_km / duration_s


def fit(power_kw: Sequence[float], co2_g_per_s: Sequence[float]) -> Veline:
    """Fit the Veline to the phases by least squares."""
    if max(power_kw) - min(power_kw) < 1e-6:
        raise NoVelineError("the Veline needs at least two phases that differ in power")
    mean_kw = named(sum(power_kw) / len(power_kw), "mean_kw", FIT)
    moment = sum((kw - mean_kw) * flow for kw, flow in zip(power_kw, co2_g_per_s, strict=True))
    slope = named(moment / sum((kw - mean_kw) ** 2 for kw in power_kw), "slope_g_per_kws", FIT)
    if slope < 1e-9:
        raise NoVelineError("CO2 does not rise with power from phase to phase, so there is no Veline")
    return Veline(slope, named(sum(co2_g_per_s) / len(co2_g_per_s) - slope * mean_kw, "constant_g_per_s", FIT))


@formula("6b, 3.13")
def co2_difference_g_per_s(slope_g_per_kws: float, target_kw: float, driven_kw: float) -> float:
    return slope_g_per_kws * (target_kw - driven_kw)


def co2_differences_g_per_s(
    driven_kw: Sequence[Floats], target_kw: Sequence[Floats], balanced_g_per_s: Sequence[float], rated_power_kw: float
) -> tuple[list[float], Veline]:
    """Return ΔCO2 for each phase, and the second Veline, from which it comes."""
    first_overrun_kw = named(-0.02 * rated_power_kw, "overrun_kw", "6b, 3.2")
    overrun_kw = fit([mean_power_kw(power_kw, first_overrun_kw) for power_kw in driven_kw], balanced_g_per_s).overrun_kw
    measured_kw = [mean_power_kw(power_kw, overrun_kw) for power_kw in driven_kw]
    second = fit(measured_kw, balanced_g_per_s)
    pairs = zip([mean_power_kw(power_kw, overrun_kw) for power_kw in target_kw], measured_kw, strict=True)
    return [co2_difference_g_per_s(second.slope_g_per_kws, *pair) for pair in pairs], second


@formula("6b, 3.14")
def on_target_g_per_km(
    co2_g_per_km: float, difference_g_per_s: float, driven_km: float, target_km: float, duration_s: float
) -> float:
    """Return M2b, from the step 1 value without the battery correction."""
    return (difference_g_per_s + co2_g_per_km * driven_km / duration_s) * duration_s / target_km
