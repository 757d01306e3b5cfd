"""K_CO2 and K_fuel from a set of charge-sustaining tests (Sub-Annex 8, Appendix 2, 2)."""

import math
import statistics
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Literal

from cellctl import regulations
from cellctl.errors import InputError
from cellctl.model.base import Model
from cellctl.model.check import Check, Rule
from cellctl.model.handoff import Handoff
from cellctl.model.result import Result, Verdict
from cellctl.regulations import Edition, electrified
from cellctl.regulations.rounding import round_half_up
from cellctl.results.checks.verdict import verdict
from cellctl.results.partners import refuse_mismatch, refuse_unless_sustaining
from cellctl.results.pipeline import compute
from cellctl.results.wltp.sustaining import CO2, balanced_of, fuel_energy_wh


class Point(Model):
    """One test. `value` is not balanced; the energies are negative on discharge."""

    source: str
    energy_change_wh: float
    change_wh_per_km: float
    value: float
    share_of_fuel_energy: float | None


class Fit(Model):
    format: Literal["cellctl.correction/1"] = "cellctl.correction/1"
    edition: str
    simulated: bool
    regulated: bool
    verdict: Verdict
    checks: list[Check]
    figure: str
    key: str  # under the vehicle's [corrections]
    coefficient: float
    r_squared: float | None
    points: list[Point]
    unconfirmed: list[str]


def coefficient(
    change_wh_per_km: Sequence[float], values: Sequence[float], digits: int = electrified.COEFFICIENT_DIGITS
) -> float:
    """Return the least-squares slope, to four significant figures (2.3.1 and 2.3.2)."""
    slope = statistics.linear_regression(change_wh_per_km, values).slope
    return slope and round_half_up(slope, digits - 1 - math.floor(math.log10(abs(slope))))


def set_checks(points: Sequence[Point], for_co2: bool, edition: Edition) -> Iterator[Check]:
    """Check that the set of tests suffices (2.2). The points are in the order of their energy change."""

    def rule(id: str, subject: str, limit: str, letter: str = "", unit: str = "") -> Rule:
        paragraph = edition.cite(f"Appendix 2, 2.2 {letter}".strip())
        return Rule(id=id, subject=subject, unit=unit, limit=limit, paragraph=paragraph)

    least = electrified.FIT_TESTS_REDUCED if for_co2 else electrified.FIT_TESTS
    yield rule("tests", "Number of tests", f"at least {least}").judge(len(points), len(points) >= least)
    first, last = points[0], points[-1]
    both = first.energy_change_wh <= 0 < last.energy_change_wh
    span = f"{first.energy_change_wh:+.0f} to {last.energy_change_wh:+.0f} Wh"
    signs = rule("both-signs", "Energy changes", "a discharge and a charge", "(a)")
    yield signs.says("pass", span) if both else signs.says("fail", f"{span}, but both signs are needed")
    if not for_co2:
        return
    spread, needed = round(abs(last.value - first.value), 9), electrified.FIT_SPREAD_G_PER_KM
    yield rule("spread", "CO2 between the extremes", f"at least {needed:g} g/km", "(b)", "g/km").judge(
        spread, spread >= needed
    )
    if not least <= len(points) < electrified.FIT_TESTS:
        return
    few = f"with fewer than {electrified.FIT_TESTS} tests"
    steps = [round(abs(b.value - a.value), 9) for a, b in pairwise(points)]
    allowed, band = electrified.FIT_STEP_G_PER_KM, electrified.FIT_BALANCED_SHARE
    yield rule("steps", "CO2 between neighbours", f"at most {allowed:g} g/km {few}", "(c)", "g/km").judge(
        max(steps), max(steps) <= allowed
    )
    extremes = rule("extremes", "Extremes against the fuel's energy", f"beyond {100 * band:g} % {few}", "(d)", "%")
    if first.share_of_fuel_energy is None or last.share_of_fuel_energy is None:
        yield extremes.unmeasured("the fuel's energy is not known")
    else:
        nearest = min(abs(first.share_of_fuel_energy), abs(last.share_of_fuel_energy))
        yield extremes.judge(100 * nearest, round(nearest, 12) > band)
    shown = " and ".join(f"{step:.1f}" for step in steps)
    yield rule("mid-point", "CO2 steps", "similar", "(e)").says("warn", f"{shown} g/km; judge whether they are similar")


def _point(source: str, handoff: Handoff, result: Result, edition: Edition) -> Point:
    if result.verdict == "void":
        raise InputError(f"{source}: the test is void ({result.reasons[0].message}). Leave it out")
    total, key = result.cycles[0].total, balanced_of(handoff.vehicle).key
    if getattr(total, key) is None or total.battery_change_wh is None or not total.distance_km:
        raise InputError(f"{source}: {key}, the distance or the batteries' energy is not known. Leave it out")
    fuel_wh = fuel_energy_wh(total, handoff.vehicle, edition)
    return Point(
        source=source,
        energy_change_wh=total.battery_change_wh,
        change_wh_per_km=total.battery_change_wh / total.distance_km,
        value=getattr(total, key),
        share_of_fuel_energy=fuel_wh and total.battery_change_wh / fuel_wh,
    )


def evidence_check(results: Mapping[str, Result]) -> Check:
    """Check that no test lacks evidence. That it still lacks the coefficient is no fault here."""
    rule = Rule(id="evidence", subject="The tests", limit="each valid", paragraph=None)
    for source, result in results.items():
        for check in result.checks:
            if check.status == "not-measured" and check.id != "correction":
                return rule.unmeasured(f"{source} is unverified ({check.message})")
    return rule.says("pass", "none lacks evidence")


def results_of(tests: Mapping[str, Handoff]) -> dict[str, Result]:
    """Compute each test's result. The tests are given by the names under which errors should cite them."""
    first = next(iter(tests.values()))
    results: dict[str, Result] = {}
    for source, handoff in tests.items():
        refuse_unless_sustaining(handoff, source)
        refuse_mismatch(first, handoff, source)
        if twin := next((name for name in results if handoff.cycles and tests[name].cycles == handoff.cycles), None):
            raise InputError(f"{source}: it is the same test as {twin}. Give each once")
        try:
            results[source] = compute(handoff)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
    return results


def fit(tests: Mapping[str, Handoff]) -> Fit:
    first, results = next(iter(tests.values())), results_of(tests)
    edition, what = regulations.edition(first.regulation), balanced_of(first.vehicle)
    points = [_point(source, tests[source], result, edition) for source, result in results.items()]
    points.sort(key=lambda point: point.energy_change_wh)
    x, y = [point.change_wh_per_km for point in points], [point.value for point in points]
    if max(x) - min(x) < 1e-6:
        raise InputError("a coefficient needs tests whose batteries' energy changes differ: give five or more")
    checks = [*set_checks(points, what is CO2, edition), evidence_check(results)]
    return Fit(
        edition=edition.name,
        simulated=any(result.simulated for result in results.values()),
        regulated=all(result.regulated for result in results.values()),
        verdict=verdict(checks),
        checks=checks,
        figure=what.key,
        key=what.coefficient_key,
        coefficient=coefficient(x, y),
        r_squared=statistics.correlation(x, y) ** 2 if max(y) > min(y) else None,
        points=points,
        unconfirmed=[text for topic, text in edition.unconfirmed.items() if topic == "electrified"],
    )
