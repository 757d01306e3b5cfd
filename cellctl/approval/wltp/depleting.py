"""One charge-depleting test within its family (Table A8/8, steps 4 to 12; Table A8/9, steps 2 to 7)."""

from collections.abc import Sequence

from cellctl.approval.campaign import Test
from cellctl.approval.values import CITY, CYCLE, Values, known
from cellctl.approval.wltp import emissions
from cellctl.approval.wltp.electric import first_cycle
from cellctl.approval.wltp.work import Work
from cellctl.errors import InputError
from cellctl.model.electrified import ChargeDepleting, Period
from cellctl.model.result import Corrected, CycleResult, Pollutants
from cellctl.results.formulas.consumption import consumption_keys
from cellctl.results.wltp.depleting import MEANS, depleting_figures
from cellctl.results.wltp.sustaining import balanced, balanced_of
from cellctl.results.wltp.weighting import Sustaining, with_sustaining


def own_figures(test: Test) -> ChargeDepleting:
    if test.result.charge_depleting is None:
        raise InputError(f"{test.name}: it gives no charge-depleting figures. `cellctl results` on it says why")
    return test.result.charge_depleting


def _at_zero_consumption(test: Test, cycle: CycleResult, work: Work) -> CycleResult:
    """Correct a confirmation cycle that counts because vehicle L ran a cycle longer (Sub-Annex 8, 4.1.2 and 4.2.2)."""
    vehicle, what, phases = test.handoff.vehicle, balanced_of(work.vehicle), []
    for phase in cycle.phases:
        value = balanced(phase, what.key, getattr(vehicle.corrections, what.coefficient_key))
        if value is None:
            raise InputError(
                f"{test.name}: vehicle L depleted for one more cycle, so this confirmation cycle must be whole "
                f"and corrected. Give {what.coefficient_key} under corrections"
            )
        fuel = consumption_keys(vehicle, work.edition, cycle.total.thc_g_per_km, cycle.total.co_g_per_km, value)
        phases.append(phase.model_copy(update={**fuel, what.key: value, "battery_change_wh": 0.0}))
    return cycle.model_copy(update={"phases": phases})


def summed_cycles(test: Test, count: int, work: Work) -> tuple[list[CycleResult], ChargeDepleting]:
    """Return as many cycles as vehicle L needed, and the figures summed over them."""
    transition, cycles = own_figures(test).transition_cycle, test.result.cycles[:count]
    cycles = cycles[:transition] + [_at_zero_consumption(test, cycle, work) for cycle in cycles[transition:]]
    whole = len(cycles) == count and all(phase.complete for phase in test.handoff.cycles[count - 1].phases)
    figures = depleting_figures(test.handoff, cycles, count, work.edition) if whole else None
    if figures is None:
        raise InputError(f"{test.name}: it needs {count} whole cycles, as many as vehicle L depleted for")
    return cycles, figures


def alone(test: Test, count: int, work: Work) -> dict[str, float]:
    by_itself, (_, summed) = own_figures(test), summed_cycles(test, count, work)
    figures = known(summed, [*MEANS.values(), "mains_cd_wh_per_km", "utility_factor"])
    figures |= known(by_itself, ["aer_km", "r_cdc_km"]) | emissions.of_test(test)
    # A production check drives the first cycle without the engine, or not at all (Annex B8, Appendix 8, 2.1).
    electric = all(phase.engine_ran is False for phase in test.handoff.cycles[0].phases)
    return figures | (first_cycle(test) if electric else {})


def _partner(work: Work, ratio: float) -> Sustaining:
    """Return the approved sustaining values. The ranges take M_CD / M_CS alone, so the ratio may divide M_CS."""
    key, measured = balanced_of(work.vehicle).key, work.tests[0].result.cycles[0]

    def figure(period: str) -> dict[str, float]:
        return {key: work.values[period][key] / ratio} if key in work.values.get(period, ()) else {}

    phases = [{"name": phase.name, **figure(phase.name)} for phase in measured.phases]
    return Sustaining(measured, Corrected.model_validate({**figure(CYCLE), "phases": phases}), key, Pollutants())


def ranges(test: Test, work: Work, ratio: float = 1.0) -> Values:
    """Return EAER and EC with the ratio of declared to mean CO2, and R_CDA without it."""

    def together(ratio: float) -> ChargeDepleting:
        recharge_wh = test.handoff.recharge_energy_wh
        return with_sustaining(by_itself, test.result.cycles, _partner(work, ratio), recharge_wh, work.edition)

    def period(figures: Period) -> dict[str, float]:
        return ({} if figures.range_km is None else {"eaer_km": figures.range_km}) | known(figures, ["mains_wh_per_km"])

    by_itself = own_figures(test)
    scaled = together(ratio)
    city = (period(scaled.city) if scaled.city else {}) | (
        {"aer_km": by_itself.aer_city_km} if by_itself.aer_city_km else {}
    )
    return {
        CYCLE: known(scaled, ["eaer_km", "mains_wh_per_km"]) | known(together(1.0), ["r_cda_km", "fuel_cd_km_per_l"]),
        **{phase.name: period(phase) for phase in scaled.phases},
        CITY: city,
    }


def transition_cycles(tests: Sequence[Test]) -> list[int]:
    return sorted({own_figures(test).transition_cycle for test in tests})
