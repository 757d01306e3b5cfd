"""Table A6/2, with its factors typed from the regulation."""

import pytest

from cellctl.approval.comparison import Series
from cellctl.approval.wltp.acceptance import declared_keys, for_fuel, judge
from cellctl.errors import InputError
from cellctl.regulations.approval import approval_rules

CO2, ONE, BEYOND = (0.99, 0.995, 1), (1, 1, 1), 1e-6
EU_AND_1A = ("eu-2017", "r154-1a")
# Regulations, powertrains, condition, cycles, key, +1 for an upper bound, and each row's factor.
COLUMNS = [
    (EU_AND_1A, "ice novc-hev ovc-hev", "type1", 1, "co2_g_per_km", 1, CO2),
    (["r154-1b"], "ice novc-hev ovc-hev", "type1", 1, "fuel_km_per_l", -1, ONE),
    (EU_AND_1A, "ovc-hev", "depleting", 1, "co2_cd_g_per_km", 1, CO2),
    (EU_AND_1A, "ovc-hev", "depleting", 2, "co2_cd_g_per_km", 1, ONE),
    (EU_AND_1A, "ovc-hev", "depleting", 2, "aer_km", -1, ONE),
    (["r154-1b"], "ovc-hev", "depleting", 2, "mains_wh_per_km", 1, ONE),
    ([*EU_AND_1A, "r154-1b"], "pev", "type1", 1, "mains_wh_per_km", 1, ONE),
    ([*EU_AND_1A, "r154-1b"], "pev", "type1", 1, "range_km", -1, ONE),
    (EU_AND_1A, "novc-fchv", "type1", 1, "fuel_kg_per_100km", 1, ONE),
    (["r154-1b"], "novc-fchv", "type1", 1, "fuel_km_per_kg", -1, ONE),
    (["r154-1a"], "ovc-fchv", "type1", 1, "fuel_kg_per_100km", 1, ONE),
    (["r154-1a"], "ovc-fchv", "depleting", 2, "fuel_cd_kg_per_100km", 1, ONE),
    (["r154-1a"], "ovc-fchv", "depleting", 2, "mains_cd_wh_per_km", 1, ONE),
    (["r154-1a"], "ovc-fchv", "depleting", 2, "aer_km", -1, ONE),
]


def judged(key, values, regulation="r154-1a", powertrain="ice", condition="type1", cycles=1, declared=130.0):
    """Every other figure passes with room to spare."""
    rules = approval_rules(regulation)
    table = for_fuel(rules.tables[powertrain, condition], "kg" if "fchv" in powertrain else "l", cycles)
    passing = dict.fromkeys(declared_keys(table), 100.0) | {c.key: 200.0 for c in table.criteria if "least" in c.bound}
    tests = [(f"test {number}", {**passing, key: value}) for number, value in enumerate(values, 1)]
    series = Series(condition, tests, {"nox_mg_per_km": 60})
    return judge(series, table, dict.fromkeys(declared_keys(table), declared), rules)


def around(mean, count):
    return {1: [mean], 2: [mean + 3, mean - 3], 3: [mean + 3, mean + 1, mean - 4]}[count]


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize(("regulations", "powertrains", "condition", "cycles", "key", "sign", "factors"), COLUMNS)
def test_each_cell_on_both_sides(regulations, powertrains, condition, cycles, key, sign, factors, count):
    bound = 130 * factors[count - 1]
    for case in [(each, powertrain, condition, cycles) for each in regulations for powertrain in powertrains.split()]:
        at, beyond = (judged(key, around(mean, count), *case) for mean in (bound, bound + sign * BEYOND))
        assert (at.decision, at.replaced, at.approved[key]) == ("accepted", [], 130)
        assert (beyond.decision, key in beyond.replaced) == (
            ("accepted", True) if count == 3 else ("another-test", False)
        )
        assert key in beyond.reasons[0]


@pytest.mark.parametrize(
    ("condition", "cycles", "at", "beyond"),
    [
        ("type1", 1, [54], "another-test"),
        ("type1", 1, [60, 60], "rejected"),
        ("type1", 1, [60, 60, 60], "rejected"),
        ("depleting", 1, [54], "another-test"),
        ("depleting", 2, [60], "rejected"),
        ("depleting", 2, [60, 60], "rejected"),
        ("depleting", 2, [60, 60, 60], "rejected"),
    ],
)
def test_emissions_on_both_sides(condition, cycles, at, beyond):
    case = ("r154-1a", "ovc-hev", condition, cycles)
    assert judged("nox_mg_per_km", at, *case).decision == "accepted"
    assert judged("nox_mg_per_km", [each + BEYOND for each in at], *case).decision == beyond


def test_one_test_above_a_limit_rejects_whatever_the_mean():
    found = judged("nox_mg_per_km", [10, 60.1])
    assert found.decision == "rejected"
    assert "test 2" in found.reasons[0]


def test_the_mean_replaces_only_what_fails_and_takes_its_follower_along():
    found = judged("co2_cd_g_per_km", [131.005] * 3, "r154-1a", "ovc-hev", "depleting", 2)
    assert found.approved == {"co2_cd_g_per_km": 131.01, "mains_cd_wh_per_km": 100, "aer_km": 130}
    found = judged("mains_wh_per_km", [131.05] * 3, "r154-1b", "ovc-hev", "depleting", 2)
    assert found.approved == {"mains_wh_per_km": 131.1, "fuel_cd_km_per_l": 100}


def test_a_declared_tie_goes_up():
    assert judged("co2_g_per_km", [100], declared=130.005).approved == {"co2_g_per_km": 130.01}


def test_there_is_no_fourth_test():
    with pytest.raises(InputError, match="Name 1 to 3"):
        judged("co2_g_per_km", [100] * 4)
