"""Where the two texts of the WLTP's gear selection differ (Sub-Annex 2)."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class GearRules:
    limits_safety_margin: bool  # 3.4
    top_speed_gear_is_among_two_highest: bool  # 2(i)
    upper_speed_is_highest_at_95_pct: bool  # 2(g): of rated power; or else the lowest such speed
    limits_requested_min_drive: bool  # 2(k): to twice the set value
    has_downshift_and_start_min_drive: bool  # 2(k)
    steady_speed_counts_as_pulling: bool  # 3.3
    two_lowest_gears_always_have_power: bool  # 3.4; or else only while pulling
    has_slipping_clutch: bool


GEARS_2017 = GearRules(
    limits_safety_margin=False,
    top_speed_gear_is_among_two_highest=True,
    upper_speed_is_highest_at_95_pct=False,
    limits_requested_min_drive=False,
    has_downshift_and_start_min_drive=False,
    steady_speed_counts_as_pulling=False,
    two_lowest_gears_always_have_power=False,
    has_slipping_clutch=False,
)
CURRENT_GEARS = GearRules(
    limits_safety_margin=True,
    top_speed_gear_is_among_two_highest=False,
    upper_speed_is_highest_at_95_pct=True,
    limits_requested_min_drive=True,
    has_downshift_and_start_min_drive=True,
    steady_speed_counts_as_pulling=True,
    two_lowest_gears_always_have_power=True,
    has_slipping_clutch=True,
)
