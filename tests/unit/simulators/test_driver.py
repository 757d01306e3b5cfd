"""The driver in closed loop with the car and the rollers."""

import random
import tomllib
from collections import deque
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from cellctl.cycles.indices import drive_indices
from cellctl.cycles.library import named_cycle
from cellctl.model.vehicle import Vehicle
from cellctl_simulators.models.car import Car
from cellctl_simulators.models.driver import Driver
from cellctl_simulators.models.rollers import Rollers

DT_S = 0.02
PETROL = Vehicle.model_validate(tomllib.loads((Path(__file__).parents[3] / "config/vehicles/petrol.toml").read_text()))
HILL = [0, 2, 9, 19, 26, 30], [0, 0, 30, 30, 0, 0]
CRUISE = [0, 2, 32, 200], [0, 0, 100, 100]


class Drive:
    """A feed at 20 Hz and 40 ms late, and a log at 10 Hz."""

    def __init__(self, trace, seed=0, vehicle=PETROL):
        self.car, self.driver = Car(vehicle, random.Random(seed)), Driver(vehicle, random.Random(seed))
        self.rollers = Rollers()
        self.rollers.coefficients = tuple(np.subtract(vehicle.road_load.coefficients, self.car.losses).tolist())
        self.rollers.inertia_kg = vehicle.test_mass_kg + self.car.rotating_kg
        self.rollers.simulating = True
        self.trace, self.steps, self.co2_g, self.log_kmh = trace, 0, 0.0, []
        self.recent_kmh = deque([0.0], maxlen=3)
        self.driver.see("trace", {"time_s": trace[0], "speed_kmh": trace[1]})

    def run(self, seconds, cue=None, feed=True, silent=False):
        self.driver.see("state", {"cue": cue})
        for _ in range(round(seconds / DT_S)):
            self.recent_kmh.append(self.rollers.speed_kmh)
            if self.steps % 5 == 0:
                self.log_kmh.append(self.rollers.speed_kmh)
            if feed and self.steps % 5 in (0, 2):
                seen_kmh = None if silent else self.recent_kmh[0]
                self.driver.see("speed", {"time_s": self.steps * DT_S, "speed_kmh": seen_kmh})
            self.driver.step(DT_S)
            self.car.step(DT_S, self.rollers.speed_kmh, self.driver.controls)
            self.rollers.step(DT_S, self.car)
            self.co2_g += 44.01 * self.car.exhaust.co2 * DT_S
            self.steps += 1
        return self

    def assert_valid(self):
        target = np.interp(np.arange(len(self.log_kmh)) / 10, *self.trace)
        windows = sliding_window_view(np.pad(target, 10, mode="edge"), 21)
        assert np.all((windows.min(axis=1) - 2 < self.log_kmh) & (self.log_kmh < windows.max(axis=1) + 2))
        indices = drive_indices(target, self.log_kmh)
        assert 0.42 < indices.rmsse_kmh < 0.75
        assert -1 < indices.iwr_pct < 3


def test_the_wltc_is_driven_validly_although_the_dyno_keeps_falling_silent():
    cycle = named_cycle("wltc-3b")
    drive = Drive((cycle.time_s.tolist(), cycle.speed_kmh.tolist()))
    for _ in range(90):
        drive.run(2, "drive", silent=True).run(18)
    drive.run(0.1).assert_valid()
    assert [drive.log_kmh[round(10 * phase.end_s)] for phase in cycle.phases] == [0, 0, 0, 0]
    assert 140 < drive.co2_g / drive.rollers.distance_m * 1000 < 165
    assert -50 < drive.car.batteries["12v"].change_wh < -10


@pytest.mark.parametrize("seed", range(5))
def test_one_small_hill_is_driven_validly(seed):
    Drive(HILL, seed).run(30, "drive").assert_valid()


def test_the_seed_alone_decides_the_drive():
    first, again, other = (Drive(HILL, seed).run(10, "drive").log_kmh for seed in (1, 1, 2))
    assert first == again != other


def test_a_stop_cue_wakes_him_and_he_brakes_at_2_m_s2():
    drive = Drive(CRUISE).run(40, "drive")
    drive.driver.asleep = True
    drive.run(5)
    assert drive.driver.controls.accelerator == drive.driver.controls.brake == 0
    before_kmh = drive.rollers.speed_kmh
    assert before_kmh - drive.run(10, "stop").rollers.speed_kmh == pytest.approx(72, rel=0.1)
    assert drive.run(5).rollers.speed_kmh == 0
    assert drive.car.engine_running


def test_a_dead_feed_parks_the_car_until_a_new_start():
    drive = Drive(CRUISE).run(40, "drive")
    assert drive.run(17, feed=False).rollers.speed_kmh == 0
    assert drive.car.engine_running
    assert not drive.run(5, feed=False).driver.controls.key_on
    assert not drive.run(2, "start-engine").run(2, "drive").driver.controls.key_on
    assert not drive.run(2, "press-start").driver.controls.key_on
    assert drive.run(2, "start-engine").car.engine_running


@pytest.mark.parametrize(("cue", "button"), [("press-start", "start_pressed"), ("key-off", "key_off_pressed")])
def test_he_presses_again_while_the_cue_stands(cue, button):
    drive = Drive(([], []))
    pressed = [getattr(drive.run(0.1, cue).driver, button) for _ in range(60)]
    assert sum(now and not before for before, now in pairwise(pressed)) == 3
    assert not getattr(drive.run(0.1, "wait").driver, button)
