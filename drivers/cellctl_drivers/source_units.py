"""The units that a device may work in, for each unit that ends a signal's name. The factors are exact."""

KMH_PER_MPH = 1.609344
KG_PER_LB = 0.45359237
N_PER_KGF = 9.80665
N_PER_LBF = KG_PER_LB * N_PER_KGF
M_PER_FT = 0.3048
M3_PER_FT3 = M_PER_FT**3
KPA_PER_MMHG = 0.133322387415

_SPEEDS = {"km/h": 1.0, "mph": KMH_PER_MPH, "m/s": 3.6}
_FORCES = {"N": 1.0, "daN": 10.0, "kN": 1000.0, "kgf": N_PER_KGF, "lbf": N_PER_LBF}
_FACTORS: dict[str, dict[str, float]] = {
    "kmh": _SPEEDS,
    "n": _FORCES,
    "n_per_kmh": {"N/(km/h)": 1, "N/(m/s)": 1 / 3.6, "lbf/mph": N_PER_LBF / KMH_PER_MPH},
    "n_per_kmh2": {"N/(km/h)2": 1, "N/(m/s)2": 1 / 3.6**2, "lbf/mph2": N_PER_LBF / KMH_PER_MPH**2},
    "kg": {"kg": 1, "lb": KG_PER_LB},
    "m": {"m": 1, "mm": 0.001, "cm": 0.01, "km": 1000, "ft": M_PER_FT, "miles": 1000 * KMH_PER_MPH},
    "c": {"C": 1, "K": 1, "F": 5 / 9},
    "kpa": {
        **{"kPa": 1, "Pa": 0.001, "hPa": 0.1, "mbar": 0.1, "bar": 100},
        **{"psi": N_PER_LBF / 0.0254**2 / 1000, "mmHg": KPA_PER_MMHG, "inHg": 25.4 * KPA_PER_MMHG},
    },
    "m3_per_min": {"m3/min": 1, "m3/h": 1 / 60, "m3/s": 60, "l/min": 0.001, "ft3/min": M3_PER_FT3},
    "l_per_min": {"l/min": 1, "l/s": 60, "m3/h": 1000 / 60, "ft3/min": 1000 * M3_PER_FT3},
    "l": {"l": 1, "m3": 1000, "ft3": 1000 * M3_PER_FT3},
    "a": {"A": 1, "mA": 0.001},
    "v": {"V": 1, "mV": 0.001},
    "w": {"W": 1, "kW": 1000},
    "ah": {"Ah": 1, "mAh": 0.001, "As": 1 / 3600},
    "wh": {"Wh": 1, "kWh": 1000, "Ws": 1 / 3600},
    "s": {"s": 1, "ms": 0.001, "min": 60},
}
_ZEROS = {"K": -273.15, "F": -32 * 5 / 9}
_SPELLINGS = {"mi": "miles", "degf": "f", "lbs": "lb", "ns/m": "n/(m/s)", "ns2/m2": "n/(m/s)2"}


def _factors(name: str) -> dict[str, float]:
    ending = max((unit for unit in _FACTORS if name.endswith(f"_{unit}")), key=len, default=None)
    return {} if ending is None or name.removesuffix(ending).endswith("_per_") else _FACTORS[ending]


def _plain(unit: str) -> str:
    return unit.replace("°", "").replace("^", "").replace("²", "2").replace("³", "3")


def stated_conversion(name: str, stated: str) -> tuple[float, float]:
    """Return the conversion from a unit as someone else's file spells it. An unknown one is taken as the name's."""
    spelt = _plain(stated).replace(" ", "").lower()
    unit = next((known for known in _factors(name) if known.lower() == _SPELLINGS.get(spelt, spelt)), None)
    return conversion(name, unit) if unit else (1, 0)


def conversion(name: str, source_unit: str) -> tuple[float, float]:
    """Return the factor and the offset that lead from the source's unit to the one that ends the name."""
    factors, unit = _factors(name), _plain(source_unit)
    if not factors:
        raise ValueError("no source_unit is known for this signal. Use scale and offset")
    if unit not in factors:
        raise ValueError(f"source_unit should be one of {', '.join(factors)}, not {source_unit!r}")
    return factors[unit], _ZEROS.get(unit, 0.0)
