"""The families of regulations. Code asks a family for its traits, and never for its name.

Where the code itself differs between families, it is chosen from a table keyed by the family, with no default.
"""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Family:
    name: str

    # The road load
    takes_stated_road_load: bool  # [road_load] and the test mass, as the vehicle file has them
    has_road_load_sources: bool  # measured, tabulated or converted, so a result says which one it used
    simulates_standing_wheels: bool  # a dyno of one axle adds the inertia of the wheels that do not turn
    has_road_load_methods: bool  # those of Sub-Annex 4, from the coastdown to the wind tunnel
    has_specified_speed_coastdown: bool  # that of UN R101, Annex 7, Appendix 1

    # The preconditioning
    preconditions_on_test_cycle: bool  # or else on a cycle of its own

    # The calculation
    corrects_engines_for_battery: bool  # so a combustion vehicle's batteries are measured too
    has_hybrid_tables: bool  # of steps, apart from those of a combustion vehicle
    has_fuel_ki: bool  # or else consumption follows from the corrected CO2
    has_one_hydrogen_formula: bool  # for engines and fuel cells alike

    # Plug-in hybrids
    has_conditions_a_b: bool
    may_sustain_before_recharge: bool  # a sustaining test may lie between a depleting one and its recharge


WLTP = Family(
    name="WLTP",
    takes_stated_road_load=True,
    has_road_load_sources=False,
    simulates_standing_wheels=True,
    has_road_load_methods=True,
    has_specified_speed_coastdown=False,
    preconditions_on_test_cycle=True,
    corrects_engines_for_battery=True,
    has_hybrid_tables=True,
    has_fuel_ki=False,
    has_one_hydrogen_formula=False,
    has_conditions_a_b=False,
    may_sustain_before_recharge=True,
)
NEDC = Family(
    name="NEDC",
    takes_stated_road_load=False,
    has_road_load_sources=True,
    simulates_standing_wheels=False,
    has_road_load_methods=False,
    has_specified_speed_coastdown=True,
    preconditions_on_test_cycle=False,
    corrects_engines_for_battery=False,
    has_hybrid_tables=False,
    has_fuel_ki=True,
    has_one_hydrogen_formula=True,
    has_conditions_a_b=True,
    may_sustain_before_recharge=False,
)
FAMILIES = (WLTP, NEDC)
