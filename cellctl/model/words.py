"""The lab's words for phases, devices and keys. Only an error about a user's own file names a key."""

from collections.abc import Sequence

from cellctl.model import gases

PHASES = {"low": "Low", "medium": "Medium", "high": "High", "extra_high": "Extra High", "low_2": "Low 2"}
PHASES |= {"urban": "Urban", "extra_urban": "Extra-urban", "city": "City", "constant_speed": "Constant"}
COMPOUNDS = {gas.name: gas.title for gas in gases.TABLE} | {
    "nmhc": "NMHC",
    "thc_nox": "THC + NOx",
    "pm": "PM",
    "pn": "PN",
}
# By a key's ending. An ending stands before any that it ends in.
UNITS = {
    **{"kg_per_100km": "kg/100 km", "mg_per_km": "mg/km", "g_per_km": "g/km", "per_km": "/km", "kg_per_l": "kg/l"},
    **{"kg_per_m3": "kg/m³", "m3_per_min": "m³/min", "rpm_per_kmh": "rpm/(km/h)", "per_cm3": "/cm³", "kmh": "km/h"},
    **{"pct": "%", "c": "°C", "kpa": "kPa", "kw": "kW", "wh": "Wh", "ah": "Ah", "n": "N", "v": "V", "a": "A", "w": "W"},
    **{unit: unit for unit in ("ppm", "ppmc", "rpm", "km", "kg", "mg", "m", "l", "h", "s")},
}
# By a key, with or without its unit, where its own words will not do.
_NAMES = COMPOUNDS | {
    "cvs_volume": "CVS volume",
    "nedc_road_load": "NEDC road load",
    "nedc_road_load.mass": "mass for the NEDC road load",
    "road_load.f0": "road load",
    "max_speed": "top speed",
    "soak": "soak time",
    "soak_min": "lowest soak temperature",
    "soak_max": "highest soak temperature",
    "oil": "oil temperature",
    "coolant": "coolant temperature",
    "mean": "mean concentration",
    "before": "state before",
    "after": "state after",
    "before_kg": "mass before",
    "after_kg": "mass after",
}


def phase_title(name: str) -> str:
    return PHASES.get(name, name)


def device_title(name: str) -> str:
    """Return what a device is called, given its section of the cell file, such as batteries.12v."""
    role, _, its_own = name.partition(".")
    return f"{role.replace('batteries', 'battery').replace('_', ' ')} {its_own}".strip()


def _ending(key: str) -> str:
    return next((ending for ending in UNITS if key.endswith(f"_{ending}")), "")


def quantity_of(key: str) -> str:
    """Return what a key holds: "fuel density" for fuel.density_kg_per_l, and "NOx" for nox_g_per_km."""
    name = key.removesuffix(f"_{_ending(key)}")
    return (
        _NAMES.get(key)
        or _NAMES.get(name)
        or name.replace("batteries.", "battery ").replace(".", " ").replace("_", " ")
    )


def unit_of(key: str) -> str:
    return UNITS.get(_ending(key), "")


def listed(words: Sequence[str]) -> str:
    """Join words as "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def vehicle_lack(error: Exception) -> str:
    """Say what a result lacks of its vehicle, given the error that names the key."""
    key, _, problem = str(error).partition(": ")
    if " " in key or not problem:
        return str(error)
    lack = "is not given" if problem.startswith("missing") else "does not suit this test"
    return f"the vehicle's {quantity_of(key)} {lack}"
