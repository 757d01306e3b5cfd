"""K_CO2 and K_fuel for each part of the NEDC (UN R101, Annex 8, 5.3.3 and 5.3.5)."""

from collections.abc import Mapping
from typing import Literal

from cellctl import regulations
from cellctl.errors import InputError
from cellctl.model.base import Model
from cellctl.model.check import Check, Rule
from cellctl.model.handoff import Handoff
from cellctl.model.result import Result, Verdict
from cellctl.regulations.r101 import COEFFICIENT_DIGITS
from cellctl.results.checks.verdict import verdict
from cellctl.results.r101.part_balance import Parts, balance_ah
from cellctl.results.wltp.coefficient import coefficient, evidence_check, results_of

PARTS = ("urban", "extra_urban")
SIGNIFICANCE = "The Technical Service judges the coefficients' statistical significance."


class PartPoint(Model):
    source: str
    balance_ah: float
    co2_g_per_km: float
    fuel_per_100km: float


class PartFit(Model):
    k_co2_g_per_km_per_ah: float
    k_fuel_per_100km_per_ah: float
    points: list[PartPoint]


class PartsFit(Model):
    format: Literal["cellctl.part-correction/1"] = "cellctl.part-correction/1"
    edition: str
    simulated: bool
    regulated: bool
    verdict: Verdict
    checks: list[Check]
    parts: dict[str, PartFit]
    notes: list[str]
    unconfirmed: list[str]


def _point(source: str, handoff: Handoff, result: Result, index: int) -> PartPoint:
    if result.verdict == "void":
        raise InputError(f"{source}: the test is void ({result.reasons[0].message}). Leave it out")
    if tuple(phase.name for phase in handoff.phases) != PARTS:
        raise InputError(f"{source}: its phases should be {' and '.join(PARTS)}")
    parts, q = Parts.of(result.cycles[0]), balance_ah(handoff.phases[index], handoff.vehicle)
    if parts is None or q is None or (fuel := parts.fuels[index]) is None:
        raise InputError(f"{source}: CO2, fuel or the batteries' charge is not known. Leave it out")
    return PartPoint(source=source, balance_ah=q, co2_g_per_km=parts.co2_g_per_km[index], fuel_per_100km=fuel)


def _signs_check(part: str, balances_ah: list[float]) -> Check:
    """Check for a discharge and a charge. Without both, the Technical Service judges the extrapolation."""
    limit, paragraph = "a discharge and a charge", "Annex 8, 5.3.3.1 and 5.3.5.1"
    rule = Rule(id=f"both-signs-{part}", subject=f"Balances in {part}", limit=limit, paragraph=paragraph)
    span = f"{min(balances_ah):+.3f} to {max(balances_ah):+.3f} Ah"
    if min(balances_ah) < 0 < max(balances_ah):
        return rule.says("pass", span)
    return rule.unmeasured(f"{span}, so zero is extrapolated, which the Technical Service must judge")


def fit_parts(tests: Mapping[str, Handoff]) -> PartsFit:
    first = next(iter(tests.values()))
    edition, results = regulations.edition(first.regulation), results_of(tests)
    if first.vehicle.powertrain != "novc-hev":
        raise InputError(
            f'vehicle.powertrain: {edition.name} corrects only "novc-hev", not "{first.vehicle.powertrain}"'
        )
    parts, checks = {}, []
    for index, part in enumerate(PARTS):
        points = [_point(source, tests[source], result, index) for source, result in results.items()]
        q = [point.balance_ah for point in points]
        if max(q) - min(q) < 1e-6:
            raise InputError(f"a coefficient needs tests whose electricity balances differ in {part}")
        checks.append(_signs_check(part, q))
        parts[part] = PartFit(
            k_co2_g_per_km_per_ah=coefficient(q, [point.co2_g_per_km for point in points], COEFFICIENT_DIGITS),
            k_fuel_per_100km_per_ah=coefficient(q, [point.fuel_per_100km for point in points], COEFFICIENT_DIGITS),
            points=points,
        )
    checks.append(evidence_check(results))
    return PartsFit(
        edition=edition.name,
        simulated=any(result.simulated for result in results.values()),
        regulated=all(result.regulated for result in results.values()),
        verdict=verdict(checks),
        checks=checks,
        parts=parts,
        notes=[SIGNIFICANCE],
        unconfirmed=[text for topic, text in edition.unconfirmed.items() if topic == "masses"],
    )
