"""A pure electric vehicle's range tests (Tables A8/10 and A8/11, from the averaging on)."""

from cellctl.approval.campaign import Test
from cellctl.approval.values import CITY, CYCLE, Values, known, mean
from cellctl.approval.wltp.work import Work
from cellctl.errors import InputError
from cellctl.results.wltp.periods import stretch

KEYS = ("range_km", "mains_wh_per_km")
FIRST, PRODUCTION = "dc_first_wh_per_km", "dc_cop_wh_per_km"


def first_cycle(test: Test) -> dict[str, float]:
    """Return EC_DC of the first whole cycle, which a production check repeats (Annex B8, Appendix 8)."""
    first = stretch([test.result.cycles[0].total])
    return {FIRST: first.wh_per_km} if first else {}


def figures_of(test: Test) -> Values:
    electric = test.result.electric
    if electric is None:
        raise InputError(f"{test.name}: it gives no range. `cellctl results` on it says what it lacks")
    return {
        CYCLE: known(electric, KEYS) | first_cycle(test),
        **{phase.name: known(phase, KEYS) for phase in electric.phases},
        **({CITY: known(electric.city, KEYS)} if electric.city else {}),
    }


def evaluate(work: Work) -> None:
    figures = [figures_of(test) for test in work.tests]
    judgement, means = work.judge("type1", work.tests, figures), mean(figures)
    work.means.append(work.step("mean", "Mean of the tests", means))
    ratios = {key: judgement.approved[key] / means[CYCLE][key] for key in KEYS}
    factors = ratios if work.rules.scales_by_declared else dict.fromkeys(KEYS, 1.0)
    values = {
        period: {key: of_period[key] * factors[key] for key in KEYS if key in of_period}
        for period, of_period in means.items()
    }
    values[CYCLE] = dict(judgement.approved)
    if work.rules.has_production_energy and FIRST in means[CYCLE]:
        values[CYCLE][PRODUCTION] = means[CYCLE][FIRST] * ratios["mains_wh_per_km"]
    terms = {"range_factor": factors["range_km"], "consumption_factor": factors["mains_wh_per_km"]}
    work.keep("aligned", "Approved values, with the phases", values, **terms)
