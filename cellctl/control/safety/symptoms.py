"""How supervision's rules tell that something is wrong."""

import math
from collections.abc import Hashable, Iterable, Iterator

from cellctl.control.clock import now_s
from cellctl.control.job import DynoSetting
from cellctl.control.readiness import SAFETY_INPUTS, analyser_errors, tripped_inputs
from cellctl.control.run import Run
from cellctl.devices import DynoReading
from cellctl.files.cell import required_device
from cellctl.model.gases import CO2_G_PER_L
from cellctl.model.words import device_title
from cellctl.results.checks import cvs_flow

LEAST_CVS_FLOW = 0.7  # of the least that is due
FULLEST_BAG_PCT = 95.0
BAG_AGE_WARNING_S = 240.0
AMBIENT_FROZEN_S = 60.0
SOAK_FROZEN_S = 1800.0  # a closed room is very still
LONGEST_BACKLOG = 20_000
MOST_IDLE_CO2_G_PER_S = 4.0
FILL_STEP_PCT = 2.0


def shows_setting(reading: DynoReading, setting: DynoSetting) -> bool:
    """Return whether the dyno shows this setting, to within what a PLC with scaled integers can show."""
    wanted = (*setting.load.coefficients, setting.inertia_kg)
    shown = (reading.f0_n, reading.f1_n_per_kmh, reading.f2_n_per_kmh2, reading.inertia_kg)
    pairs = zip(wanted, shown, (0.06, 6e-4, 6e-6, 0.51), strict=True)
    return all(told is not None and abs(asked - told) <= most for asked, told, most in pairs)


class Snapshot:
    """The run at one sample. A reading that has passed its age limit is None."""

    def __init__(self, run: Run) -> None:
        self.run, self.cell, self.expected = run, run.cell, run.expected
        self._changed: dict[str, tuple[Hashable, float]] = {}
        # The pair, its fill in % and the CVS's litres when last judged, and the litres for each % at first.
        self.filling: tuple[int, float, float, float | None] = (0, 0, 0, None)
        self.refresh()

    def refresh(self) -> None:
        self.moment_s = now_s()
        self.target_kmh = self.run.target_kmh(self.run.time_s)
        self.dyno, self.fan, self.cvs = self.cell.dyno.reading, self.cell.fan.reading, self.cell.cvs.reading

    def unchanged_s(self, name: str, value: Hashable, read_at_s: float) -> float:
        """Return for how long a value has stayed the same.

        It is counted between readings, so that a silence is not taken for a frozen sensor.
        """
        if name not in self._changed or self._changed[name][0] != value:
            self._changed[name] = value, read_at_s
        return read_at_s - self._changed[name][1]

    def silent(self, name: str) -> str | None:
        """Describe the silence of a device that the job needs, or return None."""
        if name not in self.run.job.needed_devices or (device := self.cell.devices[name]).reading is not None:
            return None
        return f"{device.title}: no good reading for {device.limits.age_s:g} s ({device.error or 'no answer'})"


def safety_circuit(now: Snapshot) -> str | None:
    """Latch the run if a safety input has tripped, and say which."""
    if now.dyno and (inputs := tripped_inputs(now.dyno)):
        now.run.latch()
        if now.expected.vehicle_parked and inputs == [SAFETY_INPUTS["guard_open"]]:
            return None  # the driver is leaving
        return f"Safety circuit: {' and '.join(inputs)}. The cell stays latched until it is reset there"
    return None


def speed_frozen(now: Snapshot) -> bool:
    """Judge whether the roller speed's sensor is frozen, and tell the cell.

    A coarse encoder can hold one speed for seconds, but not with the force as well.
    """
    if now.dyno:
        speed, read_at_s = now.dyno.speed_kmh, now.cell.dyno.read_at_s
        alone_s = now.unchanged_s("speed", speed, read_at_s)
        with_force_s = now.unchanged_s("speed and force", (speed, now.dyno.force_n), read_at_s)
        # Stuck at rest looks like a driver who does not move off, unless the exhaust shows an engine under load.
        overdue = speed <= 1 and with_force_s > 1 and now.target_kmh > 10
        now.cell.judge_speed(
            frozen=speed > 1 and (alone_s > 10 or with_force_s > 3),
            doubtful=overdue or (now.cell.speed_doubtful and speed <= 1),
        )
        gases, flow = now.cell.analyser.reading, now.expected.cvs_flow_m3_per_min or 0
        co2_g_per_s = ((gases and gases.ppm.get("co2")) or 0) * 1e-6 * flow * 1000 / 60 * CO2_G_PER_L
        return now.cell.speed_frozen or (overdue and co2_g_per_s > MOST_IDLE_CO2_G_PER_S)
    return now.cell.speed_frozen


def setting_changed(now: Snapshot) -> bool:
    setting = now.expected.dyno_setting
    return bool(now.dyno and setting and not (now.dyno.mode == "road" and shows_setting(now.dyno, setting)))


def fan_stopped(now: Snapshot) -> bool:
    return bool(now.expected.fan_running and now.fan and (now.fan.tripped or not now.fan.running or not now.fan.remote))


def fan_weak(now: Snapshot) -> bool:
    """Return whether the fan gives less than 40 % of the roller speed, above 20 km/h."""
    fan, speed_kmh = now.cell.fan.fresh_at(now.moment_s), now.cell.speed_kmh or 0
    return bool(
        now.expected.fan_running and fan and speed_kmh > 20 and now.cell.air_speed_kmh(fan.speed_pct) < 0.4 * speed_kmh
    )


def uneven_filling(now: Snapshot) -> bool:
    """Return whether the bag fills faster or slower, for each litre of the CVS, than it did at first.

    A bag stands for the tunnel only if it takes the same share of every litre (Sub-Annex 5, 3.1.2).
    """
    if not now.cvs or not now.cvs.filling_pair:
        return False
    pair, fill_pct, volume_l = now.cvs.filling_pair, now.cvs.bag_fill_pct[now.cvs.filling_pair - 1], now.cvs.volume_l
    last_pair, last_pct, last_l, usual_l_per_pct = now.filling
    gained_pct, passed_l = fill_pct - last_pct, volume_l - last_l
    if pair != last_pair or not 0 <= passed_l < 1e6:  # a counter that jumps says nothing of the bag
        now.filling = (pair, fill_pct, volume_l, usual_l_per_pct if pair == last_pair else None)
        return False
    most = 1 + required_device(now.cell.file.cvs).fill_rate_tolerance_pct / 100
    if gained_pct >= FILL_STEP_PCT:
        now.filling = (pair, fill_pct, volume_l, usual_l_per_pct or passed_l / gained_pct)
        if usual_l_per_pct and passed_l * most < usual_l_per_pct * gained_pct:
            return True
    return bool(usual_l_per_pct and passed_l > most * usual_l_per_pct * max(gained_pct, FILL_STEP_PCT))


def flow_lost(now: Snapshot) -> bool:
    if not (now.cvs and (chosen := now.expected.cvs_flow_m3_per_min)):
        return False
    least, _ = cvs_flow.due_flows_m3_per_min(chosen, now.cvs.temperature_c, now.cvs.pressure_kpa)
    return not now.cvs.blower_on or now.cvs.flow_m3_per_min < LEAST_CVS_FLOW * least


def flow_off(now: Snapshot) -> str | None:
    """Describe a flow that is not the chosen one, where masses rest on it."""
    if not (now.cvs and now.run.job.measures_emissions and (chosen := now.expected.cvs_flow_m3_per_min)):
        return None
    found = (now.cvs.flow_m3_per_min, chosen, now.cvs.temperature_c, now.cvs.pressure_kpa)
    tolerance_pct = required_device(now.cell.file.cvs).flow_tolerance_pct
    if abs(cvs_flow.flow_error_pct(*found)) <= tolerance_pct or flow_lost(now):
        return None
    return f"The CVS's flow reads {cvs_flow.flow_in_words(*found)} (limit: {tolerance_pct:g} %). {cvs_flow.ADVICE}"


def slow_link(now: Snapshot, names: Iterable[str]) -> str | None:
    """Describe the first of these devices' links that has turned too slow while a cycle is driven."""
    if now.run.driving:
        for name in names:
            if slowness := now.cell.devices[name].slowness:
                return f"{device_title(name)}: {slowness}"
    return None


def volume_frozen(now: Snapshot) -> bool:
    if not now.cvs:
        return False
    value = (now.cvs.volume_l, now.expected.cvs_flow_m3_per_min)
    return now.unchanged_s("volume", value, now.cell.cvs.read_at_s) > 3 and now.expected.cvs_flow_m3_per_min is not None


def overfilled(now: Snapshot) -> bool:
    return bool(now.cvs and now.cvs.filling_pair and max(now.cvs.bag_fill_pct) > FULLEST_BAG_PCT)


def ambient_frozen(now: Snapshot) -> bool:
    """Return whether the ambient readings are frozen: in a soak, or for a time that reaches into the cycle."""
    ambient = now.cell.ambient
    soaking = now.run.job.procedure.logs_soak
    if ambient.last is None or not (soaking or now.run.job.procedure.is_test):
        return False
    values = (ambient.last.temperature_c, ambient.last.relative_humidity_pct, ambient.last.pressure_kpa)
    frozen_s = now.unchanged_s("ambient", values, ambient.read_at_s)
    if now.run.cycle is None:
        return frozen_s >= SOAK_FROZEN_S
    began_s = ambient.read_at_s - frozen_s
    in_cycle = now.run.moment_s(0) <= now.moment_s and began_s < now.run.moment_s(now.run.cycle.duration_s)
    return frozen_s >= AMBIENT_FROZEN_S - 2 * ambient.limits.period_s and in_cycle


def _batteries(now: Snapshot) -> Iterator[str]:
    """Yield the batteries whose current is being measured for a test."""
    return (name for name in now.run.job.vehicle.batteries if now.run.job.procedure.is_test and now.run.driving)


def current_silent(now: Snapshot) -> str | None:
    return next(filter(None, (now.silent(f"batteries.{name}") for name in _batteries(now))), None)


def current_frozen(now: Snapshot) -> str | None:
    for name in _batteries(now):
        sensor = now.cell.batteries[name]
        current_a = sensor.last.current_a if sensor.last else 0
        if now.unchanged_s(f"current {name}", current_a, sensor.read_at_s) > 60 and current_a:
            return f"The current of battery {name} has not changed for 60 s: its sensor is frozen"
    return None


def analyser_error(now: Snapshot) -> str | None:
    """Tell of an error during the drive, while there is time to mend it before the bags are read."""
    reading = now.cell.analyser.reading
    if not (reading and reading.errors and now.run.job.measures_emissions and now.run.driving):
        return None
    return f"Analysers: {analyser_errors(reading)}"


def counter_unsound(now: Snapshot) -> bool:
    if not (now.cell.file.particle_counter and now.run.job.measures_emissions and now.run.driving):
        return False
    reading = now.cell.particle_counter.reading
    return reading is None or not reading.sound


def bag_ageing(now: Snapshot) -> str | None:
    since_s = now.expected.unread_bag_since_s
    left_s = math.inf if since_s is None else now.run.job.edition.bag_age_s - (now.moment_s - since_s)
    return f"The oldest bag must be read within {left_s:.0f} s" if left_s <= BAG_AGE_WARNING_S else None


def record_failing(now: Snapshot) -> str | None:
    record = now.run.record
    trouble = record.trouble or ("the disk has stalled" if record.backlog > LONGEST_BACKLOG else None)
    return trouble and f"The record cannot be written: {trouble}"


def engine_is(now: Snapshot, running: bool) -> bool:
    """Return whether the engine is in this state while the procedure expects the other."""
    return now.expected.engine_running == (not running) and now.cell.engine_running == running
