"""The equations from bags to grams for each kilometre (Sub-Annex 7, 3)."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from cellctl.model.gases import THC, GasType
from cellctl.model.handoff import Ambient, PhaseData
from cellctl.model.recording import described, formula
from cellctl.regulations import Edition
from cellctl.regulations.rounding import round_half_up
from cellctl.results.formulas.humidity import specific_humidity_g_per_kg

# Less than a millimetre is no distance to divide by.
LEAST_DISTANCE_KM = 1e-6
NMHC_KEY = "nmhc_g_per_km"
STEP_2 = "7, Table A7/1, step 2"
T = TypeVar("T")


@formula("7, 3.2.1.1.1")
def dilution_factor(numerator: float, co2_pct: float, thc_ppmc: float, co_ppm: float) -> float | None:
    """Return DF, or None for a bag without carbon."""
    carbon_pct = co2_pct + (thc_ppmc + co_ppm) * 1e-4
    return numerator / carbon_pct if carbon_pct > 1e-9 else None


@formula("7, 3.2.1.1")
def net_concentration(exhaust: float, air: float, dilution_factor: float) -> float:
    """Take out what the dilution air brought in."""
    return exhaust - air * (1 - 1 / dilution_factor)


@formula("7, 3.2.1")
def mass_g_per_km(volume_l: float, density_g_per_l: float, kh: float, ppm: float, distance_km: float) -> float:
    """Return the mass Mi. KH is 1 for everything but NOx."""
    return volume_l * density_g_per_l * kh * ppm * 1e-6 / distance_km


@formula("7, Table A7/1, as in step 2")
def combined(per_km: Sequence[float], distances_km: Sequence[float]) -> float:
    """Return the cycle's value from its phases'."""
    return sum(m * d for m, d in zip(per_km, distances_km, strict=True)) / sum(distances_km)


def emission_keys(gases: Iterable[GasType]) -> list[str]:
    """List the figures that these gases give. NMHC, which no analyser reads, comes after THC."""
    keys = [gas.figure_key for gas in gases if gas.has_figure]
    keys.insert(keys.index(THC.figure_key) + 1, NMHC_KEY)
    return keys


def if_known(formula: Callable[..., T], *inputs: float | None) -> T | None:
    """Apply a formula, unless one of its inputs is unknown."""
    return None if None in inputs else formula(*inputs)


def all_known(values: Iterable[float | None]) -> list[float] | None:
    given = list(values)
    known = [value for value in given if value is not None]
    return known if known and len(known) == len(given) else None


def sum_if_known(values: Iterable[float | None]) -> float | None:
    known = all_known(values)
    return None if known is None else sum(known)


def phase_humidity_g_per_kg(phase: PhaseData) -> float | None:
    air = phase.ambient or Ambient()
    return if_known(specific_humidity_g_per_kg, air.temperature_c, air.pressure_kpa, air.relative_humidity_pct)


def as_used(factor: float | None, edition: Edition) -> float | None:
    """Round DF or KH, where the edition does so before their use (1.3.3 and 1.3.4)."""
    if factor is None or edition.factor_places is None:
        return factor
    words = f"unrounded, to {edition.factor_places} decimal places with halves up"
    return described(round_half_up(factor, edition.factor_places), "rounded", "7, 1.3", words, unrounded=factor)


def divisor_km(distance_km: float | None) -> float | None:
    return distance_km if (distance_km or 0) >= LEAST_DISTANCE_KM else None
