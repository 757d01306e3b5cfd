"""Stretches of a test, and their weighted electric consumption (Sub-Annex 8, 4.3 and 4.4)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from cellctl.regulations.electrified import CITY_PHASES
from cellctl.results.masses import LEAST_DISTANCE_KM, all_known, combined, sum_if_known
from cellctl.results.result import Figures, PhaseFigures

CITY = "city"


@dataclass(frozen=True)
class Stretch:
    """One or more phases. The energy is what the batteries gave: a net charge is negative."""

    energy_wh: float
    distance_km: float

    @property
    def wh_per_km(self) -> float:
        return self.energy_wh / self.distance_km


def stretch(parts: Sequence[Figures]) -> Stretch | None:
    change_wh = sum_if_known(part.battery_change_wh for part in parts)
    distance_km = sum_if_known(part.distance_km for part in parts)
    if change_wh is None or distance_km is None or distance_km < LEAST_DISTANCE_KM:
        return None
    return Stretch(-change_wh, distance_km)


def by_distance(parts: Sequence[Figures], key: str) -> float | None:
    """The mean of a figure, weighted by the distances driven."""
    values = all_known(getattr(part, key) for part in parts)
    distances_km = all_known(part.distance_km for part in parts)
    return combined(values, distances_km) if values and distances_km and sum(distances_km) > 0 else None


def occurrences(cycles: Iterable[Sequence[PhaseFigures]], period: str) -> list[list[PhaseFigures]]:
    """Each time that the city cycle or a kind of phase was driven, in order."""
    names = list(CITY_PHASES) if period == CITY else [period]
    found = ([phase for phase in phases if phase.name in names] for phases in cycles)
    return [phases for phases in found if list(dict.fromkeys(phase.name for phase in phases)) == names]


def weights(first_wh: float, usable_wh: float, count: int) -> list[float]:
    """K (4.4.1.2.2 and 4.4.2). The text leaves a single occurrence open; it takes the whole weight."""
    if count == 1:
        return [1.0]
    first = first_wh / usable_wh
    return [first] + [(1 - first) / (count - 1)] * (count - 1)


def weighted_consumption(driven: Sequence[Sequence[Figures]], usable_wh: float) -> tuple[float, list[float]] | None:
    """EC_DC of a period and its weights. None unless it was driven, measured, and drew on the batteries."""
    stretches = [each for parts in driven if (each := stretch(parts))]
    if not stretches or len(stretches) < len(driven) or usable_wh <= 0:
        return None
    factors = weights(stretches[0].energy_wh, usable_wh, len(stretches))
    wh_per_km = sum(factor * each.wh_per_km for factor, each in zip(factors, stretches, strict=True))
    return (wh_per_km, factors) if wh_per_km > 0 else None


def mains_wh_per_km(recharge_wh: float | None, range_km: float | None) -> float | None:
    """EC (4.3.3 and 4.3.4), from the unrounded range."""
    return recharge_wh / range_km if recharge_wh is not None and range_km is not None and range_km > 0 else None
