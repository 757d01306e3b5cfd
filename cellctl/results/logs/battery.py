"""Charge and energy from a log."""

from typing import Literal

import numpy as np

from cellctl.cycles.cycle import Floats
from cellctl.results.logs.channel import COARSEST_STEP_S, Channel, Log, grid

Discharge = Literal["positive", "negative"]
CLEAR_CORRELATION = 0.7


def battery_change(
    log: Log, from_s: float, to_s: float, discharge: Discharge | None, notes: list[str]
) -> tuple[float | None, float | None]:
    """Return the change in Ah and in Wh, from the log's own samples, which may be finer than 10 Hz."""
    if log.current_a is None:
        return None, None
    current = Channel(log.time_s, log.current_a)
    moments_s = np.concatenate(([from_s], log.time_s[(log.time_s > from_s) & (log.time_s < to_s)], [to_s]))
    current_a = current.at(moments_s)
    if np.isnan(current.at(grid(from_s, to_s))).any() or current.step_s(from_s, to_s) > COARSEST_STEP_S:
        notes.append("No charge or energy: the current is too coarse (under 1 Hz), too short, or has gaps.")
        return None, None
    current_a *= -1 if _discharge_sign(log, from_s, to_s, discharge, notes) == "positive" else 1

    def per_hour(rate: Floats) -> float | None:
        total = float(np.sum((rate[1:] + rate[:-1]) / 2 * np.diff(moments_s))) / 3600
        return None if np.isnan(total) else total

    energy_wh = (
        None if log.voltage_v is None else per_hour(current_a * Channel(log.time_s, log.voltage_v).at(moments_s))
    )
    if energy_wh is None:
        notes.append("No energy: that needs a voltage throughout.")
    return per_hour(current_a), energy_wh


def _discharge_sign(log: Log, from_s: float, to_s: float, told: Discharge | None, notes: list[str]) -> Discharge:
    """Find the sign of a discharge, from the fact that a traction battery discharges while the car gains energy."""
    assert log.current_a is not None
    seconds = np.arange(from_s, to_s)
    speed_kmh = np.nan_to_num(Channel(log.time_s, log.speed_kmh).at(seconds))
    gain, current_a = np.diff(speed_kmh**2), Channel(log.time_s, log.current_a).at(seconds[1:] - 0.5)
    varied = len(gain) > 10 and gain.std() > 1e-6 and current_a.std() > 1e-6
    correlation = np.corrcoef(gain, current_a)[0, 1] if varied else 0.0
    seen: Discharge | None = (
        None if abs(correlation) < CLEAR_CORRELATION else "positive" if correlation > 0 else "negative"
    )
    if told and seen and told != seen:
        notes.append(f"Check --discharge {told}: the current is {seen} while the car accelerates.")
    elif not told:
        why = "since it is so while the car accelerates" if seen else "as is cellctl's convention"
        notes.append(f"The current is taken as {seen or 'negative'} on discharge, {why}; --discharge overrides.")
    return told or seen or "negative"
