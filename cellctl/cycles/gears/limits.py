"""The engine speeds between which each gear may be used (2(g) to 2(k), 3.3)."""

import numpy as np

from cellctl.cycles.cycle import Floats
from cellctl.cycles.gears.drivetrain import Drivetrain
from cellctl.cycles.gears.trace import Trace
from cellctl.errors import VehicleKeyError
from cellctl.model.vehicle import Gearbox
from cellctl.regulations.gears import GearRules
from cellctl.regulations.rounding import round_half_up

UP_FROM_M_PER_S2 = -0.1389
# Ours: a curve may end a little short of what the trace asks of top gear. Further beyond, a ratio is likely wrong.
TOP_GEAR_TIMES_CURVE_END = 1.1


def top_speed_gear(drivetrain: Drivetrain, rules: GearRules) -> int:
    """Return ng_vmax, the gear of the top speed (2(i)). The 2017 text looks at the two highest gears only."""
    top_kmh = drivetrain.top_speeds_kmh()
    gear = len(top_kmh)
    lowest = max(1, gear - 1) if rules.top_speed_gear_is_among_two_highest else 1
    while gear > lowest and top_kmh[gear - 2] > top_kmh[gear - 1]:
        gear -= 1
    return gear


def upper_rpm(drivetrain: Drivetrain, rules: GearRules) -> float:
    """Return n_max1, the highest speed with 95 % of rated power (2(g)); in 2017, n_max95, the lowest such speed."""
    if rules.upper_speed_is_highest_at_95_pct:
        return _first_at_95_percent(drivetrain.curve_rpm[::-1], drivetrain.full_load_kw[::-1])
    floor_rpm = 0.65 * drivetrain.rated_rpm
    if len(drivetrain.rpm_per_kmh) >= 3:
        step = float(drivetrain.rpm_per_kmh[1] / drivetrain.rpm_per_kmh[2])
        if floor_rpm / step < 1.1 * drivetrain.min_drive_rpm:
            return 1.1 * drivetrain.min_drive_rpm * step
    return max(floor_rpm, _first_at_95_percent(drivetrain.curve_rpm, drivetrain.full_load_kw))


def _first_at_95_percent(rpm: Floats, power_kw: Floats) -> float:
    wanted_kw = 0.95 * power_kw.max()
    at = int(np.argmax(power_kw >= wanted_kw))
    return float(np.interp(wanted_kw, power_kw[at - 1 : at + 1], rpm[at - 1 : at + 1]) if at else rpm[0])


def highest_rpm(drivetrain: Drivetrain, rules: GearRules) -> Floats:
    """Return the highest engine speed for each gear (3.3).

    From ng_vmax up, n_max2 admits the whole trace, so only the engine's own range binds.
    """
    limit_rpm = np.full(len(drivetrain.rpm_per_kmh), drivetrain.curve_rpm[-1])
    limit_rpm[-1] *= TOP_GEAR_TIMES_CURVE_END
    lower_gears = slice(top_speed_gear(drivetrain, rules) - 1)
    limit_rpm[lower_gears] = np.minimum(limit_rpm[lower_gears], upper_rpm(drivetrain, rules))
    return limit_rpm.clip(max=drivetrain.limiter_rpm)


def lowest_rpm(drivetrain: Drivetrain, gearbox: Gearbox, trace: Trace, rules: GearRules) -> Floats:
    """Return n_min_drive (2(k)), a row for each gear and a column for each second. Gear 1 has no lower limit (3.3)."""
    limit_rpm = np.zeros((len(drivetrain.rpm_per_kmh), len(trace.seconds)))
    limit_rpm[1:2] = second_gear_lowest_rpm(drivetrain, trace)
    limit_rpm[2:] = _higher_gears_lowest_rpm(drivetrain, gearbox, trace, rules)
    return limit_rpm


def second_gear_lowest_rpm(drivetrain: Drivetrain, trace: Trace) -> Floats:
    """Return the lower limit of gear 2: idle before a stop, and otherwise 90 % of idle (2(k), and 4(d) of 2017)."""
    limit_rpm = np.full(len(trace.seconds), round_half_up(0.9 * drivetrain.idle_rpm))
    limit_rpm[list(trace.stopping)] = drivetrain.idle_rpm
    return limit_rpm


def _higher_gears_lowest_rpm(drivetrain: Drivetrain, gearbox: Gearbox, trace: Trace, rules: GearRules) -> Floats:
    set_rpm = round_half_up(drivetrain.min_drive_rpm)

    def requested(key: str, otherwise_rpm: float) -> float:
        if (value := getattr(gearbox, key)) is None:
            return otherwise_rpm
        rpm = round_half_up(value)
        if rpm < set_rpm or (rules.limits_requested_min_drive and rpm > 2 * set_rpm):
            allowed = (
                f"from {set_rpm:g} to {2 * set_rpm:g}" if rules.limits_requested_min_drive else f"at least {set_rpm:g}"
            )
            raise VehicleKeyError(f"gearbox.{key}: {value:g} is not allowed. For this engine it must be {allowed} rpm")
        return rpm

    up_rpm = requested("min_drive_up_rpm", set_rpm)
    if not rules.has_downshift_and_start_min_drive:
        return np.full(len(trace.seconds), up_rpm)
    down_rpm = requested("min_drive_down_rpm", set_rpm)
    up = trace.acceleration_m_per_s2 >= UP_FROM_M_PER_S2
    at_start_rpm = np.where(
        up, requested("min_drive_up_start_rpm", up_rpm), requested("min_drive_down_start_rpm", down_rpm)
    )
    in_start_phase = np.arange(len(up)) <= _start_phase_s(gearbox, trace)
    return np.where(in_start_phase, at_start_rpm, np.where(up, up_rpm, down_rpm))


def _start_phase_s(gearbox: Gearbox, trace: Trace) -> float:
    """Return t_start_phase (2(k)). It ends at a standstill, so that the limits do not change in motion."""
    if gearbox.min_drive_up_start_rpm is None and gearbox.min_drive_down_start_rpm is None:
        return 0
    if (end_s := gearbox.start_phase_s) is None:
        raise VehicleKeyError(
            "gearbox.start_phase_s: missing, and needed with min_drive_up_start_rpm or min_drive_down_start_rpm. "
            "Add it, such as start_phase_s = 390 under [gearbox]"
        )
    if int(end_s) in trace.seconds and trace.standing and int(end_s) not in trace.standing:
        nearest_s = min(trace.standing, key=lambda second: abs(second - end_s))
        raise VehicleKeyError(
            f"gearbox.start_phase_s: the vehicle is moving at {end_s:g} s. It must be a standstill, such as {nearest_s}"
        )
    return end_s
