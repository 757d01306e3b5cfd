import pytest

from cellctl.cycles.gears.choice import choose_gears
from cellctl.errors import InputError, VehicleKeyError
from cellctl.regulations.gears import CURRENT_GEARS, GEARS_2017

SIX_GEARS = [130, 70, 47, 35, 27, 23]


@pytest.fixture
def nedc(cycle_of):
    """The shift points go by the clock, so the speeds do not matter."""
    return cycle_of([0] * 1181, "nedc-manual")


def changes(schedule, start_s, end_s):
    """Seconds from the start, with K for a disengaged clutch."""
    states = [f"{'K' * (c == 'disengaged')}{g}" for g, c in zip(schedule.gear, schedule.clutch, strict=True)]
    part = states[start_s:end_s]
    return " ".join(f"{j}:{state}" for j, state in enumerate(part) if j == 0 or state != part[j - 1])


@pytest.mark.parametrize("start_s", [0, 195, 390, 585])
def test_urban(car, nedc, start_s):
    assert changes(choose_gears(car(), nedc, CURRENT_GEARS), start_s, start_s + 195) == (
        "0:0 6:K1 11:1 25:K1 28:0 44:K1 49:1 54:K2 56:2 93:K2 96:0 112:K1 117:1 122:K2 124:2 133:K3 135:3 "
        "176:K2 178:2 185:K2 188:0"
    )


@pytest.mark.parametrize(
    ("gearbox", "expected"),
    [
        ({}, "46:K4 48:4 61:5 115:4 201:5 370:K5 380:0"),
        ({"rpm_per_kmh": SIX_GEARS}, "46:K4 48:4 61:5 115:4 201:5 370:K5 380:0"),
        ({"rpm_per_kmh": SIX_GEARS, "nedc_top_gear": 6}, "46:K4 48:4 61:5 115:4 201:5 286:6 370:K5 380:0"),
        ({"rpm_per_kmh": SIX_GEARS[:4]}, "46:K4 48:4 370:K4 380:0"),
        ({"rpm_per_kmh": SIX_GEARS[:3]}, "370:K3 380:0"),
    ],
)
def test_extra_urban(car, nedc, gearbox, expected):
    schedule = choose_gears(car(**gearbox), nedc, GEARS_2017)
    assert len(schedule.gear) == 1181
    assert changes(schedule, 780, 1181) == f"0:K1 20:1 25:K2 27:2 36:K3 38:3 {expected}"


def test_a_top_gear_that_the_gearbox_lacks(car, nedc):
    with pytest.raises(VehicleKeyError, match="nedc_top_gear: 6 is more than the 5 gears"):
        choose_gears(car(nedc_top_gear=6), nedc, CURRENT_GEARS)


def test_a_trace_may_end_early_but_not_late(car, cycle_of):
    assert len(choose_gears(car(), cycle_of([0] * 781, "nedc-manual"), CURRENT_GEARS).gear) == 781
    with pytest.raises(InputError, match="lasts 1189 s"):
        choose_gears(car(), cycle_of([0] * 1190, "nedc-manual"), CURRENT_GEARS)
