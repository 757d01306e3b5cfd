"""Range and consumption of a pure electric vehicle under UN R101 (Annex 7, 5.2.5; in 2005, Annexes 7 and 9)."""

from collections.abc import Sequence

from cellctl.model.check import Check, Rule
from cellctl.model.electrified import Electric
from cellctl.model.handoff import Handoff
from cellctl.model.recording import formula, named
from cellctl.model.result import CycleResult
from cellctl.regulations import Edition
from cellctl.regulations.electrified_rules import cite
from cellctl.results.electrified.driving import is_cut
from cellctl.results.electrified.interruptions import with_gaps_km, with_gaps_wh
from cellctl.results.electrified.rules import CONSTANT_SPEED
from cellctl.results.wltp.periods import stretch
from cellctl.results.wltp.pure_range import end_segment_share, method_of

WEIGHTING = "Annex 7, 5.2.5.2"


def given_wh(cycles: Sequence[CycleResult]) -> float:
    return named(-sum(cycle.total.battery_change_wh or 0 for cycle in cycles), "energy_wh", "Annex 7, 5.2.5.1")


def driven_km(cycles: Sequence[CycleResult], paragraph: str = "Annex 7, 5.2.5.1") -> float:
    return named(sum(cycle.total.distance_km or 0 for cycle in cycles), "distance_km", paragraph)


@formula("Annex 7, 5.2.5.1")
def dc_wh_per_km(energy_wh: float, distance_km: float) -> float:
    return energy_wh / distance_km


@formula(WEIGHTING)
def own_weight(energy_wh: float, usable_wh: float) -> float:
    return energy_wh / usable_wh


def weights(energies_wh: Sequence[float], usable_wh: float) -> list[float]:
    """Return the weights k, whose sum is always 1: two periods weigh by their energy, and others share the rest.

    For two dynamic segments that is the text. For two complete cycles it is not: see `weighting_checks`.
    """
    first = [own_weight(energy_wh, usable_wh) for energy_wh in energies_wh[:-1][:2]]
    others = len(energies_wh) - len(first)
    return first + [named((1 - sum(first)) / others, "weight", WEIGHTING)] * others


@formula(WEIGHTING)
def range_km(usable_wh: float, dc_wh_per_km: float) -> float:
    return usable_wh / dc_wh_per_km


@formula("Annex 7, 5.2.5.3, or in 2005 2.4.4")
def mains_wh_per_km(recharge_wh: float | None, distance_km: float) -> float | None:
    return None if recharge_wh is None else recharge_wh / distance_km


def _periods(handoff: Handoff, cycles: Sequence[CycleResult]) -> list[list[CycleResult]]:
    """Return the complete cycles, or the two dynamic segments."""
    pairs = zip(handoff.cycles, cycles, strict=True)
    whole = [cycle for data, cycle in pairs if cycle.name != CONSTANT_SPEED and not is_cut(data)]
    return [whole[:2], whole[2:]] if method_of(handoff) == "shortened" else [[cycle] for cycle in whole]


def by_cycles(handoff: Handoff, cycles: Sequence[CycleResult], edition: Edition) -> Electric | None:
    """Weight cycles that are in sequence. None unless the batteries' discharge is known throughout."""
    periods = _periods(handoff, cycles)
    stretches = [stretch([cycle.total for cycle in period]) for period in (cycles, *periods)]
    if any(driven is None or driven.energy_wh <= 0 for driven in stretches):
        return None
    usable_wh = named(with_gaps_wh(given_wh(cycles), handoff.cycles, WEIGHTING), "usable_energy_wh", WEIGHTING)
    energies_wh = [given_wh(period) for period in periods]
    factors = weights(energies_wh, usable_wh)
    consumptions = [dc_wh_per_km(wh, driven_km(period)) for wh, period in zip(energies_wh, periods, strict=True)]
    weighted = named(
        sum(k * wh_per_km for k, wh_per_km in zip(factors, consumptions, strict=True)), "dc_wh_per_km", WEIGHTING
    )
    if weighted <= 0:
        return None
    computed_km = range_km(usable_wh, weighted)
    return Electric(
        method=method_of(handoff),
        usable_energy_wh=usable_wh,
        driven_km=with_gaps_km(driven_km(cycles), handoff.cycles, WEIGHTING),
        dc_wh_per_km=weighted,
        range_km=computed_km,
        mains_wh_per_km=mains_wh_per_km(handoff.recharge_energy_wh, computed_km),
        weights=factors,
        end_segment_share=end_segment_share(handoff, cycles, usable_wh, "Annex 7, 3.2"),
        city=None,
        phases=[],
    )


def by_distance(handoff: Handoff, cycles: Sequence[CycleResult], edition: Edition) -> Electric | None:
    """Follow the text of 2005, in which one test's distance is the range, and another's divides the recharge."""
    if stretch([cycle.total for cycle in cycles]) is None:
        return None
    is_range = handoff.procedure_type.measures_range
    paragraph = "Annex 9, 4.2.1.5" if is_range else "Annex 7, 2.4.2"
    distance_km = with_gaps_km(driven_km(cycles, paragraph), handoff.cycles, paragraph)
    return Electric(
        method="consecutive" if is_range else "consumption",
        usable_energy_wh=with_gaps_wh(given_wh(cycles), handoff.cycles, paragraph),
        driven_km=distance_km,
        dc_wh_per_km=dc_wh_per_km(with_gaps_wh(given_wh(cycles), handoff.cycles, paragraph), distance_km),
        range_km=distance_km if is_range else None,
        mains_wh_per_km=None if is_range else mains_wh_per_km(handoff.recharge_energy_wh, distance_km),
        weights=[],
        end_segment_share=None,
        city=None,
        phases=[],
    )


def weighting_checks(
    electric: Electric, handoff: Handoff, cycles: Sequence[CycleResult], edition: Edition
) -> list[Check]:
    """Warn where the figure departs from the printed weights, or there are none."""
    rule = Rule(id="weights", subject="Weights", limit="three complete cycles", paragraph=cite(edition, "range"))
    if electric.method != "consecutive" or len(electric.weights) not in (1, 2):
        return []
    if len(electric.weights) == 1:
        return [rule.says("warn", "the text has none for one complete cycle, so that cycle takes the whole weight")]
    usable_wh = electric.usable_energy_wh
    periods = _periods(handoff, cycles)
    printed_km = usable_wh / sum(given_wh(period) ** 2 / usable_wh / driven_km(period) for period in periods)
    text = f"k2 is taken as 1 - k1. The printed weights add up to less than 1, and would give {printed_km:.1f} km"
    return [rule.says("warn", text, printed_km)]
