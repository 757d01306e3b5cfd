"""Faults, injected from outside the models."""

import difflib
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, get_args

from cellctl.errors import FieldError
from cellctl_simulators.models import cvs, dyno
from cellctl_simulators.models.analysers import CONVERTER_ERROR, OVEN_ERROR
from cellctl_simulators.models.battery import TractionBattery
from cellctl_simulators.models.particles import SINGLE_COUNT_PER_CM3
from cellctl_simulators.servers.wire import WireFault
from cellctl_simulators.world import World

MINUTE_AT_SOCKET_WH = 40.0
# Called with True when the fault begins, and with False when its time is up.
Effect = Callable[[World, bool], object]


@dataclass(frozen=True)
class Fault:
    name: str
    start_s: float
    duration_s: float = math.inf


def _holding(part: Callable[[World], Any], key: str, faulty: object, sound: object) -> Effect:
    return lambda world, on: setattr(part(world), key, faulty if on else sound)


def _once(action: Callable[[World], object]) -> Effect:
    """Make an effect that the fault's end does not undo."""
    return lambda world, on: on and action(world)


def _on_sensors(key: str, faulty: object, sound: object) -> Effect:
    def effect(world: World, on: bool) -> None:
        for sensor in world.sensors.values():
            setattr(sensor, key, faulty if on else sound)

    return effect


def _on_low_voltage_sensor(gain: str, faulty: float) -> Effect:
    """Make an effect on the sensor of the battery that has the lowest voltage."""

    def effect(world: World, on: bool) -> None:
        volts = {name: battery.nominal_voltage_v for name, battery in world.vehicle.batteries.items()}
        if sensor := world.sensors.get(min(volts, key=volts.__getitem__, default="")):
            setattr(sensor, gain, faulty if on else 1.0)

    return effect


def _on_wire(device: str, fault: WireFault) -> Effect:
    return _holding(lambda world: world.wires[device], "fault", fault, None)


def _opening(name: str) -> Effect:
    return _once(lambda world: world.circuit.opened_by.add(name))


def _freeze_ambient(world: World, on: bool) -> None:
    world.room.frozen = world.room.signals() if on else {}


def _freeze_speed(world: World, on: bool) -> None:
    signals = world.dyno.signals()
    world.dyno.frozen = {name: signals[name] for name in ("speed_kmh", "force_n", "distance_m")} if on else {}


def _wrap_counters(world: World) -> None:
    """Set the counters just short of their ends. To the driver, that is a jump and then a wrap."""
    world.dyno.counter_offset_m = dyno.COUNTER_WRAP_M - world.dyno.rollers.distance_m - 20
    world.cvs.counter_l = cvs.COUNTER_WRAP_L - 300


def _off_its_level(sign: int) -> Effect:
    """Make an effect that moves a hybrid's charge by an amount that the seed sets.

    A set of such tests gives the correction coefficient.
    """

    def shift(world: World) -> None:
        most = 0.04 if (world.vehicle.powertrain or "").startswith("ovc") else 0.25
        world.car.set_sustaining(sign * most * world.rng("charge").uniform(0.4, 1))

    return _once(shift)


def _stick_in_no_mode(world: World, on: bool) -> None:
    world.bench.mode_stuck = on
    world.bench.converting = world.bench.converting and not on


def _restart_fan(world: World) -> None:
    world.fan.restart()
    world.fan_lost = True


def _restart_sensors(world: World) -> None:
    for sensor in world.sensors.values():
        sensor.restart()


def _charge_in_gap(world: World) -> None:
    """Give a traction battery a minute at a socket, which only its sensor's counter has seen."""
    for name, battery in world.car.batteries.items():
        if isinstance(battery, TractionBattery) and world.books.start_s is None:
            gained_wh = min(MINUTE_AT_SOCKET_WH, battery.usable_wh - battery.charge_wh)
            battery.charge_wh += gained_wh
            if sensor := world.sensors.get(name):
                sensor.count(3600 * gained_wh / battery.voltage_v)


EFFECTS: dict[str, Effect] = {
    **{
        f"{device}-{fault}": _on_wire(device, fault)
        for device in ("dyno", "fan", "cvs", "analyser", "ambient", "mains")
        for fault in get_args(WireFault)
    },
    **{f"pn-{fault}": _on_wire("particle_counter", fault) for fault in get_args(WireFault)},
    "pn-restart": _once(lambda world: world.counter.restart()),
    "pn-cold": _holding(lambda world: world.counter, "cold", True, False),
    "pn-leak": _once(lambda world: setattr(world.counter, "leak_per_cm3", 2.0)),
    "pn-over-range": _holding(lambda world: world.counter, "range_per_cm3", 1.0, SINGLE_COUNT_PER_CM3),
    "pm-valve-stuck": _holding(lambda world: world.cvs.filter, "stuck", True, False),
    "pm-clogged": _holding(lambda world: world.cvs.filter, "flow_factor", 0.8, 1.0),
    "pm-hot": _holding(lambda world: world.cvs.filter, "temperature_c", 56.0, 47.0),
    "pm-no-flow-value": _holding(lambda world: world.cvs.filter, "flow_unknown", True, False),
    "dyno-restart": _once(lambda world: world.dyno.restart()),
    "dyno-coefficients": _once(lambda world: world.dyno.take_load(f0_n=world.dyno.load["f0_n"] - 20)),
    "dyno-friction": _holding(lambda world: world.dyno.rollers, "unknown_loss_n", 15.0, 0.0),
    "axles-apart": _holding(lambda world: world.dyno, "second_axle_share", 1.005, 1.0),
    "dyno-inertia": _holding(lambda world: world.dyno.rollers, "inertia_error", 1.05, 1.0),
    "enable-released": _holding(lambda world: world.dyno, "enable_broken", True, False),
    "propane-leak": _holding(lambda world: world.cvs, "leak_share", 0.04, 0.0),
    "analyser-nonlinear": _holding(lambda world: world.bench, "sag", 0.05, 0.0),
    "converter-worn": _holding(lambda world: world.bench, "converter_efficiency", 0.9, 0.985),
    "dyno-frozen": _freeze_speed,
    "dyno-reads-fast": _holding(lambda world: world.dyno, "speed_gain", 1.05, 1.0),
    "overspeed": _holding(lambda world: world.dyno, "speed_error_kmh", 200.0, 0.0),
    "counter-wrap": _once(_wrap_counters),
    "fan-trip": _once(lambda world: setattr(world.fan, "tripped", True)),
    "fan-restart": _once(_restart_fan),
    "cvs-flow-lost": _holding(lambda world: world.cvs, "blocked", True, False),
    "cvs-reads-high": _holding(lambda world: world.cvs, "meter_gain", 1.2, 1.0),
    "cvs-reads-low": _holding(lambda world: world.cvs, "meter_gain", 0.88, 1.0),
    "cvs-restart": _once(lambda world: world.cvs.restart()),
    "bag-leak": _once(lambda world: setattr(world.cvs.pairs[0], "leaking", True)),
    "bag-overfill": _holding(lambda world: world.cvs, "sample_flow_factor", 4.0, 1.0),
    "analyser-drift": _holding(lambda world: world.bench, "extra_drift_share_per_s", 0.01 / 60, 0.0),
    "analyser-no-values": _holding(lambda world: world.bench, "values_missing", True, False),
    "co2-bottle-weak": _holding(lambda world: world.bench.channels["co2"], "bottle_share", 0.8, 1.0),
    "nox-bottle-empty": _holding(lambda world: world.bench.channels["nox"], "bottle_share", 0.0, 1.0),
    "co-over-range": _holding(lambda world: world.bench.channels["co"], "saturates_at_ppm", 20.0, math.inf),
    "no-mode": _once(lambda world: setattr(world.bench, "converting", False)),
    "no-mode-stuck": _stick_in_no_mode,
    "oven-error": _holding(lambda world: world.bench.channels["thc"], "error", OVEN_ERROR, None),
    "converter-error": _holding(lambda world: world.bench.channels["nox"], "error", CONVERTER_ERROR, None),
    "co-nox-swapped": _once(lambda world: setattr(world.bench, "swapped", ("co", "nox"))),
    "thc-ch4-swapped": _once(lambda world: setattr(world.bench, "swapped", ("thc", "ch4"))),
    "analyser-restart": _once(lambda world: world.bench.restart()),
    "current-silent": _on_sensors("lost_share", 1.0, 0.0),
    "current-lossy": _on_sensors("lost_share", 0.2, 0.0),
    "current-restart": _once(_restart_sensors),
    "current-reversed": _on_sensors("current_gain", -1.0, 1.0),
    "low-voltage-reversed": _on_low_voltage_sensor("current_gain", -1.0),
    "low-voltage-off-cable": _on_low_voltage_sensor("current_gain", 0.0),
    "current-tenfold": _on_sensors("current_gain", 10.0, 1.0),
    "voltage-doubled": _on_sensors("voltage_gain", 2.0, 1.0),
    "mains-cut": _holding(lambda world: world.operator, "mains_cut", True, False),
    "charged-in-gap": _once(_charge_in_gap),
    "charge-high": _off_its_level(1),
    "charge-low": _off_its_level(-1),
    "clock-step": _on_sensors("clock_step_s", -3600.0, 0.0),
    "ambient-frozen": _freeze_ambient,
    "barometer-low": _holding(lambda world: world.room, "barometer_error_kpa", -10.0, 0.0),
    "cell-hot": _holding(lambda world: world.room, "extra_heat_c", 7.0, 0.0),
    "driver-asleep": _holding(lambda world: world.driver, "asleep", True, False),
    "driver-break": _holding(lambda world: world.driver, "wants_break", True, False),
    "driver-abort": _holding(lambda world: world.dyno, "abort_button", True, False),
    "engine-stall": _once(lambda world: world.car.stall()),
    "emergency-stop": _opening("emergency_stop"),
    "guard-open": _opening("guard_open"),
    "gas-alarm": _opening("gas_alarm"),
    "fire-alarm": _opening("fire_alarm"),
}
_SPELLING = re.compile(r"([a-z0-9-]+)@(-?\d{1,7}(?:\.\d+)?)(?:\+(\d{1,7}(?:\.\d+)?))?")


def parse_fault(text: str) -> Fault:
    if not (parts := _SPELLING.fullmatch(text)):
        raise FieldError("fault", "write NAME@START or NAME@START+SECONDS, such as dyno-silent@100+2", text)
    if parts[1] not in EFFECTS:
        nearest = difflib.get_close_matches(parts[1], EFFECTS, n=1)
        hint = f"Did you mean {nearest[0]}?" if nearest else f"Known: {', '.join(EFFECTS)}"
        raise FieldError("fault", f"no such fault. {hint}", text)
    return Fault(parts[1], float(parts[2]), float(parts[3] or math.inf))


def inject(world: World, faults: Sequence[Fault], expected_start_s: float | None = None) -> None:
    """Have the faults begin and end at their times.

    Times count from the first cycle's start. A fault before the countdown needs to be told when that will be.
    """
    waiting, ending = list(faults), list[tuple[float, str]]()

    def look(now_s: float) -> None:
        for fault in tuple(waiting):
            origin_s = expected_start_s if fault.start_s < 0 and expected_start_s is not None else world.books.start_s
            if origin_s is not None and now_s >= origin_s + fault.start_s:
                waiting.remove(fault)
                ending.append((now_s + fault.duration_s - 1e-6, fault.name))
                EFFECTS[fault.name](world, True)
        for end_s, name in tuple(ending):
            if now_s >= end_s:
                ending.remove((end_s, name))
                if all(name != other for _, other in ending):
                    EFFECTS[name](world, False)

    if faults:
        world.before_step.append(look)
