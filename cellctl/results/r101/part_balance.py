"""A non-plug-in hybrid's CO2 and fuel at zero battery balance, part by part (UN R101, Annex 8, 5.3 and 6.3)."""

from dataclasses import dataclass, replace

from cellctl.model.check import Rule
from cellctl.model.handoff import CycleData, PhaseData
from cellctl.model.recording import formula, named
from cellctl.model.result import CycleResult, Step
from cellctl.model.vehicle import Vehicle
from cellctl.model.words import phase_title
from cellctl.regulations import Edition
from cellctl.regulations.r101 import EXEMPT_DISCHARGE_SHARE
from cellctl.results.evaluation import Evaluation
from cellctl.results.formulas.consumption import fuel_of
from cellctl.results.formulas.masses import all_known, combined

BALANCE = "Correction for the electricity balance"
EXEMPTION = "Annex 8, 5.3.2"
HEATING_VALUE = "R101 gives no heating values. The 1 % exemption takes 8.64 kWh/l for petrol and 9.79 for diesel."
RULE = Rule(id="correction", subject="Energy balance", limit="corrected where required", paragraph="Annex 8, 5.3")


@dataclass(frozen=True)
class Parts:
    distances_km: list[float]
    co2_g_per_km: list[float]
    fuel_key: str
    fuels: list[float | None]

    @classmethod
    def of(cls, cycle: CycleResult) -> "Parts | None":
        km, co2 = (all_known(getattr(phase, key) for phase in cycle.phases) for key in ("distance_km", "co2_g_per_km"))
        key = "fuel_l_per_100km" if cycle.total.fuel_m3_per_100km is None else "fuel_m3_per_100km"
        return cls(km, co2, key, [getattr(phase, key) for phase in cycle.phases]) if km and co2 and sum(km) else None

    def step(self, step: str, name: str, terms: dict[str, float], applied: bool = True) -> Step:
        co2, total = self.co2_g_per_km, combined(self.co2_g_per_km, self.distances_km)
        return Step(step=step, name=name, applied=applied, co2_g_per_km=total, phases_co2_g_per_km=co2, terms=terms)


def main_voltage_v(vehicle: Vehicle) -> float:
    return max(battery.nominal_voltage_v for battery in vehicle.batteries.values())


def balance_ah(phase: PhaseData, vehicle: Vehicle) -> float | None:
    """Return Q. The text knows one battery, so the others count as the same energy at the highest voltage."""
    charges_ah = all_known(getattr(phase.batteries.get(name), "charge_ah", None) for name in vehicle.batteries)
    if charges_ah is None:
        return None
    pairs = zip(charges_ah, vehicle.batteries.values(), strict=True)
    energy_wh = sum(charge_ah * battery.nominal_voltage_v for charge_ah, battery in pairs)
    return named(energy_wh / main_voltage_v(vehicle), "balance_ah", "Annex 8, 5.3.1.1")


@formula("Annex 8, 5.3.4.1 and 5.3.6.1")
def at_zero_balance(measured: float, coefficient: float, balance_ah: float) -> float:
    return measured - coefficient * balance_ah


def _share_of_fuel(change_wh: float, parts: Parts, vehicle: Vehicle, edition: Edition) -> float | None:
    fuel, consumptions = fuel_of(vehicle, edition), all_known(parts.fuels)
    if not (fuel and fuel.heating_value_kwh_per_l and consumptions):
        return None
    litres = combined(consumptions, parts.distances_km) * sum(parts.distances_km) / 100
    fuel_wh = named(1000 * fuel.heating_value_kwh_per_l * litres, "fuel_energy_wh", EXEMPTION)
    return named(abs(change_wh) / fuel_wh, "criterion", EXEMPTION) if fuel_wh > 0 else None


def correct(evaluation: Evaluation, parts: Parts, data: CycleData, vehicle: Vehicle, edition: Edition) -> Parts | None:
    """Add the correction's step and its check. None where a correction is due and cannot be made."""
    balances_ah = all_known(balance_ah(phase, vehicle) for phase in data.phases)
    if balances_ah is None:
        evaluation.notes.append("No corrected figures: the charge is not known for every battery and part.")
        evaluation.checks.append(RULE.unmeasured())
        return None
    change_wh = named(sum(balances_ah) * main_voltage_v(vehicle), "energy_change_wh", EXEMPTION)
    terms, state = {"energy_change_wh": change_wh}, f"{change_wh:+.1f} Wh"
    terms |= {f"{phase.name}_balance_ah": charge_ah for phase, charge_ah in zip(data.phases, balances_ah, strict=True)}
    if (share := _share_of_fuel(change_wh, parts, vehicle, edition)) is not None:
        terms |= {"criterion": share, "threshold": named(EXEMPT_DISCHARGE_SHARE, "threshold", EXEMPTION)}
        state += f", {100 * share:.2f} % of the fuel's energy"
        if change_wh < 0:
            evaluation.unconfirmed.append(HEATING_VALUE)
    exempt = change_wh >= 0 or (share is not None and round(share, 12) <= EXEMPT_DISCHARGE_SHARE)
    if exempt and not vehicle.corrections.battery_when_charging:
        evaluation.steps.append(parts.step("3", BALANCE, terms, applied=False))
        evaluation.checks.append(RULE.says("pass", f"{state}, no correction required", share))
        return parts

    given = {"urban": vehicle.corrections.urban, "extra_urban": vehicle.corrections.extra_urban}
    co2, fuels = [], []
    for phase, mass, fuel, q in zip(data.phases, parts.co2_g_per_km, parts.fuels, balances_ah, strict=True):
        if (k := given.get(phase.name)) is None:
            advice = "fit them with cellctl fit-correction, and add them to the vehicle's file"
            evaluation.notes.append(f"No corrected figures without coefficients: {advice}.")
            evaluation.checks.append(
                RULE.says("not-measured", f"{state}, and {phase_title(phase.name)} has no coefficients", share)
            )
            return None
        co2.append(at_zero_balance(mass, k.k_co2_g_per_km_per_ah, q))
        fuels.append(None if fuel is None else at_zero_balance(fuel, k.k_fuel_per_100km_per_ah, q))
    parts = replace(parts, co2_g_per_km=co2, fuels=fuels)
    evaluation.steps.append(parts.step("3", BALANCE, terms))
    if (least := min(value for value in (*co2, *fuels) if value is not None)) <= 0:
        evaluation.checks.append(RULE.says("fail", f"{state} corrects a part to {least:.4g}: check the coefficients"))
    else:
        evaluation.checks.append(RULE.says("pass", f"{state}, corrected", share))
    return parts
