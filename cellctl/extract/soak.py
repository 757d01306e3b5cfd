"""What a run's own samples show of the soak: its temperatures, or the engine's at the start."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from cellctl.cycles.cycle import SAMPLE_RATE_HZ
from cellctl.extract import signals
from cellctl.extract.channels import Channels
from cellctl.model.history import History
from cellctl.record.reader import Record
from cellctl.regulations import house_limits
from cellctl.regulations.atct import TRANSFER_S

AVERAGE_S = 300
ENGINE_COLUMNS = ("oil_c", "coolant_c")


def preparation(record: Record) -> History:
    """Return the history as it stood when the run's first cycle began, or else when the run ended."""
    history = record.start.preparation.as_of(record.utc_at(record.start_tick or record.last_tick))
    if record.start.procedure_type.logs_soak:
        return with_soak_log(history, record)
    return _with_engine_temperatures(history, record)


def _with_engine_temperatures(history: History, record: Record) -> History:
    """Let the vehicle's own sensors, where the cell reads them, stand over what was entered."""
    if (tick := record.start_tick) is None or not set(ENGINE_COLUMNS) & set(record.columns):
        return history
    channels = Channels(record, tick, tick + round(house_limits.ENGINE_START_S * SAMPLE_RATE_HZ))
    measured: dict[str, Any] = {}
    for column in ENGINE_COLUMNS:
        known_c = channels[column][~np.isnan(channels[column])]
        if len(known_c) and -40 <= known_c[0] <= 150:
            measured[column] = float(known_c[0])
    return replace(history, **measured)


def with_soak_log(history: History, record: Record) -> History:
    """Add a soak's temperatures, which are logged once a second. A soak that follows another adds to its log."""
    index, logged_c = record.columns.index("temperature_c"), np.full(record.last_tick // SAMPLE_RATE_HZ + 1, np.nan)
    for sample in record.samples():
        logged_c[sample[0] // SAMPLE_RATE_HZ] = sample[index]
    known = np.flatnonzero(~np.isnan(logged_c))
    if len(known) == 0:
        return history
    logged_c, before = logged_c[known[0] :], record.start.preparation
    window = min(AVERAGE_S, len(logged_c))
    averages_c = np.convolve(signals.filled(logged_c), np.ones(window) / window, mode="valid")
    gap_s = round(signals.longest_gap_s(logged_c) * SAMPLE_RATE_HZ)
    late_s = 3600 * (before.hours_since_drive(record.utc_at(0)) - (before.soak_logged_h or 0))
    if record.start.atct and late_s > TRANSFER_S:
        gap_s = max(gap_s, round(late_s))
    if not before.soak_logged_h:
        before = History()
    return replace(
        history,
        soak_min_c=min(float(averages_c.min()), math.inf if before.soak_min_c is None else before.soak_min_c),
        soak_max_c=max(float(averages_c.max()), -math.inf if before.soak_max_c is None else before.soak_max_c),
        soak_logged_h=len(logged_c) / 3600 + (before.soak_logged_h or 0),
        longest_soak_gap_s=max(gap_s, before.longest_soak_gap_s or 0),
    )
