"""How far the rollers of a two-axle dyno ran apart (Sub-Annex 5, 2.3.1.2)."""

from typing import Any

import numpy as np

from cellctl.extract import signals
from cellctl.extract.channels import Channels

RATE_HZ = 20
STEP_SAMPLES = 4  # 200 ms


def axle_differences(channels: Channels) -> dict[str, Any] | None:
    """Return how far the axles ran apart in distance, in any 200 ms, and in speed over any second.

    Each sample holds two differences, which makes the 20 Hz that the paragraph asks for.
    """
    difference_kmh = np.column_stack((channels["axle_difference_before_kmh"], channels["axle_difference_kmh"])).ravel()
    driven_m = signals.integral(channels["speed_kmh"] / 3.6)[-1]
    if np.isnan(difference_kmh).all() or len(difference_kmh) < RATE_HZ or not driven_m > 1:
        return None
    difference_kmh = signals.filled(difference_kmh)
    averaged_kmh = np.abs(np.convolve(difference_kmh, np.ones(RATE_HZ) / RATE_HZ, mode="valid"))
    steps_m = np.convolve(difference_kmh / 3.6 / RATE_HZ, np.ones(STEP_SAMPLES), mode="valid")
    return {
        "distance_pct": float(100 * averaged_kmh.sum() / 3.6 / RATE_HZ / driven_m),
        "step_m": float(np.abs(steps_m).max()),
        "speed_kmh": float(averaged_kmh.max()),
    }
