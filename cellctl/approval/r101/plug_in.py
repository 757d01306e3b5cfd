"""A plug-in hybrid's approval under UN R101: its range first, then conditions A and B weighted by it (5.5.7)."""

from collections.abc import Sequence

from cellctl import regulations
from cellctl.approval.admission import VEHICLE_KEYS, Gate
from cellctl.approval.campaign import Test
from cellctl.approval.r101.work import TypeWork
from cellctl.approval.result import Step
from cellctl.approval.values import CYCLE, Values, known
from cellctl.errors import InputError
from cellctl.model.electrified import ChargeDepleting
from cellctl.model.procedures import CHARGE_DEPLETING, RANGE, TYPE1
from cellctl.regulations.electrified_rules import rules_of
from cellctl.regulations.rounding import round_half_up
from cellctl.results.r101.conditions_a_b import BURNT, weighted

ELECTRIC_RANGE, OVC_RANGE, MAINS = "aer_km", "r_cdc_km", "mains_wh_per_km"


def _depleting(test: Test) -> ChargeDepleting:
    if test.result.charge_depleting is None:
        raise InputError(f"{test.name}: it gives no figures. `cellctl results` on it says why")
    return test.result.charge_depleting


def _range_km(work: TypeWork, condition_a: Sequence[Test], ranged: Sequence[Test]) -> float:
    """Return the weighting range: De for one cycle, and the OVC range for repeated ones (Annex 8, 3.4.2).

    Repeated cycles measure both ranges themselves, and so need no range test.
    """
    if len({_depleting(test).method for test in condition_a}) > 1:
        raise InputError("depleting: one cycle and repeated cycles are weighted differently. Name tests of one method")
    repeated = _depleting(condition_a[0]).method == "repeated"
    if not ranged and not repeated:
        raise InputError("range: one cycle of condition A is weighted by the electric range. Name its test (Annex 9)")
    tests, key = ranged or condition_a, OVC_RANGE if repeated else ELECTRIC_RANGE
    figures = [{CYCLE: known(_depleting(test), [ELECTRIC_RANGE, OVC_RANGE])} for test in tests]
    work.settle(tests, figures, [ELECTRIC_RANGE], "range")
    if key not in work.values.get(CYCLE, ()):
        raise InputError(f"range: not every test gives {key}. `cellctl results` on each says what it lacks")
    return round_half_up(work.values[CYCLE][key])  # 5.4.6


def _pair(a: Test, b: Test, range_km: float, between_recharges_km: float) -> Values:
    values: Values = {CYCLE: {}}
    for name, test, condition in (
        ("condition_a", a, _depleting(a).condition_a),
        ("condition_b", b, b.result.condition_b),
    ):
        values[name] = known(condition, [*BURNT, MAINS]) if condition else {}
        if lacking := [key for key in (BURNT[0], MAINS) if key not in values[name]]:
            raise InputError(f"{test.name}: it gives no {lacking[0]}. `cellctl results` on it says what it lacks")
    for key, of_a in values["condition_a"].items():
        if (both := weighted(of_a, values["condition_b"].get(key), range_km, between_recharges_km)) is not None:
            values[CYCLE][key.replace("_", "_weighted_", 1)] = both
    return values


def evaluate(work: TypeWork, gate: Gate) -> None:
    member = work.member
    if len(member.depleting) != len(member.tests):
        raise InputError("depleting: name one test of condition A for each of condition B under tests")
    condition_b = [gate.admit(run, TYPE1, member.corrections) for run in member.tests]
    condition_a = [gate.admit(run, CHARGE_DEPLETING, member.corrections) for run in member.depleting]
    ranged = [gate.admit(run, RANGE, member.corrections) for run in member.ranges]
    gate.compare(gate.tests, VEHICLE_KEYS)
    gate.compare(condition_a + condition_b, ["corrections"])
    gate.close()
    range_km = _range_km(work, condition_a, ranged)
    between_km = rules_of(regulations.edition(work.regulation)).between_recharges_km
    terms = {"weighting_range_km": range_km, "between_recharges_km": between_km}
    work.steps.append(Step(name="Weighting", paragraph="5.5.7; Annex 8, 3.4", values={}, terms=terms))
    pairs = list(zip(condition_a, condition_b, strict=True))
    figures = [_pair(a, b, range_km, between_km) for a, b in pairs]
    tests = [
        Test(f"{a.name} with {b.name}", a.handoff, (b if a.result.verdict == "valid" else a).result) for a, b in pairs
    ]
    work.settle(
        tests, figures, [criterion.key for criterion in work.criteria if criterion.key != ELECTRIC_RANGE], "weighted"
    )
