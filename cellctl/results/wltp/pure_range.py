"""Range and consumption of a pure electric vehicle (Sub-Annex 8, 4.3.4 and 4.4.2)."""

import re
from collections.abc import Sequence
from itertools import pairwise

from cellctl.model.electrified import Electric, Period
from cellctl.model.handoff import CycleData, Handoff
from cellctl.model.recording import named
from cellctl.model.result import CycleResult, PhaseFigures
from cellctl.regulations import Edition
from cellctl.regulations.electrified_rules import rules_of
from cellctl.results.electrified.driving import followed_phases, is_cut, is_fading
from cellctl.results.electrified.interruptions import was_cut, with_gaps_km, with_gaps_wh
from cellctl.results.electrified.rules import CONSTANT_SPEED, Method
from cellctl.results.wltp.periods import CITY, mains_wh_per_km, occurrences, stretch, weighted_consumption

# D stands for a cycle and C for a constant-speed segment, which breaks may split (3.4.4.2.1).
SEQUENCES = {"consecutive": "D+", "shortened": "DDC*DDC+"}


def method_of(handoff: Handoff) -> Method:
    """Return the range procedure as it is named, or else as the cycles show it."""
    mixed = len({cycle.name for cycle in handoff.cycles}) > 1
    return "shortened" if handoff.method == "shortened" or (handoff.method is None and mixed) else "consecutive"


def why_out_of_sequence(cycles: Sequence[CycleData], method: Method, edition: Edition) -> str | None:
    kinds = "".join("C" if cycle.name == CONSTANT_SPEED else "D" for cycle in cycles)
    names = [cycle.name for cycle in cycles if cycle.name != CONSTANT_SPEED]
    in_order = re.fullmatch(SEQUENCES[method], kinds)
    if method == "shortened":
        if not in_order and re.fullmatch("D|DDC*D{0,2}", kinds):
            return "the test ended before the last constant-speed segment: lower the vehicle's estimated range"
        with_city = rules_of(edition).segment_ends_with == "city"
        if not in_order or names[:2] != names[2:] or (names[0] != names[1]) != with_city:
            return f"it must be cycle, {'city cycle' if with_city else 'cycle'} and constant speed, twice over"
        for cycle, following in pairwise(cycles):
            if (
                cycle.interruption
                and cycle.name != CONSTANT_SPEED
                and (is_cut(cycle) or following.name != CONSTANT_SPEED)
            ):
                return "a dynamic segment was interrupted, and must be driven whole and without a break"
    elif not in_order or len(set(names)) > 1:
        return "it must repeat one cycle"
    if was_cut(cycles[0]):
        return "the first cycle was interrupted, which is driven from cold and has a weight of its own"
    return "the vehicle broke off before it had driven one whole cycle" if is_cut(cycles[0]) else None


def end_segment_share(
    handoff: Handoff, cycles: Sequence[CycleResult], usable_wh: float, paragraph: str
) -> float | None:
    last_dynamic = max(index for index, cycle in enumerate(cycles) if cycle.name != CONSTANT_SPEED)
    end_wh = [-(phase.battery_change_wh or 0) for cycle in cycles[last_dynamic + 1 :] for phase in cycle.phases]
    left_wh = with_gaps_wh(sum(end_wh), handoff.cycles[last_dynamic:], paragraph)
    return named(left_wh / usable_wh, "end_segment_share", paragraph) if end_wh else None


def electric_figures(handoff: Handoff, cycles: Sequence[CycleResult], edition: Edition) -> Electric | None:
    """Weight the phases of cycles that are in sequence. None unless the discharge is known throughout."""
    whole = stretch([cycle.total for cycle in cycles])
    if whole is None:
        return None
    usable_wh = with_gaps_wh(
        whole.energy_wh, handoff.cycles, "8, 4.4.2"
    )  # UBE: the phase with the break-off counts too

    def period(name: str, driven: Sequence[Sequence[PhaseFigures]]) -> Period:
        consumption = weighted_consumption(driven, usable_wh)
        if consumption is None:
            return Period(name=name)
        dc_wh_per_km, weights = consumption
        range_km = named(usable_wh / dc_wh_per_km, "range_km", "8, 4.4.2")
        mains = mains_wh_per_km(handoff.recharge_energy_wh, range_km)
        return Period(name=name, range_km=range_km, dc_wh_per_km=dc_wh_per_km, mains_wh_per_km=mains, weights=weights)

    first = cycles[0]
    dynamic = [
        (
            cycle.name,
            followed_phases(data, cycle, edition)
            if is_cut(data) or is_fading(index, handoff.cycles, edition)
            else cycle.phases,
        )
        for index, (data, cycle) in enumerate(zip(handoff.cycles, cycles, strict=True))
        if cycle.name != CONSTANT_SPEED and not was_cut(data)
    ]
    total = period(
        first.name, [phases for name, phases in dynamic if name == first.name and len(phases) == len(first.phases)]
    )
    if total.range_km is None or total.dc_wh_per_km is None:
        return None
    driven = [phases for _, phases in dynamic]
    cities = occurrences(driven, CITY) if edition.has_city_values else []
    return Electric(
        method=method_of(handoff),
        usable_energy_wh=usable_wh,
        driven_km=with_gaps_km(whole.distance_km, handoff.cycles, "8, 4.3"),
        dc_wh_per_km=total.dc_wh_per_km,
        range_km=total.range_km,
        mains_wh_per_km=total.mains_wh_per_km,
        weights=total.weights,
        end_segment_share=end_segment_share(handoff, cycles, usable_wh, "8, 3.4.4.2.1.2"),
        city=period(CITY, cities) if cities else None,
        phases=[
            period(name, occurrences(driven, name)) for name in dict.fromkeys(phase.name for phase in first.phases)
        ],
    )
