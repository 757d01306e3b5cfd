"""The electrified cars, against energy balances worked out by hand."""

import json
import random
import tomllib
from pathlib import Path

import numpy as np
import pytest

from cellctl.cycles.library import named_cycle
from cellctl.model.vehicle import Vehicle
from cellctl_simulators.models.car import Car, Controls
from cellctl_simulators.models.pedals import Pedals
from unit.simulators.test_driver import DT_S, Drive

WLTC = named_cycle("wltc-3b").speed_kmh.tolist()
WLTC_KM = 23.266
COARSE_S = 0.25


def example(name, **changes):
    text = (Path(__file__).parents[3] / f"config/vehicles/{name}.toml").read_text()
    return Vehicle.model_validate(tomllib.loads(text) | changes)


def make_car(name, **changes):
    return Car(example(name, **changes), random.Random(0))


def hold(car, seconds, speed_kmh, controls, dt_s=DT_S):
    for _ in range(round(seconds / dt_s)):
        car.step(dt_s, speed_kmh, controls)


def net_wh(car):
    return sum(battery.change_wh for battery in car.batteries.values())


class Imposed:
    """The speed is imposed and the pedals are exact, which is far quicker than a driver. Ends when power fails."""

    def __init__(self, vehicle, car, speeds_kmh):
        pedals, before_wh, before_j = Pedals(vehicle), net_wh(car), car.fuel_j
        mass_kg = vehicle.test_mass_kg + vehicle.rotating_kg()
        self.km, self.demand_wh, self.engine_from_km = 0.0, 0.0, None
        speeds = np.interp(np.arange(0, len(speeds_kmh) - 1, COARSE_S), range(len(speeds_kmh)), speeds_kmh)
        for kmh, rise in zip(speeds.tolist(), np.diff(speeds).tolist(), strict=False):
            force_n = vehicle.road_load.force_n(kmh) + mass_kg * rise / 3.6 / COARSE_S if kmh else 0.0
            released_n, floored_n = pedals.accelerator_range_n(kmh)
            accelerator = max(force_n - released_n, 0) / (floored_n - released_n)
            brake, fuel_j = max(released_n - force_n, 0) / pedals.full_brake_n, car.fuel_j
            car.step(COARSE_S, kmh, Controls(accelerator, brake, key_on=True))
            assert car.engine_running == (car.exhaust.co2 > 0) == (car.fuel_j > fuel_j and not car.hydrogen_kg)
            if car.engine_running and self.engine_from_km is None:
                self.engine_from_km = self.km
            self.km += kmh * COARSE_S / 3600
            self.demand_wh += max(force_n, 0) * kmh / 3.6 * COARSE_S / 3600
            if car.batteries["traction"].charge_wh < 1:
                break
        car.step(COARSE_S, 0, Controls())
        self.change_wh, self.fuel_wh = net_wh(car) - before_wh, (car.fuel_j - before_j) / 3600


def test_the_battery_pays_for_the_wheels_and_the_consumers_and_its_voltage_sags():
    car = make_car("electric")
    battery = car.batteries["traction"]
    rested_v = battery.voltage_v
    hold(car, 5, 72, Controls(accelerator=0.3, key_on=True))
    assert -battery.voltage_v * battery.current_a == pytest.approx(car.drive_force_n * 20 / 0.9 + 277, rel=0.002)
    assert 0.95 * rested_v < battery.voltage_v < 0.99 * rested_v
    assert 4600 - battery.charge_wh > -battery.change_wh > 0


def test_the_brake_feels_the_same_whether_or_not_the_battery_has_room():
    full, low = make_car("electric"), make_car("electric")
    low.set_sustaining()
    for car in (full, low):
        hold(car, 3, 72, Controls(brake=0.1, key_on=True))
        own_n = car.losses[0] + car.losses[1] * 72 + car.losses[2] * 72**2
        assert car.drag_n - car.drive_force_n - own_n == pytest.approx(1600 * (0.8 + 0.15))
    assert net_wh(full) < 0.1
    assert 0.6 < net_wh(low) / (1600 * 0.95 * 20 * 2.4 / 3600) < 0.9


def test_the_electric_range_is_as_estimated_and_the_usable_energy_does_not_depend_on_the_trace():
    vehicle, car = example("electric"), make_car("electric")
    cycle = Imposed(vehicle, car, WLTC)
    usable_wh = -cycle.change_wh - Imposed(vehicle, car, WLTC).change_wh
    steady = Imposed(vehicle, make_car("electric"), [min(4 * s, 100) for s in range(1800)])
    assert -steady.change_wh == pytest.approx(usable_wh, rel=0.01)
    assert usable_wh / -cycle.change_wh * WLTC_KM == pytest.approx(car.estimated_range_km(WLTC), rel=0.03)
    assert car.estimated_range_km(WLTC) == pytest.approx(vehicle.estimated_range_km, rel=0.03)


@pytest.mark.parametrize("speed_kmh", [20, 100])
def test_an_empty_car_falls_below_the_band_for_good(speed_kmh):
    drive = Drive(([0, 2, 27, 200], [0, 0, speed_kmh, speed_kmh]), vehicle=example("electric")).run(30, "drive")
    drive.car.set_sustaining(-0.148)
    assert max(drive.run(45).log_kmh[-100:]) < speed_kmh - 2
    assert abs(drive.car.batteries["traction"].charge_wh) < 5


def test_the_driver_keeps_the_wltc_in_a_hybrid_which_sustains_its_charge():
    drive = Drive((range(1801), WLTC), vehicle=example("hybrid")).run(1800.1, "drive")
    drive.assert_valid()
    assert abs(net_wh(drive.car)) < 0.005 * drive.car.fuel_j / 3600
    assert 90 < drive.co2_g / WLTC_KM < 120


def test_a_hybrid_pays_in_fuel_for_the_charge_that_it_gains():
    runs = []
    for offset in (-0.15, 0.15):
        (car := make_car("hybrid")).set_sustaining(offset)
        runs.append(Imposed(example("hybrid"), car, WLTC))
    low, high = runs
    assert low.change_wh > 100 > -100 > high.change_wh
    assert 0.25 < (low.change_wh - high.change_wh) / (low.fuel_wh - high.fuel_wh) < 0.385
    assert low.engine_from_km > 0.2  # the first acceleration is over


def test_a_plug_in_changes_over_in_its_second_cycle_and_then_sustains():
    car = make_car("plug-in")
    first, second, third = (Imposed(example("plug-in"), car, WLTC) for _ in range(3))
    assert first.fuel_wh == 0
    assert 28 < WLTC_KM + second.engine_from_km < 32
    assert -second.change_wh > 0.1 * second.demand_wh
    assert abs(third.change_wh) < 0.01 * third.demand_wh


def test_a_fuel_cell_takes_its_hydrogen_from_the_tank():
    car = make_car("fuel-cell")
    before_kg = car.tank_mass_kg
    run = Imposed(example("fuel-cell"), car, WLTC)
    assert 0.5 < run.demand_wh / (car.hydrogen_kg * 33_333) < 0.7
    assert before_kg - car.tank_mass_kg == pytest.approx(car.hydrogen_kg)
    assert abs(run.change_wh) < 0.005 * run.fuel_wh


@pytest.mark.parametrize("name", ["electric", "plug-in"])
def test_a_recharge_has_losses_a_taper_and_an_end(name):
    car, powers_w = make_car(name), []
    car.set_empty()
    car.plugged_in = True
    hold(car, 0.1, 0, Controls(key_on=True))
    assert car.mains_energy_wh == 0
    for _ in range(2700):
        car.step(1, 0, Controls())
        powers_w.append(car.mains_power_w)
    charging_w = [power_w for power_w in powers_w if power_w >= 20]
    assert 30 < len(charging_w) / 60 < 40
    assert powers_w == sorted(powers_w, reverse=True)
    assert charging_w[-1] < 0.2 * charging_w[0]
    assert car.mains_energy_wh == pytest.approx(sum(powers_w) / 3600)
    assert net_wh(car) / car.mains_energy_wh == pytest.approx(0.88, abs=0.01)


def test_a_parked_car_keeps_its_charge_and_hands_it_on():
    car, later = make_car("plug-in"), make_car("plug-in")
    car.set_sustaining(0.1)
    hold(car, 3600, 0, Controls(), dt_s=10)
    assert -0.5 < net_wh(car) < 0
    later.restore(json.loads(json.dumps(car.state())))
    assert later.state() == car.state() != make_car("plug-in").state()


def test_a_battery_without_a_size_gets_that_of_the_estimated_range():
    car = make_car("electric", estimated_range_km=300, batteries={"hv": {"nominal_voltage_v": 800}})
    assert car.estimated_range_km(WLTC) == pytest.approx(300)
    assert 36_000 < car.batteries["hv"].charge_wh < 45_000


@pytest.mark.parametrize("powertrain", ["pev", "novc-hev", "ovc-hev", "novc-fchv", "ovc-fchv"])
@pytest.mark.parametrize("batteries", [{}, {"48v": {"nominal_voltage_v": 48}}])
def test_every_powertrain_drives_from_a_sparse_file_until_it_stalls(powertrain, batteries):
    car, floored = make_car("hybrid", powertrain=powertrain, batteries=batteries), Controls(1, key_on=True)
    hold(car, 4, 100, floored)
    assert car.drive_force_n * 100 / 3.6 == pytest.approx(80e3, rel=0.02)
    car.stall()
    hold(car, 0.1, 100, floored)
    assert (car.drive_force_n, car.ready, car.engine_running) == (0, False, False)
