"""Holds each battery's sensor to what a battery can do: before the start, and afterwards."""

from collections.abc import Iterator, Mapping

from cellctl.model.check import Check, Rule, Status
from cellctl.model.evidence import BatterySignals
from cellctl.model.handoff import Handoff
from cellctl.model.vehicle import Vehicle
from cellctl.regulations import Edition, house_limits

LEAST_STEPS = 4
Problem = tuple[Status, str]


def _is_low_voltage(name: str, vehicle: Vehicle) -> bool:
    return vehicle.batteries[name].nominal_voltage_v <= house_limits.LOW_VOLTAGE_V


def _is_unwired(voltage_v: float) -> bool:
    return abs(voltage_v) < house_limits.UNWIRED_VOLTAGE_V


def _wrong_voltage(name: str, vehicle: Vehicle, voltage_v: float) -> str | None:
    least, most = house_limits.BATTERY_VOLTAGE_SHARE
    nominals_v = {other: battery.nominal_voltage_v for other, battery in vehicle.batteries.items()}
    fitting = [other for other, nominal_v in nominals_v.items() if least <= voltage_v / nominal_v <= most]
    if name in fitting:
        return None
    advice = f"Is that the sensor of {fitting[0]}?" if fitting else "Check its voltage leads, and the voltage's unit"
    return f"reads {voltage_v:.4g} V, where its nominal voltage is {nominals_v[name]:g} V. {advice}"


def problem_at_rest(name: str, vehicle: Vehicle, current_a: float, voltage_v: float | None) -> str | None:
    """Say what cannot be right in a sensor's readings before the vehicle is started."""
    burns_only = vehicle.powertrain == "ice"
    # A combustion vehicle needs no voltage, and a traction battery may show none until its contactors close.
    may_be_dead = burns_only or not _is_low_voltage(name, vehicle)
    wrong = None if voltage_v is None else _wrong_voltage(name, vehicle, voltage_v)
    if wrong and not (may_be_dead and _is_unwired(voltage_v or 0)):
        return f"its sensor {wrong}"
    if burns_only and len(vehicle.batteries) == 1 and current_a > house_limits.BATTERY_AWAKE_A:
        return (
            f"it shows a charge of {current_a:.1f} A before the engine is started. "
            "Is its sensor reversed or not zeroed, or a charger still connected?"
        )
    return None


def sign_is_right(name: str, vehicle: Vehicle, shown: BatterySignals) -> bool | None:
    """Tell whether discharge reads as negative. None where the signals do not show it.

    Without a voltage, the first current tells: only the 12 V battery can wake the vehicle and turn its starter.
    """
    if shown.steps >= LEAST_STEPS:
        share = shown.agreeing_steps / shown.steps
        if max(share, 1 - share) >= house_limits.AGREEING_STEPS_SHARE:
            return share > 0.5
    if shown.switch_on_a is not None and _is_low_voltage(name, vehicle):
        return shown.switch_on_a < 0
    return None


def _problems(name: str, vehicle: Vehicle, shown: BatterySignals) -> Iterator[Problem]:
    voltage_v, mean_a = shown.mean_voltage_v, shown.mean_current_a or 0
    if voltage_v is not None and vehicle.powertrain == "ice" and _is_unwired(voltage_v):
        yield "warn", f"the sensor of {name} reads no voltage, so only its charge is measured, and not its energy"
    elif voltage_v is not None and (wrong := _wrong_voltage(name, vehicle, voltage_v)):
        yield "fail", f"the sensor of {name} {wrong}"
    if shown.swing_a is not None and shown.swing_a < house_limits.LEAST_BATTERY_SWING_A:
        yield "fail", f"{name} shows next to no current. Is its sensor on the cable, and its unit right?"
    if _is_low_voltage(name, vehicle) and mean_a > house_limits.MOST_LOW_VOLTAGE_MEAN_A:
        yield "fail", f"{name} shows {mean_a:.0f} A on average, which it cannot carry. Is the current's unit right?"
    sign = sign_is_right(name, vehicle, shown)
    if sign is False:
        mend = f"This test can be saved by amending batteries.{name}.reversed to yes"
        yield "fail", f"the sensor of {name} is reversed: it shows a charge while the battery gives current. {mend}"
    elif sign is None and shown.steps >= LEAST_STEPS:
        yield "warn", f"the voltage of {name} does not follow its current, so the current's sign is not confirmed"


def _starter_problems(vehicle: Vehicle, by_name: Mapping[str, BatterySignals]) -> Iterator[Problem]:
    """Hold the largest current of a combustion vehicle to what its starter draws, from whichever battery."""
    swings_a = {name: shown.swing_a for name, shown in by_name.items() if shown.swing_a is not None}
    if vehicle.powertrain != "ice" or len(swings_a) < len(vehicle.batteries):
        return
    watts = {name: swing_a * vehicle.batteries[name].nominal_voltage_v for name, swing_a in swings_a.items()}
    name, (least_w, most_w) = max(watts, key=watts.__getitem__), house_limits.STARTER_W
    if not least_w <= watts[name] <= most_w:
        advice = "Does all the battery's current pass the sensor, and is its unit right?"
        yield "fail", f"{name} shows {swings_a[name]:.4g} A as the engine starts, which is no starter's draw. {advice}"


def sensor_checks(handoff: Handoff, edition: Edition) -> list[Check]:
    """Check the batteries' sensors, where their signals are known. It only warns where no correction rests on them."""
    vehicle, known = handoff.vehicle, handoff.evidence.battery_signals or {}
    by_name = {name: known[name] for name in vehicle.batteries if name in known}
    if not by_name:
        return []
    limit = "the right sign, cable and unit"
    rule = Rule(id="battery-sensor", subject="Battery sensor", limit=limit, paragraph=house_limits.PARAGRAPH)
    problems = [problem for name, shown in by_name.items() for problem in _problems(name, vehicle, shown)]
    problems += _starter_problems(vehicle, by_name)
    if failures := [text for status, text in problems if status == "fail"]:
        matters = vehicle.powertrain != "ice" or edition.family.corrects_engines_for_battery
        return [rule.says("fail" if matters else "warn", failures[0])]
    return [rule.says(*problems[0]) if problems else rule.says("pass", "nothing speaks against sign, cable or unit")]
