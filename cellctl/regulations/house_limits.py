"""Limits that are cellctl's own choice, where the regulations set none."""

PARAGRAPH = "cellctl's own limit"

# The longest gap in a signal that is bridged by interpolation.
BRIEF_GAP_S = 3.0
AMBIENT_GAP_S = 6.0

# The fan's tolerance names no time, but every fan lags.
FAN_PERSISTENCE_S = 5.0

# UN R83 allows short excursions at a change of mode, and does not say how near. A gear change takes this long.
MODE_CHANGE_S = 2.0

# A range that is adjusted before every test is found alike each time, to within the drift that one test may have.
AS_FOUND_STEP_PCT = 2.0
# A bench may show a certificate's value with fewer digits.
STORED_SPAN_GAS_PCT = 0.25
# By this much a bag's CH4 may seem to exceed its THC, through the two analysers' drift and the response factor.
METHANE_EXCESS_PPMC, METHANE_EXCESS_PCT = 2.0, 10.0
BAG_SWITCH_DELAY_S = 1.0

# Stricter than the regulation's 2 % only where the checks are less than four minutes apart.
CO2_DRIFT_PCT_PER_MIN = 0.5

# Two measurements of one quantity must agree this closely.
DISTANCE_COUNTER_PCT = 1.0
VOLUME_COUNTER_PCT = 2.0
BAG_AGAINST_CONTINUOUS_PCT = 3.0
DYNO_FORCE_N = 25.0
DISTANCE_AGAINST_TRACE_PCT = 1.0
DISTANCE_AGAINST_TRACE_KM = 0.01  # where that is more

# The CVS's flow against the chosen one. A meter is good to 2 %, and a venturi is a few per cent off its rating.
CVS_FLOW_PCT = 5.0
WIDEST_CVS_FLOW_PCT = 10.0  # that a cell file may allow
# The CVS's inlet pressure less the barometer's. The blower draws it down, through filters and a heat exchanger.
CVS_PRESSURE_AT_REST_KPA = (-2.5, 2.5)
CVS_PRESSURE_KPA = (-15.0, 2.5)
# The mass that the dyno's force and acceleration show, against the one set. The dyno itself is good to 0.5 %.
DYNO_INERTIA_PCT = 3.0

# A signal may be empty in as many samples as three brief silences cost, and in this share of all besides.
EMPTY_SAMPLES = 75
EMPTY_SAMPLES_PCT = 1.0

# A battery's voltage over its nominal one, from nearly empty to on charge.
BATTERY_VOLTAGE_SHARE = (0.7, 1.35)
UNWIRED_VOLTAGE_V = 1.0  # an input that reads less is on no battery
BATTERY_AWAKE_A = 2.0  # more than a sleeping vehicle draws, with a clamp's offset
LEAST_BATTERY_SWING_A = 0.25  # in a cycle that begins with switching on
STARTER_W = (300.0, 18_000.0)  # at the nominal voltage
LOW_VOLTAGE_V = 16.0
MOST_LOW_VOLTAGE_MEAN_A = 150.0  # no 12 V battery gives or takes this much for a whole cycle
# Of the steps in a battery's current, this share must move its voltage the same way.
AGREEING_STEPS_SHARE = 0.75

# At 15 °C. The reference petrols have 0.743 to 0.756 and the diesels 0.833 to 0.837; market fuels spread further.
# E85's is only reported, and follows from its ethanol (0.794) and its petrol.
_PETROL_KG_PER_L, _DIESEL_KG_PER_L = (0.71, 0.78), (0.80, 0.86)
FUEL_DENSITY_KG_PER_L = {
    "e5": _PETROL_KG_PER_L,
    "e10": _PETROL_KG_PER_L,
    "e85": (0.765, 0.80),
    "b5": _DIESEL_KG_PER_L,
    "b7": _DIESEL_KG_PER_L,
}
MOST_ODOMETER_KM = 1e7
MOST_RECHARGE_WH = 500_000.0
# The mains give at most this multiple of what the batteries gave, and what a vehicle draws while it waits.
MOST_RECHARGE_FACTOR = 5.0
STANDBY_RECHARGE_WH = 1000.0

# Wide enough for any light vehicle on a WLTC phase, narrow enough to catch a value in the wrong unit.
PLAUSIBLE_CO2_G_PER_KM = (20.0, 1500.0)
# Over a regulated cycle, the analysers' noise takes a clean vehicle no further below zero than this.
LEAST_POLLUTANT_G_PER_KM = {
    "co_g_per_km": -0.05,
    "thc_g_per_km": -0.015,
    "nmhc_g_per_km": -0.015,
    "nox_g_per_km": -0.015,
}
# Outdoor air holds about 0.04 %. A bag far from that holds zero gas, or exhaust.
PLAUSIBLE_AIR_CO2_PCT = (0.02, 0.2)
# Charging takes a higher voltage than discharging gives, so small sums of charge and energy may differ in sign.
OPPOSITE_BATTERY_SIGNS_WH = 25.0

# The background's scatter in a phase without the engine stays well within this.
ENGINE_OFF_CO2_G_PER_KM = 5.0
PLAUSIBLE_DC_WH_PER_KM = (30.0, 1500.0)
PLAUSIBLE_HYDROGEN_KG_PER_100KM = (0.1, 10.0)
HYDROGEN_NOISE_KG_PER_100KM = 0.01
# Below this share of the mains energy, the test cannot have begun with a full battery, or a meter is wrong.
LEAST_CHARGING_EFFICIENCY = 0.5
# Driving on after the break-off would add to the usable energy.
BREAK_OFF_OVERRUN_S = 1.0

# In a pause: more than a sensor's offset or a sleeping car explains, and less than any charger gives.
RESTING_W, RESTING_WH = 300.0, 10.0
UNCOUNTED_WH = 50.0  # more than a driver takes who is slow to switch off
# In an interruption of a range test: what a vehicle takes until its driver notices, and then with all its consumers on.
DRIVING_ON_WH, SWITCHED_ON_W = 150.0, 3000.0
COASTING_S = 180.0  # at its first speed, a vehicle would cover more in this time than it coasts
COUNTER_AT_ZERO_AH = 0.005  # a counter as near to zero as this cannot show that it began anew
FAULT_SEEN_WITHIN_S = 12.0  # supervision needs longest for a frozen speed, which is 10 s
MOST_RANGE_OVER_ESTIMATE = 1.25  # by which a test may yet earn a longer time for breaks

# Of a soak. Moving the vehicle to the cell and preparing the test are not logged.
SOAK_UNLOGGED_S = 3600.0
SOAK_GAP_S = 300.0  # one running average

FULL_PEDAL_PCT = 98.0
# The engine's temperatures count as those of the start for this long. Its ECU sleeps until the key is turned.
ENGINE_START_S = 5.0
