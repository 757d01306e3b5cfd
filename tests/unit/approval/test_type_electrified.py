"""Electric and plug-in vehicles' approval under UN R101."""

import pytest

from approval.nedc import approval, cycle, electric_cycles, handoff, range_test, reported
from cellctl.cycles.library import named_cycle
from cellctl.errors import InputError
from cellctl.reports.campaign import campaign_document

RANGE, MAINS = "range_km", "mains_wh_per_km"
CO2, ENERGY = "co2_weighted_g_per_km", "mains_weighted_wh_per_km"


@pytest.mark.parametrize(
    ("tests", "approved"),
    [
        ([(46, 176.7)], (46, 170)),
        ([(46, 176.9)], None),
        ([(45.9, 170)], None),
        ([(45.5, 170), (46.5, 190)], (46, 170)),  # the first test had settled the consumption
        ([(45.5, 170), (46.4, 170)], None),
        ([(45.5, 170), (45, 180), (44.5, 190)], (45, 170)),
        ([(47, 178), (45, 180), (44.5, 185)], (46, 181)),
    ],
)
def test_range_and_consumption_are_judged_each_by_itself(tests, approved):
    found = approval(*(range_test(*each) for each in tests), range_km=46, mains_wh_per_km=170)
    assert (reported(found) and (reported(found)["cycle"][RANGE], reported(found)["cycle"][MAINS])) == approved


def test_the_value_for_production_follows_the_declared_consumption():
    found = approval(range_test(47, 160), range_km=46, mains_wh_per_km=176)
    assert found.vehicles["H"].production == {"dc_cop_wh_per_km": 165}


def test_2005_has_two_tests_and_declares_no_range():
    consumption = handoff("consumption", "pev", electric_cycles(1600, 1500), "r101-2005", 22 * 176.7)
    found = approval(consumption, ranges=[range_test(46.6, 170, "r101-2005")], mains_wh_per_km=170)
    assert reported(found) == {"cycle": {RANGE: 47, MAINS: 170}}
    with pytest.raises(InputError, match="range tests under range"):
        approval(consumption, mains_wh_per_km=170)


def engine_cycle(co2, change_wh, engine_from_km):
    data = cycle(co2, change_wh)
    for phase, before_km in zip(data["phases"], (0, 4), strict=True):
        start_km = max(engine_from_km - before_km, 0)
        phase |= (
            {"engine_on_s": 100, "engine_start_km": start_km} if start_km < phase["distance_km"] else {"engine_on_s": 0}
        )
    return data


def conditions(regulation, co2_b=150):
    """A: 20 g/km and 200 Wh/km. B: 10 Wh/km."""
    a = handoff("charge-depleting", "ovc-hev", [engine_cycle(20, -1800, 0)], regulation, 2200)
    b = handoff("type1", "ovc-hev", [engine_cycle(co2_b, 0, 0)], regulation, 9110)
    return a, b | {"second_recharge_energy_wh": 9000}


def plug_in_2005(co2_b=150, **given):
    """The engine starts after 39.6 km, so De is 40 km."""
    cycles = [engine_cycle(None, -1800, km) for km in (99, 99, 99, 6.6)]
    a, b = conditions("r101-2005", co2_b)
    return approval(b, depleting=[a], ranges=[handoff("range", "ovc-hev", cycles, "r101-2005")], **given)


def test_a_plug_in_is_weighted_by_its_range():
    """(40 * 20 + 25 * 150) / 65 = 70 g/km, or 2.94 l/100 km; (40 * 200 + 25 * 10) / 65 = 126.9 Wh/km."""
    found = plug_in_2005(**{CO2: 68, ENERGY: 123})
    assert reported(found)["cycle"] == {"aer_km": 40, CO2: 68, ENERGY: 123, "fuel_weighted_l_per_100km": 2.9}
    assert [reported(found)[each][MAINS] for each in ("condition_a", "condition_b")] == [200, 10]
    assert campaign_document(found).sections
    assert plug_in_2005(**{CO2: 67, ENERGY: 123}).decision == "another-test"
    assert plug_in_2005(**{CO2: 68, ENERGY: 122}).decision == "another-test"
    assert plug_in_2005(extends={CO2: 68, ENERGY: 123}).decision == "accepted"
    assert plug_in_2005(extends={CO2: 68, ENERGY: 122}).decision == "rejected"


def to_least_charge(procedure):
    """Three cycles on the battery alone, one with the engine, and one that confirms: 32.79 and 43.72 km."""
    target = named_cycle("nedc-automatic").target_kmh.tolist()
    cycles = []
    for co2, change_wh in [(0, -1800)] * 3 + [(88, -700), (150, 0)]:
        samples = {"engine_running": [co2 > 0] * len(target), "charge_ah": [0.0] * len(target)}
        trace = {"target_kmh": target, "driven_kmh": target, **samples}
        cycles.append(engine_cycle(co2, change_wh, 0 if co2 else 99) | {"speed_trace": trace})
        for phase, km in zip(cycles[-1]["phases"], (4.02, 6.91), strict=True):
            phase["distance_km"] = km  # as the trace has them; the grams stay
    return handoff(procedure, "ovc-hev", cycles, "r101", 6600 if procedure == "charge-depleting" else None)


def measured(found, key):
    return next(each.value for one in found.vehicles["H"].judgements for each in one.comparisons if each.key == key)


def test_one_cycle_is_weighted_by_the_declared_range_once_it_stands():
    """5.5.7: 25 km, and not the measured 33."""
    a, b = conditions("r101")
    found = approval(b, depleting=[a], ranges=[to_least_charge("range")], aer_km=25, **{CO2: 85, ENERGY: 105})
    assert (measured(found, CO2), measured(found, ENERGY)) == pytest.approx((85, 105), rel=1e-3)
    assert [reported(found)["cycle"][key] for key in ("aer_km", "r_cdc_km")] == [25, 44]
    with pytest.raises(InputError, match="Name its test"):
        approval(b, depleting=[a], aer_km=25, **{CO2: 85, ENERGY: 105})


def test_repeated_cycles_are_weighted_by_the_ovc_range():
    a, b = to_least_charge("charge-depleting"), conditions("r101")[1]
    found = approval(b, depleting=[a], aer_km=34, **{CO2: 68, ENERGY: 99})
    assert measured(found, CO2) == pytest.approx((44 * 88 * 11 / 43.72 + 25 * 150) / 69, rel=1e-3)
    assert found.decision == "another-test"
    assert [reason.split(",")[0] for reason in found.reasons] == ["aer_km is 32.79 in the first test"]
