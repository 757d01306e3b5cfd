"""What a battery's current and voltage show of their sensor: its sign, its scale, and whether it is on the cable."""

from typing import Any

import numpy as np

from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Floats
from cellctl.extract import signals
from cellctl.regulations import house_limits

STEP_SAMPLES = SAMPLE_RATE_HZ // 2  # long enough for a voltage that is read a little after its current
LEAST_VOLTAGE_STEP = 0.003  # of the voltage
MOVING_KMH = 2.0


def over_the_cycle(current_a: Floats, voltage_v: Floats) -> dict[str, Any]:
    """Return the means, and how often the voltage moved with the current.

    A battery has a resistance, so its voltage falls as it gives more and rises as it takes more, whatever the cause.
    """
    current_steps_a = current_a[STEP_SAMPLES:] - current_a[:-STEP_SAMPLES]
    voltage_steps_v = voltage_v[STEP_SAMPLES:] - voltage_v[:-STEP_SAMPLES]
    both_moved = (
        (np.abs(current_steps_a) > house_limits.BATTERY_AWAKE_A)
        & (np.abs(voltage_steps_v) > LEAST_VOLTAGE_STEP * voltage_v[STEP_SAMPLES:])
        & (voltage_v[STEP_SAMPLES:] > house_limits.UNWIRED_VOLTAGE_V)
    )
    return {
        "mean_voltage_v": signals.mean(voltage_v),
        "mean_current_a": signals.mean(np.abs(current_a)),
        "steps": int(both_moved.sum()),
        "agreeing_steps": int((both_moved & (current_steps_a * voltage_steps_v > 0)).sum()),
    }


def at_switch_on(current_a: Floats, speed_kmh: Floats) -> dict[str, float | None]:
    """Return the first current and the cycle's swing, if the sensor was heard until the vehicle first moved."""
    moving = np.flatnonzero(speed_kmh > MOVING_KMH)
    if len(moving) == 0 or np.isnan(standing_a := current_a[: moving[0] + 1]).any():
        return {}
    awake = np.flatnonzero(np.abs(standing_a) > house_limits.BATTERY_AWAKE_A)
    # Of a vehicle that was awake already, the first current was not seen.
    first_a = float(standing_a[awake[0]]) if len(awake) and awake[0] > 0 else None
    return {"switch_on_a": first_a, "swing_a": float(np.nanmax(current_a) - np.nanmin(current_a))}
