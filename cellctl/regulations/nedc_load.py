"""Inertia classes and road load for the NEDC (UN R83, Annex 4a, Table A4a/3; UN R101, Annex 7, Appendices 1 and 2)."""

from math import inf
from types import MappingProxyType
from typing import NamedTuple


class InertiaClass(NamedTuple):
    """The tabulated load is a + b v^2."""

    up_to_kg: float
    inertia_kg: float
    a_n: float
    b_n_per_kmh2: float


# The first two columns are also Appendix 1, Table 2. The loads are UN R83's alone.
INERTIA_CLASSES = (
    InertiaClass(480, 455, 3.8, 0.0261),
    InertiaClass(540, 510, 4.2, 0.0282),
    InertiaClass(595, 570, 4.4, 0.0296),
    InertiaClass(650, 625, 4.6, 0.0309),
    InertiaClass(710, 680, 4.8, 0.0323),
    InertiaClass(765, 740, 5.0, 0.0337),
    InertiaClass(850, 800, 5.2, 0.0351),
    InertiaClass(965, 910, 5.7, 0.0385),
    InertiaClass(1080, 1020, 6.1, 0.0412),
    InertiaClass(1190, 1130, 6.4, 0.0433),
    InertiaClass(1305, 1250, 6.8, 0.0460),
    InertiaClass(1420, 1360, 7.1, 0.0481),
    InertiaClass(1530, 1470, 7.4, 0.0502),
    InertiaClass(1640, 1590, 7.6, 0.0515),
    InertiaClass(1760, 1700, 7.9, 0.0536),
    InertiaClass(1870, 1810, 8.2, 0.0557),
    InertiaClass(1980, 1930, 8.5, 0.0577),
    InertiaClass(2100, 2040, 8.7, 0.0591),
    InertiaClass(2210, 2150, 8.9, 0.0605),
    InertiaClass(2380, 2270, 9.1, 0.0619),
    InertiaClass(2610, 2270, 9.5, 0.0646),
    InertiaClass(inf, 2270, 9.9, 0.0674),
)
# For goods vehicles above this reference mass, and for permanent all-wheel drive.
HEAVY_FACTOR, HEAVY_ABOVE_KG = 1.3, 1700
TABULATED = "UN R83's tabulated load and its factor of 1.3 are from secondary sources, and below 1190 kg recalled."

# Appendix 1, Table 1: the specified speeds of a vehicle that is faster than this.
SPECIFIED_SPEEDS_KMH = (
    (130, (20, 40, 60, 80, 100, 120)),
    (100, (20, 40, 60, 80, 90)),
    (70, (20, 30, 40, 50, 60)),
    (0, (20, 30, 40, 50)),
)
# 3
WIND_M_PER_S = MappingProxyType({"wind": 3.0, "peak-wind": 5.0, "cross-wind": 2.0})
REFERENCE_KPA, REFERENCE_K, REFERENCE_C, DENSITY_PCT = 100.0, 293.0, 20.0, 7.5
TEMPERATURE_C, COLDEST_C, PRESSURE_KPA, HUMIDITY_BELOW_PCT = (5.0, 35.0), 1.0, (91.0, 104.0), 95.0
# 6.1.2.6: t by the number of pairs. The table ends at 10.
ACCURACY_PCT = 4.0
STUDENT_T = MappingProxyType({4: 3.2, 5: 2.8, 6: 2.6, 7: 2.5, 8: 2.4, 9: 2.3, 10: 2.3})
# 6.1.2.8: K_R, and a and b of the rolling resistance's share by speed.
ROLLING_PER_K = 3.6e-3
ROLLING_SHARE = MappingProxyType(
    {
        20: (7.24e-5, 0.82),
        40: (1.59e-4, 0.54),
        60: (1.96e-4, 0.33),
        80: (1.85e-4, 0.23),
        100: (1.63e-4, 0.18),
        120: (1.57e-4, 0.14),
    }
)
