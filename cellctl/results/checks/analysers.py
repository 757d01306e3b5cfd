"""Checks that the analysers can be believed: how they were found, and whether their readings fit each other."""

from collections.abc import Iterator, Sequence

from cellctl.model.check import Check, Rule
from cellctl.model.evidence import AsFound, Evidence
from cellctl.model.gases import GASES
from cellctl.model.handoff import Handoff
from cellctl.model.words import phase_title
from cellctl.regulations import house_limits
from cellctl.results.formulas.methane import nmhc_concentration


def _name(found: AsFound) -> str:
    return f"the {found.range_ppm:g} ppm range of {GASES[found.gas].title}"


def beyond_its_limit(found: AsFound) -> str | None:
    """Say how a range was found too far off to be adjusted. It is judged so both live and afterwards."""
    if found.zero_pct is not None and abs(found.zero_pct) > found.zero_limit_pct:
        return (
            f"{_name(found)} read its zero gas {found.zero_pct:+.1f} % of the range off as found "
            f"(limit: {found.zero_limit_pct:g} %). Is the zero gas clean, and flowing?"
        )
    if found.span_pct is not None and abs(found.span_pct) > found.span_limit_pct:
        return (
            f"{_name(found)} read its span gas {found.span_pct:+.1f} % off as found "
            f"(limit: {found.span_limit_pct:g} %). Does the bottle hold {found.span_gas_ppm:g} ppm, "
            "and is the channel right?"
        )
    return None


def unlike_its_past(found: AsFound) -> str | None:
    """Say how a range was found unlike its own history."""
    most_pct = house_limits.AS_FOUND_STEP_PCT
    pairs = {"zero": (found.zero_pct, found.usual_zero_pct), "span": (found.span_pct, found.usual_span_pct)}
    for point, (now_pct, usual_pct) in pairs.items():
        if now_pct is not None and usual_pct is not None and abs(now_pct - usual_pct) > most_pct:
            return (
                f"{_name(found)} read its {point} gas {now_pct:+.1f} % off as found, and usually reads it "
                f"{usual_pct:+.1f} % off. Was a bottle changed, or the analyser restarted?"
            )
    return None


def as_found_checks(evidence: Evidence) -> list[Check]:
    """Judge each range that was adjusted by what it read before. One that was not adjusted gave no figure."""
    adjusted = [found for found in evidence.as_found or [] if found.adjusted]
    limits = {f"span within {one.span_limit_pct:g} %, zero within {one.zero_limit_pct:g} %" for one in adjusted}
    rule = Rule(
        id="analyser-as-found",
        subject="Analysers as found",
        unit="%",
        limit="; ".join(sorted(limits)) or "near zero and span before any adjustment",
        paragraph=house_limits.PARAGRAPH,
    )
    spans = [(found.span_pct, found) for found in adjusted if found.span_pct is not None]
    if problem := next(filter(None, map(beyond_its_limit, adjusted)), None):
        return [rule.says("fail", problem)]
    if not spans or any(None in (found.span_pct, found.zero_pct) for found in adjusted):
        return [rule.unmeasured()]
    worst_pct, worst = max(spans, key=lambda pair: abs(pair[0]))
    return [rule.judge(worst_pct, True, where=f"at most, on the span of {_name(worst)}"), *_history_checks(adjusted)]


def _history_checks(adjusted: Sequence[AsFound]) -> list[Check]:
    if all(found.usual_span_pct is None for found in adjusted):
        return []
    limit = f"within {house_limits.AS_FOUND_STEP_PCT:g} % of each range's usual reading"
    rule = Rule(id="analyser-history", subject="Analysers' history", limit=limit, paragraph=house_limits.PARAGRAPH)
    unusual = [(found, problem) for found in adjusted if (problem := unlike_its_past(found))]
    for found, problem in unusual:
        if not found.accepted:
            return [rule.unmeasured(problem)]
    if unusual:
        return [rule.says("warn", f"{unusual[0][1]} The operator has accepted that")]
    return [rule.says("pass", "every range was found as usual")]


def withheld_gas_checks(evidence: Evidence) -> Iterator[Check]:
    """Yield one check for each gas that is withheld. A test that lacks a regulated gas is never valid."""
    for gas, cause in {withheld.gas: withheld.cause for withheld in reversed(evidence.withheld_gases)}.items():
        rule = Rule(id="gas-withheld", subject=f"{GASES[gas].title} is withheld", limit="every gas", paragraph=None)
        yield rule.says("warn" if GASES[gas].optional else "not-measured", cause)


def methane_checks(handoff: Handoff) -> list[Check]:
    """Check that no exhaust bag holds more methane than hydrocarbons, as it seems to if the two are swapped."""
    limit = "no more than all hydrocarbons"
    rule = Rule(id="methane-share", subject="Methane", limit=limit, paragraph=house_limits.PARAGRAPH)
    checks = []
    for phase in handoff.phases:
        if (bag := phase.exhaust_bag) is None or bag.ch4_ppmc is None:
            continue
        if (nmhc_ppmc := nmhc_concentration(bag.thc_ppmc, bag.ch4_ppmc, handoff)) is None:
            continue
        if nmhc_ppmc < -house_limits.METHANE_EXCESS_PPMC - house_limits.METHANE_EXCESS_PCT / 100 * bag.ch4_ppmc:
            readings = f"{bag.ch4_ppmc:.4g} ppmC of CH4 but only {bag.thc_ppmc:.4g} of THC"
            return [
                rule.says(
                    "fail",
                    f"the exhaust bag of {phase_title(phase.name)} reads {readings}. Are the two channels swapped?",
                )
            ]
        checks = [rule.says("pass", "within the hydrocarbons in every bag")]
    return checks
