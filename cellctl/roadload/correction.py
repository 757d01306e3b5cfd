"""Correction to reference conditions (4.5). It is the same for forces and torques."""

from dataclasses import dataclass, replace

from cellctl.errors import FieldsError
from cellctl.roadload.conditions import Setup, Weather
from cellctl.roadload.result import Coefficients

K0_PER_K = 8.6e-3  # 4.5.2
REFERENCE_AIR_KG_PER_M3 = 1.189
WAIVED_UP_TO_M_PER_S = 2


@dataclass(frozen=True)
class Correction:
    """The corrected curve and its terms. A term is None, and left out, where its condition was not given."""

    corrected: Coefficients
    rolling_factor: float | None
    k1: float | None
    k2: float | None
    wind: float | None

    def terms(self, unit: str = "n") -> dict[str, float | None]:
        return {"rolling_factor": self.rolling_factor, "k2": self.k2, f"k1_{unit}": self.k1, f"wind_{unit}": self.wind}


def rolling_factor(temperature_c: float) -> float:
    return 1 + K0_PER_K * (temperature_c - 20)


def mass_term(constant: float, setup: Setup) -> float | None:
    """Return K1, the correction to the test mass (4.5.4)."""
    return constant * (1 - setup.test_mass_kg / setup.weighed_kg) if setup.weighed_kg else None


def drag_n_per_kmh2(drag_area_m2: float) -> float:
    """Return the share of f2 that a drag area has in reference air (6.7.2)."""
    return drag_area_m2 * REFERENCE_AIR_KG_PER_M3 / 2 / 3.6**2


def correct(measured: Coefficients, setup: Setup, weather: Weather) -> Correction:
    """Correct a measured curve to reference conditions (4.5.5)."""
    constant, linear, square = measured
    temperature_c, pressure_kpa = weather.temperature_c, weather.pressure_kpa
    rolling = None if temperature_c is None else rolling_factor(temperature_c)
    k2 = None
    if temperature_c is not None or pressure_kpa is not None:  # 4.5.1
        k2 = (1 if temperature_c is None else (temperature_c + 273.15) / 293) * 100 / (pressure_kpa or 100)
    k1, wind = mass_term(constant, setup), _wind_term(square, weather)
    corrected = (constant - (wind or 0) - (k1 or 0)) * (rolling or 1), linear * (rolling or 1), square * (k2 or 1)
    return Correction(corrected, rolling, k1, k2, wind)


def correct_each(runs: list[tuple[Coefficients, float | None]], setup: Setup, weather: Weather) -> Coefficients:
    """Correct each run's curve at its own temperature, and return their mean (4.1.1.2)."""
    curves = [correct(curve, setup, replace(weather, temperature_c=run_c)).corrected for curve, run_c in runs]
    constant, linear, square = (sum(terms) / len(curves) for terms in zip(*curves, strict=True))
    return constant, linear, square


def _wind_term(square: float, weather: Weather) -> float | None:
    """Return the wind's resistance that runs in opposite directions do not cancel (4.5.3.1.2)."""
    wind_m_per_s = min(weather.winds_m_per_s, default=None)
    if weather.waive_wind and (wind_m_per_s is None or wind_m_per_s > WAIVED_UP_TO_M_PER_S):
        raise FieldsError(
            "{waive_wind_correction}: needs a {wind_m_per_s} of at most {most}", most=WAIVED_UP_TO_M_PER_S
        )
    return None if wind_m_per_s is None else 0.0 if weather.waive_wind else 3.6**2 * square * wind_m_per_s**2
