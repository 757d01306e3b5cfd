"""The examples that the two texts give for their corrections, one digit for each second."""

import numpy as np
import pytest

from cellctl.cycles.gears import accelerations, current, decelerations, eu2017
from cellctl.cycles.gears.draft import Draft
from cellctl.cycles.gears.trace import Trace

PAD = 8
STEADY, UP, DOWN = 0, 1, -1


def corrected(rule, digits, speeds_kmh, *, highest=6, shortest_phase_s=3):
    """`speeds_kmh` may go on after the digits. Both ends are padded with the end gear at steady speed."""
    gears = [int(digit) for digit in digits]
    speeds_kmh = [speeds_kmh[0]] * PAD + list(speeds_kmh) + [speeds_kmh[-1]] * PAD
    gears = [gears[0]] * PAD + gears + [gears[-1]] * (len(speeds_kmh) - PAD - len(gears))
    trace = Trace.of(np.array(speeds_kmh, dtype=float), shortest_phase_s)
    draft = Draft(trace, gears, [1] * len(gears), [highest] * len(gears))
    rule(draft)
    return "".join(map(str, draft.gears()[PAD : PAD + len(digits)]))


def ramp(digits, slope):
    return [50 + slope * second for second in range(len(digits) + 1)]


def all_rules(draft):
    current.correct(draft, suppress_neutral=False)


def short_gears(draft):
    decelerations.remove_short_gears(draft, suppress_neutral=False)


@pytest.mark.parametrize(
    ("rule", "slope", "before", "after"),
    [
        (eu2017.forbid_downshifts_while_accelerating, UP, "2333223", "2222223"),
        (eu2017.hold_each_gear_for_two_seconds, UP, "1233333", "1122333"),
        (eu2017.declutch_instead_of_short_gears, DOWN, "5442", "5022"),
        (eu2017.declutch_instead_of_short_gears, DOWN, "5422", "5022"),
        *[(eu2017.remove_brief_upshifts, STEADY, f"3{'4' * held}3", "3" * (held + 2)) for held in range(1, 6)],
        (eu2017.remove_brief_upshifts, STEADY, "34444443", "34444443"),
    ],
)
def test_2017(rule, slope, before, after):
    assert corrected(rule, before, ramp(before, slope), shortest_phase_s=4) == after
    assert corrected(eu2017.correct, before, ramp(before, slope), shortest_phase_s=4) == after


@pytest.mark.parametrize(
    ("rule", "slope", "before", "after"),
    [
        (all_rules, STEADY, "343", "333"),
        (all_rules, STEADY, "342", "332"),
        (all_rules, STEADY, "243", "233"),
        (all_rules, UP, "1233333", "1122333"),
        (all_rules, UP, "12345566666", "11223344556"),
        (all_rules, UP, "4434555", "4444555"),
        (current.correct_accelerations, UP, "2233444434444443444", "2233333333333333444"),
        (current.correct_accelerations, UP, "2233443444444444434", "2233333444444444444"),
        (current.correct_accelerations, UP, "4443444444444434455", "4444444444444444455"),
        (current.correct_accelerations, UP, "66655444445666666655", "44444444445555555555"),
        (current.correct_accelerations, UP, "4334554556666556666", "3334444555555556666"),
        (all_rules, STEADY, "3443", "3333"),
        (all_rules, STEADY, "34442", "33332"),
        (all_rules, STEADY, "2443", "2333"),
        (all_rules, STEADY, "3444443", "3333333"),
        (all_rules, STEADY, "34444443", "34444443"),
        (all_rules, DOWN, "5554333", "5550333"),
        (all_rules, DOWN, "55544222", "55502222"),
        (all_rules, DOWN, "555443", "555033"),
        (all_rules, DOWN, "555433", "555033"),
        (all_rules, DOWN, "555432", "555022"),
        (all_rules, DOWN, "555332", "555022"),
    ],
)
def test_current(rule, slope, before, after):
    assert corrected(rule, before, ramp(before, slope)) == after


@pytest.mark.parametrize(
    ("speeds_kmh", "before", "after"),
    [
        ([50, 50, 50, 51, 52, 53, 54, 55], "4434555", "4444555"),
        ([19.6, 18.3, 18.0, 18.3, 18.5, 17.9, 15.0, 14.0], "3323322", "3322222"),
        ([30.9, 25.5, 21.4, 20.2, 22.9, 26.6, 30.2, 33.0], "3322333", "3322233"),
        ([50, 50, 49, 48, 47, 46], "455554", "444444"),
        ([20, 16, 12, 8, 0], "40220", "40000"),
        ([20, 14, 8, 0], "4330", "4000"),
    ],
)
def test_current_at_given_speeds(speeds_kmh, before, after):
    assert corrected(all_rules, before, speeds_kmh) == after


def test_no_upshift_into_a_deceleration_however_long():
    def rule(draft):
        decelerations.cancel_upshift_into_deceleration(draft, set())

    assert corrected(rule, "455555554", [50, *range(50, 42, -1)]) == "444444444"


@pytest.mark.parametrize(("highest", "after"), [(5, "66603332"), (6, "66600222")])
def test_the_intermediate_gear_depends_on_the_highest_possible(highest, after):
    assert corrected(short_gears, "66654432", ramp("66654432", DOWN), highest=highest) == after


@pytest.mark.parametrize(("before", "after"), [("5554333", "5553333"), ("555432", "555222"), ("666422", "666022")])
def test_neutral_is_suppressed_for_up_to_three_gears(before, after):
    def rule(draft):
        decelerations.remove_short_gears(draft, suppress_neutral=True)

    assert corrected(rule, before, ramp(before, DOWN)) == after


def test_three_short_gears_before_a_stop_all_go():
    assert corrected(short_gears, "55544321110", range(50, -1, -5))[:7] == "5550000"


@pytest.mark.parametrize(("suppress_neutral", "after"), [(False, 0), (True, 2)])
def test_a_drop_into_an_acceleration(suppress_neutral, after):
    draft = Draft(Trace.of(np.array([30.0, 28, 30, 32, 34]), 3), [4, 2, 2, 2, 2], [1] * 5, [4] * 5)
    accelerations.declutch_before_drops(draft, accelerations.find_drops(draft), suppress_neutral=suppress_neutral)
    assert draft.gears() == (after, 2, 2, 2, 2)
