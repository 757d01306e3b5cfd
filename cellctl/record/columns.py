"""The columns that a sample can have. Which of them a record has depends on its cell, and its start row says."""

from functools import cache

from cellctl.model import gases

PLACE = ("tick", "late_s", "time_s", "phase", "target_speed_kmh", "cycle", "cycle_time_s")
AXLES = ("axle_difference_kmh", "axle_difference_before_kmh")
FAN = ("fan_speed_pct", "fan_air_speed_kmh")
GASES = {gas.column: gas for gas in gases.TABLE}
# Of a lab's further channels, these are acted on. The others are named SECTION.CHANNEL.
ACTED_ON = ("pedal_pct", "engine_speed_rpm", "oil_c", "coolant_c")
RANGES = {f"{gas.name}_range_ppm": gas for gas in gases.TABLE}
BENCH = ("analyser_input", *RANGES)  # since 0.2.0
TEXTS = ("phase", "cvs_to_analyser", "analyser_input")  # all other columns are numbers


def _named(prefix: str, *fields: str) -> dict[str, str]:
    return {prefix + field: field for field in fields}


# Each of these maps a column to its field in the device's reading.
DYNO = _named(
    "", "speed_kmh", "force_n", "distance_m", "engine_running", "brake_on", "lift_up", "local_enable", "emergency_stop"
)
CVS = _named("cvs_", "flow_m3_per_min", "volume_l", "temperature_c", "pressure_kpa", "filling_pair", "to_analyser")
FILTER = _named("", "pm_sampling", "pm_flow_l_per_min", "pm_secondary_l_per_min", "pm_temperature_c")
PARTICLE_COUNTER = _named("pn_", "per_cm3", "reduction_factor", "sound")
AMBIENT = _named("", "temperature_c", "relative_humidity_pct", "pressure_kpa")
MAINS = _named("mains_", "power_w", "energy_wh")
_BATTERY_FIELDS = ("current_a", "voltage_v", "charge_ah", "energy_wh", "lost_frames", "unbridged_s", "counter_ah")

# Asking for one of these where a record lacks it gives "not measured". Asking for any other name is a bug.
DECLARED = frozenset(
    (*PLACE, *DYNO, *AXLES, *FAN, *CVS, *FILTER, *PARTICLE_COUNTER, *GASES, *AMBIENT, *MAINS, *ACTED_ON, *BENCH)
)


@cache
def of_battery(name: str) -> dict[str, str]:
    return _named(f"battery_{name}_", *_BATTERY_FIELDS)
