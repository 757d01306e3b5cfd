"""The clutch in each second, once the gears are final (3.2 to 3.4, 4)."""

import numpy as np

from cellctl.cycles.cycle import Floats
from cellctl.cycles.gears.draft import Draft
from cellctl.cycles.gears.drivetrain import Drivetrain
from cellctl.cycles.gears.initial import PULL_AWAY_TIMES_IDLE, Flags
from cellctl.cycles.gears.limits import second_gear_lowest_rpm
from cellctl.cycles.gears.schedule import Clutch
from cellctl.regulations.gears import GearRules


def clutch_states(draft: Draft, drivetrain: Drivetrain, rules: GearRules) -> tuple[Clutch, ...]:
    trace, gears = draft.trace, draft.gears()
    rpm = np.round(np.append(0.0, drivetrain.rpm_per_kmh)[list(gears)] * trace.speed_kmh, 8)
    if not rules.has_slipping_clutch:
        disengaged, slipping = _disengaged_in_2017(draft, drivetrain, rpm), np.zeros(len(gears), dtype=np.bool_)
    else:
        slowing = trace.acceleration_m_per_s2 < 0
        disengaged = slowing & (rpm <= drivetrain.idle_rpm)
        disengaged[_second_gear_about_to_stall(draft, drivetrain, rpm)] = True
        slipping = ~slowing & (rpm < max(_pull_away_rpm(drivetrain), drivetrain.curve_rpm[0]))
    in_neutral = _in_neutral(draft)

    def state(j: int) -> Clutch:
        if gears[j] == 0:
            return "engaged" if j in in_neutral else "disengaged"
        if j in trace.standing or disengaged[j]:
            return "disengaged"
        return "slipping" if slipping[j] else "engaged"

    return tuple(map(state, trace.seconds))


def _pull_away_rpm(drivetrain: Drivetrain) -> float:
    return round(PULL_AWAY_TIMES_IDLE * drivetrain.idle_rpm, 8)


def _disengaged_in_2017(draft: Draft, drivetrain: Drivetrain, rpm: Floats) -> Flags:
    """Flag the seconds in which the 2017 text disengages the clutch (3.3 and 3.4).

    That text knows no slipping clutch: it says "disengaged" for pulling away, too.
    """
    speed_kmh, acceleration = draft.trace.speed_kmh, draft.trace.acceleration_m_per_s2
    too_weak = drivetrain.available_at_kw(rpm) < drivetrain.required_kw(speed_kmh, acceleration)
    revved_up = (rpm <= _pull_away_rpm(drivetrain)) | (too_weak & (np.array(draft.gears()) <= 2))
    return np.where(acceleration > 0, revved_up, rpm <= drivetrain.idle_rpm)


def _second_gear_about_to_stall(draft: Draft, drivetrain: Drivetrain, rpm: Floats) -> list[int]:
    """Return the first one or two seconds of gear 2 where the engine then turns too slowly.

    As the reference program has it, the clutch is not let in for those seconds alone.
    """
    too_slow = rpm < second_gear_lowest_rpm(drivetrain, draft.trace)
    seconds: list[int] = []
    for run in draft.runs():
        if draft.gear[run.start] == 2:
            stall = next((j for j in run[:3] if too_slow[j]), run.start)
            if draft.trace.decelerating.issuperset(range(run.start, stall + 1)):
                seconds.extend(range(run.start, stall))
    return seconds


def _in_neutral(draft: Draft) -> set[int]:
    """Return the seconds in which gear 0 means the lever in neutral (3.2, 4(f)).

    A shift that leads straight into coasting is part of it.
    """
    coasting = {j for j in draft.coasting if draft.gear[j] == 0}
    for j in sorted(draft.trace.stopping, reverse=True):
        if draft.gear[j] == 0 and j + 1 in coasting:
            coasting.add(j)
    return coasting | draft.trace.standing
