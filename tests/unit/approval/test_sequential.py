"""The sequential tests of UN R101, 9.3.2 and 9.3.3."""

from math import exp, inf, sqrt
from statistics import NormalDist

import numpy as np
import pytest

from cellctl.approval.r101.sequential import decide
from cellctl.regulations.production import production_rules

RULES, APPROVED, S, LOTS = production_rules("r101"), 140.0, 0.02, 8000


def decisions(excesses, deviation):
    return [each.decision for each in decide([APPROVED * exp(d) for d in excesses], APPROVED, deviation, RULES)]


@pytest.mark.parametrize(
    ("deviation", "defective", "wrong", "risk_pct"),
    [(S, 0.40, "fail", 4.7), (S, 0.65, "pass", 7.7), (None, 0.40, "fail", 5.1), (None, 0.65, "pass", 10.2)],
)
def test_producers_and_consumers_risks(deviation, defective, wrong, risk_pct):
    """Log-normal lots, of which the share `defective` lies above the approval value."""
    lots = APPROVED * np.exp(np.random.default_rng(101).normal(S * NormalDist().inv_cdf(defective), S, (LOTS, 32)))
    found = [decide(lot, APPROVED, deviation, RULES)[-1].decision for lot in lots.tolist()]
    assert set(found) == {"pass", "fail"}
    assert 100 * found.count(wrong) / LOTS == pytest.approx(risk_pct, abs=1)


@pytest.mark.parametrize(
    ("statistic", "wanted"), [(3.328, "pass"), (3.326, "test-another"), (-4.723, "test-another"), (-4.725, "fail")]
)
def test_both_sides_of_table_1(statistic, wanted):
    assert decisions([0.01, -0.01, -statistic * S], S) == ["test-another", "test-another", wanted]


@pytest.mark.parametrize(
    ("ratio", "wanted"), [(-0.8039, "pass"), (-0.8037, "test-another"), (16.647, "test-another"), (16.648, "fail")]
)
def test_both_sides_of_table_2(ratio, wanted):
    """v divides by n, so three values 0.01 apart have v = 0.01 * sqrt(2/3)."""
    mean = ratio * 0.01 * sqrt(2 / 3)
    assert decisions([mean - 0.01, mean, mean + 0.01], None)[-1] == wanted


@pytest.mark.parametrize(("statistic", "wanted"), [(-2.111, "pass"), (-2.113, "fail")])
def test_the_last_vehicle_decides(statistic, wanted):
    assert decisions([0] * 31 + [-statistic * S], S) == ["test-another"] * 31 + [wanted]


@pytest.mark.parametrize("deviation", [S, None])
def test_a_decision_stands(deviation):
    assert decisions([-0.05, -0.04, -0.06] + [0.5] * 9, deviation) == ["test-another", "test-another", "pass"]


@pytest.mark.parametrize(
    ("value", "wanted"), [(139.9, ("pass", -inf)), (140, ("test-another", 0)), (141, ("fail", inf))]
)
def test_equal_values(value, wanted):
    assert decide([value] * 3, APPROVED, None, RULES)[-1][:2] == wanted
