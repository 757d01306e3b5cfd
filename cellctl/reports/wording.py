"""The words and numbers that the terminal and the report have in common."""

import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from cellctl.model import gases
from cellctl.model.base import Model
from cellctl.model.factors import POLLUTANT_KEYS
from cellctl.model.result import CycleResult, DynoResult, Result, Step, Trace
from cellctl.model.words import COMPOUNDS, phase_title
from cellctl.regulations import edition
from cellctl.regulations.rounding import round_half_up, significant_places
from cellctl.results.formulas.masses import emission_keys

NOT_MEASURED = "-"
MEANINGS = {
    "valid": "No check failed, and none lacks evidence.",
    "void": "A check failed. The figures must not be used.",
    "unverified": "No check failed, but one lacks evidence or was overridden.",
}
STATUSES = {"pass": "pass", "warn": "warning", "fail": "failed", "not-measured": "not measured"}


def printable(text: str) -> str:
    """Turn control characters, and those that reorder text, into visible escapes such as \\x1b."""
    return "".join(
        character.encode("unicode_escape").decode()
        if unicodedata.category(character) in ("Cc", "Cf", "Cs", "Zl", "Zp")
        else character
        for character in text
    )


def number(value: float | None, places: int) -> str:
    return NOT_MEASURED if value is None else f"{round_half_up(value, places):.{places}f}"


def scientific(value: float | None, places: int) -> str:
    """Write a number with an exponent, such as 6.00e11."""
    if not value:
        return number(value, 0)
    rounded = round_half_up(value, significant_places(value, places + 1))
    mantissa, exponent = f"{rounded:.{places}e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def with_unit(value: float | None, unit: str, places: int | None = None) -> str | None:
    if value is None:
        return None
    return f"{value:g} {unit}" if places is None else f"{number(value, places)} {unit}"


def cycle_title(name: str) -> str:
    """Return a cycle's short title, for a table of many cycles."""
    if name.startswith("wltc"):
        return "City" if name.endswith("-city") else "WLTC"
    if name.startswith("nedc"):
        return "NEDC"
    return "Constant" if name == "constant-speed" else name


def cycle_names(result: Result) -> list[str]:
    """List the name of each cycle once."""
    return list(dict.fromkeys(cycle.name for cycle in result.cycles))


def phase_titles(result: Result) -> list[str]:
    """List the titles of all phases. Where there are several cycles, each has its cycle's number."""
    return [
        f"{number} {phase_title(phase.name)}" if len(result.cycles) > 1 else phase_title(phase.name)
        for number, cycle in enumerate(result.cycles, 1)
        for phase in cycle.phases
    ]


class Standing(Protocol):
    """A result, or anything else that comes from a run."""

    @property
    def simulated(self) -> bool: ...

    @property
    def regulated(self) -> bool: ...


def qualifiers(result: Standing) -> list[str]:
    """List what must stand beside the verdict wherever it is shown."""
    words = ["simulated"] if result.simulated else []
    if not (result.regulated or (isinstance(result, Result) and result.stopped)):
        words.append("not a regulated test")
    if getattr(result, "deviations", None):
        words.append("with a deviation")
    return words


@dataclass(frozen=True)
class Quantity:
    key: str
    label: str
    unit: str
    places: int
    scale: float = 1
    written: Callable[[float | None, int], str] = number

    def known(self, figures: Model) -> bool:
        return getattr(figures, self.key, None) is not None

    def of(self, figures: Model) -> str:
        value = getattr(figures, self.key, None)
        return self.written(None if value is None else value * self.scale, self.places)


@dataclass(frozen=True)
class ShownFigure:
    label: str
    value: str
    unit: str

    def __str__(self) -> str:
        return f"{self.label} {self.value} {self.unit}".rstrip()


@dataclass(frozen=True)
class Grid:
    """A table of text. Each row starts with its name."""

    columns: list[Quantity]
    rows: list[list[str]]


def _consumption(co2_places: int, fuel_places: int, hydrogen_places: int) -> tuple[Quantity, ...]:
    return (
        Quantity("co2_g_per_km", "CO2", "g/km", co2_places),
        Quantity("fuel_l_per_100km", "Fuel", "l/100km", fuel_places),
        Quantity("fuel_m3_per_100km", "Fuel", "m3/100km", fuel_places),
        Quantity("fuel_kg_per_100km", "Hydrogen", "kg/100km", hydrogen_places),
        Quantity("fuel_km_per_kg", "Efficiency", "km/kg", hydrogen_places),
        Quantity("fuel_km_per_l", "Efficiency", "km/l", fuel_places),
        Quantity("fuel_km_per_m3", "Efficiency", "km/m3", fuel_places),
    )


# The gases that are shown in mg/km
POLLUTANTS = {
    key: COMPOUNDS[key.removesuffix("_g_per_km")] for key in emission_keys(gases.TABLE) if key != gases.CO2.figure_key
}
CORRECTED = _consumption(2, 3, 4)
MEASURED = (
    Quantity("distance_km", "Distance", "km", 3),
    *_consumption(2, 2, 3),
    *(Quantity(key, label, "mg/km", 1, scale=1000) for key, label in POLLUTANTS.items()),
    Quantity("battery_change_wh", "Battery", "Wh", 1),
)
PARTICLES = (Quantity("pm_mg_per_km", "PM", "mg/km", 2), Quantity("pn_per_km", "PN", "1/km", 2, written=scientific))
FACTORS = (Quantity("dilution_factor", "DF", "", 2), Quantity("kh", "KH", "", 2))
INDICES = (
    Quantity("rmsse_kmh", "RMSSE", "km/h", 2),
    *(Quantity(f"{index}_pct", index.upper(), "%", 2) for index in ("iwr", "er", "dr", "eer", "ascr")),
)
TERMS = {
    "distance_km": ("Distance", "km"),
    "veline_slope_g_per_kws": ("Veline slope", "g/kWs"),
    "veline_constant_g_per_s": ("Veline constant", "g/s"),
    "energy_change_wh": ("Battery energy change", "Wh"),
    "urban_balance_ah": ("Urban balance", "Ah"),
    "extra_urban_balance_ah": ("Extra-urban balance", "Ah"),
    "fuel_energy_wh": ("Fuel energy", "Wh"),
    "k_co2_g_per_wh": ("K_CO2", "(g/km)/(Wh/km)"),
    "k_fuel_kg_per_100wh": ("K_fuel", "(kg/100km)/(Wh/km)"),
    "fuel_kg_per_100km": ("Hydrogen", "kg/100km"),
    "criterion": ("Criterion c", ""),
    "threshold": ("Threshold for c", ""),
    "willans_g_per_mj": ("Willans factor", "g/MJ"),
    "alignment_factor": ("Alignment factor", ""),
    "family_factor": ("Family factor", ""),
    **{f"{key}_factor": (f"{label} factor", "") for key, label in COMPOUNDS.items()},
    **{f"offset_{key}_mg_per_km": (f"{label} offset", "mg/km") for key, label in COMPOUNDS.items()},
    "offset_co2_g_per_km": ("CO2 offset", "g/km"),
    "offset_pn_per_km": ("PN offset", "1/km"),
}


def figures(source: Model, quantities: Sequence[Quantity]) -> list[ShownFigure]:
    return [
        ShownFigure(quantity.label, quantity.of(source), quantity.unit)
        for quantity in quantities
        if quantity.known(source)
    ]


def grid(rows: Sequence[tuple[str, Model]], quantities: Sequence[Quantity]) -> Grid:
    """Tabulate quantities, without the columns in which nothing is known."""
    columns = [quantity for quantity in quantities if any(quantity.known(source) for _, source in rows)]
    return Grid(columns, [[name, *(quantity.of(source) for quantity in columns)] for name, source in rows])


def side_by_side(names: Sequence[str], *parts: tuple[Sequence[Model], Sequence[Quantity]]) -> Grid:
    """Join tables. Each part has one source for each name, and the quantities to take from it."""
    grids = [grid(list(zip(names, sources, strict=True)), quantities) for sources, quantities in parts]
    rows = [[name, *(cell for part in grids for cell in part.rows[index][1:])] for index, name in enumerate(names)]
    return Grid([column for part in grids for column in part.columns], rows)


def phases_grid(result: Result, quantities: Sequence[Quantity] = MEASURED) -> Grid:
    return side_by_side(
        phase_titles(result), ([phase for cycle in result.cycles for phase in cycle.phases], quantities)
    )


def measured_grid(cycle: CycleResult, quantities: Sequence[Quantity] = MEASURED) -> Grid:
    return grid([*((phase_title(phase.name), phase) for phase in cycle.phases), ("Total", cycle.total)], quantities)


def reported_consumption(result: Result) -> tuple[Quantity, ...]:
    """Return the consumption's quantities, with the places to which the edition has rounded them."""
    rules = edition(result.edition)
    return _consumption(rules.co2_places, rules.fuel_places, rules.hydrogen_places)


def reported_pollutants(result: Result) -> list[Quantity]:
    places = edition(result.edition).pollutant_places_mg_per_km
    limited_sum = any(limit.compound == "thc_nox" for limit in result.limits)
    return [quantity for quantity in pollutant_quantities(places) if limited_sum or quantity.key != "thc_nox_mg_per_km"]


def pollutant_quantities(places: int) -> list[Quantity]:
    particle_keys = [quantity.key for quantity in PARTICLES]
    gaseous = {compound: key for compound, key in POLLUTANT_KEYS.items() if key not in particle_keys}
    return [*(Quantity(key, COMPOUNDS[compound], "mg/km", places) for compound, key in gaseous.items()), *PARTICLES]


def indices(trace: Trace) -> list[ShownFigure]:
    return figures(trace, INDICES)


def left_out(result: Result) -> str | None:
    """Say that some checks are not listed, since they merely follow from what is."""
    if not any(map(result.merely_follows, result.checks)):
        return None
    return "Checks that merely follow from a fault or an abort are left out. cellctl results --explain lists every one."


def steps_title(result: Result) -> str:
    with_co2 = not result.steps or any(step.phases_co2_g_per_km for step in result.steps)
    return f"{result.steps_table}, CO2 in g/km" if with_co2 else result.steps_table


def step_title(step: Step) -> str:
    return step.name if step.applied else f"{step.name} (not applied)"


def terms(step: Step) -> list[str]:
    named = ((TERMS.get(key, (key, "")), value) for key, value in step.terms.items())
    return [f"{label} {value + 0.0:.6g} {unit}".rstrip() for (label, unit), value in named]


CURVE = (
    Quantity("f0_n", "f0", "N", 1),
    Quantity("f1_n_per_kmh", "f1", "N/(km/h)", 3),
    Quantity("f2_n_per_kmh2", "f2", "N/(km/h)²", 5),
)


def coastdown_grid(dyno: DynoResult) -> Grid:
    """Tabulate what each run was set to, and how far its fitted force was off."""
    error = Quantity("worst_error_n", "Worst error", "N", 1)
    rows = [
        [f"Run {n}", *(quantity.of(run.setting) for quantity in CURVE), error.of(run)]
        for n, run in enumerate(dyno.runs, 1)
    ]
    for name, curve in (("Setting", dyno.setting), ("Achieved", dyno.achieved)):
        rows += [[name, *(quantity.of(curve) for quantity in CURVE), ""]] if curve else []
    return Grid([*CURVE, error], rows)
