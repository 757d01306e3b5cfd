"""Limits and constants for electrified vehicles (Sub-Annex 8), which every WLTP edition shares."""

from types import MappingProxyType

BREAK_OFF_REEC = 0.04  # 3.2.4.5.2
BREAK_OFF_S = 4.0  # 3.2.4.4, 3.4.4.1.3 and 3.4.4.2.3
STOP_AFTER_BREAK_OFF_S = 60.0  # the same
SOAK_LIMIT_S = 1800.0  # 3.2.4.3.1
RECHARGE_DELAY_LIMIT_S = 7200.0  # 3.2.4.6.1 and 3.4.4.3.1
END_SEGMENT_SHARE = 0.10  # 3.4.4.2.1.2 (b)
CONSTANT_SPEED_KMH = 100.0  # 3.4.4.2.1.2 (a)
CONSTANT_SPEED_RAMP_S = 60.0  # the same
INERTIA_FACTOR = 1.03  # Sub-Annex 7, 5

CITY_PHASES = ("low", "medium")  # 1.4.2.2
# Table A8/3: the shortened procedure applies from this many cycle lengths, by the cycle's last phase.
SHORTENED_FROM_CYCLES = MappingProxyType({"extra_high": 3, "high": 4})
# Table A8/4: up to this distance in km, this much break in s. Beyond it, the manufacturer says.
BREAKS = ((100.0, 600.0), (150.0, 1200.0), (200.0, 1800.0), (300.0, 3600.0))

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
RANGE_PLACES, ENERGY_PLACES, HYDROGEN_PLACES, RECHARGE_KWH_PLACES = 0, 0, 2, 1
