"""Gas analysers that are wrong until they are zeroed and spanned, on each range."""

import math
import random
from collections import deque

from cellctl.model.gases import GASES, OPTIONAL_GASES, REQUIRED_GASES
from cellctl_simulators.models.gases import MODELS, Mixture

SPAN_GAS_SHARE = 0.9
NO2_SHARE_OF_NOX = 0.3  # in a bag, which NO mode does not see
OVEN_ERROR, CONVERTER_ERROR = 3, 4
COLD_OVEN_RESPONSE = 0.8  # the heavier hydrocarbons condense
DEAD_TIME_S, LAG_S = 1.2, 0.35
NOISE_SHARE = 5e-5
OWN_DRIFT_SHARE_PER_S = 0.001 / 3600


class Range:
    def __init__(self, end_ppm: float, rng: random.Random) -> None:
        self.end_ppm, self.span_gas_ppm = end_ppm, SPAN_GAS_SHARE * end_ppm
        self.tells_span_gas = True
        self._offset_ppm = end_ppm * rng.uniform(0.004, 0.01) * rng.choice((-1, 1))
        self._gain = 1 + rng.uniform(0.03, 0.05) * rng.choice((-1, 1))
        self.forget()

    def forget(self) -> None:
        self.zero, self.factor = 0.0, 1.0

    def signal(self, ppm: float, drift_share: float) -> float:
        return ppm * self._gain + self._offset_ppm + drift_share * self.span_gas_ppm


class Channel:
    def __init__(self, gas: str, rng: random.Random) -> None:
        self.ranges = [Range(end_ppm, rng) for end_ppm in MODELS[gas].ranges_ppm]
        self.range = self.ranges[-1]
        self.ppm = 0.0  # in the measuring cell
        self.drift_share = 0.0
        self.bottle_share = 1.0  # of its stated value
        self.saturates_at_ppm = math.inf  # on a sample; span gas passes
        self.error: int | None = None
        self._rng = rng

    def reading_ppm(self) -> float:
        noise_ppm = self._rng.gauss(0, NOISE_SHARE * self.range.end_ppm)
        return (self._signal() - self.range.zero) * self.range.factor + noise_ppm

    def store_zero(self) -> bool:
        """Store the zero, unless the adjustment is too large to be right. Return whether it was stored."""
        if acceptable := abs(self._signal()) < 0.2 * self.range.end_ppm:
            self.range.zero = self._signal()
        return acceptable

    def store_span(self) -> bool:
        share = (self._signal() - self.range.zero) / self.range.span_gas_ppm
        if acceptable := 0.8 < share < 1.2:
            self.range.factor = 1 / share
        return acceptable

    def _signal(self) -> float:
        return self.range.signal(self.ppm, self.drift_share)


class AnalyserBench:
    def __init__(self, methane_response_factor: float, rng: random.Random) -> None:
        self.channels = {gas.name: Channel(gas.name, rng) for gas in REQUIRED_GASES}
        for gas in OPTIONAL_GASES:  # each has a stream of its own, so that adding one leaves the others' chance alone
            self.channels[gas.name] = Channel(gas.name, random.Random(f"{gas.name} {rng.getstate()}"))
        self.remote = self.values_missing = False
        self.source, self.serial_number = "standby", ""
        self.swapped: tuple[str, str] | None = None  # two gases whose analysers answer on each other's channels
        self.mode_stuck = False
        self.span_share, self.no2_share = 1.0, 0.0  # of the gas divider, and of the ozonator
        self.converting, self.converter_efficiency, self.sag = True, 0.985, 0.0
        self.extra_drift_share_per_s = 0.0
        self.methane_passed, self.others_passed = 1.0, 0.0  # to the methane channel; a cutter's differ
        self._methane_response = methane_response_factor
        self._in_line: deque[Mixture] = deque()

    def step(self, dt_s: float, sample: Mixture) -> None:
        self._in_line.append(self._inlet(sample))
        arriving = self._in_line.popleft() if len(self._in_line) * dt_s > DEAD_TIME_S else self._in_line[0]
        for gas, channel in self.channels.items():
            channel.ppm += (arriving[gas] - channel.ppm) * dt_s / (LAG_S + dt_s / 2)
            channel.drift_share += (OWN_DRIFT_SHARE_PER_S + self.extra_drift_share_per_s) * dt_s

    def fit_cutter(self, methane_burnt: float, ethane_burnt: float, spanned_with_methane: bool) -> None:
        """Put a non-methane cutter before the methane channel.

        Spanned with methane through the cutter, methane reads true whatever the cutter and the flame make of it.
        """
        methane = self._methane_response * (1 - methane_burnt)
        span = methane if spanned_with_methane else 1.0
        self.methane_passed, self.others_passed = methane / span, (1 - ethane_burnt) / span

    def restart(self) -> None:
        self.remote, self.source = False, "standby"
        for channel in self.channels.values():
            channel.range = channel.ranges[-1]
            for gas_range in channel.ranges:
                gas_range.forget()

    def _inlet(self, sample: Mixture) -> Mixture:
        if self.source == "span":
            share = self.span_share * (1 - self.sag * (1 - self.span_share))
            span = {
                gas: share * channel.bottle_share * channel.range.span_gas_ppm for gas, channel in self.channels.items()
            }
            span["nox"] *= 1 - self.no2_share * (1 - self.converter_efficiency * self.converting)
            return span
        if self.source != "sample":
            return dict.fromkeys(GASES, 0.0)
        thc, ch4 = sample["thc"], sample["ch4"]
        as_methane = self.methane_passed * ch4 + self.others_passed * (thc - ch4)
        thc *= COLD_OVEN_RESPONSE if self.channels["thc"].error else 1
        converts = self.converting and not self.channels["nox"].error
        return {
            **sample,
            "thc": thc + (self._methane_response - 1) * ch4,
            "ch4": as_methane,
            "nox": sample["nox"] * (1 if converts else 1 - NO2_SHARE_OF_NOX),
        }
