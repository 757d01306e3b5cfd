"""Ki (Sub-Annex 6, Appendix 1; R101, Annex 10) and the family correction factor (Sub-Annex 6a, 3.8.1), from runs."""

from collections.abc import Sequence
from statistics import fmean

from cellctl import regulations
from cellctl.approval.admission import VEHICLE_KEYS, Gate
from cellctl.approval.campaign import Campaign, Method, Regeneration, Run, Test
from cellctl.approval.result import Factor
from cellctl.approval.values import CYCLE, Values, known, mean
from cellctl.errors import InputError
from cellctl.model.factors import OFFSET_KEYS
from cellctl.model.procedures import TYPE1
from cellctl.model.result import Consumption
from cellctl.regulations.acceptance import KiRules
from cellctl.regulations.approval import approval_rules
from cellctl.regulations.rounding import round_half_up
from cellctl.results.final.adjustments import measured_pollutants

CO2 = "co2_g_per_km"


def _before_factors(test: Test) -> dict[str, float]:
    """Return CO2 after step 3 of Table A7/1, and the pollutants after step 2."""
    co2 = next((step.co2_g_per_km for step in test.result.steps if step.step == "3"), None)
    if not co2 or co2 < 0:
        raise InputError(f"{test.name}: it has no CO2 after step 3. `cellctl results` on it says what it lacks")
    return {CO2: co2, **known(measured_pollutants(test.result.cycles[0].total), OFFSET_KEYS.values())}


def _by_part(test: Test) -> Values:
    """Return CO2 and fuel consumption of each part, as measured (R101, Annex 10, 3.3)."""
    cycle = test.result.cycles[0]
    parts = {CYCLE: cycle.total, **{phase.name: phase for phase in cycle.phases}}
    values = {name: known(figures, Consumption.model_fields) for name, figures in parts.items()}
    if test.result.corrected is None or any(of_part.get(CO2, 0) <= 0 for of_part in values.values()):
        raise InputError(f"{test.name}: it has no CO2 for each part. `cellctl results` on it says what it lacks")
    return values


def _refuse_unprovided(systems: Sequence[Regeneration], method: Method, rules: KiRules, regulation: str) -> None:
    powertrain = systems[0].without[0].handoff.vehicle.powertrain or "ice"
    if rules.powertrains and powertrain not in rules.powertrains:
        raise InputError(f"Ki: {regulation} has it for powertrain {', '.join(rules.powertrains)}, not {powertrain}")
    if method == "offset" and not rules.has_offsets:
        raise InputError(f"Ki: {regulation} determines factors, and no offsets ({rules.paragraph})")
    if len(systems) > 1 and rules.several_paragraph is None:
        raise InputError(f"Ki: {regulation} provides for one regenerating system only")
    if len(systems) > 1 and any(len(system.without) < 2 for system in systems):
        raise InputError(
            f"Ki: each of several systems needs two or more tests without regeneration ({rules.several_paragraph})"
        )


def _rounded(value: float, gate: Gate) -> float:
    places = approval_rules(gate.regulation).factor_places
    return value if places is None else round_half_up(value, places)


def _factor(gate: Gate, **given: object) -> Factor:
    recalled = [text for test in gate.tests for text in test.result.unconfirmed]
    recalled += filter(None, [approval_rules(gate.regulation).unconfirmed.get("factors")])
    runs = [test.name for test in gate.tests]
    return Factor.model_validate(
        {**given, "runs": runs, "marks": gate.marks, "unconfirmed": [*dict.fromkeys(recalled)]}
    )


def regeneration_means(systems: Sequence[tuple[Sequence[float], Sequence[float], int]]) -> dict[str, float]:
    """Return Ms, Mr and Mp from each system's cycles without and during regeneration, and its D (3.1 and 3.2)."""
    between, regenerating = sum(cycles for _, _, cycles in systems), sum(len(during) for _, during, _ in systems)
    sum_without = sum(fmean(without) * cycles for without, _, cycles in systems)
    sum_during = sum(sum(during) for _, during, _ in systems)
    overall = (sum_without + sum_during) / (between + regenerating)
    return {"without": sum_without / between, "during": sum_during / regenerating, "overall": overall}


def regeneration_factor(systems: Sequence[Regeneration], method: Method, gate: Gate) -> Factor:
    """Determine Ki. Systems may share a run, as where both are loading."""
    admitted: dict[str, Test] = {}

    def tests(runs: Sequence[Run], taken: Sequence[Run] = ()) -> list[Test]:
        for index, run in enumerate(runs):
            if run.name not in admitted or run.name in [other.name for other in (*taken, *runs[:index])]:
                admitted[run.name] = gate.admit(run, TYPE1, {})
        return [admitted[run.name] for run in runs]

    def means(period: str, key: str) -> dict[str, float]:
        def of(several: Sequence[Test]) -> list[float]:
            return [figures[test.name][period][key] for test in several]

        return regeneration_means([(of(without), of(during), cycles) for without, during, cycles in tested])

    rules = approval_rules(gate.regulation).ki
    _refuse_unprovided(systems, method, rules, gate.regulation)
    tested = [
        (tests(system.without), tests(system.during, system.without), system.cycles_between) for system in systems
    ]
    gate.compare(gate.tests, VEHICLE_KEYS)
    figures = {test.name: _by_part(test) if rules.by_part else {CYCLE: _before_factors(test)} for test in gate.tests}
    table: dict[str, object] = {"kind": method}
    terms, notes = {}, [rules.single_test] if len(systems[0].without) == 1 else []
    for compound in rules.compounds:
        key = OFFSET_KEYS[compound]
        if not all(key in of_test[CYCLE] for of_test in figures.values()):
            notes.append(f"No Ki for {compound}: it was not measured in every run.")
            continue
        averages = terms[key] = means(CYCLE, key)
        if method == "factor" and averages["without"] > 0:
            table[compound] = _rounded(averages["overall"] / averages["without"], gate)
            continue
        table[key] = _rounded(averages["overall"] - averages["without"], gate)
        if method == "factor":
            table["kind"] = "mixed"
            notes.append(f"Ki for {compound} is an offset: it is not above 0 without regeneration, so has no factor.")
    parts: Values = {}
    for period, keys in mean(list(figures.values())).items() if rules.by_part else ():
        for key in keys:
            averages = terms[key if period == CYCLE else f"{period}: {key}"] = means(period, key)
            averages["ki"] = parts.setdefault(period, {})[key] = averages["overall"] / averages["without"]
            if period == CYCLE and key != CO2:
                table["fuel"] = averages["ki"]
    paragraph = rules.several_paragraph if len(systems) > 1 else rules.paragraph
    corrections = {"ki": table}
    return _factor(gate, name="Ki", paragraph=paragraph, corrections=corrections, terms=terms, parts=parts, notes=notes)


def family_factor(cold: Run, warm: Run, gate: Gate) -> Factor:
    regulations.edition(gate.regulation, atct=True)  # refuses an edition without this test
    tests = [gate.admit(warm, TYPE1, {}), gate.admit(cold, TYPE1, {}, atct=True)]
    gate.compare(tests, VEHICLE_KEYS)
    at_23_c, at_14_c = (_before_factors(test)[CO2] for test in tests)
    return _factor(
        gate,
        name="Family correction factor",
        paragraph="Sub-Annex 6a, 3.8.1",
        corrections={"family_factor": _rounded(at_14_c / at_23_c, gate)},
        terms={CO2: {"at_14_c": at_14_c, "at_23_c": at_23_c}},
        notes=[],
    )


def of_campaign(campaign: Campaign, regulation: str) -> list[Factor]:
    """Determine the campaign's factors. Each has its own gate, because a Type 1 test may serve here too."""
    determined = []
    if campaign.regenerations:
        determined.append(
            regeneration_factor(campaign.regenerations, campaign.ki_kind, Gate(regulation, campaign.allowed))
        )
    if campaign.atct:
        determined.append(family_factor(*campaign.atct, Gate(regulation, campaign.allowed)))
    return determined
