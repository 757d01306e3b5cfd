"""Emission limits and assigned deterioration factors. Keys are compounds; values are mg/km, and 1/km for PN."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

# The reference mass is the mass in running order less the driver's 75 kg, plus 100 kg.
REFERENCE_MASS_ADDITION_KG = 25.0
# Results show one place more than their limits do (Sub-Annex 7, 1.3.2).
PM_PLACES, PN_DIGITS = 2, 3
# Regulation (EU) 2017/1151, Annex VII, 2.2. For positive ignition: none are assigned for compression ignition.
ASSIGNED_DETERIORATION = MappingProxyType({"co": 1.5, "thc": 1.3, "nmhc": 1.3, "nox": 1.6, "pm": 1.0, "pn": 1.0})


@dataclass(frozen=True)
class LimitClass:
    up_to_reference_mass_kg: float
    positive_ignition: Mapping[str, float]
    compression_ignition: Mapping[str, float]


@dataclass(frozen=True)
class EmissionLimits:
    classes: tuple[LimitClass, ...]  # of category N1. Category M takes the first, and N2 the last
    particles: Mapping[str, float]  # for positive ignition, they bind direct injection only


# Regulation (EC) 715/2007, Annex I, Table 2. Recalled in part: the topic "limits".
EURO_6 = EmissionLimits(
    classes=(
        LimitClass(1305, {"co": 1000, "thc": 100, "nmhc": 68, "nox": 60}, {"co": 500, "nox": 80, "thc_nox": 170}),
        LimitClass(1760, {"co": 1810, "thc": 130, "nmhc": 90, "nox": 75}, {"co": 630, "nox": 105, "thc_nox": 195}),
        LimitClass(
            float("inf"), {"co": 2270, "thc": 160, "nmhc": 108, "nox": 82}, {"co": 740, "nox": 125, "thc_nox": 215}
        ),
    ),
    particles={"pm": 4.5, "pn": 6.0e11},
)
