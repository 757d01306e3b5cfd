"""Particulate mass and particle number. The EU 2017 text's figures serve for every edition."""

# Sub-Annex 5, 4.2.2.4
AIR_G_PER_MOL, GAS_CONSTANT_J_PER_MOL_K = 28.836, 8.3144

# Sampling, Sub-Annex 5
PROPORTIONAL_PCT = 5.0  # 4.2.1.2.2
FILTER_TEMPERATURE_C = (20.0, 52.0)  # 4.2.1.2.3; the ends are excluded
VALVE_S = 1.0  # 4.2.1.3.5.1
FACE_VELOCITY_CM_PER_S = (20.0, 105.0)  # 4.2.1.3.5.2
COUNTER_DELAY_S = 20.0  # 4.3.1.3.7

# The weighing room, Sub-Annex 5, 4.2.2.1
ROOM_TEMPERATURE_C = (20.0, 24.0)
ROOM_HUMIDITY_PCT = (37.0, 53.0)

# Weighing, Sub-Annex 6
USED_WITHIN_H = 8.0  # 1.2.10.1.2.1
RETURNED_WITHIN_H, CONDITIONED_H = 1.0, 1.0  # 1.2.14.3.1
LEAST_REFERENCES = 2  # 1.2.14.3.2
REFERENCE_UG = 5.0  # 1.2.14.3.3
REWEIGHING_H, TWO_REFERENCES_UG = 80.0, 10.0  # 1.2.14.3.5
MOST_BACKGROUND_MG_PER_KM = 1.0  # 1.2.1.3.1.1.1

# The counter, Sub-Annex 6
LEAK_PER_CM3 = 0.5  # 1.2.11.1.2.1; also the most background, 1.2.1.3.2.1.1
ZERO_PER_CM3, ROOM_AIR_PER_CM3 = 0.2, 100.0  # 1.2.11.1.2.2

STEADY_FLOW_PCT = 3.0  # Sub-Annex 7, 3.2.1.1.4

# cellctl's own: a filter that lost more than this was damaged, or its weights are swapped.
MOST_FILTER_LOSS_UG = 10.0
# cellctl's own: about five times what may be deducted. A mass in µg or a volume in m³ gives more.
MOST_BACKGROUND_MG_PER_M3 = 0.5
