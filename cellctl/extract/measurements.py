"""From the record to the hand-off, for dyno settings and equipment checks."""

from typing import Any

import numpy as np

from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Floats
from cellctl.extract import signals
from cellctl.extract.analysers import standing_bags
from cellctl.extract.channels import Channels
from cellctl.model.stored import as_stored
from cellctl.record import facts
from cellctl.record.facts import Coastdown, CoastdownPlan, Injection, SteadySpeed
from cellctl.record.reader import Record
from cellctl.regulations import BRIEF_GAP_S
from cellctl.roadload.basics import interval_times_s


def coastdown_intervals_s(speed_kmh: Floats, references_kmh: list[float]) -> list[float | None]:
    """Time one coastdown at each reference speed, from its 10 Hz samples.

    The procedure decides by the same figures that the hand-off gets.
    """
    if signals.longest_gap_s(speed_kmh) > BRIEF_GAP_S:
        return [None] * len(references_kmh)
    return interval_times_s(np.arange(len(speed_kmh)) / SAMPLE_RATE_HZ, speed_kmh, references_kmh)


def measurements(record: Record) -> dict[str, Any]:
    """Return the hand-off's keys for whatever of these the run measured."""
    keys: dict[str, Any] = {
        "steady_forces": [
            # The force at the rollers' surface is positive where it holds a vehicle back.
            {"speed_kmh": steady.speed_kmh, "force_n": -force_n}
            for steady in record.facts(facts.STEADY_SPEED)
            if (force_n := signals.mean(_during(record, steady)["force_n"])) is not None
        ],
        "linearity": as_stored(record.facts(facts.LINEARITY_POINT)),
        "converter": dict(record.facts(facts.CONVERTER_READING)) or None,
    }
    if plan := record.first(facts.COASTDOWNS):
        keys["coastdowns"] = _coastdowns(record, plan)
    if (injection := record.first(facts.INJECTION)) and (bags := standing_bags(record).get(1)):
        withheld = {one.gas for one in record.facts(facts.GAS_WITHHELD)}
        exhaust, air = (
            {gas: ppm for gas, ppm in bag.items() if gas not in withheld} for bag in (bags.exhaust_ppm, bags.air_ppm)
        )
        channels = _during(record, injection)
        volume_l = signals.counted(channels["cvs_volume_l"], channels["cvs_flow_m3_per_min"] * 1000 / 60, 10)
        keys["injection"] = {
            "injected_g": injection.injected_g,
            "cvs_volume_l": signals.measured(volume_l[-1]),
            "exhaust_co2_ppm": exhaust.get("co2"),
            "exhaust_thc_ppmc": exhaust.get("thc"),
            "air_thc_ppmc": air.get("thc"),
        }
    return keys


def _during(record: Record, stretch: Coastdown | SteadySpeed | Injection) -> Channels:
    return Channels(record, stretch.first_tick, stretch.last_tick)


def _coastdowns(record: Record, plan: CoastdownPlan) -> dict[str, Any]:
    coastdowns = record.facts(facts.COASTDOWN)
    runs = [
        {
            "setting": coastdown.setting,
            "intervals_s": coastdown_intervals_s(_during(record, coastdown)["speed_kmh"], plan.speeds_kmh),
        }
        for coastdown in coastdowns
    ]
    waited_s = (coastdowns[0].first_tick - plan.warm_tick) / SAMPLE_RATE_HZ if coastdowns and plan.warm_tick else None
    return {
        "method": plan.method,
        "mass_kg": plan.mass_kg,
        "speeds_kmh": plan.speeds_kmh,
        "runs": runs,
        "after_warm_up_s": waited_s,
    }
