"""The figures of an engine that burns hydrogen (Sub-Annex 7, 3.2.1.1.1 and 6.13). Of the gases, it has NOx alone."""

from cellctl.model.gases import NOX, NOX_G_PER_L, PPM_PER_PCT
from cellctl.model.handoff import Bag, CycleData, Hydrogen, PhaseData, TankState
from cellctl.model.recording import formula, named
from cellctl.model.vehicle import Vehicle
from cellctl.regulations import Edition
from cellctl.regulations.hydrogen import DILUTION_NUMERATOR, H2_G_PER_L, H2O_G_PER_L
from cellctl.results.formulas import masses
from cellctl.results.formulas.fuel_cell import compressibility, consumption_kg_per_100km, why_unknown
from cellctl.results.formulas.humidity import nox_humidity_factor
from cellctl.results.formulas.masses import if_known, mass_g_per_km, net_concentration


@formula("7, 3.2.1.1.1")
def dilution_factor(numerator: float, h2o_pct: float, air_h2o_pct: float, h2_ppm: float) -> float | None:
    """Return DF, or None for a bag that holds no more than the air does."""
    burnt_pct = h2o_pct - air_h2o_pct + h2_ppm * 1e-4
    return numerator / burnt_pct if burnt_pct > 1e-9 else None


@formula("7, 6.13")
def consumption_by_emissions(h2o_g_per_km: float, h2_g_per_km: float) -> float:
    return 0.1 * (0.1119 * h2o_g_per_km + h2_g_per_km)


@formula("7, 6.13")
def consumption_by_tank(
    volume_m3: float, theoretical_km: float, before_pa_per_k: float, after_pa_per_k: float
) -> float:
    return 0.024 * volume_m3 / theoretical_km * (before_pa_per_k - after_pa_per_k)


def _pa_per_k(state: TankState) -> float:
    """Return p / (Z T) of the tank."""
    temperature_k = state.temperature_c + 273.15
    z = compressibility(state.pressure_kpa / 100, temperature_k)
    return named(1000 * state.pressure_kpa / (z * temperature_k), "pa_per_k", "7, 6.13")


def consumption_from_tank(tank: Hydrogen | None, theoretical_km: float | None, driven_km: float | None) -> float | None:
    if tank is None or why_unknown(tank):
        return None
    if tank.method == "pressure" and tank.tank_volume_l and tank.before and tank.after:
        states = _pa_per_k(tank.before), _pa_per_k(tank.after)
        return if_known(consumption_by_tank, tank.tank_volume_l / 1000, masses.divisor_km(theoretical_km), *states)
    return consumption_kg_per_100km(tank, masses.divisor_km(driven_km))


def applies(vehicle: Vehicle, edition: Edition) -> bool:
    """Say whether these formulas serve the vehicle. R101 has one for engines and fuel cells (Annex 6, 1.4.3 (i))."""
    return vehicle.burns_hydrogen or (vehicle.has_fuel_cell and edition.family.has_one_hydrogen_formula)


def tank_readings(cycle: CycleData) -> list[Hydrogen]:
    """Return the cycle's and the phases' tank readings. With any, consumption comes from the tank alone."""
    return [reading for reading in (cycle.hydrogen, *(phase.hydrogen for phase in cycle.phases)) if reading]


def figures_from_bags(phase: PhaseData, edition: Edition) -> dict[str, float | None]:
    exhaust, air = phase.exhaust_bag or Bag(), phase.air_bag or Bag()
    df = if_known(dilution_factor, DILUTION_NUMERATOR, exhaust.h2o_pct, air.h2o_pct, exhaust.h2_ppm)
    df = masses.as_used(df, edition)
    kh = masses.as_used(if_known(nox_humidity_factor, masses.phase_humidity_g_per_kg(phase)), edition)

    def mass(key: str, density_g_per_l: float, kh: float | None = 1.0) -> float | None:
        net = if_known(net_concentration, getattr(exhaust, key), getattr(air, key), df)
        ppm = net * PPM_PER_PCT if net is not None and key.endswith("_pct") else net
        distance_km = masses.divisor_km(phase.distance_km)
        return if_known(mass_g_per_km, phase.cvs_volume_l, density_g_per_l, kh, ppm, distance_km)

    fuel = if_known(consumption_by_emissions, mass("h2o_pct", H2O_G_PER_L), mass("h2_ppm", H2_G_PER_L))
    nox = mass(NOX.bag_key, NOX_G_PER_L, kh)
    return {"dilution_factor": df, "kh": kh, NOX.figure_key: nox, "fuel_kg_per_100km": fuel}
