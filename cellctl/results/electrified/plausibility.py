"""Checks that an electrified vehicle's figures are all there, and can be true."""

from collections.abc import Iterator, Sequence

from cellctl.model.check import Check, Rule
from cellctl.model.handoff import CycleData, Handoff
from cellctl.model.result import CycleResult
from cellctl.model.words import phase_title
from cellctl.regulations import Edition, house_limits
from cellctl.regulations.electrified_rules import cite
from cellctl.results.checks.figures import implausible_bags, missing_data, opposite_signs, wrong_distances
from cellctl.results.electrified.driving import is_cut
from cellctl.results.formulas import fuel_cell
from cellctl.results.wltp.periods import stretch

WRONG_SIGN = "discharge must be negative: is a current sensor reversed?"


def _gas_problems(data: CycleData, cycle: CycleResult) -> Iterator[str]:
    """Name what is implausible in the bags. Without the engine, a phase's CO2 scatters around zero."""
    for phase, figures in zip(data.phases, cycle.phases, strict=True):
        yield from implausible_bags(phase, figures)
        co2 = figures.co2_g_per_km
        if co2 is None or not phase.complete:
            continue
        if not -house_limits.ENGINE_OFF_CO2_G_PER_KM <= co2 <= house_limits.PLAUSIBLE_CO2_G_PER_KM[1]:
            yield f"CO2 is {co2:.4g} g/km in {phase_title(phase.name)}"
        if phase.engine_ran is False and co2 > house_limits.ENGINE_OFF_CO2_G_PER_KM:
            yield f"CO2 is {co2:.4g} g/km in {phase_title(phase.name)}, where the engine was not seen to run"
        if (phase.engine_start_km or 0) > (phase.distance_km or 0) + house_limits.DISTANCE_AGAINST_TRACE_KM:
            yield f"the engine starts {phase.engine_start_km:g} km into {phase_title(phase.name)}, which is shorter"


def _sustaining_problems(cycle: CycleResult) -> Iterator[str]:
    """Name a consumption that is too low: over a whole sustaining cycle, the energy comes from the fuel."""
    co2, fuel_kg = cycle.total.co2_g_per_km, cycle.total.fuel_kg_per_100km
    if co2 is not None and co2 < house_limits.PLAUSIBLE_CO2_G_PER_KM[0]:
        yield f"CO2 is {co2:.4g} g/km, too little for a vehicle that sustains its charge"
    if fuel_kg is not None and 0 <= fuel_kg < house_limits.PLAUSIBLE_HYDROGEN_KG_PER_100KM[0]:
        yield f"hydrogen is {fuel_kg:.4g} kg/100 km, too little for a vehicle that sustains its charge"


def _discharge_problems(cycle: CycleResult, least_wh_per_km: float) -> Iterator[str]:
    if driven := stretch(cycle.phases):
        if driven.energy_wh < 0:
            yield f"the batteries gained {-driven.energy_wh:.0f} Wh; {WRONG_SIGN}"
        elif not least_wh_per_km <= driven.wh_per_km <= house_limits.PLAUSIBLE_DC_WH_PER_KM[1]:
            yield f"the batteries gave {driven.wh_per_km:.4g} Wh/km"


def _problems(handoff: Handoff, index: int, cycle: CycleResult, regulated: bool) -> Iterator[str]:
    data, procedure = handoff.cycles[index], handoff.procedure_type
    yield from wrong_distances(data)
    yield from opposite_signs(data, handoff.vehicle)
    if handoff.fills_bags:
        yield from _gas_problems(data, cycle)
    if is_cut(data):
        return
    fuel_kg = cycle.total.fuel_kg_per_100km
    if (
        fuel_kg is not None
        and not -house_limits.HYDROGEN_NOISE_KG_PER_100KM <= fuel_kg <= house_limits.PLAUSIBLE_HYDROGEN_KG_PER_100KM[1]
    ):
        yield f"hydrogen is {fuel_kg:.4g} kg/100 km: check the readings' order and units"
    if not procedure.measures_fuel and not handoff.vehicle.has_engine:
        yield from _discharge_problems(cycle, house_limits.PLAUSIBLE_DC_WH_PER_KM[0] if regulated else 0)
    elif procedure.depletes and index == 0:
        yield from _discharge_problems(cycle, 0)
    elif procedure.sustains_charge and regulated:
        yield from _sustaining_problems(cycle)


def plausibility_check(handoff: Handoff, cycles: Sequence[CycleResult], regulated: bool) -> Check:
    rule = Rule(
        id="plausibility", subject="Plausibility", limit="figures that can be true", paragraph=house_limits.PARAGRAPH
    )
    for index, cycle in enumerate(cycles):
        if problem := next(_problems(handoff, index, cycle, regulated), None):
            return rule.says("fail", f"in cycle {index + 1}, {problem}" if len(cycles) > 1 else problem)
    return rule.says("pass", "energies and distances are plausible") if cycles else rule.unmeasured("no figures")


def data_check(handoff: Handoff, cycles: Sequence[CycleResult], edition: Edition) -> Check:
    rule = Rule(id="data", subject="Data for the figures", limit="complete", paragraph=cite(edition, "data"))
    if missing := missing_data(handoff, edition):
        return rule.unmeasured(missing)
    for number, (data, cycle) in enumerate(zip(handoff.cycles, cycles, strict=True), 1):
        if cycle.total.battery_change_wh is None:
            return rule.unmeasured(f"the batteries' energy is not known in cycle {number}")
        if handoff.fills_bags and not is_cut(data) and cycle.total.co2_g_per_km is None:
            return rule.unmeasured(f"CO2 cannot be computed in cycle {number}")
    return rule.says("pass", "complete") if cycles else rule.unmeasured("no cycle was driven")


def hydrogen_check(handoff: Handoff, cycles: Sequence[CycleResult], edition: Edition) -> Check:
    paragraph = edition.cite("Appendix 7, 1.1")
    rule = Rule(id="hydrogen", subject="Hydrogen", limit="by weighing, or as approved", paragraph=paragraph)
    for data, cycle in zip(handoff.cycles, cycles, strict=True):
        if cycle.total.fuel_kg_per_100km is None and not is_cut(data):
            return rule.unmeasured(fuel_cell.why_unknown(data.hydrogen) or "the distance is not known")
    parts = [cycle.hydrogen for cycle in handoff.cycles] + [phase.hydrogen for phase in handoff.phases]
    readings = [reading for reading in parts if reading]
    if unapproved := [
        reading.method for reading in readings if reading.method != "weighing" and not (reading.approval or "").strip()
    ]:
        return rule.says("warn", f"the {unapproved[0]} method needs the authority's approval, and none is named")
    return rule.says("pass", f"by the {readings[0].method} method") if readings else rule.unmeasured()
