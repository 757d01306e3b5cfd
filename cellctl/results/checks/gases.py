"""Checks on the bags and the analysers (Sub-Annex 6, 1.2.12 and 1.2.14)."""

from collections.abc import Sequence
from itertools import zip_longest

from cellctl.model.check import Check, Rule, at_most, within
from cellctl.model.evidence import AnalyserCheck, Evidence
from cellctl.model.gases import GASES, THC, GasType
from cellctl.model.handoff import PhaseData
from cellctl.model.words import phase_title, quantity_of
from cellctl.regulations import Edition, house_limits
from cellctl.regulations.schema import FuelConstants


def percent(part: float, whole: float) -> float:
    """Return a share in per cent, rounded so that binary noise cannot move a value that is exactly on a limit."""
    return round(100 * part / whole, 9)


def _one_for_each(values: Sequence[float | None] | None, phases: Sequence[PhaseData]) -> list[float | None]:
    given = list(values or [])
    return given + [None] * (len(phases) - len(given))


def bag_timing_checks(evidence: Evidence, phases: Sequence[PhaseData], edition: Edition) -> list[Check]:
    ages_s = _one_for_each(evidence.bag_ages_s, phases)
    ages_s = [
        age for age, phase in zip_longest(ages_s, phases) if not (phase and phase.analysis_omitted and age is None)
    ]
    # A list may leave out the opening of the first bag and the closing of the last.
    delays_s = _one_for_each(evidence.bag_switch_delays_s, phases[1:])
    switch = f"{edition.paragraphs.bag_switch} (the time is cellctl's own)"
    return [
        at_most("bag-age", "Oldest exhaust bag when read", ages_s, edition.bag_age_s, "s", edition.paragraphs.bag_age),
        at_most("bag-switch", "Bag switch delay", delays_s, house_limits.BAG_SWITCH_DELAY_S, "s", switch),
    ]


def drifts_pct(check: AnalyserCheck) -> list[float | None]:
    """Return the drift of the zero reading and of the span reading, both as a share of the span gas."""
    pairs = ((check.zero_before_ppm, check.zero_after_ppm), (check.span_before_ppm, check.span_after_ppm))
    return [None if after is None else percent(abs(after - before), check.span_gas_ppm) for before, after in pairs]


def _drift_check(rule: Rule, checks: Sequence[AnalyserCheck], needed: Sequence[str], edition: Edition) -> Check:
    drifts = [(drift, check.gas) for check in checks for drift in drifts_pct(check)]
    worst, gas = max(((drift, gas) for drift, gas in drifts if drift is not None), default=(None, ""))
    if worst is None:
        return rule.unmeasured()
    checked = {check.gas for check in checks}
    lacking = {gas for drift, gas in drifts if drift is None} | {gas for gas in needed if gas not in checked}
    if lacking and worst < edition.drift_pct:
        return rule.unmeasured(f"not measured for {', '.join(map(quantity_of, sorted(lacking)))}")
    return rule.judge(worst, worst < edition.drift_pct, where=f"on {quantity_of(gas)}")


def injection_drift_check(evidence: Evidence, edition: Edition) -> Check:
    """Judge the drift of the analyser that finds the propane, as that of a test's bags is judged."""
    subject, limit = "THC analyser's drift", f"below {edition.drift_pct:g} % of the span gas"
    rule = Rule(id="injection-drift", subject=subject, unit="%", limit=limit, paragraph=edition.paragraphs.bag_drift)
    checks = [check for check in evidence.analyser_checks or [] if check.gas == THC.name]
    return _drift_check(rule, checks, [THC.name], edition)


def _range_use_pct(
    checks: Sequence[AnalyserCheck], phases: Sequence[PhaseData], integrated: Sequence[str]
) -> list[float | None]:
    """Return each bag reading as a share of its gas's widest calibrated range. An integrated mean is left out."""
    shares: list[float | None] = []
    for name, gas in GASES.items():
        widest_ppm = max((check.range_ppm for check in checks if check.gas == name), default=None)
        bags = [phase.air_bag for phase in phases] + [phase.exhaust_bag for phase in phases if name not in integrated]
        readings = [bag.reading(gas) for bag in bags if bag]
        if widest_ppm is not None:
            shares += [percent(value * gas.ppm_per_bag_unit, widest_ppm) for value in readings if value is not None]
    return shares


def analyser_checks(
    evidence: Evidence,
    phases: Sequence[PhaseData],
    fuel: FuelConstants | None,
    edition: Edition,
    gases: Sequence[GasType],
) -> list[Check]:
    where = edition.paragraphs
    continuous = [check for check in evidence.analyser_checks or [] if check.use == "continuous"]
    bags = [check for check in evidence.analyser_checks or [] if check.use == "bags"]
    # A diesel's THC comes from the continuous analyser (Sub-Annex 7, 3.2.2).
    integrated = [THC.name] if fuel and fuel.compression_ignition else []
    limit = f"below {edition.drift_pct:g} % of the span gas"

    def drift(id: str, subject: str, paragraph: str) -> Rule:
        return Rule(id=id, subject=subject, unit="%", limit=limit, paragraph=paragraph)

    span_gases = [percent(check.span_gas_ppm, check.range_ppm) for check in bags]
    zeros = [percent(check.zero_before_ppm, check.range_ppm) for check in bags]
    spans = [percent(check.span_before_ppm - check.span_gas_ppm, check.span_gas_ppm) for check in bags]
    return [
        _drift_check(
            drift("drift-continuous", "Continuous analysers' drift", where.continuous_drift),
            continuous,
            integrated,
            edition,
        ),
        _drift_check(
            drift("drift-bags", "Bag analysers' drift", where.bag_drift), bags, [gas.name for gas in gases], edition
        ),
        within("span-gas", "Span gas against its range", span_gases, edition.span_pct_of_range, "%", where.span_gas),
        at_most("analyser-zero", "Zero before the bags", zeros, edition.zero_recheck_pct, "% of range", where.zero),
        at_most("analyser-span", "Span error before the bags", spans, edition.drift_pct, "%", house_limits.PARAGRAPH),
        at_most(
            "bag-range",
            "Highest bag reading",
            _range_use_pct(bags, phases, integrated),
            100,
            "% of range",
            house_limits.PARAGRAPH,
        ),
    ]


def bag_co2_checks(phases: Sequence[PhaseData], fuel: FuelConstants | None, edition: Edition) -> list[Check]:
    """Compare the bags' CO2 with the guide value and the continuous mean. This only warns, and may be absent."""
    read = [(bag.co2_pct, phase) for phase in phases if (bag := phase.exhaust_bag) and bag.co2_pct is not None]
    checks = []
    if read and fuel:
        highest, guide = max(co2 for co2, _ in read), fuel.bag_co2_guide_pct
        paragraph = edition.paragraphs.bag_co2
        rule = Rule(id="bag-co2", subject="Bag CO2", unit="%", limit=f"below {guide:g} %", paragraph=paragraph)
        checks.append(rule.judge(highest, highest < guide, otherwise="warn"))
    differences = [
        (percent(phase.continuous_co2_pct - co2, co2), phase.name)
        for co2, phase in read
        if phase.continuous_co2_pct is not None and co2 > 1e-6 and phase.engine_ran is not False
    ]
    if differences:
        worst, name = max(differences, key=lambda pair: abs(pair[0]))
        allowed = house_limits.BAG_AGAINST_CONTINUOUS_PCT
        subject, limit = "Continuous CO2 against the bag", f"at most {allowed:g} %"
        rule = Rule(
            id="bag-against-continuous", subject=subject, unit="%", limit=limit, paragraph=house_limits.PARAGRAPH
        )
        checks.append(rule.judge(worst, abs(worst) <= allowed, otherwise="warn", where=f"in {phase_title(name)}"))
    return checks
