"""A charge-depleting and a charge-sustaining test together (Sub-Annex 8, 4.1.3, 4.2.3, 4.3.3, 4.4.4 and 4.4.5)."""

from collections.abc import Sequence
from dataclasses import dataclass

from cellctl.model.electrified import ChargeDepleting, Period, Weighted
from cellctl.model.gases import OPTIONAL_GASES
from cellctl.model.recording import formula, named
from cellctl.model.result import Consumption, Corrected, CycleResult, Figures, Pollutants
from cellctl.regulations import Edition
from cellctl.regulations.electrified import CITY_PHASES
from cellctl.results.formulas.consumption import fuel_efficiency
from cellctl.results.formulas.masses import all_known, combined
from cellctl.results.wltp.periods import CITY, by_distance, mains_wh_per_km, occurrences, stretch
from cellctl.results.wltp.utility import weighted_sum


@dataclass(frozen=True)
class Sustaining:
    """The charge-sustaining test. `key` is what the ranges compare: CO2, or for a fuel cell, hydrogen."""

    measured: CycleResult
    corrected: Corrected
    key: str
    pollutants: Pollutants

    def total(self, key: str) -> float | None:
        """Return a figure of the whole cycle, as step 5 of Table A8/5 leaves it."""
        source: Corrected | Pollutants | Figures
        if key in Consumption.model_fields:
            source = self.corrected
        elif key in Pollutants.model_fields:
            source = self.pollutants
        elif any(key == gas.figure_key for gas in OPTIONAL_GASES):  # no step corrects them
            source = self.measured.total
        else:
            return self.pollutants.g_per_km(key.removesuffix("_g_per_km"))
        value: float | None = getattr(source, key)
        return value

    def period(self, name: str) -> float | None:
        names = CITY_PHASES if name == CITY else (name,)
        values = all_known(getattr(phase, self.key) for phase in self.corrected.phases if phase.name in names)
        distances_km = all_known(phase.distance_km for phase in self.measured.phases if phase.name in names)
        return combined(values, distances_km) if values and distances_km else None


@formula("8, 4.4.4")
def electric_share(sustaining: float | None, depleting: float | None) -> float | None:
    """Return (M_CS - M_CD) / M_CS."""
    return None if sustaining is None or depleting is None or sustaining <= 0 else 1 - depleting / sustaining


def transition_share(cycles: Sequence[CycleResult], partner: Sustaining) -> float | None:
    """Return k_CD (4.4.5). Where the first cycle is the transition, the earlier ones count as emitting nothing."""
    sustaining, last = partner.total(partner.key), by_distance([cycles[-1].total], partner.key)
    earlier = by_distance([cycle.total for cycle in cycles[:-1]], partner.key) if len(cycles) > 1 else 0.0
    if sustaining is None or last is None or earlier is None or sustaining <= earlier:
        return None
    return named((sustaining - last) / (sustaining - earlier), "transition_share", "8, 4.4.5")


def _depleting_km_per_l(cycles: Sequence[CycleResult], share: float, actual_km: float) -> float | None:
    """Return FE_CD where there are no utility factors, worked in litres. Recalled: the topic "depleting"."""
    fuel = all_known(cycle.total.fuel_l_per_100km for cycle in cycles)
    if fuel is None or actual_km <= 0:
        return None
    litres = [per_100km * (cycle.total.distance_km or 0) / 100 for per_100km, cycle in zip(fuel, cycles, strict=True)]
    return fuel_efficiency(named(100 * (sum(litres[:-1]) + share * litres[-1]) / actual_km, "l_per_100km", "8, 4.2.2"))


def _period(
    name: str, cycles: Sequence[CycleResult], depleted_wh: float, partner: Sustaining, recharge_wh: float | None
) -> Period:
    """Return a period's range EAER_p and consumption EC_p (4.4.4.2 and 4.3.3.2)."""
    phases = [phase for occurrence in occurrences((cycle.phases for cycle in cycles), name) for phase in occurrence]
    driven, share = stretch(phases), electric_share(partner.period(name), by_distance(phases, partner.key))
    if driven is None or share is None or driven.energy_wh <= 0:
        return Period(name=name)
    range_km = named(share * depleted_wh / driven.wh_per_km, "range_km", "8, 4.4.4.2")
    mains = mains_wh_per_km(recharge_wh, range_km)
    return Period(name=name, range_km=range_km, dc_wh_per_km=driven.wh_per_km, mains_wh_per_km=mains)


def _weighted(factors: Sequence[float], cycles: Sequence[CycleResult], partner: Sustaining) -> Weighted:
    figures, utility = {}, named(sum(factors), "utility_factor", "8, 4.1.3")
    for key in Weighted.model_fields:
        # One filter serves a whole cycle, so its PM stands for each of the cycle's phases (4.1.3.3).
        parts = [cycle.total if key == "pm_mg_per_km" else phase for cycle in cycles for phase in cycle.phases]
        depleting = weighted_sum(factors, [getattr(part, key) for part in parts])
        if depleting is not None and (sustaining := partner.total(key)) is not None:
            figures[key] = named(
                depleting + (1 - utility) * sustaining, key, "8, 4.2.3" if "fuel" in key else "8, 4.1.3"
            )
    return Weighted(**figures)


def with_sustaining(
    alone: ChargeDepleting,
    all_cycles: Sequence[CycleResult],
    partner: Sustaining,
    recharge_wh: float | None,
    edition: Edition,
) -> ChargeDepleting:
    cycles, r_cdc_km, depleted_wh = all_cycles[: alone.transition_cycle], alone.r_cdc_km, alone.depleted_energy_wh
    assert r_cdc_km is not None and depleted_wh is not None  # only UN R101 leaves them out
    electric = electric_share(partner.total(partner.key), by_distance([cycle.total for cycle in cycles], partner.key))
    eaer_km = None if electric is None else named(electric * r_cdc_km, "eaer_km", "8, 4.4.4.1")
    share, actual_km, km_per_l = transition_share(cycles, partner), None, None
    if share is not None:
        actual_km = named(r_cdc_km - (1 - share) * (cycles[-1].total.distance_km or 0), "r_cda_km", "8, 4.4.5")
        km_per_l = _depleting_km_per_l(cycles, share, actual_km) if edition.reports_fuel_efficiency else None

    def period(name: str) -> Period:
        return _period(name, cycles, depleted_wh, partner, recharge_wh)

    factors = alone.phase_utility_factors
    figures = {
        "eaer_km": eaer_km,
        "mains_wh_per_km": mains_wh_per_km(recharge_wh, eaer_km),
        "r_cda_km": actual_km,
        "transition_share": share,
        "fuel_cd_km_per_l": km_per_l,
        "city": period(CITY) if edition.has_city_values else None,
        "phases": [period(name) for name in dict.fromkeys(phase.name for phase in cycles[0].phases)],
        "weighted": _weighted(factors, cycles, partner) if factors else None,
    }
    return alone.model_copy(update=figures)
