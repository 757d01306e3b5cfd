"""What a run leaves of the vehicle's preconditioning and soak, and what a test's hand-off says of its own."""

from datetime import datetime
from typing import Any

import numpy as np

from cellctl import regulations
from cellctl.cycles.cycle import SAMPLE_RATE_HZ
from cellctl.record import signals
from cellctl.record.channels import Channels
from cellctl.record.predecessor import predecessor
from cellctl.record.reader import Record
from cellctl.regulations import own

AVERAGE_S = 300
ENTERED_KEYS = ("soak_h", "soak_min_c", "soak_max_c", "oil_c", "coolant_c")


def left_by(record: Record) -> dict[str, Any]:
    """The keys of the hand-off's `preparation`, with `since_utc` in place of the soak's length."""
    start, completed = record.start, bool(record.stop and record.stop["ended"] == "completed")
    name = f"run {record.folder.resolve().name}"
    if start["procedure"] not in ("soak", "recharge"):
        by = regulations.edition(start["regulation"]).soak.preconditioned_by
        counts = completed and start["regulated"] and start["procedure"] in by
        return {
            "preconditioning": name if counts else None,
            "since_utc": predecessor(record).driven_until_utc.isoformat(),
        }
    kept = {key: value for key, value in start["preparation"].items() if key not in ("oil_c", "coolant_c")}
    return kept | ({"soak": name} | _logged(record) if start["procedure"] == "soak" else {})


def preparation(record: Record) -> dict[str, Any]:
    found = dict(record.start["preparation"])
    since, soaking = found.pop("since_utc", None), record.start["procedure"] == "soak"
    if since and found.get("soak_h") is None:
        until = record.utc_at(record.start_tick or record.last_tick)
        found["soak_h"] = max((until - datetime.fromisoformat(since)).total_seconds(), 0) / 3600
    if found.get("soak_h") is not None and not since:  # so the operator vouches for it
        found |= {key: "as entered" for key in ("preconditioning", "soak") if not found.get(key)}
    return found | (_logged(record) if soaking else _engine_at_start(record))


def _engine_at_start(record: Record) -> dict[str, float]:
    """From the vehicle's own sensors, where the cell reads them. They stand over what was entered."""
    if (tick := record.start_tick) is None or not {"oil_c", "coolant_c"} & set(record.columns):
        return {}
    channels = Channels(record, tick, tick + round(own.ENGINE_START_S * SAMPLE_RATE_HZ))
    known = {key: channels[key][~np.isnan(channels[key])] for key in ("oil_c", "coolant_c")}
    return {key: float(values[0]) for key, values in known.items() if len(values) and -40 <= values[0] <= 150}


def _logged(record: Record) -> dict[str, Any]:
    """A soak's temperature, at one sample a second. A soak that follows another adds to it."""
    index, logged_c = record.columns.index("temperature_c"), np.full(record.last_tick // SAMPLE_RATE_HZ + 1, np.nan)
    for sample in record.samples():
        logged_c[sample[0] // SAMPLE_RATE_HZ] = sample[index]
    known = np.flatnonzero(~np.isnan(logged_c))
    if len(known) == 0:
        return {}
    logged_c, before = logged_c[known[0] :], record.start["preparation"]
    window = min(AVERAGE_S, len(logged_c))
    averages_c = np.convolve(signals.filled(logged_c), np.ones(window) / window, mode="valid")
    if not before.get("soak_logged_h"):
        before = {}
    gap_s = round(signals.longest_gap_s(logged_c) * SAMPLE_RATE_HZ)
    return {
        "soak_min_c": min(float(averages_c.min()), before.get("soak_min_c", np.inf)),
        "soak_max_c": max(float(averages_c.max()), before.get("soak_max_c", -np.inf)),
        "soak_logged_h": len(logged_c) / 3600 + before.get("soak_logged_h", 0),
        "longest_soak_gap_s": max(gap_s, before.get("longest_soak_gap_s", 0)),
    }
