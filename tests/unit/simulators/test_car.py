"""The car and the rollers, against physics worked out by hand."""

import math
import random

import pytest

from cellctl.errors import InputError
from cellctl.model.vehicle import Vehicle
from cellctl_simulators.models.car import Car, Controls
from cellctl_simulators.models.rollers import Rollers

DT_S = 0.02
IDLING = Controls(key_on=True)


def make_car(fuel="e10", powertrain="ice", seed=0):
    vehicle = {
        "powertrain": powertrain,
        "test_mass_kg": 1500,
        "mass_in_running_order_kg": 1375,
        "rated_power_kw": 90,
        "road_load": {"f0_n": 100, "f1_n_per_kmh": 0, "f2_n_per_kmh2": 0.03},
        "fuel": {"type": fuel},
        "batteries": {"12v": {"nominal_voltage_v": 12}},
    }
    return Car(Vehicle.model_validate(vehicle), random.Random(seed))


def on_the_road(car, speed_kmh):
    rollers = Rollers()
    rollers.coefficients = (100 - car.losses[0], 0, 0.03 - car.losses[2])
    rollers.inertia_kg = 1500 + car.rotating_kg
    rollers.simulating = True
    rollers.speed_kmh = speed_kmh
    return rollers


def hold(car, seconds, speed_kmh, controls):
    for _ in range(round(seconds / DT_S)):
        car.step(DT_S, speed_kmh, controls)


def test_coastdown_takes_the_time_and_distance_of_the_target_road_load():
    car = make_car()
    rollers = on_the_road(car, 100)
    time_s = 0
    while rollers.speed_kmh > 0:
        car.step(DT_S, rollers.speed_kmh, Controls())
        rollers.step(DT_S, car)
        time_s += DT_S
    mass_kg, f0, f2, start_m_s = 1500 + 0.03 * 1400, 100, 0.03 * 3.6**2, 100 / 3.6
    assert time_s == pytest.approx(mass_kg / math.sqrt(f0 * f2) * math.atan(start_m_s * math.sqrt(f2 / f0)), rel=1e-3)
    assert rollers.distance_m == pytest.approx(mass_kg / (2 * f2) * math.log(1 + f2 * start_m_s**2 / f0), rel=1e-3)


def test_an_idling_car_does_not_creep_even_with_a_negative_f0():
    car = make_car()
    rollers = on_the_road(car, 0)
    rollers.coefficients = (-80, 0, 0.03)
    for _ in range(200):
        car.step(DT_S, rollers.speed_kmh, IDLING)
        rollers.step(DT_S, car)
    assert rollers.distance_m == 0


@pytest.mark.parametrize(
    ("fuel", "carbon_pct", "j_per_mol"), [("e10", 13.4, 601e3), ("b7", 13.5, 598e3), ("ng", 9.5, 802e3)]
)
def test_the_carbon_of_the_fuel_leaves_in_a_stoichiometric_exhaust(fuel, carbon_pct, j_per_mol):
    car = make_car(fuel)
    carbon_mol = exhaust_mol = 0
    for _ in range(1000):
        car.step(DT_S, 60, Controls(accelerator=0.2, key_on=True))
        carbon_mol += (car.exhaust.co2 + car.exhaust.co + car.exhaust.thc) * DT_S
        exhaust_mol += car.exhaust.total * DT_S
    assert carbon_mol == pytest.approx(car.fuel_j / j_per_mol, rel=0.005)
    assert 100 * carbon_mol / exhaust_mol == pytest.approx(carbon_pct, abs=0.05)


def test_full_accelerator_gives_nearly_the_rated_power():
    car = make_car()
    hold(car, 3, 120, Controls(accelerator=1, key_on=True))
    assert 75e3 < car.drive_force_n * 120 / 3.6 < 90e3


def test_the_overrun_brakes_cuts_the_fuel_and_charges():
    car = make_car()
    hold(car, 3, 80, IDLING)
    assert car.drive_force_n < 0
    assert car.exhaust.total == 0
    assert car.batteries["12v"].current_a > 0


def test_the_starter_sags_the_battery():
    car = make_car()
    hold(car, 0.4, 0, IDLING)
    assert not car.engine_running
    assert car.batteries["12v"].current_a < -100
    assert car.batteries["12v"].voltage_v < 11


def test_a_stalled_engine_waits_for_the_key():
    car = make_car()
    hold(car, 1, 0, IDLING)
    car.stall()
    hold(car, 5, 0, IDLING)
    assert not car.engine_running
    hold(car, 0.1, 0, Controls())
    hold(car, 1, 0, IDLING)
    assert car.engine_running


def test_losses_do_not_depend_on_the_seed():
    assert make_car(seed=1).losses == make_car(seed=2).losses


def test_an_engine_that_burns_hydrogen_is_refused():
    with pytest.raises(InputError, match="hydrogen"):
        make_car(fuel="hydrogen")
