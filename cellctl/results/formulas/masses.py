"""Steps 1 and 2: from bags to grams for each kilometre (Sub-Annex 7, 3)."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from cellctl.model.handoff import Ambient, Bag, CycleData, Handoff, PhaseData
from cellctl.model.recording import described, formula, named
from cellctl.model.result import Figures, PhaseFigures
from cellctl.model.vehicle import Vehicle
from cellctl.regulations import Edition
from cellctl.regulations.rounding import round_half_up
from cellctl.regulations.schema import FuelConstants
from cellctl.results import particles
from cellctl.results.formulas.consumption import consumption_keys, fuel_of
from cellctl.results.formulas.fuel_cell import consumption_kg_per_100km
from cellctl.results.formulas.humidity import nox_humidity_factor, specific_humidity_g_per_kg
from cellctl.results.formulas.methane import nmhc_concentration

# 3.1.2, at 273.15 K and 101.325 kPa
CO_G_PER_L = 1.25
CO2_G_PER_L = 1.964
NOX_G_PER_L = 2.05

PPM_PER_PCT = 1e4
# Less than a millimetre is no distance to divide by.
LEAST_DISTANCE_KM = 1e-6
EMISSIONS = ("co2_g_per_km", "co_g_per_km", "thc_g_per_km", "nmhc_g_per_km", "nox_g_per_km")
SAMPLED = ("type1", "charge-depleting")
STEP_2 = "7, Table A7/1, step 2"
T = TypeVar("T")


@formula("7, 3.2.1.1.1")
def dilution_factor(numerator: float, co2_pct: float, thc_ppmc: float, co_ppm: float) -> float | None:
    """DF (3.2.1.1.1). None for a bag without carbon."""
    carbon_pct = co2_pct + (thc_ppmc + co_ppm) * 1e-4
    return numerator / carbon_pct if carbon_pct > 1e-9 else None


@formula("7, 3.2.1.1")
def net_concentration(exhaust: float, air: float, dilution_factor: float) -> float:
    """Take out what the dilution air brought in (3.2.1.1)."""
    return exhaust - air * (1 - 1 / dilution_factor)


@formula("7, 3.2.1")
def mass_g_per_km(volume_l: float, density_g_per_l: float, kh: float, ppm: float, distance_km: float) -> float:
    """Mi (3.2.1). KH is 1 for everything but NOx."""
    return volume_l * density_g_per_l * kh * ppm * 1e-6 / distance_km


@formula("7, Table A7/1, as in step 2")
def combined(per_km: Sequence[float], distances_km: Sequence[float]) -> float:
    """The cycle's value from its phases' (Table A7/1, step 2)."""
    return sum(m * d for m, d in zip(per_km, distances_km, strict=True)) / sum(distances_km)


def if_known(formula: Callable[..., T], *inputs: float | None) -> T | None:
    """A figure is unknown as soon as one of its inputs is."""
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
    """1.3.3 and 1.3.4."""
    if factor is None or edition.factor_places is None:
        return factor
    words = f"unrounded, to {edition.factor_places} decimal places with halves up"
    return described(round_half_up(factor, edition.factor_places), "rounded", "7, 1.3", words, unrounded=factor)


def divisor_km(distance_km: float | None) -> float | None:
    return distance_km if (distance_km or 0) >= LEAST_DISTANCE_KM else None


def _from_bags(phase: PhaseData, handoff: Handoff, fuel: FuelConstants, edition: Edition) -> dict[str, float | None]:
    exhaust, air = phase.exhaust_bag or Bag(), phase.air_bag or Bag()
    df = if_known(dilution_factor, fuel.dilution_numerator, exhaust.co2_pct, exhaust.thc_ppmc, exhaust.co_ppm)
    df = as_used(df, edition)
    kh = as_used(if_known(nox_humidity_factor, phase_humidity_g_per_kg(phase)), edition)

    co2_pct = if_known(net_concentration, exhaust.co2_pct, air.co2_pct, df)
    co = if_known(net_concentration, exhaust.co_ppm, air.co_ppm, df)
    thc = if_known(net_concentration, exhaust.thc_ppmc, air.thc_ppmc, df)
    ch4 = if_known(net_concentration, exhaust.ch4_ppmc, air.ch4_ppmc, df)
    nox = if_known(net_concentration, exhaust.nox_ppm, air.nox_ppm, df)
    nmhc = nmhc_concentration(thc, ch4, handoff)
    distance_km = divisor_km(phase.distance_km)

    def mass(density_g_per_l: float, ppm: float | None, kh: float | None = 1.0) -> float | None:
        return if_known(mass_g_per_km, phase.cvs_volume_l, density_g_per_l, kh, ppm, distance_km)

    return {
        "dilution_factor": df,
        "kh": kh,
        "co2_g_per_km": mass(CO2_G_PER_L, None if co2_pct is None else co2_pct * PPM_PER_PCT),
        "co_g_per_km": mass(CO_G_PER_L, co),
        "thc_g_per_km": mass(fuel.thc_density_g_per_l, thc),
        "nmhc_g_per_km": mass(fuel.thc_density_g_per_l, nmhc),
        "nox_g_per_km": mass(NOX_G_PER_L, nox, kh),
    }


def _nothing_emitted(phase: PhaseData) -> float:
    return described(0.0, "mass_g_per_km", "8, 3.1.1.5", "0, as the engine did not run", engine_on_s=phase.engine_on_s)


def _with_fuel(figures: dict[str, float | None], vehicle: Vehicle, edition: Edition) -> dict[str, float | None]:
    carbon = (figures.get(key) for key in ("thc_g_per_km", "co_g_per_km", "co2_g_per_km"))
    return {**figures, **consumption_keys(vehicle, edition, *carbon)}


def _battery_change_wh(phase: PhaseData, name: str, vehicle: Vehicle) -> float | None:
    """For a hybrid, the nominal voltage may stand in for a measured one (Sub-Annex 8, Appendix 3, 3.2)."""
    change = phase.batteries.get(name)
    if change and change.energy_wh is None and change.charge_ah is not None and vehicle.is_hybrid:
        return change.charge_ah * vehicle.batteries[name].nominal_voltage_v
    return change.energy_wh if change else None


def phase_figures(phase: PhaseData, handoff: Handoff, edition: Edition) -> PhaseFigures:
    """Step 1."""
    vehicle = handoff.vehicle
    fuel = fuel_of(vehicle, edition)
    figures: dict[str, float | None] = {}
    if vehicle.has_fuel_cell:
        figures["fuel_kg_per_100km"] = consumption_kg_per_100km(phase.hydrogen, divisor_km(phase.distance_km))
    elif fuel and vehicle.has_engine and handoff.procedure in SAMPLED:
        omitted = vehicle.is_hybrid and phase.analysis_omitted
        figures = (
            dict.fromkeys(EMISSIONS, _nothing_emitted(phase)) if omitted else _from_bags(phase, handoff, fuel, edition)
        )
    if vehicle.has_engine and handoff.procedure in SAMPLED:
        figures["pn_per_km"] = particles.pn_per_km(phase)
    figures["distance_km"] = phase.distance_km
    change_wh = sum_if_known(_battery_change_wh(phase, name, vehicle) for name in vehicle.batteries)
    figures["battery_change_wh"] = named(change_wh, "battery_change_wh", "8, 4.3")
    return PhaseFigures(name=phase.name, **_with_fuel(figures, handoff.vehicle, edition))


def cycle_figures(data: CycleData, phases: Sequence[PhaseFigures], vehicle: Vehicle, edition: Edition) -> Figures:
    """Step 2."""
    distances_km = all_known(phase.distance_km for phase in phases)
    figures = {
        "distance_km": named(sum_if_known(phase.distance_km for phase in phases), "distance_km", STEP_2),
        "battery_change_wh": named(
            sum_if_known(phase.battery_change_wh for phase in phases), "battery_change_wh", "8, 4.3"
        ),
    }
    for key in (*EMISSIONS, "pn_per_km", "fuel_kg_per_100km"):
        per_km = all_known(getattr(phase, key) for phase in phases)
        figures[key] = combined(per_km, distances_km) if per_km and distances_km and sum(distances_km) else None
    if vehicle.has_engine:
        figures["pm_mg_per_km"] = particles.pm_mg_per_km(data, phases)
    if data.hydrogen and vehicle.has_fuel_cell:
        figures["fuel_kg_per_100km"] = consumption_kg_per_100km(data.hydrogen, divisor_km(figures["distance_km"]))
    return Figures(**_with_fuel(figures, vehicle, edition))
