"""From the record of a recharge to the hand-off's keys."""

from datetime import datetime
from typing import Any

import numpy as np

from cellctl.cycles.cycle import SAMPLE_RATE_HZ
from cellctl.extract import signals
from cellctl.extract.channels import Channels
from cellctl.record.reader import Record
from cellctl.regulations import edition
from cellctl.regulations.electrified_rules import rules_of

RECHARGE_KEYS = ("recharge_energy_wh", "recharge_delay_s", "longest_mains_gap_s", "recharge_duration_s")
SECOND_KEYS = tuple(f"second_{key}" for key in RECHARGE_KEYS if key.startswith("recharge"))  # e3 of condition B


def recharge(record: Record) -> dict[str, Any]:
    """The energy is the difference of two readings of the meter's counter, which bridges any gap between them."""
    begun, ended = record.facts("charge_begun"), record.facts("charge_ended")
    if not begun:
        return {}
    first, found = begun[0], dict[str, Any]()
    if after := record.start["after"]:
        delay = datetime.fromisoformat(first["utc"]) - datetime.fromisoformat(after["driven_until_utc"])
        found["recharge_delay_s"] = max(delay.total_seconds(), 0.0)
    if ended and (energy_wh := ended[-1]["counter_wh"] - first["counter_wh"]) > 0:
        found["recharge_energy_wh"] = round(energy_wh, 6)  # without the noise of the subtraction
        if rules_of(edition(record.start["regulation"])).charge_s:
            found["recharge_duration_s"] = (ended[-1]["tick"] - first["tick"]) / SAMPLE_RATE_HZ
        counter_wh = Channels(record, first["tick"], ended[-1]["tick"], SAMPLE_RATE_HZ)["mains_energy_wh"]
        if not np.isnan(counter_wh).all():  # else it was read by eye
            found["longest_mains_gap_s"] = round(signals.longest_gap_s(counter_wh) * SAMPLE_RATE_HZ)
    return found
