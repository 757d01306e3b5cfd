"""From the record to the hand-off, for dyno settings and equipment checks."""

from typing import Any

import numpy as np

from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Floats
from cellctl.extract import signals
from cellctl.extract.channels import Channels
from cellctl.record.reader import Record
from cellctl.regulations import BRIEF_GAP_S
from cellctl.roadload.basics import interval_times_s


def coastdown_intervals_s(speed_kmh: Floats, references_kmh: list[float]) -> list[float | None]:
    """From one coastdown's 10 Hz samples. The procedure decides by the same figures that the hand-off gets."""
    if signals.longest_gap_s(speed_kmh) > BRIEF_GAP_S:
        return [None] * len(references_kmh)
    return interval_times_s(np.arange(len(speed_kmh)) / SAMPLE_RATE_HZ, speed_kmh, references_kmh)


def measurements(record: Record) -> dict[str, Any]:
    def between(span: dict[str, Any], name: str) -> Floats:
        return Channels(record, span["first_tick"], span["last_tick"])[name]

    found: dict[str, Any] = {
        "steady_forces": [
            # The force at the rollers' surface is positive where it holds a vehicle back.
            {"speed_kmh": span["speed_kmh"], "force_n": -force_n}
            for span in record.facts("steady_speed")
            if (force_n := signals.mean(between(span, "force_n"))) is not None
        ],
        "linearity": record.facts("linearity_point"),
        "converter": dict(record.facts("converter_reading")) or None,
    }
    for plan in record.facts("coastdowns"):
        spans = record.facts("coastdown")
        runs = [
            {
                "setting": span["setting"],
                "intervals_s": coastdown_intervals_s(between(span, "speed_kmh"), plan["speeds_kmh"]),
            }
            for span in spans
        ]
        warm_tick = plan.get("warm_tick")
        waited_s = (spans[0]["first_tick"] - warm_tick) / SAMPLE_RATE_HZ if spans and warm_tick else None
        found["coastdowns"] = {key: plan[key] for key in ("method", "mass_kg", "speeds_kmh")}
        found["coastdowns"] |= {"runs": runs, "after_warm_up_s": waited_s}
    for span, bags in zip(record.facts("injection"), record.facts("bags"), strict=False):
        volume_l = signals.counted(between(span, "cvs_volume_l"), between(span, "cvs_flow_m3_per_min") * 1000 / 60, 10)
        found["injection"] = {
            "injected_g": span["injected_g"],
            "cvs_volume_l": signals.measured(volume_l[-1]),
            "exhaust_co2_ppm": bags["exhaust_ppm"].get("co2"),
            "exhaust_thc_ppmc": bags["exhaust_ppm"].get("thc"),
            "air_thc_ppmc": bags["air_ppm"].get("thc"),
        }
    return found
