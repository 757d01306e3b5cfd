"""Checks on the figures themselves: that they are all there, and can be true."""

from collections.abc import Iterator, Sequence
from itertools import chain

from cellctl.errors import InputError
from cellctl.model.check import Check, Rule
from cellctl.model.gases import GASES, REQUIRED_GASES
from cellctl.model.handoff import Ambient, Bag, CycleData, Handoff, PhaseData
from cellctl.model.result import Corrected, CycleResult, PhaseConsumption, PhaseFigures
from cellctl.model.vehicle import Vehicle
from cellctl.model.words import listed, phase_title, quantity_of, vehicle_lack
from cellctl.regulations import Edition, house_limits
from cellctl.results.formulas.masses import emission_keys
from cellctl.results.formulas.methane import needs_response_factor
from cellctl.results.formulas.trace import traced_distances_km
from cellctl.results.refusals import require_vehicle

NAMED_AT_MOST = 3
BAG_INPUTS = ("cvs_volume_l", "ambient", "exhaust_bag", "air_bag")
NEEDED_KEYS = {*Ambient.model_fields, *(gas.bag_key for gas in REQUIRED_GASES)}


def _lacks(handoff: Handoff, edition: Edition) -> Iterator[str]:
    try:
        require_vehicle(handoff.vehicle, edition, handoff.procedure_type)
    except InputError as error:
        yield vehicle_lack(error)
    if handoff.fills_bags and handoff.methane_response_factor is None and needs_response_factor(handoff):
        yield "the FID's methane response factor is not given"
    for number, cycle in enumerate(handoff.cycles, 1):
        for phase in cycle.phases:
            place = (
                f"{phase_title(phase.name)} in cycle {number}" if len(handoff.cycles) > 1 else phase_title(phase.name)
            )
            # The phase in which a charge-depleting test breaks off enters no figure.
            broke_off = handoff.procedure_type.may_break_off and not phase.complete
            sampled = handoff.fills_bags and not phase.analysis_omitted and not broke_off
            for key in ("distance_km", *BAG_INPUTS) if sampled else ("distance_km",):
                value = getattr(phase, key)
                subject = f"the {'ambient air' if key == 'ambient' else quantity_of(key)} of {place}"
                if value is None:
                    yield f"{subject} was not {'read' if key.endswith('_bag') else 'measured'}"
                elif isinstance(value, Ambient | Bag):
                    absent = [quantity_of(name) for name, reading in value if reading is None and name in NEEDED_KEYS]
                    if absent:
                        yield f"{subject} has no reading of {listed(absent)}"


def missing_data(handoff: Handoff, edition: Edition) -> str | None:
    """Say what the figures need and the hand-off lacks, or return None if it lacks nothing."""
    lacks = list(_lacks(handoff, edition))
    more = [f"and {len(lacks) - NAMED_AT_MOST} more"] if len(lacks) > NAMED_AT_MOST else []
    return "; ".join([*lacks[:NAMED_AT_MOST], *more]) or None


def completeness_check(
    handoff: Handoff, cycles: Sequence[CycleResult], corrected: Corrected | None, edition: Edition
) -> Check:
    rule = Rule(id="data", subject="Data for the figures", limit="complete", paragraph=edition.paragraphs.steps)
    if missing := missing_data(handoff, edition):
        return rule.unmeasured(missing)
    keys = emission_keys(REQUIRED_GASES)
    if unknown := [key for cycle in cycles for key in keys if getattr(cycle.total, key) is None]:
        return rule.unmeasured(f"{quantity_of(unknown[0])} cannot be computed for every phase")
    if corrected is None:
        return rule.unmeasured("there are no corrected figures; the notes say why")
    return rule.says("pass", "complete")


def implausible_bags(phase: PhaseData, figures: PhaseFigures) -> Iterator[str]:
    exhaust_pct, air_pct = ((bag or Bag()).co2_pct for bag in (phase.exhaust_bag, phase.air_bag))
    if exhaust_pct is not None and exhaust_pct <= 0:
        yield f"the exhaust bag of {phase_title(phase.name)} holds no CO2"
    low, high = house_limits.PLAUSIBLE_AIR_CO2_PCT
    if air_pct is not None and not low <= air_pct <= high:
        yield f"the air bag of {phase_title(phase.name)} holds {air_pct:.3g} % CO2, and air has {low:g} to {high:g} %"
    if figures.dilution_factor is not None and figures.dilution_factor <= 1:
        yield f"the dilution factor is {figures.dilution_factor:.3g} in {phase_title(phase.name)}"


def wrong_distances(data: CycleData) -> Iterator[str]:
    for phase, traced_km in zip(data.phases, traced_distances_km(data) or [], strict=False):
        allowed_km = max(
            house_limits.DISTANCE_AGAINST_TRACE_KM, house_limits.DISTANCE_AGAINST_TRACE_PCT / 100 * traced_km
        )
        if phase.complete and phase.distance_km is not None and abs(phase.distance_km - traced_km) > allowed_km:
            title = phase_title(phase.name)
            yield f"{title} is {phase.distance_km:.3f} km long, but its speeds give {traced_km:.3f} km"


def opposite_signs(data: CycleData, vehicle: Vehicle) -> Iterator[str]:
    """Name the batteries whose charge and energy differ in sign.

    Step 3 reads only the charge, so a wrong sign there would correct in the wrong direction.
    """
    for phase in data.phases:
        for name, change in phase.batteries.items():
            if change.charge_ah is None or change.energy_wh is None:
                continue
            low_wh, high_wh = sorted((change.charge_ah * vehicle.batteries[name].nominal_voltage_v, change.energy_wh))
            if min(-low_wh, high_wh) > house_limits.OPPOSITE_BATTERY_SIGNS_WH:
                title = phase_title(phase.name)
                yield f"charge and energy of {name} differ in sign in {title}; both are negative on discharge"


def _implausible(data: CycleData, cycle: CycleResult, corrected: Corrected | None, regulated: bool) -> Iterator[str]:
    low, high = house_limits.PLAUSIBLE_CO2_G_PER_KM
    phases: list[PhaseFigures | PhaseConsumption] = [*cycle.phases, *(corrected.phases if corrected else [])]
    for phase in phases:
        co2 = phase.co2_g_per_km
        if co2 is not None and (co2 <= 0 or (regulated and not low <= co2 <= high)):
            yield f"CO2 is {co2:.4g} g/km in {phase_title(phase.name)}"
    for given, figures in zip(data.phases, cycle.phases, strict=True):
        yield from implausible_bags(given, figures)
    yield from wrong_distances(data)


def _far_below_zero(cycle: CycleResult) -> str | None:
    for key, least in house_limits.LEAST_POLLUTANT_G_PER_KM.items():
        if (value := getattr(cycle.total, key) or 0) < least:
            return (
                f"{quantity_of(key)} is {value:.3g} g/km, further below zero than noise explains. "
                "Is the air bag's reading right?"
            )
    return None


def plausibility_check(
    data: CycleData, cycle: CycleResult, corrected: Corrected | None, vehicle: Vehicle, regulated: bool
) -> Check:
    rule = Rule(
        id="plausibility", subject="Plausibility", limit="figures that can be true", paragraph=house_limits.PARAGRAPH
    )
    if problem := next(chain(_implausible(data, cycle, corrected, regulated), opposite_signs(data, vehicle)), None):
        return rule.says("fail", problem)
    if all(phase.co2_g_per_km is None for phase in cycle.phases):
        return rule.unmeasured("there is no CO2 figure to judge")
    if regulated and (problem := _far_below_zero(cycle)):
        return rule.unmeasured(problem)
    # Only a warning: for a very clean vehicle, the analysers' noise is enough to cause it.
    if negative := [key for key in emission_keys(GASES.values()) if (getattr(cycle.total, key) or 0) < 0]:
        names = ", ".join(map(quantity_of, negative))
        return rule.says("warn", f"{names} below zero after the dilution air's share is taken out")
    return rule.says("pass", "CO2, dilution and distances are plausible")
