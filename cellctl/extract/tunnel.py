"""Phase means of what is measured continuously in the tunnel (Sub-Annex 7, 3.2.1.1.4, 3.2.2 and 4.1)."""

import numpy as np

from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Floats
from cellctl.extract import signals
from cellctl.extract.channels import Channels
from cellctl.record.reader import Record
from cellctl.regulations import particle_limits

MARGIN_SAMPLES = round((particle_limits.COUNTER_DELAY_S + 1) * SAMPLE_RATE_HZ)


class Tunnel:
    """A cycle's channels, with a margin on both sides: gas takes time to reach an instrument."""

    def __init__(self, record: Record, start_tick: int, cycle: Channels) -> None:
        end_tick = start_tick + len(cycle) - 1
        before = Channels(record, start_tick - MARGIN_SAMPLES, start_tick - 1)
        self._parts = before, cycle, Channels(record, end_tick + 1, end_tick + MARGIN_SAMPLES)
        self.flow = signals.filled(cycle["cvs_flow_m3_per_min"])
        mean = self.flow.mean()
        self.weighted = bool(mean > 0 and np.abs(self.flow / mean - 1).max() > particle_limits.STEADY_FLOW_PCT / 100)

    def with_margins(self, name: str) -> Floats:
        return np.concatenate([part[name] for part in self._parts])

    def aligned(self, name: str, delay_s: float = 0) -> Floats:
        """Return a column shifted by its delay, so that each reading lies where its gas passed the probe."""
        first = MARGIN_SAMPLES + round(delay_s * SAMPLE_RATE_HZ)
        return self.with_margins(name)[first : first + len(self.flow)]

    def mean(self, values: Floats, inside: slice) -> float | None:
        """Return a phase's mean, weighted by the flow only where that varies by more than 3 % over the cycle."""
        flow = self.flow[inside]
        weights = flow if self.weighted and flow.sum() > 0 else None
        return signals.measured(np.average(signals.filled(values)[inside], weights=weights))
