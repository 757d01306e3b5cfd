"""A table of readings that calibrate a CVS. Each heading is a quantity's name and then its unit."""

import re
from pathlib import Path

from cellctl.errors import InputError
from cellctl.files.tables.table import Column, Table, Values
from cellctl.flow.calibration import Reading
from cellctl.flow.meters import CRITICAL_RATIO, Kind
from cellctl.flow.signals import INLET, PLAUSIBLE, ZERO_C_K, Signals

REFERENCE, CHOICE = "reference_flow_m3_per_min", "flow_choice"
NEEDED: dict[Kind, tuple[str, ...]] = {
    "pdp": (REFERENCE, *INLET, "pump_speed_rpm", "pump_outlet_pressure_kpa"),
    "cfv": (REFERENCE, *INLET),
    "ssv": (REFERENCE, *INLET, "pressure_drop_kpa", "throat_diameter_mm", "pipe_diameter_mm"),
    "ufm": (REFERENCE, "temperature_c", "meter_flow_m3_per_min"),
}
_OPTIONAL: dict[Kind, tuple[str, ...]] = {"cfv": ("venturi_outlet_pressure_kpa",)}
# For each of our units, the factor and the offset that lead to it from another.
_UNITS: dict[str, dict[str, tuple[float, float]]] = {
    "m3_per_min": {"m3_per_min": (1, 0), "m3_per_s": (60, 0), "m3_per_h": (1 / 60, 0), "l_per_min": (1e-3, 0)},
    "c": {"c": (1, 0), "degc": (1, 0), "k": (1, -ZERO_C_K)},
    "kpa": {"kpa": (1, 0), "pa": (1e-3, 0), "hpa": (0.1, 0), "mbar": (0.1, 0), "bar": (100, 0)},
    "rpm": {"rpm": (1, 0), "1_per_min": (1, 0)},
    "mm": {"mm": (1, 0), "m": (1000, 0)},
}
_ALSO_CALLED = {
    "temperature": "inlet_temperature",
    "pressure": "inlet_pressure",
    "pump_outlet_pressure": "outlet_pressure",
    "venturi_outlet_pressure": "outlet_pressure",
}
# A meter at rest cannot be calibrated.
_RANGES: dict[str, tuple[float, float]] = {
    **PLAUSIBLE,
    REFERENCE: (0.01, 200),
    "meter_flow_m3_per_min": (0.01, 200),
    "pump_speed_rpm": (1, 30_000),
    "pressure_drop_kpa": (0.001, 60),
    "throat_diameter_mm": (1, 2000),
    "pipe_diameter_mm": (1, 2000),
}
_Found = tuple[Column, float, float]


def read_cvs_readings(
    path: Path, kind: Kind, flow_choice: int | None = None, sheet: str | None = None
) -> tuple[list[Reading], list[str]]:
    """Return a calibration's readings, and notes on what was chosen in reading them."""
    table = Table(path, sheet)
    column_by_name = {name: hit for name in NEEDED[kind] + _OPTIONAL.get(kind, ()) if (hit := _find(table, name))}
    if missing := [name for name in NEEDED[kind] if name not in column_by_name]:
        raise InputError(
            f"{path}: has no column {', '.join(missing)}. The table for {kind} needs {', '.join(NEEDED[kind])}; "
            f"this one has {', '.join(map(str, table.columns[:20]))}"
        )
    choice = next((column for column in table.columns if _spelled(column) == CHOICE), None)
    if choice and flow_choice:
        raise InputError(f"{path}: has the column {choice}, so leave out --flow-choice")
    if not choice and not flow_choice:
        table.notes.append("taken as flow choice 1; for another, give --flow-choice or a flow_choice column")
    values = table.read(*(column for column, _, _ in column_by_name.values()), choice)
    numbers = {name: _numbers(values, name, *hit) for name, hit in column_by_name.items()}
    choices = _choices(values, choice) if choice else [flow_choice or 1] * len(values.row_numbers)
    readings = []
    for position, row in enumerate(values.row_numbers):
        signals = {name: of_column[position] for name, of_column in numbers.items()}
        if clash := _clash(signals):
            raise values.error(position, column_by_name[clash[0]][0], clash[1])
        readings.append(Reading(row, choices[position], signals.pop(REFERENCE), signals))
    return readings, table.notes


def _spelled(column: Column) -> str:
    """Spell a heading as a key: "Reference flow [m³/min]" is reference_flow_m3_per_min.

    A row of units may repeat the unit.
    """
    text = column.name.lower().replace("³", "3").replace("^", "").replace("/", " per ")
    return re.sub(r"(_.+)\1$", r"\1", "_".join(re.findall(r"[a-z0-9]+", text[:100])))


def _find(table: Table, name: str) -> _Found | None:
    """Find a quantity's column, in any known unit. Refuse two of them, or one whose unit is unknown."""
    unit = next(unit for unit in _UNITS if name.endswith(f"_{unit}"))
    quantity = name.removesuffix(f"_{unit}")
    quantities = (quantity, _ALSO_CALLED.get(quantity, quantity))
    known = {f"{called}_{spelling}": scale for called in quantities for spelling, scale in _UNITS[unit].items()}
    hits = [(column, *known[_spelled(column)]) for column in table.columns if _spelled(column) in known]
    if len(hits) > 1:
        raise InputError(f"{table.path}: {hits[0][0]} and {hits[1][0]} both give {quantity}. Keep one")
    if hits:
        return hits[0]
    for column in table.columns:
        if _spelled(column) in quantities or _spelled(column).rpartition("_")[0] in quantities:
            raise InputError(
                f"{table.path}: {column} names no known unit. Call it {name}, or end it in {', '.join(_UNITS[unit])}"
            )
    return None


def _numbers(values: Values, name: str, column: Column, factor: float, offset: float) -> list[float]:
    numbers = [number * factor + offset for number in values.numbers(column).tolist()]
    low, high = _RANGES[name]
    for position, number in enumerate(numbers):
        if not low <= number <= high:
            limits = f"{(low - offset) / factor:g} to {(high - offset) / factor:g}"
            advice = "Check the unit" + (", and give it absolute" if name.endswith("pressure_kpa") else "")
            raise values.error(position, column, f"{values.texts[column][position][:40]} is outside {limits}. {advice}")
    return numbers


def _choices(values: Values, column: Column) -> list[int]:
    numbers = values.numbers(column).tolist()
    for position, number in enumerate(numbers):
        if number < 1 or number % 1:
            raise values.error(position, column, f"should be a whole number from 1, not {number:g}")
    return [int(number) for number in numbers]


def _clash(signals: Signals) -> tuple[str, str] | None:
    """Return the name of a value that cannot go with the row's others, and why."""
    if (name := "pump_outlet_pressure_kpa") in signals and signals[name] < signals["pressure_kpa"]:
        return name, "should not be below the inlet's pressure"
    if (name := "venturi_outlet_pressure_kpa") in signals and signals[name] >= signals["pressure_kpa"]:
        return name, "should be below the inlet's pressure"
    if (name := "pressure_drop_kpa") in signals and 1 - signals[name] / signals["pressure_kpa"] <= CRITICAL_RATIO:
        return name, "is so large that the throat is sonic. Leave the row out"
    if (name := "throat_diameter_mm") in signals and signals[name] >= signals["pipe_diameter_mm"]:
        return name, "should be less than the pipe's diameter"
    return None
