"""The test report: one HTML file that needs nothing else."""

from collections.abc import Mapping

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from cellctl.model import Model
from cellctl.regulations import edition
from cellctl.reports import electrified, wording
from cellctl.reports.coastdowns import coastdowns_svg
from cellctl.reports.long_plot import cycles_svg, energy_svg
from cellctl.reports.plots import trace_svg
from cellctl.reports.wording import Grid, Quantity
from cellctl.results.handoff import Ambient, Handoff
from cellctl.results.result import Result
from cellctl.vehicle import RoadLoad, Vehicle

PROCEDURES = {"type1": "Type 1 test", "drive": "Drive without sampling", "set-dyno": "Dyno setting"}
PROCEDURES |= {"range": "Electric range", "charge-depleting": "Charge-depleting test", "recharge": "Recharge"}
BAG = (
    Quantity("co2_pct", "CO2", "%", 4),
    Quantity("co_ppm", "CO", "ppm", 3),
    Quantity("thc_ppmc", "THC", "ppmC", 3),
    Quantity("ch4_ppmc", "CH4", "ppmC", 3),
    Quantity("nox_ppm", "NOx", "ppm", 3),
)
SAMPLING = (
    Quantity("duration_s", "Duration", "s", 1),
    Quantity("engine_on_s", "Engine on", "s", 1),
    Quantity("cvs_volume_l", "CVS volume", "m3", 3, scale=1e-3),
)
HYDROGEN = (
    Quantity("before_kg", "Tank before", "kg", 4),
    Quantity("after_kg", "Tank after", "kg", 4),
    Quantity("flow_kg", "Flow total", "kg", 4),
    Quantity("tank_volume_l", "Tank volume", "l", 2),
    Quantity("pressure_kpa", "Pressure", "kPa", 0),
    Quantity("temperature_c", "Temperature", "°C", 2),
)
AMBIENT = (
    Quantity("temperature_c", "Temperature", "°C", 1),
    Quantity("pressure_kpa", "Pressure", "kPa", 2),
    Quantity("relative_humidity_pct", "Humidity", "%", 1),
)


def render_report(handoff: Handoff, result: Result, facts: Mapping[str, str]) -> str:
    """`facts` are rows of label and text about the run. The same input gives the same bytes."""
    environment = Environment(
        loader=PackageLoader("cellctl.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_shown,
    )
    return environment.get_template("report.html").render(
        wording=wording,
        result=result,
        title=PROCEDURES.get(result.procedure, result.procedure),
        vehicle_name=handoff.vehicle.name,
        vehicle=_vehicle_rows(handoff.vehicle),
        facts=facts,
        electrified=electrified,
        energy=Markup(energy_svg(result) or "") if len(result.cycles) > 1 else None,
        hydrogen=_hydrogen(handoff),
        plot=_plot(handoff, result),
        coastdowns=Markup(coastdowns_svg(result.dyno)) if result.dyno and result.dyno.runs else None,
        reported=_reported(result),
        conditions=_conditions(handoff, result),
        bags=_bags(handoff, result),
    )


def _shown(value: object) -> object:
    return wording.printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _plot(handoff: Handoff, result: Result) -> Markup | None:
    if len(handoff.cycles) > 1:
        return Markup(cycles_svg(handoff, result) or "")
    if not handoff.cycles or (trace := handoff.cycles[0].speed_trace) is None:
        return None
    excursions = result.cycles[0].trace.excursions or []
    # matplotlib escapes the phases' names, which are the only text in it that users write.
    return Markup(trace_svg(trace, handoff.cycles[0].phases, excursions, edition(result.edition).trace))


def _reported(result: Result) -> Grid | None:
    if result.reported is None or result.corrected is None:
        return None
    phases = [(wording.phase_title(phase.name), phase) for phase in result.reported.phases]
    return wording.grid([*phases, ("Total", result.reported)], wording.reported_consumption(result))


def _conditions(handoff: Handoff, result: Result) -> Grid | None:
    grid = wording.side_by_side(
        wording.phase_titles(result),
        (handoff.phases, SAMPLING),
        ([phase.ambient or Ambient() for phase in handoff.phases], AMBIENT),
        ([phase for cycle in result.cycles for phase in cycle.phases], wording.FACTORS),
    )
    return grid if grid.rows else None


def _hydrogen(handoff: Handoff) -> Grid | None:
    rows: list[tuple[str, Model]] = []
    for number, cycle in enumerate(handoff.cycles, 1):
        readings = [(f"{number} {wording.phase_title(phase.name)}", phase.hydrogen) for phase in cycle.phases]
        for name, used in [(f"Cycle {number}", cycle.hydrogen), *readings]:
            if used:
                parts = ((used.method, used), ("before", used.before), ("after", used.after))
                rows += [(f"{name}, {kind}", part) for kind, part in parts if part]
    return wording.grid(rows, HYDROGEN) if rows else None


def _bags(handoff: Handoff, result: Result) -> Grid | None:
    rows = [
        (f"{name}, {kind}", bag)
        for name, phase in zip(wording.phase_titles(result), handoff.phases, strict=True)
        for kind, bag in (("exhaust", phase.exhaust_bag), ("dilution air", phase.air_bag))
        if bag
    ]
    return wording.grid(rows, BAG) if rows else None


def _with_unit(value: float | None, unit: str) -> str | None:
    return None if value is None else f"{value:g} {unit}"


def _coefficients(load: RoadLoad | None) -> str | None:
    if load is None:
        return None
    return f"{load.f0_n:g} N, {load.f1_n_per_kmh:g} N/(km/h), {load.f2_n_per_kmh2:g} N/(km/h)²"


def _vehicle_rows(vehicle: Vehicle) -> dict[str, str]:
    fuel = vehicle.fuel
    rows = {
        "Name": vehicle.name,
        "Id": vehicle.id,
        "Category": vehicle.category,
        "Powertrain": vehicle.powertrain and vehicle.powertrain.upper(),
        "Gearbox": vehicle.gearbox.type if vehicle.gearbox else None,
        "Rated power": _with_unit(vehicle.rated_power_kw, "kW"),
        "Test mass": _with_unit(vehicle.test_mass_kg, "kg"),
        "Road load": _coefficients(vehicle.road_load),
        "Dyno setting": _coefficients(vehicle.dyno_setting),
        "Fuel": fuel.type.upper() if fuel else None,
        "Fuel density": _with_unit(fuel.density_kg_per_l if fuel else None, "kg/l"),
        "Batteries": ", ".join(f"{name} ({each.nominal_voltage_v:g} V)" for name, each in vehicle.batteries.items()),
    }
    return {label: text for label, text in rows.items() if text}
