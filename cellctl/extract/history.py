"""What a run leaves of the vehicle's preconditioning and soak, and what a test's hand-off says of its own."""

from datetime import datetime
from typing import Any

import numpy as np

from cellctl import regulations
from cellctl.cycles.cycle import SAMPLE_RATE_HZ
from cellctl.extract import signals
from cellctl.extract.channels import Channels
from cellctl.extract.drive import Drive
from cellctl.extract.predecessor import predecessor
from cellctl.model.handoff import CycleData
from cellctl.model.vehicle import Vehicle
from cellctl.record.reader import Record
from cellctl.regulations import house_limits
from cellctl.regulations.atct import TRANSFER_S
from cellctl.results.checks.driving import excursion_check
from cellctl.results.formulas.trace import trace_figures

AVERAGE_S = 300
ENTERED_KEYS = ("soak_h", "soak_min_c", "soak_max_c", "oil_c", "coolant_c")
LOGGED_KEYS = ("soak_min_c", "soak_max_c", "soak_logged_h", "longest_soak_gap_s")
DRIVEN_AS = "driven_as"  # of the preconditioning: what decides which tests it suits
UNDRIVEN = "undriven"  # no drive is known, so since_utc is only when the log began


def _without(found: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in found.items() if key not in keys}


def left_by(record: Record) -> dict[str, Any]:
    """The keys of the hand-off's `preparation`, with `since_utc` in place of the soak's length."""
    start, completed = record.start, bool(record.stop and record.stop["ended"] == "completed")
    name, void = f"run {record.folder.resolve().name}", any(each["void"] for each in record.amendments)
    if start["procedure"] not in ("soak", "recharge"):
        by = regulations.edition(start["regulation"]).soak.preconditioned_by
        counts = completed and start["regulated"] and start["procedure"] in by and not void
        counts = counts and (start["procedure"] != "set-dyno" or _kept_to_the_trace(record))
        return {
            "preconditioning": name if counts else None,
            "since_utc": predecessor(record).driven_until_utc.isoformat(),
        } | ({DRIVEN_AS: {"atct": start["atct"], "phases": len(start["cycle"]["phases"])}} if counts else {})
    kept = _without(start["preparation"], "oil_c", "coolant_c")
    if start["procedure"] != "soak":
        return kept
    if void:
        return _without(kept, "soak", *LOGGED_KEYS)
    return kept | {"soak": name} | _logged(record)


def _kept_to_the_trace(record: Record) -> bool:
    """A warm-up need not, unless it is to serve as the preconditioning (Sub-Annex 6, 1.2.6.3.6)."""
    edition, drive = regulations.edition(record.start["regulation"]), Drive.of(record, record.cycles[0])
    if drive is None:
        return False
    trace = trace_figures(
        CycleData.model_validate(drive.cycle()), Vehicle.model_validate(record.start["vehicle"]), edition
    )
    return excursion_check(trace.excursions, edition).status != "fail"


def hours_since(history: dict[str, Any], now: datetime) -> float:
    return max((now - datetime.fromisoformat(history["since_utc"])).total_seconds(), 0) / 3600


def with_entered_hours(history: dict[str, Any], entered_h: float, now: datetime) -> dict[str, Any]:
    """The operator vouches for a preconditioning elsewhere, but not against what cellctl has seen since."""
    if "since_utc" not in history:
        return history | {"soak_h": entered_h}
    known_h = hours_since(history, now)
    if known_h - history.get("soak_logged_h", 0) >= entered_h:  # all of it came before that preconditioning
        logged = LOGGED_KEYS if "soak_logged_h" in history else ()
        history = _without(history, "preconditioning", "discharge", "soak", *logged)
    elif history.get(UNDRIVEN):
        entered_h = max(entered_h, known_h)
    else:
        return history
    return _without(history, "since_utc", UNDRIVEN) | {"soak_h": entered_h}


def as_of(noted: dict[str, Any], now: datetime) -> dict[str, Any]:
    """From the start row's `preparation` to the hand-off's, for a test that starts now."""
    found = _without(noted, "soak_h")
    if noted.get("soak_h") is not None:
        found = with_entered_hours(found, noted["soak_h"], now)
    if "since_utc" in found:
        found["soak_h"] = hours_since(found, now)
    elif "soak_h" in found:
        found |= {key: "as entered" for key in ("preconditioning", "soak") if not found.get(key)}
    return _without(found, "since_utc", UNDRIVEN, DRIVEN_AS)


def preparation(record: Record) -> dict[str, Any]:
    found = as_of(record.start["preparation"], record.utc_at(record.start_tick or record.last_tick))
    return found | (_logged(record) if record.start["procedure"] == "soak" else _engine_at_start(record))


def _engine_at_start(record: Record) -> dict[str, float]:
    """From the vehicle's own sensors, where the cell reads them. They stand over what was entered."""
    if (tick := record.start_tick) is None or not {"oil_c", "coolant_c"} & set(record.columns):
        return {}
    channels = Channels(record, tick, tick + round(house_limits.ENGINE_START_S * SAMPLE_RATE_HZ))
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
    gap_s = round(signals.longest_gap_s(logged_c) * SAMPLE_RATE_HZ)
    late_s = 3600 * (hours_since(before, record.utc_at(0)) - before.get("soak_logged_h", 0))
    if record.start["atct"] and late_s > TRANSFER_S:
        gap_s = max(gap_s, round(late_s))
    if not before.get("soak_logged_h"):
        before = {}
    return {
        "soak_min_c": min(float(averages_c.min()), before.get("soak_min_c", np.inf)),
        "soak_max_c": max(float(averages_c.max()), before.get("soak_max_c", -np.inf)),
        "soak_logged_h": len(logged_c) / 3600 + before.get("soak_logged_h", 0),
        "longest_soak_gap_s": max(gap_s, before.get("longest_soak_gap_s", 0)),
    }
