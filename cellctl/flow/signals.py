"""What a flow meter's sensors say. A map and a table of readings use the same names."""

from collections.abc import Mapping

Signals = Mapping[str, float]

ZERO_C_K = 273.15
STANDARD_KPA = 101.325

# Temperature and pressure are at the meter's inlet. Pressures are absolute.
INLET = ("temperature_c", "pressure_kpa")
PLAUSIBLE = {
    "temperature_c": (-20, 250),
    "pressure_kpa": (30, 130),
    "pump_speed_rpm": (-10, 30_000),
    "pump_outlet_pressure_kpa": (30, 200),
    "venturi_outlet_pressure_kpa": (1, 130),
    "pressure_drop_kpa": (-1, 60),  # from a subsonic venturi's inlet to its throat
    "meter_flow_m3_per_min": (-1, 200),  # an ultrasonic meter's own figure, at standard conditions
}


def inlet_k(signals: Signals) -> float:
    return signals["temperature_c"] + ZERO_C_K


def standard_per_actual(signals: Signals) -> float:
    """Return the standard volume of a unit volume at the inlet."""
    return ZERO_C_K / inlet_k(signals) * signals["pressure_kpa"] / STANDARD_KPA
