"""Inputs that cannot be true, in a hand-off. Expected values are worked out by hand."""

import pytest

from cellctl.results.checks.cvs_flow import flow_error_pct
from results.handoffs import changed, driven_off, result_of, valid


def check_of(data, id):
    return next(check for check in result_of(data).checks if check.id == id)


@pytest.mark.parametrize(
    ("flow", "inlet_c", "inlet_kpa", "error_pct"),
    [
        (10.8, 20, 101.325, 20),
        (8.1, 20, 101.325, -10),
        (9.0, 20, 78.0, 0),  # a controlled blower at 2200 m
        (6.93, 20, 78.0, 0),  # a venturi there: 9 x 78 / 101.325
        (7.47, 80, 101.325, 0),  # a pump on hot gas: 9 x 293.15 / 353.15
        (6.235, 20, 78.0, -10),
    ],
)
def test_the_flow_that_is_due(flow, inlet_c, inlet_kpa, error_pct):
    assert flow_error_pct(flow, 9, inlet_c, inlet_kpa) == pytest.approx(error_pct, abs=0.05)


@pytest.mark.parametrize(("share", "status"), [(1.049, "pass"), (1.051, "fail"), (0.951, "pass"), (0.949, "fail")])
def test_each_phases_mean_flow(share, status):
    data = valid()
    data["evidence"]["chosen_flow"] = {"flow_m3_per_min": 9, "tolerance_pct": 5}
    for phase in (phases := data["cycles"][0]["phases"]):
        phase["cvs_inlet"] = {"temperature_c": 20, "pressure_kpa": 101.325}
        phase["cvs_volume_l"] = 150 * phase["duration_s"] * (share if phase is phases[2] else 1)
    check = check_of(data, "cvs-flow")
    assert (check.status, "in high" in check.message) == (status, status == "fail")


@pytest.mark.parametrize(
    ("fuel", "density", "status"),
    [
        ("e10", 0.4762, "fail"),
        ("e10", 0.72, "pass"),
        ("e10", 0.775, "pass"),
        ("e10", 0.835, "fail"),
        ("e85", 0.748, "fail"),
        ("e85", 0.786, "pass"),
        ("b7", 0.748, "fail"),
        ("b7", 0.845, "pass"),
    ],
)
def test_a_density_is_its_fuels(fuel, density, status):
    data = changed(valid(), {"vehicle.fuel": {"type": fuel, "density_kg_per_l": density}})
    assert check_of(data, "fuel-density").status == status


def test_a_soak_from_25_to_20_degrees():
    data = changed(valid(), {"evidence.preparation.soak_min_c": 25, "evidence.preparation.soak_max_c": 20})
    assert [check.id for check in result_of(data).reasons] == ["soak-extremes"]


@pytest.mark.parametrize(("empty", "statuses"), [(255, ("pass", "fail")), (256, ("fail", "not-measured"))])
def test_a_holed_speed_is_not_held_against_the_driver(empty, statuses):
    data = driven_off(valid(), 6, (300, 320))
    data["evidence"]["empty_samples"] = {"samples": 18001, "without_speed": empty}
    assert (check_of(data, "empty-samples").status, check_of(data, "excursions").status) == statuses
    assert f"{empty} without their roller speed" in check_of(data, "missing-samples").message


SOUND = {"mean_voltage_v": 12.8, "mean_current_a": 9, "steps": 40, "agreeing_steps": 39, "swing_a": 200}


@pytest.mark.parametrize(
    ("shown", "status", "words"),
    [
        ({}, "pass", ""),
        ({"agreeing_steps": 1}, "fail", "is reversed"),
        ({"agreeing_steps": 20}, "warn", "not confirmed"),
        ({"mean_voltage_v": None, "steps": 0, "agreeing_steps": 0, "switch_on_a": 180}, "fail", "is reversed"),
        ({"mean_voltage_v": None, "steps": 0, "agreeing_steps": 0, "switch_on_a": -180}, "pass", ""),
        ({"mean_voltage_v": 128}, "fail", "reads 128 V"),
        ({"mean_voltage_v": 0}, "warn", "no voltage"),
        ({"swing_a": 0.1}, "fail", "on the cable"),
        ({"swing_a": 20}, "fail", "no starter's draw"),
        ({"swing_a": 2000}, "fail", "no starter's draw"),
        ({"swing_a": None, "mean_current_a": 900}, "fail", "cannot carry"),
    ],
)
def test_a_batterys_signals(shown, status, words):
    check = check_of(changed(valid(), {"evidence.battery_signals": {"12v": SOUND | shown}}), "battery-sensor")
    assert (check.status, words in check.message) == (status, True)
