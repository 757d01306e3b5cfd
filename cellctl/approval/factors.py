"""Ki (Sub-Annex 6, Appendix 1) and the family correction factor (Sub-Annex 6a, 3.8.1), from runs."""

from collections.abc import Sequence
from statistics import fmean

from cellctl import regulations
from cellctl.approval.admission import VEHICLE_KEYS, Gate
from cellctl.approval.campaign import Campaign, Method, Regeneration, Run, Test
from cellctl.approval.outcome import Factor
from cellctl.approval.values import known
from cellctl.errors import InputError
from cellctl.factors import OFFSET_KEYS
from cellctl.regulations.approval import approval_rules
from cellctl.regulations.rounding import round_half_up
from cellctl.results.adjustments import measured_pollutants

CO2 = "co2_g_per_km"
COMPOUNDS = ("co2", "co", "thc", "nmhc", "nox", "pm")  # not PN (1.3); THC + NOx follows its parts
SINGLE_TEST = "One test without regeneration needs the manufacturer's data that emissions stay within 15 % (2.1.1)."


def _before_factors(test: Test) -> dict[str, float]:
    """CO2 after step 3 of Table A7/1, and the pollutants after step 2."""
    co2 = next((step.co2_g_per_km for step in test.result.steps if step.step == "3"), None)
    if not co2 or co2 < 0:
        raise InputError(f"{test.name}: it has no CO2 after step 3. `cellctl results` on it says what it lacks")
    return {CO2: co2, **known(measured_pollutants(test.result.cycles[0].total), OFFSET_KEYS.values())}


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
    """Ms, Mr and Mp from each system's cycles without and during regeneration, and its D (3.1 and 3.2)."""
    between, during = sum(cycles for _, _, cycles in systems), sum(len(each) for _, each, _ in systems)
    sum_without = sum(fmean(without) * cycles for without, _, cycles in systems)
    sum_during = sum(sum(each) for _, each, _ in systems)
    overall = (sum_without + sum_during) / (between + during)
    return {"without": sum_without / between, "during": sum_during / during, "overall": overall}


def regeneration_factor(systems: Sequence[Regeneration], method: Method, gate: Gate) -> Factor:
    """Systems may share a run, as where both are loading."""
    admitted: dict[str, Test] = {}

    def tests(runs: Sequence[Run], taken: Sequence[Run] = ()) -> list[Test]:
        for index, run in enumerate(runs):
            if run.name not in admitted or run.name in [each.name for each in (*taken, *runs[:index])]:
                admitted[run.name] = gate.admit(run, "type1", {})
        return [admitted[run.name] for run in runs]

    if len(systems) > 1 and any(len(each.without) < 2 for each in systems):
        raise InputError("Ki: each of several systems needs two or more tests without regeneration (Appendix 1, 3.2)")
    tested = [(tests(each.without), tests(each.during, each.without), each.cycles_between) for each in systems]
    gate.compare(gate.tests, VEHICLE_KEYS)
    figures = {test.name: _before_factors(test) for test in gate.tests}
    table: dict[str, object] = {"kind": method}
    terms, notes = {}, [SINGLE_TEST] * (len(systems[0].without) == 1)
    for compound in COMPOUNDS:
        key = OFFSET_KEYS[compound]
        if not all(key in each for each in figures.values()):
            notes.append(f"No Ki for {compound}: it was not measured in every run.")
            continue
        found = terms[key] = regeneration_means(
            [([figures[t.name][key] for t in a], [figures[t.name][key] for t in b], cycles) for a, b, cycles in tested]
        )
        if method == "offset":
            table[key] = _rounded(found["overall"] - found["without"], gate)
        elif found["without"] > 0:
            table[compound] = _rounded(found["overall"] / found["without"], gate)
        else:
            raise InputError(f"Ki: {key} is not above 0 without regeneration, so it has no factor. Choose offsets")
    paragraph = "Sub-Annex 6, Appendix 1, 3"
    return _factor(gate, name="Ki", paragraph=paragraph, corrections={"ki": table}, terms=terms, notes=notes)


def family_factor(cold: Run, warm: Run, gate: Gate) -> Factor:
    regulations.edition(gate.regulation, atct=True)  # refuses an edition without this test
    tests = [gate.admit(warm, "type1", {}), gate.admit(cold, "type1", {}, atct=True)]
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
    """Each has a gate of its own, because a vehicle's Type 1 test may serve here too."""
    found = []
    if campaign.regenerations:
        found.append(regeneration_factor(campaign.regenerations, campaign.ki_kind, Gate(regulation, campaign.allowed)))
    if campaign.atct:
        found.append(family_factor(*campaign.atct, Gate(regulation, campaign.allowed)))
    return found
