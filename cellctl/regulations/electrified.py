"""Constants of the WLTP's calculations for electrified vehicles (Sub-Annex 8). The tests are in electrified_rules."""

from types import MappingProxyType

INERTIA_FACTOR = 1.03  # Sub-Annex 7, 5

CITY_PHASES = ("low", "medium")  # 1.4.2.2

# Appendix 2. The thresholds of Table A8.App2/1 are by the phases driven.
SUSTAINING_THRESHOLDS = MappingProxyType(
    {
        frozenset({"low", "medium"}): 0.015,
        frozenset({"low", "medium", "high"}): 0.01,
        frozenset({"low", "medium", "high", "extra_high"}): 0.005,
    }
)
HYDROGEN_MJ_PER_KG = 121.0  # 1.2.2
COEFFICIENT_DIGITS = 4  # 2.3.1 and 2.3.2
FIT_TESTS, FIT_TESTS_REDUCED = 5, 3  # 2.2
FIT_SPREAD_G_PER_KM, FIT_STEP_G_PER_KM, FIT_BALANCED_SHARE = 5.0, 10.0, 0.01  # 2.2 (b), (c) and (d)

# Appendix 5, Table A8.App5/1: as first published, and as Regulation (EU) 2023/443 rounds it.
UTILITY_2017 = (26.25, -38.94, -631.05, 5964.83, -25094.60, 60380.21, -87517.16, 75513.77, -35748.77, 7154.94)
UTILITY_2023 = (26.25, -38.94, -631.05, 5964.83, -25095.0, 60380.2, -87517.0, 75513.8, -35749.0, 7154.94)
UTILITY_DISTANCE_KM = 800.0
# By the emission character of Regulation (EU) 2023/443: Euro 6e, 6e-bis and 6e-bis-FCM.
LATER_UTILITY_DISTANCES_KM = MappingProxyType({"EA": 800.0, "EB": 2200.0, "EC": 4260.0})

# Table A8/2
RANGE_PLACES, ENERGY_PLACES, RECHARGE_KWH_PLACES = 0, 0, 1
