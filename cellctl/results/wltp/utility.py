"""Utility factors (Sub-Annex 8, Appendix 5)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from cellctl.model.recording import named
from cellctl.model.traced import least, lifted
from cellctl.model.vehicle import Vehicle
from cellctl.regulations import Edition
from cellctl.regulations.electrified import LATER_UTILITY_DISTANCES_KM, UTILITY_2023, UTILITY_DISTANCE_KM

LATER_CURVE = "The utility factor's later distance parameters are taken from a secondary source on (EU) 2023/443."
CURVE = "8, Appendix 5"
exp = lifted(math.exp)


@dataclass(frozen=True)
class UtilityCurve:
    coefficients: Sequence[float]
    distance_km: float  # dn

    def share(self, driven_km: float) -> float:
        """Return the share of all driving that lies within this distance of a full charge. The curve ends at dn."""
        x = named(least(driven_km / self.distance_km, 1), "x", CURVE)
        return named(1 - exp(-sum(c * x**power for power, c in enumerate(self.coefficients, 1))), "share", CURVE)

    def factors(self, distances_km: Sequence[float]) -> list[float]:
        """Return the utility factor UF of each phase."""
        shares = [0.0, *map(self.share, accumulate(distances_km))]
        return [named(after - before, "utility_factor", CURVE) for before, after in pairwise(shares)]


def utility_curve(vehicle: Vehicle, edition: Edition) -> UtilityCurve | None:
    if edition.utility_coefficients is None:
        return None
    if vehicle.emission_character:
        return UtilityCurve(UTILITY_2023, LATER_UTILITY_DISTANCES_KM[vehicle.emission_character])
    return UtilityCurve(edition.utility_coefficients, UTILITY_DISTANCE_KM)


def weighted_sum(factors: Sequence[float], values: Sequence[float | None]) -> float | None:
    if None in values:
        return None
    return sum(factor * value for factor, value in zip(factors, values, strict=True) if value is not None)
