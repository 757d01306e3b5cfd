"""A run's figures as measured, before any correction: steps 1 and 2 of Table A7/1."""

from collections.abc import Sequence

from cellctl.cycles.applicable import applicable_cycle
from cellctl.model.gases import CH4, CO, GASES, THC
from cellctl.model.handoff import Bag, CycleData, Handoff, PhaseData
from cellctl.model.recording import described, named
from cellctl.model.result import CycleResult, Figures, PhaseFigures
from cellctl.model.vehicle import Vehicle
from cellctl.regulations import Edition
from cellctl.regulations.schema import FuelConstants
from cellctl.results.checks.applicable_cycle import why_not_applicable
from cellctl.results.checks.particles import pm_is_withheld, pn_is_withheld
from cellctl.results.formulas import hydrogen_engine, particles
from cellctl.results.formulas.consumption import consumption_keys, fuel_of
from cellctl.results.formulas.fuel_cell import consumption_kg_per_100km
from cellctl.results.formulas.humidity import nox_humidity_factor
from cellctl.results.formulas.hydrogen_engine import (
    consumption_from_tank,
    figures_from_bags,
    tank_readings,
)
from cellctl.results.formulas.masses import (
    NMHC_KEY,
    STEP_2,
    all_known,
    as_used,
    combined,
    dilution_factor,
    divisor_km,
    emission_keys,
    if_known,
    mass_g_per_km,
    net_concentration,
    phase_humidity_g_per_kg,
    sum_if_known,
)
from cellctl.results.formulas.methane import nmhc_concentration
from cellctl.results.formulas.trace import by_phase, trace_figures, traced_km
from cellctl.results.wltp import plug_in


def measure_cycle(cycle: CycleData, handoff: Handoff, edition: Edition) -> CycleResult:
    vehicle = handoff.vehicle
    if hydrogen_engine.applies(vehicle, edition) and handoff.procedure_type.measures_fuel:
        phases, total = _hydrogen_figures(cycle, handoff, edition)
    else:
        phases = [phase_figures(phase, handoff, edition) for phase in cycle.phases]
        total = cycle_figures(cycle, phases, vehicle, edition)
    depleting = handoff.procedure_type.depletes_with_fuel
    return CycleResult(
        name=cycle.name,
        phases=phases,
        total=total,
        trace=trace_figures(cycle, vehicle, edition),
        reec=plug_in.cycle_reec(cycle, total.battery_change_wh, vehicle, edition) if depleting else None,
    )


def _from_bags(phase: PhaseData, handoff: Handoff, fuel: FuelConstants, edition: Edition) -> dict[str, float | None]:
    exhaust, air = phase.exhaust_bag or Bag(), phase.air_bag or Bag()
    # CO and THC are a small part of a bag's carbon, so to withhold one need not cost the other gases their figures.
    withheld = {one.gas for one in handoff.evidence.withheld_gases}
    thc_ppmc, co_ppm = (
        0.0 if gas.name in withheld and exhaust.reading(gas) is None else exhaust.reading(gas) for gas in (THC, CO)
    )
    df = if_known(dilution_factor, fuel.dilution_numerator, exhaust.co2_pct, thc_ppmc, co_ppm)
    df = as_used(df, edition)
    kh = as_used(if_known(nox_humidity_factor, phase_humidity_g_per_kg(phase)), edition)

    net = {gas: if_known(net_concentration, exhaust.reading(gas), air.reading(gas), df) for gas in GASES.values()}
    distance_km = divisor_km(phase.distance_km)

    def mass(density_g_per_l: float, ppm: float | None, kh: float | None = 1.0) -> float | None:
        return if_known(mass_g_per_km, phase.cvs_volume_l, density_g_per_l, kh, ppm, distance_km)

    figures = {"dilution_factor": df, "kh": kh}
    for gas, ppm in net.items():
        if not gas.has_figure:
            continue
        if ppm is not None and gas.ppm_per_bag_unit != 1:  # a factor of 1 would only clutter the explanation
            ppm *= gas.ppm_per_bag_unit
        density_g_per_l = gas.density_g_per_l or fuel.thc_density_g_per_l
        figures[gas.figure_key] = mass(density_g_per_l, ppm, kh if gas.corrected_for_humidity else 1.0)
    figures[NMHC_KEY] = mass(fuel.thc_density_g_per_l, nmhc_concentration(net[THC], net[CH4], handoff))
    return figures


def _nothing_emitted(phase: PhaseData) -> float:
    return described(0.0, "mass_g_per_km", "8, 3.1.1.5", "0, as the engine did not run", engine_on_s=phase.engine_on_s)


def _with_fuel(figures: dict[str, float | None], vehicle: Vehicle, edition: Edition) -> dict[str, float | None]:
    carbon = (figures.get(key) for key in ("thc_g_per_km", "co_g_per_km", "co2_g_per_km"))
    return {**figures, **consumption_keys(vehicle, edition, *carbon)}


def _battery_change_wh(phase: PhaseData, name: str, vehicle: Vehicle) -> float | None:
    """Return a battery's energy change. For a hybrid, the nominal voltage may serve (Sub-Annex 8, Appendix 3, 3.2)."""
    change = phase.batteries.get(name)
    if change and change.energy_wh is None and change.charge_ah is not None and vehicle.is_hybrid:
        return change.charge_ah * vehicle.batteries[name].nominal_voltage_v
    return change.energy_wh if change else None


def pn_per_km(phase: PhaseData) -> float | None:
    return None if pn_is_withheld(phase) else particles.counted_per_km(phase)


def pm_mg_per_km(cycle: CycleData, phases: Sequence[PhaseFigures]) -> float | None:
    return None if pm_is_withheld(cycle) else particles.weighed_mg_per_km(cycle, phases)


def phase_figures(phase: PhaseData, handoff: Handoff, edition: Edition) -> PhaseFigures:
    """Compute one phase's figures (step 1)."""
    vehicle = handoff.vehicle
    fuel = fuel_of(vehicle, edition)
    figures: dict[str, float | None] = {}
    if vehicle.has_fuel_cell:
        figures["fuel_kg_per_100km"] = consumption_kg_per_100km(phase.hydrogen, divisor_km(phase.distance_km))
    elif fuel and vehicle.has_engine and handoff.procedure_type.measures_fuel:
        if vehicle.is_hybrid and phase.analysis_omitted:
            figures = dict.fromkeys(emission_keys(handoff.gases), _nothing_emitted(phase))
        else:
            figures = _from_bags(phase, handoff, fuel, edition)
    if vehicle.has_engine and handoff.procedure_type.measures_fuel:
        figures["pn_per_km"] = pn_per_km(phase)
    figures["distance_km"] = phase.distance_km
    change_wh = sum_if_known(_battery_change_wh(phase, name, vehicle) for name in vehicle.batteries)
    figures["battery_change_wh"] = named(change_wh, "battery_change_wh", "8, 4.3")
    return PhaseFigures(name=phase.name, **_with_fuel(figures, handoff.vehicle, edition))


def cycle_figures(data: CycleData, phases: Sequence[PhaseFigures], vehicle: Vehicle, edition: Edition) -> Figures:
    """Combine the phases' figures over the cycle (step 2)."""
    distances_km = all_known(phase.distance_km for phase in phases)
    figures = {
        "distance_km": named(sum_if_known(phase.distance_km for phase in phases), "distance_km", STEP_2),
        "battery_change_wh": named(
            sum_if_known(phase.battery_change_wh for phase in phases), "battery_change_wh", "8, 4.3"
        ),
    }
    for key in (*emission_keys(GASES.values()), "pn_per_km", "fuel_kg_per_100km"):
        per_km = all_known(getattr(phase, key) for phase in phases)
        figures[key] = combined(per_km, distances_km) if per_km and distances_km and sum(distances_km) else None
    if vehicle.has_engine:
        figures["pm_mg_per_km"] = pm_mg_per_km(data, phases)
    if data.hydrogen and vehicle.has_fuel_cell:
        figures["fuel_kg_per_100km"] = consumption_kg_per_100km(data.hydrogen, divisor_km(figures["distance_km"]))
    return Figures(**_with_fuel(figures, vehicle, edition))


def _theoretical_km(cycle: CycleData, handoff: Handoff, edition: Edition) -> Sequence[float | None]:
    if not all(phase.complete for phase in cycle.phases):
        return [None] * len(cycle.phases)
    if cycle.speed_trace:
        target_kmh = cycle.speed_trace.target_kmh
    elif why_not_applicable(cycle, handoff.vehicle, edition) is None:
        target_kmh = applicable_cycle(handoff.vehicle, edition).target_kmh.tolist()
    else:
        return [None] * len(cycle.phases)
    return [traced_km(speeds) for speeds in by_phase(target_kmh, cycle.phases)]


def _hydrogen_figures(cycle: CycleData, handoff: Handoff, edition: Edition) -> tuple[list[PhaseFigures], Figures]:
    """Make steps 1 and 2 by the formulas for an engine on hydrogen."""
    theoretical_km, phases = _theoretical_km(cycle, handoff, edition), []
    for phase, km in zip(cycle.phases, theoretical_km, strict=True):
        of_hydrogen = figures_from_bags(phase, edition)
        if tank_readings(cycle):
            of_hydrogen["fuel_kg_per_100km"] = consumption_from_tank(phase.hydrogen, km, phase.distance_km)
        phases.append(phase_figures(phase, handoff, edition).model_copy(update=of_hydrogen))
    total = cycle_figures(cycle, phases, handoff.vehicle, edition)
    if cycle.hydrogen:
        fuel = consumption_from_tank(cycle.hydrogen, sum_if_known(theoretical_km), total.distance_km)
        total = total.model_copy(update={"fuel_kg_per_100km": fuel})
    return phases, total
