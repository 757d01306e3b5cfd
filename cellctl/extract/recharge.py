"""From the record of a recharge to the hand-off's keys."""

from datetime import datetime
from typing import Any

import numpy as np

from cellctl.cycles.cycle import SAMPLE_RATE_HZ
from cellctl.extract import signals
from cellctl.extract.channels import Channels
from cellctl.record import facts
from cellctl.record.reader import Record
from cellctl.regulations.electrified_rules import rules_of


def recharge(record: Record) -> dict[str, Any]:
    """Return the energy that a recharge took, with its delay, its duration and its longest gap.

    The energy is the difference of two readings of the meter's counter, which bridges any gap between them.
    """
    begun, ended = record.facts(facts.CHARGE_BEGUN), record.facts(facts.CHARGE_ENDED)
    if not begun:
        return {}
    first, keys = begun[0], dict[str, Any]()
    if after := record.start.after:
        delay = datetime.fromisoformat(first.utc) - after.driven_until_utc
        keys["recharge_delay_s"] = max(delay.total_seconds(), 0.0)
    if ended and (energy_wh := ended[-1].counter_wh - first.counter_wh) > 0:
        keys["recharge_energy_wh"] = round(energy_wh, 6)  # without the noise of the subtraction
        if rules_of(record.start.edition).charge_s:
            keys["recharge_duration_s"] = (ended[-1].tick - first.tick) / SAMPLE_RATE_HZ
        counter_wh = Channels(record, first.tick, ended[-1].tick, SAMPLE_RATE_HZ)["mains_energy_wh"]
        if not np.isnan(counter_wh).all():  # else it was read by eye
            keys["longest_mains_gap_s"] = round(signals.longest_gap_s(counter_wh) * SAMPLE_RATE_HZ)
    return keys
