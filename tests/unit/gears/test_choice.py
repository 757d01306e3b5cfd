"""Whole schedules: check values, the clutch, odd cycles and unsuitable vehicles."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from cellctl.cycles.cap import capped
from cellctl.cycles.downscale import downscaled
from cellctl.cycles.gears.choice import choose_gears
from cellctl.cycles.gears.drivetrain import Drivetrain
from cellctl.cycles.gears.initial import initial_gears
from cellctl.cycles.gears.limits import top_speed_gear, upper_rpm
from cellctl.cycles.gears.schedule import Schedule
from cellctl.cycles.gears.trace import Trace
from cellctl.cycles.library import named_cycle
from cellctl.errors import VehicleKeyError
from cellctl.regulations.gears import CURRENT_GEARS, GEARS_2017

WLTC = named_cycle("wltc-3b")
BOTH = pytest.mark.parametrize("rules", [GEARS_2017, CURRENT_GEARS])
CHANGES = """
    0:0 10:1 16:2 25:3 30:4 38:3 42:2 71:3 90:2 95:0 136:1 142:2 165:3 174:2 208:3 213:4 220:5 236:4 242:3
    246:2 265:3 267:4 276:3 279:2 285:3 289:4 309:3 319:2 377:0 390:1 397:2 428:3 436:2 441:0 510:1 516:2
    526:0 531:1 539:2 565:0 599:1 605:2 611:3 613:4 635:5 654:4 657:3 661:2 671:3 681:2 690:3 697:2 727:3
    729:4 758:0 759:2 773:3 776:4 779:5 797:4 801:3 805:4 813:3 816:2 824:3 830:4 838:5 904:4 908:3 915:4
    917:5 953:0 954:3 957:2 963:3 965:4 974:0 975:2 980:0 1025:1 1030:2 1034:3 1040:4 1043:5 1052:4 1056:0
    1057:2 1076:3 1078:4 1080:5 1110:0 1111:3 1115:4 1129:3 1133:2 1159:3 1162:4 1168:5 1378:0 1379:3
    1382:2 1390:3 1392:4 1394:5 1401:4 1405:0 1406:2 1417:3 1434:2 1449:0 1477:1 1487:2 1493:3 1497:4
    1516:5 1532:0 1533:3 1543:4 1573:5 1642:4 1651:5 1778:4 1781:3 1785:2 1793:0
"""
# First second, last second, gear
OTHERWISE_IN_2017 = [(838, 862, 4), (917, 921, 4), (1102, 1104, 4), (1609, 1618, 4), (1110, 1110, 5)]
OTHERWISE_IN_2017 += [(1117, 1126, 5), (1532, 1532, 5), (1127, 1127, 0), (1128, 1128, 3)]


def figures(schedule):
    in_motion = sum(gear for gear, speed in zip(schedule.gear, WLTC.speed_kmh, strict=True) if speed >= 1)
    return in_motion, schedule.mean_gear(WLTC.speed_kmh), schedule.checksum(WLTC.speed_kmh)


@pytest.mark.parametrize(("rules", "rpm"), [(CURRENT_GEARS, 6078.125), (GEARS_2017, 4975.0)])
def test_the_drivetrain(car, rules, rpm):
    drivetrain, trace = Drivetrain.of(car(), rules), Trace.of(WLTC.speed_kmh, 3)
    assert (drivetrain.min_drive_rpm, max(drivetrain.top_speeds_kmh())) == (1387.5, 168.7)
    assert (top_speed_gear(drivetrain, rules), upper_rpm(drivetrain, rules)) == (4, approx(rpm))
    assert drivetrain.engine_rpm(WLTC.speed_kmh)[3].max() == 4542.98
    assert drivetrain.required_kw(WLTC.speed_kmh, trace.acceleration_m_per_s2)[1566] == approx(40.9176, abs=5e-5)


def test_the_initial_gears(car):
    draft = initial_gears(
        Drivetrain.of(car(), CURRENT_GEARS), car().gearbox, Trace.of(WLTC.speed_kmh, 3), CURRENT_GEARS
    )
    assert figures(Schedule(draft.gears(), ())) == (5689, 3.6515, 365880.3)


@pytest.mark.parametrize(
    ("rules", "expected"), [(CURRENT_GEARS, (5534, 3.5520, 358703.7)), (GEARS_2017, (5506, 3.5340, 356667.7))]
)
def test_the_whole_cycle(car, rules, expected):
    gears = [0] * 1801
    for change in CHANGES.split():
        second, gear = map(int, change.split(":"))
        gears[second:] = [gear] * (1801 - second)
    for first, last, gear in OTHERWISE_IN_2017 if rules == GEARS_2017 else ():
        gears[first : last + 1] = [gear] * (last + 1 - first)
    schedule = choose_gears(car(), WLTC, rules)
    assert schedule.gear == tuple(gears)
    assert figures(schedule) == expected


@pytest.mark.parametrize(
    ("second", "gear", "now", "in_2017"),
    [
        (9, 0, "engaged", "engaged"),  # idling
        (10, 1, "disengaged", "disengaged"),  # about to move off
        (13, 1, "slipping", "disengaged"),  # 1.7 km/h
        (20, 2, "engaged", "engaged"),
        (55, 2, "slipping", "engaged"),  # steady, between idle and 1.15 times idle
        (95, 0, "engaged", "engaged"),  # coasting to a stop
        (758, 0, "disengaged", "disengaged"),  # from gear 4 to gear 2
    ],
)
def test_the_clutch(car, second, gear, now, in_2017):
    for rules, clutch in ((CURRENT_GEARS, now), (GEARS_2017, in_2017)):
        schedule = choose_gears(car(), WLTC, rules)
        assert (schedule.gear[second], schedule.clutch[second]) == (gear, clutch)


@BOTH
def test_the_clutch_is_disengaged_on_slowing_below_idle(car, cycle_of, rules):
    schedule = choose_gears(car(), cycle_of([15, 14, 13, 12, 11, 10.5, 13, 15, 17, 19]), rules)
    assert (schedule.gear[3:5], schedule.clutch[3:5]) == ((2, 2), ("engaged", "disengaged"))


def test_higher_minimum_speeds_end_with_the_start_phase(car):
    usual = choose_gears(car(), WLTC, CURRENT_GEARS).gear
    cold = choose_gears(car(min_drive_up_start_rpm=2000, start_phase_s=390), WLTC, CURRENT_GEARS).gear
    assert sum(cold[:390]) < sum(usual[:390])
    assert cold[390:] == usual[390:]


@BOTH
def test_a_safety_margin_brings_lower_gears(car, rules):
    wary = car({"full_load": [[*point, 0.3] for point in car().engine.full_load]})
    assert sum(choose_gears(wary, WLTC, rules).gear) < sum(choose_gears(car(), WLTC, rules).gear)


def test_a_limiter_sets_the_top_speed(car):
    drivetrain = Drivetrain.of(car({"limiter_rpm": 4000}), CURRENT_GEARS)
    assert (top_speed_gear(drivetrain, CURRENT_GEARS), max(drivetrain.top_speeds_kmh())) == (5, 145.9)


def test_a_given_downscaling_factor_of_one_percent_is_not_applied():
    assert downscaled(WLTC, 0.010) is WLTC


@BOTH
def test_a_vehicle_that_never_moves(car, cycle_of, rules):
    schedule = choose_gears(car(), cycle_of([0, 0, 0.5]), rules)
    assert schedule == Schedule((0, 0, 0), ("engaged",) * 3)
    assert (schedule.mean_gear([0, 0, 0.5]), schedule.checksum([0, 0, 0.5])) == (None, 0)


@BOTH
def test_starting_in_motion_and_creeping_off(car, cycle_of, rules):
    assert choose_gears(car(), cycle_of([80, 80]), rules) == Schedule((5, 5), ("engaged",) * 2)
    assert choose_gears(car(), cycle_of([0, 0, 0, 5, 5, 5]), rules).gear == (0, 1, 1, 1, 1, 1)


@BOTH
@given(changes=st.lists(st.sampled_from([-40, -9, -4, -1, 0, 0.5, 2, 7, 30]), min_size=1, max_size=40), data=st.data())
def test_any_trace_gets_gears(car, cycle_of, rules, changes, data):
    speeds = []
    for change in changes:
        speeds.append(min(130, max(0, (speeds[-1] if speeds else 20) + change)))
    ratios = data.draw(st.sampled_from([[40], [90, 40], [128.3, 70.7, 46.9, 34.6, 27.4]]))
    schedule = choose_gears(car(rpm_per_kmh=ratios), cycle_of(speeds), rules)
    assert len(schedule.gear) == len(schedule.clutch) == len(speeds)
    assert all(0 <= gear <= len(ratios) for gear in schedule.gear)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"top": {"gearbox": None}}, "gearbox: missing"),
        ({"top": {"road_load": None}}, "road_load: missing"),
        ({"top": {"test_mass_kg": None}}, "test_mass_kg: missing"),
        ({"top": {"powertrain": "novc-hev"}}, "powertrain: .* shift table"),
        ({"engine": {"full_load": None}}, "engine.full_load: missing"),
        ({"engine": {"idle_speed_rpm": None}}, "engine.idle_speed_rpm: missing"),
        ({"engine": {"full_load": [[800, 0], [5000, 0]]}}, "engine.full_load: the power peaks at 800"),
        ({"engine": {"full_load": [[800, 5, 0.6], [5000, 60]]}}, "engine.full_load: .* at most 0.5"),
        ({"engine": {"limiter_rpm": 900}}, "engine.limiter_rpm: 900 is too low"),
        ({"engine": {"limiter_rpm": 3000}}, "engine.limiter_rpm allows.* 109.4 km/h"),
        ({"type": "automatic"}, "gearbox.type"),
        ({"rpm_per_kmh": None}, "gearbox.rpm_per_kmh: missing"),
        ({"rpm_per_kmh": [128.3, 70.7, 55]}, r"at second \d+: top gear .* cap the cycle at .* 118.1 km/h"),
        ({"rpm_per_kmh": [300, 200, 30]}, r"at second \d+: .* too fast in gear 2 and too slowly in gear 3"),
        ({"min_drive_up_rpm": 1000}, "gearbox.min_drive_up_rpm: .* from 1388 to 2776"),
        ({"min_drive_down_rpm": 3000}, "gearbox.min_drive_down_rpm: .* from 1388 to 2776"),
        ({"min_drive_up_start_rpm": 1500}, "gearbox.start_phase_s: missing"),
        ({"min_drive_up_start_rpm": 1500, "start_phase_s": 400}, "moving at 400 s.* such as 39"),
    ],
)
def test_an_unsuitable_vehicle_is_told_why(car, changes, message):
    with pytest.raises(VehicleKeyError, match=message):
        choose_gears(car(**changes), WLTC, CURRENT_GEARS)


def test_capping_as_advised_helps(car):
    assert max(choose_gears(car(rpm_per_kmh=[128.3, 70.7, 55]), capped(WLTC, 118.1), CURRENT_GEARS).gear) == 3


@BOTH
def test_top_gear_may_go_a_little_beyond_the_curve(car, rules):
    # 51 * 131.3 = 6696 rpm, and the curve ends at 6500. For top gear, 3.3 sets no limit below that.
    assert choose_gears(car(rpm_per_kmh=[128.3, 70.7, 51]), WLTC, rules).gear[1724] == 3
