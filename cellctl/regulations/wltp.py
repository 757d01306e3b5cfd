"""The WLTP as first published, and what UN R154 changes at each of its two levels."""

from dataclasses import replace
from types import MappingProxyType

from cellctl.regulations import calibration, house_limits
from cellctl.regulations.electrified import UTILITY_2017, UTILITY_2023
from cellctl.regulations.families import WLTP
from cellctl.regulations.fuels import WLTP_FUELS
from cellctl.regulations.gears import CURRENT_GEARS, GEARS_2017
from cellctl.regulations.limits import EURO_6
from cellctl.regulations.schema import Edition, FanTolerance, Paragraphs, SettingRules, SoakRules, TraceTolerance

LIMITS = "The Euro 6 limits are taken from secondary sources; those of heavier vans and hydrogen engines are recalled."

EU_2017 = Edition(
    name="eu-2017",
    title="Regulation (EU) 2017/1151, Annex XXI, as first published",
    paragraphs=Paragraphs(
        completion="Sub-Annex 6, 1.2.8.3.2",
        excursions="Sub-Annex 6, 1.2.6.6",
        indices="Sub-Annex 7, 7.2",
        start_temperature="Sub-Annex 6, 1.2.8.1",
        temperature="Sub-Annex 6, 1.2.2.2.1.1",
        humidity="Sub-Annex 6, 1.2.2.2.1.2",
        fan="Sub-Annex 5, 1.1.1",
        speed_sampling="Sub-Annex 6, 1.2.8.5",
        bag_switch="Sub-Annex 6, 1.2.12.5.1.1",
        bag_age="Sub-Annex 6, 1.2.14.2.1",
        continuous_drift="Sub-Annex 6, 1.2.14.1.1",
        bag_drift="Sub-Annex 6, 1.2.14.2.6",
        span_gas="Sub-Annex 6, 1.2.14.2.3",
        zero="Sub-Annex 6, 1.2.14.2.4",
        bag_co2="Sub-Annex 5, 3.3.4.1",
        battery_current="Sub-Annex 6, Appendix 2, 2.1",
        dyno_setting="Sub-Annex 6, 1.2.4.1",
        steps="Sub-Annex 7, Table A7/1",
        annex="Sub-Annex ",
        electrified="Sub-Annex 8",
    ),
    unconfirmed=MappingProxyType({"limits": LIMITS}),
    family=WLTP,
    class_mass_deduction_kg=0,
    omitted_phases=(),
    gear_rules=GEARS_2017,
    trace=TraceTolerance(speed_kmh=2.0, window_s=1.0, max_duration_s=1.0, max_count=10),
    iwr_pct=None,
    rmsse_below_kmh=None,
    fan=FanTolerance(from_speed_kmh=5, absolute_kmh=5, relative_pct=10, persistence_s=house_limits.FAN_PERSISTENCE_S),
    start_temperature_c=(20, 26),
    temperature_c=(18, 28),
    humidity_g_per_kg=(5.5, 12.2),
    soak=SoakRules((6, 36), (20, 26), (21, 25), "Sub-Annex 6, 1.2.7 and 1.2.8.1", "Sub-Annex 6, 1.2.6.3"),
    bag_age_s=1800,
    drift_pct=2,
    zero_recheck_pct=2,
    span_pct_of_range=(70, 100),
    setting=SettingRules(
        "Sub-Annex 4, 8.1.3.4", within_n=calibration.SETTING_N, after_warm_up_s=calibration.WARM_UP_TO_COASTDOWN_S
    ),
    has_2018_coastdown_rules=False,
    fuels=WLTP_FUELS,
    factor_places=2,
    corrects_speed_and_distance=False,
    battery_thresholds=MappingProxyType(
        {
            frozenset({"low", "medium"}): 0.015,
            frozenset({"low", "medium", "high"}): 0.01,
            frozenset({"low", "medium", "high", "extra_high"}): 0.005,
        }
    ),
    run_in_factors=(),
    has_family_factor=True,
    emission_limits=EURO_6,
    reports_fuel_efficiency=False,
    co2_places=0,
    fuel_places=1,
    hydrogen_places=2,
    pollutant_places_mg_per_km=1,
    electrified_rules="wltp",
    utility_coefficients=UTILITY_2017,
    has_city_values=True,
    fuel_cells_have_family_factor=True,
)

R154_1A = replace(
    EU_2017,
    name="r154-1a",
    title="UN Regulation No. 154, Level 1A",
    paragraphs=Paragraphs(
        completion="Annex B6, 2.8.3.2",
        excursions="Annex B6, 2.6.8.3",
        indices="Annex B6, 2.6.8.3; Annex B7, 7",
        start_temperature="Annex B6, 2.8.1",
        temperature="Annex B6, 2.2.2.1.1",
        humidity="Annex B6, 2.2.2.1.2",
        fan="Annex B5, 1.1.1",
        speed_sampling="Annex B6, 2.8.5",
        bag_switch="Annex B6, 2.12.5.1",
        bag_age="Annex B6, 2.14.2.1",
        continuous_drift="Annex B6, 2.14.1",
        bag_drift="Annex B6, 2.14.2.6",
        span_gas="Annex B6, 2.14.2.3",
        zero="Annex B6, 2.14.2.4",
        bag_co2="Annex B5, 3.3.4.1",
        battery_current="Annex B6, Appendix 2, 2.1",
        dyno_setting="Annex B6, 2.4.1",
        steps="Annex B7, Table A7/1",
        annex="Annex B",
        electrified="Annex B8",
    ),
    unconfirmed=MappingProxyType(
        {
            "paragraphs": "The paragraph numbers of Annexes B5 and B6, and that their limits equal the EU text's.",
            "tolerances": "A Type 1 test must meet both the speed band and the limits on IWR and RMSSE.",
            "battery": "The battery correction applies to every discharge, with no threshold (Annex B6, Appendix 2).",
            "rounding": "Reported figures are rounded with halves up (6.1.8).",
            "electrified": "The procedures, limits and paragraph numbers of Annex B8 equal the EU text's.",
            "depleting": "The utility factors take the coefficients of (EU) 2023/443, with a distance of 800 km.",
            "limits": LIMITS,
        }
    ),
    soak=replace(EU_2017.soak, paragraph="Annex B6, 2.7 and 2.8.1", preconditioning_paragraph="Annex B6, 2.6"),
    class_mass_deduction_kg=75,
    gear_rules=CURRENT_GEARS,
    iwr_pct=(-2.0, 4.0),
    rmsse_below_kmh=1.3,
    has_2018_coastdown_rules=True,
    factor_places=None,
    corrects_speed_and_distance=True,
    battery_thresholds=None,
    run_in_factors=("co2", "co", "thc", "nmhc", "nox", "thc_nox", "pm", "pn"),
    utility_coefficients=UTILITY_2023,
    fuel_cells_have_family_factor=False,
)

R154_1B = replace(
    R154_1A,
    name="r154-1b",
    title="UN Regulation No. 154, Level 1B",
    unconfirmed=MappingProxyType(
        {
            **R154_1A.unconfirmed,
            "phases": "The phase that Level 1B leaves out is Extra High.",
            "rmsse": "Level 1B keeps the IWR limits of Level 1A and limits RMSSE to below 0.8 km/h.",
            "depleting": "Level 1B weights charge-depleting CO2 by distance, and takes fuel efficiency over R_CDA.",
        }
    ),
    omitted_phases=("extra_high",),
    rmsse_below_kmh=0.8,
    corrects_speed_and_distance=False,
    run_in_factors=("fuel_efficiency",),
    has_family_factor=False,
    emission_limits=None,
    reports_fuel_efficiency=True,
    utility_coefficients=None,
    has_city_values=False,
)
