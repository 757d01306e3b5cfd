"""The unit that a name ends in, for formats that keep the two apart."""

UNITS = {
    "s": "s",
    "kmh": "km/h",
    "n": "N",
    "m": "m",
    "pct": "%",
    "l": "l",
    "c": "°C",
    "kpa": "kPa",
    "ppm": "ppm",
    "ppmc": "ppmC",
    "w": "W",
    "wh": "Wh",
    "a": "A",
    "v": "V",
    "ah": "Ah",
    "m3_per_min": "m³/min",
    "l_per_min": "l/min",
    "cm_per_s": "cm/s",
    "per_cm3": "1/cm³",
}


def unit_of(name: str) -> str:
    """Return the unit that a name ends in. It is empty for a count, a state or a text."""
    return UNITS.get(max((ending for ending in UNITS if name.endswith(f"_{ending}")), key=len, default=""), "")
