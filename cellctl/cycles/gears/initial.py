"""The possible gears in each second, and the first choice among them (3.2 to 3.5)."""

import numpy as np
from numpy.typing import NDArray

from cellctl.cycles.gears.draft import Draft
from cellctl.cycles.gears.drivetrain import Drivetrain
from cellctl.cycles.gears.limits import highest_rpm, lowest_rpm
from cellctl.cycles.gears.schedule import MOVING_FROM_KMH
from cellctl.cycles.gears.trace import Trace
from cellctl.errors import VehicleKeyError
from cellctl.model.vehicle import Gearbox
from cellctl.regulations.gears import GearRules
from cellctl.regulations.rounding import round_half_up

# A row for each gear and a column for each second
Flags = NDArray[np.bool_]
PULL_AWAY_TIMES_IDLE = 1.15


def initial_gears(drivetrain: Drivetrain, gearbox: Gearbox, trace: Trace, rules: GearRules) -> Draft:
    """Choose the highest possible gear in each second, except when moving off (3.5)."""
    possible = _possible(drivetrain, trace, _allowed_by_engine_speed(drivetrain, gearbox, trace, rules), rules)
    moving = trace.speed_kmh >= MOVING_FROM_KMH
    lowest = np.where(moving, possible.argmax(axis=0) + 1, 0).tolist()
    highest = np.where(moving, len(possible) - possible[::-1].argmax(axis=0), 0).tolist()
    draft = Draft(trace, highest, lowest, highest)
    engage_first_before_moving_off(draft)
    launch_in_first(draft)
    stay_in_first_until_second_pulls(draft, drivetrain)
    return draft


def _allowed_by_engine_speed(drivetrain: Drivetrain, gearbox: Gearbox, trace: Trace, rules: GearRules) -> Flags:
    """Flag the gears that keep the engine within its speeds, and refuse a second in motion that has none (3.3)."""
    rpm = drivetrain.engine_rpm(trace.speed_kmh)
    too_slow = rpm < lowest_rpm(drivetrain, gearbox, trace, rules)
    too_fast = rpm > highest_rpm(drivetrain, rules)[:, np.newaxis]
    allowed: Flags = ~too_slow & ~too_fast
    for second in np.flatnonzero(~allowed.any(axis=0)).tolist():
        if second not in trace.standing:
            raise _no_gear(drivetrain, second, float(trace.speed_kmh[second]), too_fast[:, second])
    return allowed


def _no_gear(drivetrain: Drivetrain, second: int, speed_kmh: float, too_fast: Flags) -> VehicleKeyError:
    place = f"gearbox.rpm_per_kmh: no gear suits {speed_kmh:g} km/h at second {second}"
    if too_fast.all():
        rpm = drivetrain.rpm_per_kmh[-1] * speed_kmh
        key = "engine.limiter_rpm" if rpm > drivetrain.limiter_rpm else "engine.full_load"
        return VehicleKeyError(
            f"{place}: top gear takes {rpm:.0f} rpm, more than {key} allows. Check "
            f"both, or cap the cycle at the vehicle's top speed, {max(drivetrain.top_speeds_kmh()):g} km/h"
        )
    gear = int(too_fast.argmin())
    return VehicleKeyError(
        f"{place}: the engine turns too fast in gear {gear} and too slowly in gear {gear + 1}. Check that no ratio is "
        "missing, and check engine.full_load and any min_drive speeds"
    )


def _possible(drivetrain: Drivetrain, trace: Trace, allowed: Flags, rules: GearRules) -> Flags:
    """Flag the allowed gears with enough power, and in any case the strongest allowed gear (3.4 and 3.5)."""
    acceleration = trace.acceleration_m_per_s2
    pulling = acceleration >= 0 if rules.steady_speed_counts_as_pulling else acceleration > 0
    # 3.3: the clutch keeps the engine from turning more slowly than this.
    floor_rpm = np.where(pulling, PULL_AWAY_TIMES_IDLE, 1.0) * drivetrain.idle_rpm
    available_kw = drivetrain.available_at_kw(np.maximum(drivetrain.engine_rpm(trace.speed_kmh), floor_rpm))
    enough = available_kw >= drivetrain.required_kw(trace.speed_kmh, acceleration)
    enough[:2] |= True if rules.two_lowest_gears_always_have_power else pulling
    # Searched from the top, so that the higher gear wins a tie.
    strongest = len(allowed) - 1 - np.where(allowed, available_kw, -1.0)[::-1].argmax(axis=0)
    enough[strongest, np.arange(len(strongest))] = True
    return allowed & enough


def engage_first_before_moving_off(draft: Draft) -> None:
    """Engage gear 1 from one second before the speed begins to rise (3.2)."""
    trace, speed_kmh = draft.trace, draft.trace.speed_kmh
    for start in trace.seconds:
        if start - 1 in trace.standing and start not in trace.standing:
            first = start - 1
            while first - 1 in trace.standing and speed_kmh[first + 1] > speed_kmh[first]:
                first -= 1
            draft.put(range(first, start + 1), 1)


def launch_in_first(draft: Draft) -> None:
    """Stay in gear 1 from standstill, so that no higher gear comes before gear 2 (3.5)."""
    for phase in draft.trace.launches:
        second_from = next((j for j in phase if draft.gear[j] == 2), phase.start)
        draft.put(range(phase.start, second_from), 1)


def stay_in_first_until_second_pulls(draft: Draft, drivetrain: Drivetrain) -> None:
    """Delay the shift from gear 1 to gear 2 until that gives 1.15 times idle (2(k))."""
    g, rpm = draft.gear, drivetrain.engine_rpm(draft.trace.speed_kmh)
    needed_rpm = round_half_up(PULL_AWAY_TIMES_IDLE * drivetrain.idle_rpm)
    for j in draft.trace.seconds:
        if g[j - 1] == 1 and g[j] == 2 and rpm[1, j] < needed_rpm and draft.lowest[j] == 1:
            g[j] = 1
