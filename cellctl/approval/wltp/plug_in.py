"""A plug-in's charge-depleting tests, with its approved charge-sustaining values (Tables A8/8 and A8/9)."""

from collections.abc import Mapping

from cellctl.approval.campaign import Test
from cellctl.approval.values import CITY, CYCLE, Values, mean, merged
from cellctl.approval.wltp import depleting, emissions
from cellctl.approval.wltp.electric import FIRST, PRODUCTION
from cellctl.approval.wltp.work import Work
from cellctl.regulations.rounding import round_half_up
from cellctl.results.wltp.depleting import MEANS
from cellctl.results.wltp.sustaining import balanced_of

MAINS, MAINS_CD = "mains_wh_per_km", "mains_cd_wh_per_km"


def _weighted(work: Work, test: Mapping[str, float], approved: Mapping[str, float], ratio: float) -> dict[str, float]:
    """Weight one test (4.1.3.1, 4.2.3 and 4.3.2). A sum of UF_j X_j is the utility factor times the depleting mean."""
    share, sustaining, figures = test["utility_factor"], work.values[CYCLE], {}
    declared = approved if work.rules.scales_by_declared else {}
    for key, name in MEANS.items():
        if name in test and key in sustaining:
            value = declared.get(name, ratio * test[name])
            figures[name.replace("_cd_", "_weighted_")] = share * value + (1 - share) * sustaining[key]
    return figures | {"mains_weighted_wh_per_km": share * declared.get(MAINS_CD, test[MAINS_CD])}


def _weighted_emissions(work: Work, test: Test, count: int) -> Values:
    cycles, summed = depleting.summed_cycles(test, count, work)
    return {CYCLE: emissions.weighted(cycles, summed.phase_utility_factors, work.emissions)}


def _by_declared_consumption(ranges: Values, ratio: float) -> Values:
    """Scale the ranges where EC is declared (Table A8/9, step 8). Recalled: the topic "declared ratio"."""
    values = {period: {MAINS: figures[MAINS] * ratio} for period, figures in ranges.items() if MAINS in figures}
    return merged(ranges, values, {CYCLE: {"eaer_km": ranges[CYCLE]["eaer_km"] / ratio}})


def _aer_shares(work: Work, tests: list[Values], approved: Mapping[str, float]) -> list[float]:
    """Return AER / R_CDA (4.5.7.1) of the vehicle, or of each test under Table A8/9, whose step 3 rounds R_CDA."""
    figures = [test[CYCLE] for test in tests] if work.rules.scales_by_declared else [{**mean(tests)[CYCLE], **approved}]
    shares = []
    for of_test in figures:
        actual_km = of_test.get("r_cda_km", 0.0)
        actual_km = round_half_up(actual_km) if work.rules.scales_by_declared else actual_km
        if "aer_km" not in of_test or actual_km <= 0:
            return []
        shares.append(of_test["aer_km"] / actual_km)
    return shares


def evaluate(work: Work, count_of_low: int | None) -> None:
    tests, rules = work.depleting, work.rules
    counts = [count_of_low or depleting.own_figures(test).transition_cycle for test in tests]
    pairs = list(zip(tests, counts, strict=True))
    figures = [merged({CYCLE: depleting.alone(test, n, work)}, depleting.ranges(test, work)) for test, n in pairs]
    judgement, means = work.judge("depleting", tests, figures), mean(figures)
    approved, cycle = judgement.approved, means[CYCLE]
    work.means.append(work.step("depleting mean", "Mean of the charge-depleting tests", means))
    work.aer_shares = _aer_shares(work, figures, approved)

    def ratio_of(key: str) -> float:
        """Return the ratio of declared to mean. A test that never burnt fuel has none."""
        applies = rules.scales_by_declared and cycle.get(key, 0) > 0 and approved.get(key, 0) > 0
        return approved[key] / cycle[key] if applies else 1.0

    values = {key: cycle[key] for key in (*MEANS.values(), "aer_km", "r_cdc_km") if key in cycle} | approved
    if rules.has_production_energy and FIRST in cycle:
        values[PRODUCTION] = cycle[FIRST] * ratio_of(MAINS_CD if MAINS_CD in approved else MAINS)
    ratio = ratio_of(MEANS[balanced_of(work.vehicle).key])
    ranges = mean([depleting.ranges(test, work, ratio) for test in tests])
    ranges[CYCLE].pop("fuel_cd_km_per_l", None)  # its approved value stands
    terms, weighted = {"declared_ratio": ratio}, dict[str, float]()
    if MAINS in approved:
        terms["declared_ratio"] = ratio_of(MAINS)
        ranges = _by_declared_consumption(ranges, ratio_of(MAINS))
    if "utility_factor" in cycle:
        terms["utility_factor"] = cycle["utility_factor"]
        weighted = mean([{CYCLE: _weighted(work, of_test[CYCLE], approved, ratio)} for of_test in figures])[CYCLE]
        work.weighted_emissions = mean([_weighted_emissions(work, test, n) for test, n in pairs])[CYCLE]
    if not work.edition.has_city_values:
        ranges.pop(CITY, None)
    work.keep("depleting declared", "Approved charge-depleting values", {CYCLE: values})
    work.keep("weighted", "Ranges and weighted values", merged(ranges, {CYCLE: weighted}), **terms)
    if work.weighted_emissions:
        work.steps.append(work.step("weighted", "Weighted emissions", {CYCLE: work.weighted_emissions}))
    work.topics.add("declared ratio")
