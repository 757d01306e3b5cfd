"""What can go wrong during a run, and what follows from it: one table."""

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import astuple, dataclass

from cellctl.control.job import DynoSetting
from cellctl.control.readiness import tripped_inputs
from cellctl.control.run import Consequence, Run
from cellctl.control.waiting import now_s
from cellctl.devices import DynoReading

LEAST_CVS_FLOW = 0.7  # of the flow chosen
FULLEST_BAG_PCT = 95.0
BAG_AGE_WARNING_S = 240.0
AMBIENT_FROZEN_S = 60.0
LONGEST_BACKLOG = 20_000


def holds(reading: DynoReading, setting: DynoSetting) -> bool:
    """To within what a PLC that stores scaled integers can show."""
    wanted = (*setting.load.coefficients, setting.inertia_kg)
    shown = (reading.f0_n, reading.f1_n_per_kmh, reading.f2_n_per_kmh2, reading.inertia_kg)
    return all(abs(a - b) <= most for a, b, most in zip(wanted, shown, (0.06, 6e-4, 6e-6, 0.51), strict=True))


class View:
    """The run at one sample. A reading that has passed its age limit is None."""

    def __init__(self, run: Run) -> None:
        self.run, self.cell, self.expected = run, run.cell, run.expected
        self._changed: dict[str, tuple[Hashable, float]] = {}
        self.look()

    def look(self) -> None:
        self.now_s = now_s()
        self.dyno, self.fan, self.cvs = self.cell.dyno.reading, self.cell.fan.reading, self.cell.cvs.reading

    def unchanged_s(self, name: str, value: Hashable, read_at_s: float) -> float:
        """Counted between readings, so that a silence is not taken for a frozen sensor."""
        if name not in self._changed or self._changed[name][0] != value:
            self._changed[name] = value, read_at_s
        return read_at_s - self._changed[name][1]

    def silent(self, name: str) -> str | None:
        device = self.cell.devices[name]
        if device.reading is not None or name not in self.run.job.needed_devices:
            return None
        return f"{name}: no good reading for {device.limits.age_s:g} s ({device.error or 'no answer'})"


@dataclass(frozen=True)
class Rule:
    id: str
    consequence: Consequence
    lasting_s: float
    broken: Callable[[View], object]  # a text to report, or anything true to report `message`
    message: str = ""
    paragraph: str | None = None


def _safety_circuit(v: View) -> str | None:
    if v.dyno and (inputs := tripped_inputs(v.dyno)):
        v.run.latched = True
        return f"Safety circuit: {' and '.join(inputs)}. The cell stays latched until it is reset there"
    return None


def _speed_frozen(v: View) -> bool:
    """A coarse encoder can hold one speed for seconds, but not with the force as well."""
    if v.dyno:
        speed, read_at_s = v.dyno.speed_kmh, v.cell.dyno.read_at_s
        alone_s = v.unchanged_s("speed", speed, read_at_s)
        with_force_s = v.unchanged_s("speed and force", (speed, v.dyno.force_n), read_at_s)
        v.cell.speed_frozen = speed > 1 and (alone_s > 10 or with_force_s > 3)
    return v.cell.speed_frozen


def _setting_changed(v: View) -> bool:
    setting = v.expected.dyno_setting
    return bool(v.dyno and setting and not (v.dyno.mode == "road" and holds(v.dyno, setting)))


def _fan_stopped(v: View) -> bool:
    return bool(v.expected.fan_running and v.fan and (v.fan.tripped or not v.fan.running))


def _flow_lost(v: View) -> bool:
    flow = v.expected.cvs_flow_m3_per_min
    return bool(v.cvs and flow and (not v.cvs.blower_on or v.cvs.flow_m3_per_min < LEAST_CVS_FLOW * flow))


def _volume_frozen(v: View) -> bool:
    if not v.cvs:
        return False
    value = (v.cvs.volume_l, v.expected.cvs_flow_m3_per_min)
    return v.unchanged_s("volume", value, v.cell.cvs.read_at_s) > 3 and v.expected.cvs_flow_m3_per_min is not None


def _overfilled(v: View) -> bool:
    return bool(v.cvs and v.cvs.filling_pair and max(v.cvs.bag_fill_pct) > FULLEST_BAG_PCT)


def _ambient_frozen(v: View) -> bool:
    """It matters if any part of it fell within the cycle."""
    ambient = v.cell.ambient
    if ambient.last is None or not v.run.job.measures_emissions:
        return False
    frozen_s = v.unchanged_s("ambient", astuple(ambient.last), ambient.read_at_s)
    began_s = ambient.read_at_s - frozen_s
    in_cycle = v.run.moment_s(0) <= v.now_s and began_s < v.run.moment_s(v.run.job.cycle.duration_s)
    return frozen_s >= AMBIENT_FROZEN_S - 2 * ambient.limits.period_s and in_cycle


def _batteries(v: View) -> Iterator[str]:
    return (name for name in v.run.job.vehicle.batteries if v.run.job.measures_emissions and v.run.driving)


def _current_silent(v: View) -> str | None:
    return next(filter(None, (v.silent(f"batteries.{name}") for name in _batteries(v))), None)


def _current_frozen(v: View) -> str | None:
    for name in _batteries(v):
        sensor = v.cell.batteries[name]
        current_a = sensor.last.current_a if sensor.last else 0
        if v.unchanged_s(f"current {name}", current_a, sensor.read_at_s) > 60 and current_a:
            return f"The current of battery {name} has not changed for 60 s: its sensor is frozen"
    return None


def _bag_ageing(v: View) -> str | None:
    since_s = v.expected.unread_bag_since_s
    left_s = math.inf if since_s is None else v.run.job.edition.bag_age_s - (v.now_s - since_s)
    return f"The oldest bag must be read within {left_s:.0f} s" if left_s <= BAG_AGE_WARNING_S else None


def _record_failing(v: View) -> str | None:
    record = v.run.record
    trouble = record.trouble or ("the disk has stalled" if record.backlog > LONGEST_BACKLOG else None)
    return trouble and f"The record cannot be written: {trouble}"


def _engine_is(v: View, running: bool) -> bool:
    return v.dyno is not None and v.dyno.engine_running == running and v.expected.engine_running == (not running)


# fmt: off
RULES = (
    Rule("safety-circuit", "stop", 0, _safety_circuit),
    Rule("record", "stop", 0, _record_failing),
    Rule("dyno-silent", "stop", 0, lambda v: not v.expected.vehicle_parked and v.silent("dyno")),
    Rule("overspeed", "stop", 0, lambda v: v.dyno and v.dyno.speed_kmh > v.cell.file.dyno.max_speed_kmh,
         "The rollers are above the cell's max_speed_kmh"),
    Rule("speed-frozen", "stop", 0, _speed_frozen, "Roller speed no longer changes: its sensor is frozen"),
    Rule("dyno-watchdog", "stop", 0, lambda v: v.dyno and v.dyno.watchdog_tripped, "The dyno's watchdog tripped"),
    Rule("dyno-setting-changed", "stop", 0.1, _setting_changed, "The dyno's mode or coefficients changed"),
    Rule("rollers-held", "stop", 0, lambda v: v.run.driving and v.dyno and (v.dyno.brake_on or v.dyno.lift_up),
         "The roller brake or the lift came on"),
    Rule("fan-silent", "stop", 0, lambda v: not v.expected.vehicle_parked and v.silent("fan")),
    Rule("fan-stopped", "stop", 0.1, _fan_stopped, "The fan's drive has tripped or stopped"),
    Rule("fan-alarm", "warn", 0, lambda v: v.fan and v.fan.watchdog_tripped, "The fan's drive shows an alarm"),
    Rule("cvs-silent", "stop", 0, lambda v: v.silent("cvs")),
    Rule("cvs-watchdog", "stop", 0, lambda v: v.cvs and v.cvs.watchdog_tripped, "The CVS's watchdog tripped"),
    Rule("cvs-flow-lost", "stop", 0.2, _flow_lost, "The CVS has lost its flow: the exhaust is not extracted"),
    Rule("cvs-frozen", "stop", 0, _volume_frozen, "The CVS's volume counter no longer changes"),
    Rule("bag-overfilled", "stop", 0, _overfilled, "A bag is overfilled"),
    Rule("bag-valves", "void", 0.1, lambda v: v.cvs and v.expected.filling_pair not in (None, v.cvs.filling_pair),
         "The bag valves moved by themselves"),
    Rule("engine-stopped", "void", 0.5, lambda v: v.run.driving and _engine_is(v, running=False),
         "The engine stopped", "Sub-Annex 6, 1.2.6.9.1"),
    Rule("engine-early", "void", 0.1, lambda v: _engine_is(v, running=True),
         "The engine ran before sampling began", "Sub-Annex 6, 1.2.12.4"),
    Rule("ambient-silent", "void", 0, lambda v: v.run.driving and v.silent("ambient")),
    Rule("ambient-frozen", "void", 0, _ambient_frozen, "The ambient readings have not changed for 60 s"),
    Rule("current-silent", "warn", 0, _current_silent),
    Rule("current-frozen", "void", 0, _current_frozen),
    Rule("analyser-silent", "warn", 0, lambda v: v.silent("analyser")),
    Rule("bag-ageing", "warn", 0, _bag_ageing),
)
# fmt: on


class Supervisor:
    def __init__(self, run: Run) -> None:
        self._view = View(run)
        self._broken_since_s: dict[str, float] = {}

    def look(self) -> None:
        view = self._view
        view.look()
        for rule in RULES:
            if not (broken := rule.broken(view)):
                self._broken_since_s.pop(rule.id, None)
            elif view.now_s - self._broken_since_s.setdefault(rule.id, view.now_s) >= rule.lasting_s - 1e-3:
                del self._broken_since_s[rule.id]
                view.run.find(rule.id, rule.consequence, rule.message or str(broken), rule.paragraph)
