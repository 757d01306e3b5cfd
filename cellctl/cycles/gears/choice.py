"""The gears that a vehicle uses on a cycle."""

from typing import Literal

from cellctl.cycles.cycle import Cycle
from cellctl.cycles.gears.schedule import Schedule
from cellctl.vehicle import Vehicle


def choose_gears(vehicle: Vehicle, cycle: Cycle, rules: Literal["2017", "current"]) -> Schedule:
    raise NotImplementedError
