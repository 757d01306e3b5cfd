"""UN R101 as ADR 81/03 adopts it, and its text of 2005. For the Type I test, both refer to UN R83."""

from dataclasses import replace
from types import MappingProxyType

from cellctl.regulations import house_limits
from cellctl.regulations.families import NEDC
from cellctl.regulations.fuels import R101_2005_FUELS, R101_FUELS
from cellctl.regulations.gears import CURRENT_GEARS
from cellctl.regulations.schema import Edition, FanTolerance, Paragraphs, SettingRules, SoakRules, TraceTolerance

R83, R83_2005 = "UN R83, Annex 4a", "UN R83, Annex 4"
# Annex 8, 5.3.2 (3), 5.3.3.2 and 5.3.5.2
EXEMPT_DISCHARGE_SHARE, COEFFICIENT_DIGITS = 0.01, 4


def _counterparts(r83: str, masses: str, hydrogen: str) -> MappingProxyType[str, str]:
    """Map the start of each paragraph that a shared formula or check has in the WLTP to this text's."""
    return MappingProxyType(
        {
            "4": f"{r83}, on setting the dynamometer",
            "5, 2.4 and 5.1": f"{r83}, on calibration",
            "6, 1.2.6.9": r83,
            "6, 1.2.12.4": r83,
            "6b, 2": "Annex 6, 1.2",
            "7, 1.3": "5.2.2 and 5.2.3",
            "7, 1.3.2": "cellctl's own rounding",
            "7, 3": masses,
            "7, 4": masses,
            "7, 6": "Annex 6, 1.4.3",
            "7, 6.13": hydrogen,
            "7, 7": "Annex 6, 1.1",
            "7, Table A7/1": "Annex 6, 1.2 and 1.4",
            "7, Table A7/1, step 4": "Annex 10, 3.3.1",
            "7, Table A7/1, step 5": "UN R83, on deterioration factors",
            "7, Table A7/1, step 10": "5.2.2 and 5.2.3",
            "7, Table A7/2": hydrogen,
            "8, 3.1.1.5": "Annex 8",
            "8, 4.3": "Annex 8, Appendix 2",
            "8, Appendix 3": "Annex 8, Appendix 2",
            "8, Appendix 7": hydrogen,
            "8, Table A8/2": "5.2 to 5.4",
        }
    )


def _paragraphs(r83: str, tolerance: str, cell: str, fan: str) -> Paragraphs:
    analysis = f"{r83}, on analysis"
    return Paragraphs(
        completion="Annex 6, 1.1",
        excursions=tolerance,
        indices=house_limits.PARAGRAPH,
        start_temperature=cell,
        temperature=cell,
        humidity=cell,
        fan=fan,
        speed_sampling=house_limits.PARAGRAPH,
        bag_switch="Annex 6, 1.2",
        bag_age=analysis,
        continuous_drift=house_limits.PARAGRAPH,
        bag_drift=analysis,
        span_gas=analysis,
        zero=analysis,
        bag_co2=house_limits.PARAGRAPH,
        battery_current="Annex 8, Appendix 2",
        dyno_setting=f"{r83}, on setting the dynamometer",
        steps="Annex 6, 1.4",
        annex="Annex ",
        electrified="Annex 8",
    )


R101 = Edition(
    name="r101",
    title="UN Regulation No. 101, 01 series, as ADR 81/03 (draft) adopts it",
    paragraphs=_paragraphs(R83, f"{R83}, 6.1.3.4", f"{R83}, 3.1.1", f"{R83}, 3.4.2"),
    counterparts=_counterparts(R83, f"Annex 6, 1.4.1; {R83}, 6.6", "Annex 6, 1.4.3 (i)"),
    unconfirmed=MappingProxyType(
        {
            "paragraphs": "UN R83's paragraph numbers, and its limits on the cell, fan, bags, analysers, "
            "preconditioning, soak and dyno setting.",
            "tolerances": "UN R83's speed band of 2 km/h and 1 s, which may be left for 0.5 s at a change of mode.",
            "masses": "UN R83's equations for mass, with their dilution numerators and THC, CO and NOx densities.",
            "rounding": "A figure that lies halfway is rounded up.",
        }
    ),
    family=NEDC,
    class_mass_deduction_kg=0,
    omitted_phases=(),
    gear_rules=CURRENT_GEARS,  # only for a cycle other than the NEDC, whose shift points are fixed
    trace=TraceTolerance(speed_kmh=2.0, window_s=1.0, max_duration_s=0.5, max_count=0, free_at_mode_changes=True),
    has_indices=False,
    iwr_pct=None,
    rmsse_below_kmh=None,
    fan=FanTolerance(10, 5, 0, house_limits.FAN_PERSISTENCE_S, follows_to_kmh=50, beyond_kmh=10),
    start_temperature_c=(20, 30),
    temperature_c=(20, 30),
    humidity_g_per_kg=(5.5, 12.2),
    soak=SoakRules(
        hours=(6, 36),
        average_c=(20, 30),
        engine_c=None,
        paragraph=f"{R83}, 6.3",
        preconditioning_paragraph=f"{R83}, 6.3; Annex 8, 5.2",
        engine_from_room_k=2,
        preconditioned_by=("precondition",),
        by_ignition=True,
    ),
    bag_age_s=1200,
    drift_pct=2,
    zero_recheck_pct=2,
    span_pct_of_range=(70, 100),
    setting=SettingRules(
        paragraph=f"{R83}, 6.2.1; Annex 7, Appendix 1, 1",
        speeds_kmh=(20, 40, 60, 80, 100, 120),
        within_pct=5,
        slowest_within_pct=10,
    ),
    has_2018_coastdown_rules=False,
    fuels=R101_FUELS,
    factor_places=None,
    corrects_speed_and_distance=False,
    battery_thresholds=None,
    run_in_factors=(),
    has_family_factor=False,
    emission_limits=None,
    reports_fuel_efficiency=False,
    co2_places=0,
    fuel_places=1,
    hydrogen_places=1,
    pollutant_places_mg_per_km=1,
    electrified_rules="r101",
    utility_coefficients=None,
    has_city_values=False,
    fuel_cells_have_family_factor=False,
)

R101_2005 = replace(
    R101,
    name="r101-2005",
    title="UN Regulation No. 101, Revision 2 (2005)",
    paragraphs=_paragraphs(R83_2005, R83_2005, R83_2005, R83_2005),
    counterparts=_counterparts(R83_2005, f"Annex 6, 1.4.1; {R83_2005}", house_limits.PARAGRAPH),
    soak=replace(R101.soak, paragraph=R83_2005, preconditioning_paragraph=f"{R83_2005}; Annex 8, 5.2"),
    setting=replace(R101.setting, paragraph=f"{R83_2005}; Annex 7, Appendix, 1"),
    fuels=R101_2005_FUELS,
    has_hydrogen=False,
    converts_wltp_load=False,
    electrified_rules="r101-2005",
)
