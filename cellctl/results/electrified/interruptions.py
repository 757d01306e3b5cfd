"""A range test that was interrupted and taken up. No text foresees it, so each gap is judged as a break."""

from collections.abc import Sequence

from cellctl.cycles.constant_speed import CONSTANT_SPEED
from cellctl.model.check import Check, Rule
from cellctl.model.handoff import CycleData, Handoff, Interruption
from cellctl.model.recording import named
from cellctl.model.vehicle import Vehicle
from cellctl.regulations import Edition, house_limits
from cellctl.regulations.electrified import INERTIA_FACTOR
from cellctl.regulations.electrified_rules import rules_of
from cellctl.results.formulas.masses import sum_if_known

INTERRUPTION = "interruption"
WHY_UNBRIDGED = {
    "no-counter": "the sensor of battery {} gave no counter to bridge it",
    "no-readings": "the current of battery {} has a gap that cannot be bridged",
    "counter-restarted": "the counter of battery {} fell back to zero: its sensor was restarted, or it was charged",
}


def was_cut(cycle: CycleData) -> bool:
    """Say whether an interruption ended the cycle, and not its trace or the break-off."""
    return cycle.interruption is not None and not cycle.phases[-1].complete


def leads_to_the_end(index: int, cycles: Sequence[CycleData]) -> bool:
    """Say whether no whole cycle lies between this one and the last."""
    return index < len(cycles) - 1 and all(map(was_cut, cycles[index + 1 : -1]))


def _gaps(cycles: Sequence[CycleData]) -> list[Interruption]:
    return [cycle.interruption for cycle in cycles if cycle.interruption]


def _given_wh(gap: Interruption) -> float:
    return -sum(change.energy_wh or 0 for change in gap.batteries.values())


def with_gaps_wh(given_wh: float, cycles: Sequence[CycleData], paragraph: str) -> float:
    """Add what the batteries gave in the interruptions, since usable energy counts from the test's beginning."""
    gaps = _gaps(cycles)
    return named(given_wh + sum(map(_given_wh, gaps)), "energy_with_gaps_wh", paragraph) if gaps else given_wh


def with_gaps_km(driven_km: float, cycles: Sequence[CycleData], paragraph: str) -> float:
    gaps = _gaps(cycles)
    return (
        named(driven_km + sum(gap.distance_km or 0 for gap in gaps), "distance_with_gaps_km", paragraph)
        if gaps
        else driven_km
    )


def _range_is_distance(vehicle: Vehicle, edition: Edition) -> bool:
    return vehicle.has_engine or rules_of(edition).range_is_distance_driven


def gap_check(gap: Interruption, after_cycle: int, vehicle: Vehicle, edition: Edition) -> Check:
    """Judge what the batteries did in one gap. Its length is judged with the breaks."""
    subject, limit = f"Interruption after cycle {after_cycle}", "bridged by the sensors' counters, and no charge"
    rule = Rule(id=INTERRUPTION, subject=subject, unit="Wh", limit=limit, paragraph=house_limits.PARAGRAPH)
    whys = {why: WHY_UNBRIDGED[why].format(name) for name, why in reversed(gap.unbridged.items())}
    if restarted := whys.get("counter-restarted"):
        return rule.says("fail", restarted)
    gained_wh, hours = gap.rest_change_wh, gap.rest_s / 3600
    kinetic_wh = INERTIA_FACTOR * (vehicle.test_mass_kg or 0) * (gap.rest_from_kmh / 3.6) ** 2 / 2 / 3600
    if gained_wh > kinetic_wh + max(house_limits.RESTING_WH, house_limits.RESTING_W * hours):
        return rule.says("fail", f"the batteries gained {gained_wh:.0f} Wh, so the vehicle was charged", gained_wh)
    if -gained_wh > house_limits.DRIVING_ON_WH + house_limits.SWITCHED_ON_W * hours:
        text = f"the batteries gave {-gained_wh:.0f} Wh, so the vehicle was driven, or a counter jumped"
        return rule.says("fail", text, gained_wh)
    if whys:
        return rule.unmeasured(next(iter(whys.values())))
    if sum_if_known(getattr(gap.batteries.get(name), "energy_wh", None) for name in vehicle.batteries) is None:
        return rule.unmeasured("the energy of a battery is not known")
    if -gained_wh > house_limits.DRIVING_ON_WH + house_limits.RESTING_W * hours:
        return rule.unmeasured(f"the batteries gave {-gained_wh:.0f} Wh, so the vehicle was left on, or was driven")
    if _range_is_distance(vehicle, edition):
        if gap.distance_km is None:
            return rule.unmeasured("the dyno's counter does not show how far the vehicle rolled on")
        if -gained_wh > house_limits.UNCOUNTED_WH:
            return rule.unmeasured(f"{-gained_wh:.0f} Wh were used at rest, which shortens the distance")
    change_wh = -_given_wh(gap)
    return rule.says("warn", f"the batteries changed by {change_wh:+.1f} Wh, bridged by their counters", change_wh)


def gap_checks(handoff: Handoff, edition: Edition) -> list[Check]:
    return [
        gap_check(cycle.interruption, number, handoff.vehicle, edition)
        for number, cycle in enumerate(handoff.cycles, 1)
        if cycle.interruption
    ]


def deviations(handoff: Handoff) -> list[str]:
    """Name each break within a cycle. Only the constant-speed segments may have one (Sub-Annex 8, 3.4.4)."""
    return [
        f"Cycle {number} was cut by an interruption, where the text allows no break"
        for number, cycle in enumerate(handoff.cycles, 1)
        if was_cut(cycle) and cycle.name != CONSTANT_SPEED
    ]


def gap_notes(handoff: Handoff, edition: Edition) -> list[str]:
    """Say how each gap counts, and each cycle that was cut."""
    if _range_is_distance(handoff.vehicle, edition):
        of_cut, of_whole = "Its distance and the way to a standstill count towards the range", ""
    else:
        of_cut = "Its energy and the gap's are usable energy, but it enters no consumption and has no weight"
        of_whole = ", and its energy as usable energy"
    return [
        f"Cycle {number} was cut by an interruption, which counts as a break, and the next began afresh. {of_cut}. "
        "The text foresees no such cycle: whether the test stands is for the authority to say."
        if was_cut(cycle)
        else f"The test was interrupted after cycle {number}. The gap counts as a break{of_whole}."
        for number, cycle in enumerate(handoff.cycles, 1)
        if cycle.interruption
    ]
