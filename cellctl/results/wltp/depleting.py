"""What a charge-depleting test gives by itself (Sub-Annex 8, 4.1.2, 4.2.2, 4.3.1, 4.3.2, 4.4.1 and 4.4.3)."""

from collections.abc import Sequence
from typing import Any

from cellctl.model.electrified import ChargeDepleting
from cellctl.model.handoff import Handoff, PhaseData
from cellctl.model.recording import named
from cellctl.model.result import CycleResult, PhaseFigures
from cellctl.regulations import Edition
from cellctl.results.formulas.masses import LEAST_DISTANCE_KM, all_known
from cellctl.results.wltp.periods import CITY, by_distance, occurrences, stretch, weighted_consumption
from cellctl.results.wltp.utility import UtilityCurve, utility_curve, weighted_sum

# Each figure of a phase, and the name of its charge-depleting mean.
MEANS = {
    "co2_g_per_km": "co2_cd_g_per_km",
    "fuel_l_per_100km": "fuel_cd_l_per_100km",
    "fuel_m3_per_100km": "fuel_cd_m3_per_100km",
    "fuel_kg_per_100km": "fuel_cd_kg_per_100km",
}


def phases_before_engine(phases: Sequence[PhaseData]) -> int | None:
    """Count the phases before the engine's start. None if it never ran, or that is not known of each phase."""
    first = next((index for index, phase in enumerate(phases) if phase.engine_ran is not False), None)
    return first if first is not None and phases[first].engine_ran else None


def all_electric_range_km(phases: Sequence[PhaseData]) -> float | None:
    """Return AER, the distance up to the engine's start (4.4.1.1)."""
    count = phases_before_engine(phases)
    if count is None:
        return None
    parts_km = all_known([*(phase.distance_km for phase in phases[:count]), phases[count].engine_start_km])
    return named(sum(parts_km), "aer_km", "8, 4.4.1.1") if parts_km else None


def all_electric_city_range_km(phases: Sequence[PhaseData], cycles: Sequence[CycleResult]) -> float | None:
    """Return AER city, from the phases before the one in which the engine starts (4.4.1.2.2)."""
    left = phases_before_engine(phases) or 0
    electric: list[list[PhaseFigures]] = []
    for cycle in cycles:
        electric.append(cycle.phases[:left])
        left -= len(electric[-1])
    usable = stretch([phase for in_cycle in electric for phase in in_cycle])
    city = usable and weighted_consumption(occurrences(electric, CITY), usable.energy_wh)
    return named(usable.energy_wh / city[0], "aer_city_km", "8, 4.4.1.2.2") if usable and city else None


def _by_utility(phases: Sequence[PhaseFigures], curve: UtilityCurve, mains_for_each_wh: float | None) -> dict[str, Any]:
    stretches = [whole_phase for phase in phases if (whole_phase := stretch([phase]))]
    factors = curve.factors([driven.distance_km for driven in stretches])
    total = named(sum(factors), "utility_factor", "8, 4.1.2")
    figures: dict[str, Any] = {
        "utility_factor": total,
        "utility_distance_km": named(curve.distance_km, "utility_distance_km", "8, Appendix 5"),
        "phase_utility_factors": factors,
    }
    for key, name in MEANS.items():
        weighted = weighted_sum(factors, [getattr(phase, key) for phase in phases])
        paragraph = "8, 4.2.2" if "fuel" in key else "8, 4.1.2"
        figures[name] = None if weighted is None else named(weighted / total, name, paragraph)
    if mains_for_each_wh is not None:
        mains = sum(uf * driven.wh_per_km * mains_for_each_wh for uf, driven in zip(factors, stretches, strict=True))
        mains = named(mains, "mains_weighted_wh_per_km", "8, 4.3.2")
        figures |= {
            "mains_weighted_wh_per_km": mains,
            "mains_cd_wh_per_km": named(mains / total, "mains_cd_wh_per_km", "8, 4.3.1"),
        }
    return figures


def depleting_figures(
    handoff: Handoff, cycles: Sequence[CycleResult], transition: int, edition: Edition
) -> ChargeDepleting | None:
    """Sum the figures to the end of the transition cycle. None unless the discharge is known up to there."""
    phases = [phase for cycle in cycles[:transition] for phase in cycle.phases]
    whole = stretch(phases)
    if whole is None or whole.energy_wh <= 0 or any((phase.distance_km or 0) < LEAST_DISTANCE_KM for phase in phases):
        return None
    if curve := utility_curve(handoff.vehicle, edition):
        recharge_wh = handoff.recharge_energy_wh
        ratio = None if recharge_wh is None else named(recharge_wh / whole.energy_wh, "mains_for_each_wh", "8, 4.3.1")
        means = _by_utility(phases, curve, ratio)
    else:
        means = {"co2_cd_g_per_km": by_distance(phases, "co2_g_per_km")}  # recalled: the topic "depleting"
    return ChargeDepleting(
        transition_cycle=transition,
        r_cdc_km=whole.distance_km,
        depleted_energy_wh=whole.energy_wh,
        aer_km=all_electric_range_km(handoff.phases),
        aer_city_km=all_electric_city_range_km(handoff.phases, cycles) if edition.has_city_values else None,
        **means,
    )
