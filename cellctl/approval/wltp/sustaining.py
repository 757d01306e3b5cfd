"""Combustion, charge-sustaining and fuel-cell tests: mean, declared value, phases and fuel.

Table A7/1, steps 6 to 8, and their like in Tables A8/5 to A8/7.
"""

from collections.abc import Mapping

from cellctl.approval.campaign import Test
from cellctl.approval.result import Judgement
from cellctl.approval.values import CYCLE, Values, known, mean, period_names
from cellctl.approval.wltp import emissions
from cellctl.approval.wltp.work import Work
from cellctl.errors import InputError
from cellctl.model.result import Consumption
from cellctl.results.formulas.consumption import consumption_keys, fuel_efficiency

CO2, HYDROGEN = "co2_g_per_km", "fuel_kg_per_100km"


def figures_of(test: Test) -> Values:
    """Return the result of one test (step 5)."""
    corrected = test.result.corrected
    if corrected is None:
        why = next((note for note in test.result.notes if note.startswith("No corrected")), "No corrected figures.")
        raise InputError(f"{test.name}: {why}")
    phases = zip(period_names(phase.name for phase in corrected.phases), corrected.phases, strict=True)
    return {
        CYCLE: known(corrected, Consumption.model_fields) | emissions.of_test(test),
        **{name: known(phase, Consumption.model_fields) for name, phase in phases},
    }


def _fuel(work: Work, co2_g_per_km: float) -> dict[str, float]:
    """Return fuel consumption with the whole cycle's HC and CO, for a phase too (step 8)."""
    hc, co = emissions.hc_and_co_g_per_km(work.emissions)
    keys = consumption_keys(
        work.vehicle, work.edition, hc, co, co2_g_per_km, efficiency=work.edition.reports_fuel_efficiency
    )
    if not keys:
        raise InputError(f"{work.tests[0].name}: fuel consumption needs THC, CO and the fuel's density")
    return {key: value for key, value in keys.items() if value is not None}


def _cycle_value(work: Work, approved: Mapping[str, float], key: str) -> float:
    """Return the approved value. Where fuel efficiency is declared, its equation is solved for CO2 (step 6)."""
    if key in approved:
        return approved[key]
    consumption = 100 / approved[f"fuel_km_per_{work.fuel_unit}"]
    if key == HYDROGEN:
        return consumption
    at_zero, at_one = (_fuel(work, co2)[f"fuel_{work.fuel_unit}_per_100km"] for co2 in (0.0, 1.0))
    return (consumption - at_zero) / (at_one - at_zero)


def _aligned(work: Work, means: Values, judgement: Judgement, key: str) -> tuple[dict[str, float], dict[str, float]]:
    """Align the phases with the approved value (Sub-Annex 6, 1.1.2.4.1). If the declared one fell, they are means."""
    total, distances_km = _cycle_value(work, judgement.approved, key), work.target.distances_km
    phases = {name: figures[key] for name, figures in means.items() if name != CYCLE and key in figures}
    if not phases or len(phases) < len(means) - 1:
        if key == CO2:
            raise InputError(
                f"{work.tests[0].name}: the phases have no corrected CO2. Give k_co2_g_per_wh under corrections"
            )
        return {CYCLE: total}, {}
    combined = sum(value * distances_km[name] for name, value in phases.items()) / distances_km[CYCLE]
    factor = 1.0 if judgement.replaced or combined <= 0 else total / combined
    terms = {"phases_combined": combined, "adjustment_factor": factor}
    return {CYCLE: total, **{name: value * factor for name, value in phases.items()}}, terms


def evaluate(work: Work) -> None:
    figures = [figures_of(test) for test in work.tests]
    judgement, means = work.judge("type1", work.tests, figures), mean(figures)
    work.means.append(work.step("mean", "Mean of the tests", means))
    work.emissions = emissions.among(means[CYCLE])
    key = HYDROGEN if work.vehicle.has_fuel_cell else CO2
    aligned, terms = _aligned(work, means, judgement, key)
    values = {period: {key: value} for period, value in aligned.items()}
    if key == HYDROGEN and work.edition.reports_fuel_efficiency:
        for period, value in aligned.items():
            values[period] |= {"fuel_km_per_kg": km} if (km := fuel_efficiency(value)) else {}
    work.keep("aligned", "Phases aligned with the approved value", values, **terms)
    if key == CO2:
        work.keep("fuel", "Fuel consumption", {period: _fuel(work, co2) for period, co2 in aligned.items()})
