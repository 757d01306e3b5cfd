"""The raw signals of all four kinds of CVS flow meter, for a known flow. A map picks the ones that it wants.

They are worked out from the mass flow, the other way round from the controller, and share no code with it.
"""

import math

GAS_CONSTANT_J_PER_KG_K, GAMMA = 287.05, 1.4
STANDARD_KG_PER_M3 = 101_325 / (GAS_CONSTANT_J_PER_KG_K * 273.15)

PUMP_M3_PER_REV, PUMP_SLIP_M3_PER_MIN, PUMP_RISE_KPA_PER_M3_PER_MIN = 0.008, 1.2, 0.25
CHOKING_RATIO, SUCTION_RATIO = 0.85, 0.7  # the critical venturi's outlet over its inlet, with a diffuser
THROAT_M, PIPE_M = 0.06, 0.15
ULTRASONIC_GAIN = 1.025


def raw_signals(flow_m3_per_min: float, rated_m3_per_min: float, inlet_c: float, inlet_kpa: float) -> dict[str, float]:
    """Return what each kind of meter would show at this flow.

    The flows are standard ones. The critical venturi in use passes the rated flow at 300 K.
    """
    inlet_k = inlet_c + 273.15
    kg_per_s = flow_m3_per_min / 60 * STANDARD_KG_PER_M3
    kg_per_m3 = 1000 * inlet_kpa / (GAS_CONSTANT_J_PER_KG_K * inlet_k)
    rise_kpa = PUMP_RISE_KPA_PER_M3_PER_MIN * flow_m3_per_min
    slip_m3_per_min = PUMP_SLIP_M3_PER_MIN * math.sqrt(rise_kpa / (inlet_kpa + rise_kpa))
    share_of_choked = flow_m3_per_min / (rated_m3_per_min * math.sqrt(300 / inlet_k))
    return {
        "pump_speed_rpm": (60 * kg_per_s / kg_per_m3 + slip_m3_per_min) / PUMP_M3_PER_REV,
        "pump_outlet_pressure_kpa": inlet_kpa + rise_kpa,
        "venturi_outlet_pressure_kpa": inlet_kpa * _outlet_ratio(share_of_choked),
        "pressure_drop_kpa": _throat_drop_kpa(kg_per_s, kg_per_m3, inlet_k, inlet_kpa),
        "meter_flow_m3_per_min": ULTRASONIC_GAIN * flow_m3_per_min,
    }


def _outlet_ratio(share_of_choked: float) -> float:
    """Return the venturi's outlet pressure over its inlet's.

    Unchoked, flow against pressure ratio is a quarter of an ellipse.
    """
    if share_of_choked > 0.995:
        return SUCTION_RATIO
    return CHOKING_RATIO + (1 - CHOKING_RATIO) * math.sqrt(1 - share_of_choked**2)


def _throat_drop_kpa(kg_per_s: float, kg_per_m3: float, inlet_k: float, inlet_kpa: float) -> float:
    """Return the drop in pressure at a subsonic venturi's throat.

    The gas speeds up into the throat without loss, and cools and thins as it does.
    """
    if kg_per_s < 1e-4:
        return 0.0
    viscosity_pa_s = 1.716e-5 * math.pow(inlet_k / 273.15, 1.5) * (273.15 + 110.4) / (inlet_k + 110.4)
    reynolds = 4 * kg_per_s / (math.pi * THROAT_M * viscosity_pa_s)
    discharge = 0.9965 - 6.53 / math.sqrt(max(reynolds, 1e4))
    unthinned_m_per_s = kg_per_s / (discharge * kg_per_m3 * math.pi / 4 * THROAT_M**2)
    pipe_m_per_s = unthinned_m_per_s * (THROAT_M / PIPE_M) ** 2
    enthalpy_j_per_kg = GAMMA / (GAMMA - 1) * GAS_CONSTANT_J_PER_KG_K * inlet_k
    cooling = 1.0  # the throat's temperature over the inlet's
    for _ in range(8):
        throat_m_per_s = unthinned_m_per_s / math.pow(cooling, 1 / (GAMMA - 1))
        cooling = max(1 - (throat_m_per_s**2 - pipe_m_per_s**2) / (2 * enthalpy_j_per_kg), 2 / (GAMMA + 1))
    return inlet_kpa * (1 - math.pow(cooling, GAMMA / (GAMMA - 1)))


RAW_SIGNALS = frozenset(raw_signals(0, 1, 20, 100))
