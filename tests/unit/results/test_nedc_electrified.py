"""UN R101, Annexes 7 to 9. Each expected value is worked from the text's equations."""

import numpy as np
import pytest
from pytest import approx

from cellctl.cycles.library import named_cycle
from cellctl.errors import InputError
from cellctl.model.handoff import Handoff
from cellctl.model.result import Excursion
from cellctl.regulations.electrified_rules import rules_of
from cellctl.regulations.r101 import R101
from cellctl.results.explain.explainer import Explainer
from cellctl.results.logs.channel import Log
from cellctl.results.logs.judgement import judge
from cellctl.results.pipeline import compute
from cellctl.results.r101.hybrid_range import Moment, counted_km
from cellctl.results.r101.trace_violations import overshoot_check
from results import electrified_handoffs as given
from results.electrified_handoffs import broken_off, constant, statuses, too_slow
from results.handoffs import result_of

URBAN_KM, EXTRA_URBAN_KM, NEDC_KM = 4.06, 6.95, 11.01
TWELVE_H = 43_200


def nedc(used_wh, co2=None, name="nedc-electric", parts=2):
    """A third of the energy in the urban part. With `co2`, the engine runs throughout or not at all."""
    shapes = [("urban", 780, URBAN_KM, 1 / 3), ("extra_urban", 400, EXTRA_URBAN_KM, 2 / 3)][:parts]
    phases = []
    for phase, seconds, km, share in shapes:
        change = {"energy_wh": -used_wh * share, "charge_ah": -used_wh * share / 350}
        phases.append({"name": phase, "duration_s": seconds, "distance_km": km, "batteries": {"traction": change}})
        if co2 is not None:
            phases[-1] |= {
                "ambient": {"temperature_c": 23, "pressure_kpa": 100, "relative_humidity_pct": 50},
                "cvs_volume_l": given.VOLUME_L,
                "air_bag": dict(given.AIR),
                "exhaust_bag": given.exhaust(co2, km),
                **({"engine_on_s": seconds, "engine_start_km": 0} if co2 else {"engine_on_s": 0}),
            }
    trace = given.traced(named_cycle(name).target_kmh)
    if co2 is not None:
        count = len(trace["target_kmh"])
        trace["engine_running"] = [bool(co2)] * count
        trace["charge_ah"] = [-used_wh / 350 * index / (count - 1) for index in range(count)]
    return {"name": name, "phases": phases, "speed_trace": trace}


def emptied(used_wh, behind_s=5.0):
    """It breaks off 350 s into the urban part, where the target is 35 km/h."""
    cycle = broken_off(nedc(3 * used_wh, parts=1), 350, behind_s)
    cycle["phases"][0]["distance_km"] = sum(cycle["speed_trace"]["driven_kmh"]) / 36_000
    return cycle


def handoff(procedure, powertrain, cycles, regulation="r101", recharge_wh=None, **evidence):
    data = given.handoff(procedure, powertrain, cycles, regulation, recharge_wh)
    data["vehicle"] |= {"gearbox": {"type": "automatic"}, "nedc_road_load": {"source": "tabulated"}}
    data["vehicle"]["batteries"]["traction"]["capacity_ah"] = 10
    data["evidence"] |= {"breaks_s": [500] * (len(cycles) - 1) * (procedure == "charge-depleting")}
    data["evidence"] |= {"recharge_duration_s": TWELVE_H} | evidence
    return data


def consecutive(*used_wh, regulation="r101", **evidence):
    return handoff("range", "pev", [*map(nedc, used_wh), emptied(200)], regulation, 7000, **evidence)


def test_the_first_two_cycles_weigh_by_their_energy_and_the_others_share_the_rest():
    result = result_of(consecutive(1600, 1500, 1400, 1300))
    k1, k2, rest = 1600 / 6000, 1500 / 6000, (1 - 3100 / 6000) / 2
    range_km = 6000 / ((k1 * 1600 + k2 * 1500 + rest * 2700) / NEDC_KM)
    assert (result.verdict, result.regulated, statuses(result)) == ("valid", True, {})
    assert result.electric.weights == approx([k1, k2, rest, rest])
    assert (result.electric.range_km, result.electric.mains_wh_per_km) == approx((range_km, 7000 / range_km))
    assert (result.reported.electric.range_km, result.reported.electric.mains_wh_per_km) == (45, 154)


def test_the_weights_of_two_cycles_add_up_to_one():
    result = result_of(consecutive(1600, 1500))
    printed = next(check for check in result.checks if check.id == "weights")
    assert result.electric.range_km == approx(3300 * NEDC_KM / (16 / 33 * 1600 + 17 / 33 * 1500))
    assert (printed.status, printed.value) == ("warn", approx(3300**2 * NEDC_KM / (1600**2 + 1500**2)))


def test_a_dynamic_segment_is_two_cycles():
    cycles = [nedc(1600), nedc(1500), constant(-12_600, 2000), nedc(1450), nedc(1350)]
    data = handoff("range", "pev", [*cycles, broken_off(constant(-1500, 700), 350)], breaks_s=[601])
    result = result_of(data)
    assert result.electric.range_km == approx(20_000 * 2 * NEDC_KM / (0.155 * 3100 + 0.845 * 2800))
    assert result.regulated
    assert statuses(result)["breaks"] == "fail"  # the middle segment is under 100 km, though the test is not


@pytest.mark.parametrize(
    ("lapses", "status"),
    [
        ([(cycle, 62, 4.9) for cycle in range(3)] + [(0, 257, 1), (1, 257, 1)], None),
        ([(cycle, at_s, 1) for cycle in range(3) for at_s in (62, 257)], "fail"),  # six in an hour
        ([(0, 62, 5.0)], "fail"),  # that is a break-off
        ([(1, 1070, 40)], "not-measured"),  # above 50 km/h, where only full accelerator excuses it
        ([(2, 1070, 40)], "warn"),  # the battery fades before the break-off
    ],
)
def test_the_tolerance_is_by_the_hour(lapses, status):
    data = consecutive(1600, 1500, 1400)
    for cycle, start_s, duration_s in lapses:
        too_slow(data["cycles"][cycle], start_s, duration_s, by_kmh=10)
    assert statuses(result_of(data)).get("excursions") == status


@pytest.mark.parametrize(
    ("start_s", "by_kmh", "found"),
    [
        (1070, 10, {"full-accelerator": "warn"}),
        (1070, -10, {"excursions": "fail"}),  # too fast
        (62, 10, {"full-accelerator": "warn", "excursions": "fail"}),  # below 50 km/h, that is a break-off
    ],
)
def test_the_pedal_excuses_only_falling_behind_above_50_kmh(start_s, by_kmh, found):
    data = consecutive(1600, 1500, 1400)
    too_slow(data["cycles"][0], start_s, 10, by_kmh=by_kmh)
    data["cycles"][0]["full_accelerator_s"] = [[start_s - 1, start_s + 11]]
    assert statuses(result_of(data)) == found


@pytest.mark.parametrize(
    ("lapses", "status"),
    [
        ([(start_s, 4.9, 10) for start_s in (65, 260, 455, 650, 940)], "pass"),
        ([(start_s, 0.1, 10) for start_s in (18, 65, 260, 455, 650, 940)], "fail"),
        ([(65, 5.0, 10)], "fail"),
        ([(1080, 1.0, 10)], "not-measured"),
        ([(1080, 1.0, -10)], "fail"),
    ],
)
def test_a_log_and_a_drive_have_the_same_tolerance(lapses, status):
    data = nedc(1600)
    for start_s, duration_s, by_kmh in lapses:
        too_slow(data, start_s, duration_s, by_kmh=by_kmh)
    driven_kmh = np.array(data["speed_trace"]["driven_kmh"])
    log = Log(time_s=np.arange(len(driven_kmh)) / 10, speed_kmh=driven_kmh)
    for found in (
        judge(log, named_cycle("nedc-electric"), R101, 0, None, None),
        result_of(handoff("drive", "pev", [data])),
    ):
        assert [check.status for check in found.checks if check.id == "excursions"] == [status]


@pytest.mark.parametrize(("start_s", "status"), [(65, "pass"), (1080, "fail")])
def test_too_fast_above_50_kmh_is_known_during_the_drive(start_s, status):
    found, cycle = [Excursion(start_s, 1)], named_cycle("nedc-electric")
    assert overshoot_check(found, cycle, rules_of(R101).tolerance, R101).status == status


def test_falling_behind_above_50_kmh_is_no_break_off():
    cycles = [nedc(1600), nedc(1500), nedc(1400), broken_off(nedc(900), 310, 5.0)]
    assert statuses(result_of(handoff("range", "pev", cycles)))["break-off"] == "fail"


@pytest.mark.parametrize(
    ("evidence", "found"),
    [
        ({"recharge_delay_s": 1801}, {"recharge-delay": "fail"}),
        ({"recharge_duration_s": 3600}, {"recharge-time": "not-measured"}),
        ({"breaks_s": [10] * 4}, {"breaks": "fail"}),
        ({"breaks_s": [601]}, {"breaks": "fail"}),
    ],
)
def test_the_times(evidence, found):
    assert statuses(result_of(consecutive(1600, 1500, 1400, **evidence))) == found


def test_in_2005_range_and_consumption_are_two_tests():
    ranged = consecutive(1600, 1500, 1400, regulation="r101-2005", breaks_s=[900])
    times = {"unplugged_before_s": 3600, "recharge_duration_s": 86_400 - 3600 - 2360 - 600}
    used = handoff("consumption", "pev", [nedc(1600), nedc(1500)], "r101-2005", 3700, **times)
    result = compute(Handoff.model_validate(used), None, Handoff.model_validate(ranged))
    assert (result.verdict, result.regulated) == ("valid", True)
    assert result.electric.mains_wh_per_km == approx(3700 / 22.02)
    assert result.electric.range_km == approx(3 * NEDC_KM + ranged["cycles"][3]["phases"][0]["distance_km"])
    used["evidence"]["recharge_duration_s"] = TWELVE_H
    assert statuses(result_of(used)) == {"recharge-time": "not-measured"}
    with pytest.raises(InputError, match="r101 has no consumption"):
        result_of(used | {"regulation": "r101"})


def hybrid(procedure, *cycles, **more):
    driven = [nedc(wh, co2, "nedc-automatic") for wh, co2 in cycles]
    return Handoff.model_validate(handoff(procedure, "ovc-hev", driven, **more))


def condition_b():
    times = {"second_recharge_delay_s": 300, "second_recharge_duration_s": TWELVE_H}
    test = hybrid("type1", (-50, 140), recharge_wh=3500, **times)
    return test.model_copy(update={"second_recharge_energy_wh": 3560.0})


def test_repeated_cycles_are_weighted_by_the_ovc_range():
    a = hybrid("charge-depleting", (1600, 0), (1500, 0), (106, 120), (105, 140), recharge_wh=3600)  # 3 % is 105 Wh
    explainer = Explainer(a, condition_b())
    result = compute(a, condition_b())
    found, b = result.charge_depleting, result.charge_depleting.condition_b
    assert (result.verdict, result.regulated, statuses(result)) == ("valid", True, {})
    assert (found.transition_cycle, found.aer_km, found.r_cdc_km) == approx((3, 2 * NEDC_KM, 3 * NEDC_KM))
    assert (found.condition_a.co2_g_per_km, b.co2_g_per_km) == approx((40, 140), rel=1e-3)
    assert found.weighted.co2_g_per_km == approx((33 * 40 + 25 * 140) / 58, rel=1e-3)
    assert found.weighted.fuel_l_per_100km == approx(
        0.120 / a.vehicle.fuel.density_kg_per_l * 0.273 * (33 * 40 + 25 * 140) / 58, rel=1e-3
    )
    assert found.mains_weighted_wh_per_km == approx((33 * 3600 / 33.03 + 25 * -60 / NEDC_KM) / 58)
    assert explainer.explain("weighted.co2_g_per_km").steps[0].paragraph == "Annex 8, 3.4.2, 3.4.4 and 3.4.6"


def test_one_cycle_is_weighted_by_the_electric_range():
    a = hybrid("charge-depleting", (1600, 0), recharge_wh=1900)
    ranged = hybrid("range", (1600, 0), (1500, 0), (300, 120), (0, 140))
    assert compute(a, condition_b()).charge_depleting.weighted is None
    result = compute(a, condition_b(), ranged)
    assert result.verdict == "valid"
    assert result.charge_depleting.weighted.co2_g_per_km == approx(25 * 140 / 47, rel=1e-3)
    assert result.charge_depleting.mains_weighted_wh_per_km == approx((22 * 1900 - 25 * 60) / NEDC_KM / 47)


def test_repeated_cycles_need_their_confirmation_and_short_soaks():
    result = compute(hybrid("charge-depleting", (1600, 0), (106, 120), breaks_s=[601]))
    assert (statuses(result), result.charge_depleting) == ({"confirmation": "fail", "soak": "fail"}, None)


def test_the_electric_range_waits_for_the_engines_charge_to_be_used():
    moments = [
        Moment(1, 60, False, False, -5.0),  # counts
        Moment(2, 70, False, True, -4.5),  # the engine starts at 70 km/h and -5 Ah
        Moment(4, 80, True, False, -4.2),  # slowing, but faster than that
        Moment(8, 60, True, False, -3.9),  # counts, and QSA becomes -4.7 Ah
        Moment(16, 40, False, False, -4.4),
        Moment(32, 30, True, False, -4.3),  # not the first deceleration
        Moment(64, 75, False, False, -4.8),  # too fast
        Moment(128, 70, False, False, -4.8),  # counts
        Moment(256, 90, False, False, -5.5),  # counts
    ]
    assert counted_km(moments) == 1 + 8 + 128 + 256
