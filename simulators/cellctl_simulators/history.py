"""What a simulated vehicle brings to a run: the state in which another left it, or else a fitting one."""

import json
from collections import deque
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from random import Random
from typing import Any

from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Cycle
from cellctl.cycles.library import named_cycle
from cellctl.model.procedures import ProcedureType
from cellctl.model.vehicle import Vehicle, need
from cellctl.regulations import Edition
from cellctl_simulators.models.battery import TractionBattery
from cellctl_simulators.models.car import STARTING_S, Car, Controls
from cellctl_simulators.models.rollers import Rollers
from cellctl_simulators.world import STEP_S, World

FILE_NAME, FORMAT = "simulator.json", "cellctl.simulator/1"
BETWEEN_RUNS = timedelta(minutes=2)
SWITCHED_ON_S = 60.0  # of those, after a controller died in mid-drive
GENTLE_BRAKE = 0.15
RECENT_S = 120
THIRTY_MINUTE_SHARE = 0.8  # of the top speed


def as_simulated(vehicle: Vehicle, cycle: Cycle | None, edition: Edition | None = None) -> Vehicle:
    """Return the vehicle as it is simulated, with what a test lacks supplied.

    The file's dyno setting is dropped: it is for a real cell and a real car's losses.
    """
    vehicle = vehicle.model_copy(update={"dyno_setting": None})
    if edition and edition.family.has_conditions_a_b and vehicle.powertrain in ("pev", "ovc-hev"):
        vehicle = _for_discharging(_sized_for_nedc(vehicle))
    if vehicle.powertrain == "pev" and cycle and vehicle.estimated_range_km is None:
        range_km = Car(vehicle, Random(0)).estimated_range_km(_each_second_kmh(cycle))
        return vehicle.model_copy(update={"estimated_range_km": round(range_km, 1)})
    return vehicle


def _sized_for_nedc(vehicle: Vehicle) -> Vehicle:
    """Size the battery to give the file's range on the NEDC. Left alone, the model sizes it for the WLTC."""
    car = Car(vehicle, Random(0))
    for name, battery in vehicle.batteries.items():
        model = car.batteries[name]
        if isinstance(model, TractionBattery) and vehicle.estimated_range_km and battery.usable_energy_wh is None:
            share = vehicle.estimated_range_km / car.estimated_range_km(_each_second_kmh(named_cycle("nedc-electric")))
            sized = battery.model_copy(update={"usable_energy_wh": round(share * model.usable_wh)})
            return vehicle.model_copy(update={"batteries": {**vehicle.batteries, name: sized}})
    return vehicle


def _each_second_kmh(cycle: Cycle) -> list[float]:
    return list(cycle.target_kmh[::SAMPLE_RATE_HZ].tolist())


def _for_discharging(vehicle: Vehicle) -> Vehicle:
    batteries, simulated = dict(vehicle.batteries), Car(vehicle, Random(0)).batteries
    for name, battery in batteries.items():
        if isinstance(model := simulated.get(name), TractionBattery) and battery.capacity_ah is None:
            capacity_ah = round(model.usable_wh / battery.nominal_voltage_v, 3)
            batteries[name] = battery.model_copy(update={"capacity_ah": capacity_ah})
    speed_kmh = vehicle.thirty_minute_speed_kmh or (
        vehicle.max_speed_kmh and THIRTY_MINUTE_SHARE * vehicle.max_speed_kmh
    )
    return vehicle.model_copy(update={"batteries": batteries, "thirty_minute_speed_kmh": speed_kmh})


def precondition(world: World, procedure: ProcedureType) -> None:
    """Bring the traction battery to the state in which this procedure expects it. It is built full."""
    if procedure.battery_at_start == "empty":
        world.car.set_empty()
    elif procedure.battery_at_start == "sustaining":
        world.car.set_sustaining()


def _state(world: World) -> dict[str, Any]:
    return {
        "car": world.car.state(),
        "mains_wh": world.meter.energy_wh,
        "counters_as": {name: sensor.charge_as for name, sensor in world.sensors.items()},
        "distance_m": world.dyno.rollers.distance_m + world.dyno.counter_offset_m,
        "speed_kmh": world.dyno.rollers.speed_kmh,
        "switched_on": world.car.ready,
    }


def keep_state(world: World, folder: Path, each_second: bool = False) -> None:
    """Keep the world's state in a file beside the record, of which it is no part.

    It is kept up to date, for a run that is killed. A simulation runs far ahead of its record's last write, so
    `each_second` also keeps the recent states, for a run that may be taken up in mid-drive.
    """
    recent: deque[str] = deque(maxlen=RECENT_S)

    def save() -> None:
        latest = json.dumps({"format": FORMAT, **_state(world)}).removesuffix("}")
        with suppress(OSError):
            partial = folder / f"{FILE_NAME}.partial"
            partial.write_text(f'{latest}, "recent": [{", ".join(recent)}]}}', encoding="utf-8")
            partial.replace(folder / FILE_NAME)

    def on_sample(tick: int) -> None:
        if each_second and tick % SAMPLE_RATE_HZ == 0:
            recent.append(json.dumps({"tick": tick, **_state(world)}))
            save()

    world.save, world.on_sample = save, on_sample


def carry_on(world: World, folder: Path, last_tick: int) -> bool:
    """Restore the world to where an earlier run's record ends. Return False if that run left no state."""
    try:
        latest = json.loads((folder / FILE_NAME).read_bytes())
        state = next((state for state in latest.get("recent", ()) if state["tick"] > last_tick), latest)
        world.car.restore(state["car"])
        world.meter.energy_wh = state["mains_wh"]
        for name, sensor in world.sensors.items():
            sensor.charge_as = state["counters_as"].get(name, 0.0)
        world.dyno.counter_offset_m = state.get("distance_m", world.dyno.counter_offset_m)
        if state.get("switched_on") and world.vehicle.powertrain == "pev":
            _stop_unattended(world, state["speed_kmh"])
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return False
    return True


def _stop_unattended(world: World, speed_kmh: float) -> None:
    """Let the driver, whose screen has died, brake to a stop and leave the car switched on for a while."""
    car, rollers = world.car, Rollers()
    rollers.speed_kmh, rollers.simulating = speed_kmh, True
    rollers.coefficients = world.true_dyno_setting.coefficients
    rollers.inertia_kg = need(world.vehicle.test_mass_kg, "test_mass_kg")
    braking, off = Controls(key_on=True, brake=GENTLE_BRAKE), Controls()
    steps = [(STARTING_S, braking), *[(STEP_S, braking)] * round(SWITCHED_ON_S / STEP_S), (STEP_S, off)]
    for step_s, controls in steps:
        car.step(step_s, rollers.speed_kmh, controls)
        rollers.step(step_s, car)
        for name, battery in car.batteries.items():
            if sensor := world.sensors.get(name):
                sensor.count(battery.current_a * step_s)
    world.dyno.counter_offset_m += rollers.distance_m
