"""How supervision's rules tell that something is wrong."""

import math
from collections.abc import Hashable, Iterator

from cellctl.control.clock import now_s
from cellctl.control.job import DynoSetting
from cellctl.control.readiness import SAFETY_INPUTS, tripped_inputs
from cellctl.control.run import Run
from cellctl.devices import DynoReading
from cellctl.files.cell import required_device
from cellctl.model.gases import CO2_G_PER_L

LEAST_CVS_FLOW = 0.7  # of the flow chosen
FULLEST_BAG_PCT = 95.0
BAG_AGE_WARNING_S = 240.0
AMBIENT_FROZEN_S = 60.0
SOAK_FROZEN_S = 1800.0  # a closed room is very still
LONGEST_BACKLOG = 20_000
MOST_IDLE_CO2_G_PER_S = 4.0
FILL_STEP_PCT = 2.0


def holds(reading: DynoReading, setting: DynoSetting) -> bool:
    """To within what a PLC that stores scaled integers can show."""
    wanted = (*setting.load.coefficients, setting.inertia_kg)
    shown = (reading.f0_n, reading.f1_n_per_kmh, reading.f2_n_per_kmh2, reading.inertia_kg)
    pairs = zip(wanted, shown, (0.06, 6e-4, 6e-6, 0.51), strict=True)
    return all(b is not None and abs(a - b) <= most for a, b, most in pairs)


class View:
    """The run at one sample. A reading that has passed its age limit is None."""

    def __init__(self, run: Run) -> None:
        self.run, self.cell, self.expected = run, run.cell, run.expected
        self._changed: dict[str, tuple[Hashable, float]] = {}
        self.filling: tuple[int, float, float, float | None] = (0, 0, 0, None)
        self.look()

    def look(self) -> None:
        self.now_s = now_s()
        self.target_kmh = self.run.target_kmh(self.run.time_s)
        self.dyno, self.fan, self.cvs = self.cell.dyno.reading, self.cell.fan.reading, self.cell.cvs.reading

    def unchanged_s(self, name: str, value: Hashable, read_at_s: float) -> float:
        """Counted between readings, so that a silence is not taken for a frozen sensor."""
        if name not in self._changed or self._changed[name][0] != value:
            self._changed[name] = value, read_at_s
        return read_at_s - self._changed[name][1]

    def silent(self, name: str) -> str | None:
        if name not in self.run.job.needed_devices or (device := self.cell.devices[name]).reading is not None:
            return None
        return f"{name}: no good reading for {device.limits.age_s:g} s ({device.error or 'no answer'})"


def safety_circuit(v: View) -> str | None:
    if v.dyno and (inputs := tripped_inputs(v.dyno)):
        v.run.latch()
        if v.expected.vehicle_parked and inputs == [SAFETY_INPUTS["guard_open"]]:
            return None  # the driver is leaving
        return f"Safety circuit: {' and '.join(inputs)}. The cell stays latched until it is reset there"
    return None


def speed_frozen(v: View) -> bool:
    """A coarse encoder can hold one speed for seconds, but not with the force as well."""
    if v.dyno:
        speed, read_at_s = v.dyno.speed_kmh, v.cell.dyno.read_at_s
        alone_s = v.unchanged_s("speed", speed, read_at_s)
        with_force_s = v.unchanged_s("speed and force", (speed, v.dyno.force_n), read_at_s)
        # Stuck at rest looks like a driver who does not move off, unless the exhaust shows an engine under load.
        overdue = speed <= 1 and with_force_s > 1 and v.target_kmh > 10
        v.cell.judge_speed(
            frozen=speed > 1 and (alone_s > 10 or with_force_s > 3),
            doubtful=overdue or (v.cell.speed_doubtful and speed <= 1),
        )
        gases, flow = v.cell.analyser.reading, v.expected.cvs_flow_m3_per_min or 0
        co2_g_per_s = ((gases and gases.ppm.get("co2")) or 0) * 1e-6 * flow * 1000 / 60 * CO2_G_PER_L
        return v.cell.speed_frozen or (overdue and co2_g_per_s > MOST_IDLE_CO2_G_PER_S)
    return v.cell.speed_frozen


def setting_changed(v: View) -> bool:
    setting = v.expected.dyno_setting
    return bool(v.dyno and setting and not (v.dyno.mode == "road" and holds(v.dyno, setting)))


def fan_stopped(v: View) -> bool:
    return bool(v.expected.fan_running and v.fan and (v.fan.tripped or not v.fan.running or not v.fan.remote))


def fan_weak(v: View) -> bool:
    fan, speed_kmh = v.cell.fan.fresh_at(v.now_s), v.cell.speed_kmh or 0
    return bool(
        v.expected.fan_running and fan and speed_kmh > 20 and v.cell.air_speed_kmh(fan.speed_pct) < 0.4 * speed_kmh
    )


def uneven_filling(v: View) -> bool:
    """A bag stands for the tunnel only if it takes the same share of every litre (Sub-Annex 5, 3.1.2)."""
    if not v.cvs or not v.cvs.filling_pair:
        return False
    pair, fill_pct, volume_l = v.cvs.filling_pair, v.cvs.bag_fill_pct[v.cvs.filling_pair - 1], v.cvs.volume_l
    last_pair, last_pct, last_l, usual_l_per_pct = v.filling
    gained_pct, passed_l = fill_pct - last_pct, volume_l - last_l
    if pair != last_pair or not 0 <= passed_l < 1e6:  # a counter that jumps says nothing of the bag
        v.filling = (pair, fill_pct, volume_l, usual_l_per_pct if pair == last_pair else None)
        return False
    most = 1 + required_device(v.cell.file.cvs).fill_rate_tolerance_pct / 100
    if gained_pct >= FILL_STEP_PCT:
        v.filling = (pair, fill_pct, volume_l, usual_l_per_pct or passed_l / gained_pct)
        if usual_l_per_pct and passed_l * most < usual_l_per_pct * gained_pct:
            return True
    return bool(usual_l_per_pct and passed_l > most * usual_l_per_pct * max(gained_pct, FILL_STEP_PCT))


def flow_lost(v: View) -> bool:
    flow = v.expected.cvs_flow_m3_per_min
    return bool(v.cvs and flow and (not v.cvs.blower_on or v.cvs.flow_m3_per_min < LEAST_CVS_FLOW * flow))


def volume_frozen(v: View) -> bool:
    if not v.cvs:
        return False
    value = (v.cvs.volume_l, v.expected.cvs_flow_m3_per_min)
    return v.unchanged_s("volume", value, v.cell.cvs.read_at_s) > 3 and v.expected.cvs_flow_m3_per_min is not None


def overfilled(v: View) -> bool:
    return bool(v.cvs and v.cvs.filling_pair and max(v.cvs.bag_fill_pct) > FULLEST_BAG_PCT)


def ambient_frozen(v: View) -> bool:
    """It matters if any part of it fell within the cycle."""
    ambient = v.cell.ambient
    soaking = v.run.job.procedure.logs_soak
    if ambient.last is None or not (soaking or v.run.job.procedure.is_test):
        return False
    values = (ambient.last.temperature_c, ambient.last.relative_humidity_pct, ambient.last.pressure_kpa)
    frozen_s = v.unchanged_s("ambient", values, ambient.read_at_s)
    if v.run.cycle is None:
        return frozen_s >= SOAK_FROZEN_S
    began_s = ambient.read_at_s - frozen_s
    in_cycle = v.run.moment_s(0) <= v.now_s and began_s < v.run.moment_s(v.run.cycle.duration_s)
    return frozen_s >= AMBIENT_FROZEN_S - 2 * ambient.limits.period_s and in_cycle


def _batteries(v: View) -> Iterator[str]:
    return (name for name in v.run.job.vehicle.batteries if v.run.job.procedure.is_test and v.run.driving)


def current_silent(v: View) -> str | None:
    return next(filter(None, (v.silent(f"batteries.{name}") for name in _batteries(v))), None)


def current_frozen(v: View) -> str | None:
    for name in _batteries(v):
        sensor = v.cell.batteries[name]
        current_a = sensor.last.current_a if sensor.last else 0
        if v.unchanged_s(f"current {name}", current_a, sensor.read_at_s) > 60 and current_a:
            return f"The current of battery {name} has not changed for 60 s: its sensor is frozen"
    return None


def counter_unsound(v: View) -> bool:
    if not (v.cell.file.particle_counter and v.run.job.measures_emissions and v.run.driving):
        return False
    reading = v.cell.particle_counter.reading
    return reading is None or not reading.sound


def bag_ageing(v: View) -> str | None:
    since_s = v.expected.unread_bag_since_s
    left_s = math.inf if since_s is None else v.run.job.edition.bag_age_s - (v.now_s - since_s)
    return f"The oldest bag must be read within {left_s:.0f} s" if left_s <= BAG_AGE_WARNING_S else None


def record_failing(v: View) -> str | None:
    record = v.run.record
    trouble = record.trouble or ("the disk has stalled" if record.backlog > LONGEST_BACKLOG else None)
    return trouble and f"The record cannot be written: {trouble}"


def engine_is(v: View, running: bool) -> bool:
    return v.expected.engine_running == (not running) and v.cell.engine_running == running
