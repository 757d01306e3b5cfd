"""The headline figures and tables of an electrified vehicle's test, for the terminal and the report."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from cellctl.model.base import Model
from cellctl.model.electrified import ChargeDepleting, Condition, Electric, Period
from cellctl.model.result import Result
from cellctl.model.words import phase_title
from cellctl.regulations import edition
from cellctl.reports import wording
from cellctl.reports.wording import Grid, Quantity, ShownFigure
from cellctl.results.electrified.reporting import places

FUEL_UNITS = {"l": "l/100km", "m3": "m3/100km", "kg": "kg/100km"}
MAINS = Quantity("mains_wh_per_km", "From the mains", "Wh/km", 1)
BATTERY = Quantity("dc_wh_per_km", "From the battery", "Wh/km", 1)
RANGE = Quantity("range_km", "Range", "km", 1)
ELECTRIC = (
    Quantity("usable_energy_wh", "Usable energy", "Wh", 0),
    Quantity("driven_km", "Driven", "km", 1),
    Quantity("end_segment_share", "Last segment", "% of the energy", 1, scale=100),
)
DEPLETING = (
    Quantity("aer_km", "AER", "km", 1),
    Quantity("aer_city_km", "AER city", "km", 1),
    Quantity("eaer_km", "EAER", "km", 1),
    Quantity("r_cda_km", "Actual range", "km", 1),
    Quantity("r_cdc_km", "Cycle range", "km", 1),
    Quantity("co2_cd_g_per_km", "Depleting CO2", "g/km", 2),
    *(Quantity(f"fuel_cd_{key}_per_100km", "Depleting fuel", unit, 3) for key, unit in FUEL_UNITS.items()),
    Quantity("fuel_cd_km_per_l", "Depleting efficiency", "km/l", 2),
    Quantity("mains_cd_wh_per_km", "Depleting mains", "Wh/km", 1),
    Quantity("mains_weighted_wh_per_km", "Weighted mains", "Wh/km", 1),
    replace(MAINS, label="Mains over EAER"),
)
DEPLETION = (
    Quantity("transition_cycle", "Transition cycle", "", 0),
    Quantity("depleted_energy_wh", "Depleted", "Wh", 0),
    Quantity("utility_factor", "Utility factor", "", 4),
    Quantity("utility_distance_km", "UF distance", "km", 0),
)
WEIGHTED = (
    Quantity("co2_g_per_km", "Weighted CO2", "g/km", 2),
    *(Quantity(f"fuel_{key}_per_100km", "Weighted fuel", unit, 3) for key, unit in FUEL_UNITS.items()),
)
WEIGHTED_POLLUTANTS = tuple(
    Quantity(key, f"Weighted {label}", "mg/km", 1, scale=1000) for key, label in wording.POLLUTANTS.items()
) + tuple(replace(quantity, label=f"Weighted {quantity.label}") for quantity in wording.PARTICLES)
# Under UN R101
RANGES = (Quantity("aer_km", "Electric range", "km", 1), Quantity("r_cdc_km", "OVC range", "km", 1))
WEIGHTED_MAINS = Quantity("mains_weighted_wh_per_km", "Weighted mains", "Wh/km", 1)
WEIGHTING = (
    Quantity("transition_cycle", "Cycles counted", "", 0),
    Quantity("depleted_energy_wh", "Depleted", "Wh", 0),
    Quantity("weighting_range_km", "Weighted with", "km", 0),
)
CONDITION = (
    Quantity("distance_km", "Driven", "km", 3),
    Quantity("co2_g_per_km", "CO2", "g/km", 2),
    *(Quantity(f"fuel_{key}_per_100km", "Fuel", FUEL_UNITS[key], 3) for key in ("l", "m3")),
    Quantity("mains_wh", "e1 or e4", "Wh", 0),
    MAINS,
)
BY_CYCLE = tuple(quantity for quantity in wording.MEASURED if quantity.unit != "mg/km")


@dataclass(frozen=True)
class Details:
    title: str
    figures: list[ShownFigure]
    periods: Grid | None


def _as_reported(source: Model | None, quantities: Sequence[Quantity], result: Result) -> list[ShownFigure]:
    rules = edition(result.edition)
    rounded = [replace(quantity, places=places(quantity.key, rules)) for quantity in quantities]
    return wording.figures(source, rounded) if source else []


def headline(result: Result) -> list[ShownFigure]:
    """Return the reported figures of any test, without its pollutants."""
    reported = result.reported
    if reported is None:
        return []
    depleting = reported.charge_depleting
    by_conditions = result.charge_depleting and result.charge_depleting.method
    return [
        *wording.figures(reported, wording.reported_consumption(result)),
        *_as_reported(reported.electric, (RANGE, MAINS), result),
        *_as_reported(depleting and depleting.weighted, WEIGHTED, result),
        *_as_reported(depleting, (WEIGHTED_MAINS, *RANGES) if by_conditions else DEPLETING, result),
        *wording.figures(reported, [Quantity("recharge_energy_kwh", "Recharge", "kWh", 1)]),
    ]


def _periods(figures: Electric | ChargeDepleting, total: Period, range_label: str) -> Grid | None:
    periods = [*figures.phases, *filter(None, [figures.city]), total]
    rows = [(phase_title(period.name), period) for period in periods if period.range_km or period.dc_wh_per_km]
    return wording.grid(rows, (replace(RANGE, label=range_label), BATTERY, MAINS)) if rows else None


def _conditions(a: Condition | None, b: Condition | None) -> Grid | None:
    rows = [(f"Condition {name}", condition) for name, condition in (("A", a), ("B", b)) if condition]
    return wording.grid(rows, CONDITION) if rows else None


def details(result: Result) -> Details | None:
    """Return the figures behind the headline, before their final rounding."""
    recharge = wording.figures(result, [Quantity("recharge_energy_wh", "Recharge", "Wh", 0)])
    if electric := result.electric:
        total = Period(name="Cycle", **electric.model_dump(include={"range_km", "dc_wh_per_km", "mains_wh_per_km"}))
        title, quantities = f"Range, {electric.method}", ELECTRIC
        if electric.method == "consumption":  # which does not empty the battery
            title, quantities = "Consumption", (replace(ELECTRIC[0], label="Energy used"), *ELECTRIC[1:])
        return Details(title, wording.figures(electric, quantities) + recharge, _periods(electric, total, "Range"))
    if (depleting := result.charge_depleting) and depleting.method:
        figures = wording.figures(depleting, (*WEIGHTING, *RANGES, WEIGHTED_MAINS)) + recharge
        figures += wording.figures(depleting.weighted, WEIGHTED) if depleting.weighted else []
        title = f"Condition A, {depleting.method}" if depleting.condition_a else "Range"
        return Details(title, figures, _conditions(depleting.condition_a, depleting.condition_b))
    if result.condition_b:
        return Details("Condition B", recharge, _conditions(None, result.condition_b))
    if depleting:
        total = Period(name="Cycle", range_km=depleting.eaer_km, mains_wh_per_km=depleting.mains_wh_per_km)
        figures = wording.figures(depleting, DEPLETION) + recharge + wording.figures(depleting, DEPLETING)
        if depleting.weighted:
            figures += wording.figures(depleting.weighted, WEIGHTED + WEIGHTED_POLLUTANTS)
        return Details("Charge-depleting", figures, _periods(depleting, total, "EAER"))
    return Details("Mains", recharge, None) if recharge else None


def cycles_grid(result: Result) -> Grid:
    """Tabulate a test of several cycles, with one row for each."""
    names = [f"{number} {wording.cycle_title(cycle.name)}" for number, cycle in enumerate(result.cycles, 1)]
    return wording.side_by_side(
        names,
        ([cycle.total for cycle in result.cycles], BY_CYCLE),
        (result.cycles, [Quantity("reec", "REEC", "", 4)]),
        ([cycle.trace for cycle in result.cycles], wording.INDICES[:2]),
    )
