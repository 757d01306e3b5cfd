"""Step 3: the CO2 that the batteries' charge balance stands for (Sub-Annex 6, Appendix 2)."""

from collections.abc import Iterable

from cellctl.model.handoff import PhaseData
from cellctl.model.recording import formula, named
from cellctl.model.vehicle import Vehicle
from cellctl.regulations import Edition

ALTERNATOR_EFFICIENCY = 0.67  # 4.4


def energy_change_wh(phase: PhaseData, vehicle: Vehicle) -> float | None:
    """Return ΔE over all batteries, at their nominal voltages (4.1). None unless each was measured."""
    total_wh = 0.0
    for name, battery in vehicle.batteries.items():
        change = phase.batteries.get(name)
        if change is None or change.charge_ah is None:
            return None
        total_wh += battery.nominal_voltage_v * change.charge_ah
    return named(total_wh, "energy_change_wh", "6, Appendix 2, 4.1") if vehicle.batteries else None


@formula("6, Appendix 2, 3.4.1")
def fuel_energy_wh(heating_value_kwh_per_l: float, fuel_l_per_100km: float, distance_km: float) -> float:
    """Return Efuel, the energy of the fuel that was used."""
    return 10 * heating_value_kwh_per_l * fuel_l_per_100km * distance_km


@formula("6, Appendix 2, 3.4.1")
def correction_criterion(change_wh: float, fuel_wh: float) -> float:
    """Return c, the batteries' energy change against the fuel's energy."""
    return abs(change_wh / fuel_wh)


def threshold(phase_names: Iterable[str], edition: Edition) -> float | None:
    """Look up the threshold for c. Class 1 drives Low twice, and still has only Low and Medium phases."""
    kinds = frozenset(name.removesuffix("_2") for name in phase_names)
    return named((edition.battery_thresholds or {}).get(kinds), "threshold", "6, Appendix 2, Table A6.App2/2")


@formula("6, Appendix 2, 4.5")
def co2_difference_g_per_km(change_wh: float, willans_g_per_mj: float, distance_km: float) -> float:
    """Return ΔM, the CO2 that the energy change stands for."""
    return 0.0036 * change_wh / ALTERNATOR_EFFICIENCY * willans_g_per_mj / distance_km


@formula("6, Appendix 2, 4.5.1")
def balanced_g_per_km(co2_g_per_km: float, change_wh: float, willans_g_per_mj: float, distance_km: float) -> float:
    """Correct CO2 for the energy change. A discharge raises the result."""
    return co2_g_per_km - co2_difference_g_per_km(change_wh, willans_g_per_mj, distance_km)
