"""Stretches of a test, and their weighted electric consumption (Sub-Annex 8, 4.3 and 4.4)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from cellctl.model.recording import formula, named
from cellctl.model.result import Figures, PhaseFigures
from cellctl.regulations.electrified import CITY_PHASES
from cellctl.results.formulas.masses import LEAST_DISTANCE_KM, all_known, sum_if_known

CITY = "city"
WEIGHTING = "8, 4.4.2, or 4.4.1.2.2 for a hybrid"


@dataclass(frozen=True)
class Stretch:
    """One or more phases. The energy is what the batteries gave: a net charge is negative."""

    energy_wh: float
    distance_km: float

    @property
    def wh_per_km(self) -> float:
        return named(self.energy_wh / self.distance_km, "dc_wh_per_km", "8, 4.3")


def stretch(parts: Sequence[Figures]) -> Stretch | None:
    change_wh = sum_if_known(part.battery_change_wh for part in parts)
    distance_km = sum_if_known(part.distance_km for part in parts)
    if change_wh is None or distance_km is None or distance_km < LEAST_DISTANCE_KM:
        return None
    return Stretch(named(-change_wh, "energy_wh", "8, 4.3"), named(distance_km, "distance_km", "8, 4.3"))


def by_distance(parts: Sequence[Figures], key: str) -> float | None:
    """Return the mean of a figure, weighted by the distances driven."""
    values = all_known(getattr(part, key) for part in parts)
    distances_km = all_known(part.distance_km for part in parts)
    if not values or not distances_km or sum(distances_km) <= 0:
        return None
    total = sum(value * km for value, km in zip(values, distances_km, strict=True))
    return named(total / sum(distances_km), f"mean_{key}", "8, 4.1.2, 4.4.4 and 4.4.5")


def occurrences(cycles: Iterable[Sequence[PhaseFigures]], period: str) -> list[list[PhaseFigures]]:
    """List each time that the city cycle or a kind of phase was driven, in order."""
    names = list(CITY_PHASES) if period == CITY else [period]
    by_cycle = ([phase for phase in phases if phase.name in names] for phases in cycles)
    return [phases for phases in by_cycle if list(dict.fromkeys(phase.name for phase in phases)) == names]


def weights(first_wh: float, usable_wh: float, count: int) -> list[float]:
    """Return the weights K (4.4.1.2.2 and 4.4.2). The text leaves a single occurrence open; it takes them all."""
    if count == 1:
        return [named(1.0, "weight", WEIGHTING)]
    first = named(first_wh / usable_wh, "first_weight", WEIGHTING)
    return [first] + [named((1 - first) / (count - 1), "weight", WEIGHTING)] * (count - 1)


def weighted_consumption(driven: Sequence[Sequence[Figures]], usable_wh: float) -> tuple[float, list[float]] | None:
    """Return EC_DC of a period and its weights. None unless it was driven, measured, and drew on the batteries."""
    stretches = [measured for parts in driven if (measured := stretch(parts))]
    if not stretches or len(stretches) < len(driven) or usable_wh <= 0:
        return None
    factors = weights(stretches[0].energy_wh, usable_wh, len(stretches))
    wh_per_km = sum(factor * occurrence.wh_per_km for factor, occurrence in zip(factors, stretches, strict=True))
    return (named(wh_per_km, "dc_wh_per_km", WEIGHTING), factors) if wh_per_km > 0 else None


@formula("8, 4.3.3 and 4.3.4")
def mains_wh_per_km(recharge_wh: float | None, range_km: float | None) -> float | None:
    """Return EC, from the unrounded range."""
    return recharge_wh / range_km if recharge_wh is not None and range_km is not None and range_km > 0 else None
