"""The evidence that builds up sample by sample. The same code runs during the drive and on the record."""

from collections.abc import Mapping
from typing import Any

from cellctl.cycles.cycle import SAMPLE_RATE_HZ
from cellctl.model.evidence import Evidence, Extremes
from cellctl.regulations import Edition
from cellctl.results.formulas.humidity import specific_humidity_g_per_kg


class _LongestSpell:
    """The longest time for which something held without a break."""

    def __init__(self) -> None:
        self._samples = self._most = 0

    def add(self, holds: bool) -> None:
        self._samples = self._samples + 1 if holds else 0
        self._most = max(self._most, self._samples)

    @property
    def longest_s(self) -> float:
        return self._most / SAMPLE_RATE_HZ


def _widened(extremes: Extremes | None, value: float) -> Extremes:
    if extremes is None:
        return Extremes(min=value, max=value)
    if extremes.min <= value <= extremes.max:
        return extremes
    return Extremes(min=min(extremes.min, value), max=max(extremes.max, value))


class Tally:
    """Gathers the ambient extremes, the longest gaps and the fan's deviation from the cycles' samples alone."""

    COLUMNS = ("speed_kmh", "fan_air_speed_kmh", "temperature_c", "pressure_kpa", "relative_humidity_pct")

    def __init__(self, edition: Edition) -> None:
        self._air: tuple[float, ...] = ()
        self._fan = edition.fan
        self._start_temperature_c: float | None = None
        self._temperature_c: Extremes | None = None
        self._humidity_g_per_kg: Extremes | None = None
        self._ambient_gap, self._speed_gap, self._fan_deviation = _LongestSpell(), _LongestSpell(), _LongestSpell()

    def add(self, sample: Mapping[str, Any]) -> None:
        speed_kmh, air_kmh, temperature_c = sample["speed_kmh"], sample["fan_air_speed_kmh"], sample["temperature_c"]
        self._speed_gap.add(speed_kmh is None)
        if speed_kmh is not None:
            # A fan that does not answer is not known to be within its tolerance.
            off = air_kmh is None or not self._fan.allows(air_kmh, speed_kmh)
            self._fan_deviation.add(off and speed_kmh >= self._fan.from_speed_kmh)
        self._ambient_gap.add(temperature_c is None)
        air = (temperature_c, sample["pressure_kpa"], sample["relative_humidity_pct"])
        if temperature_c is not None and air != self._air:  # most samples repeat the last reading
            self._air = air
            if self._start_temperature_c is None:
                self._start_temperature_c = temperature_c
            self._temperature_c = _widened(self._temperature_c, temperature_c)
            self._humidity_g_per_kg = _widened(self._humidity_g_per_kg, specific_humidity_g_per_kg(*air))

    def evidence(self) -> Evidence:
        return Evidence(
            start_temperature_c=self._start_temperature_c,
            temperature_c=self._temperature_c,
            humidity_g_per_kg=self._humidity_g_per_kg,
            longest_ambient_gap_s=self._ambient_gap.longest_s,
            longest_speed_gap_s=self._speed_gap.longest_s,
            longest_fan_deviation_s=self._fan_deviation.longest_s,
        )
