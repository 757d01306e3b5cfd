"""The commands of `cellctl roadload` that are for the NEDC."""

from typing import Annotated

from typer import Option

from cellctl.cli import options
from cellctl.cli import roadload_options as own
from cellctl.cli.output import plain, print_json
from cellctl.cli.roadload_options import number
from cellctl.errors import InputError

Regulation = Annotated[str | None, Option(metavar="NAME", help="r101 (the default) or r101-2005.")]


def nedc(vehicle: options.Vehicle, regulation: Regulation = None, json: options.Json = False) -> None:
    """A vehicle's inertia and road load on the NEDC."""
    from cellctl.app.roadload import nedc_edition
    from cellctl.files.vehicle import naming_file, read_vehicle
    from cellctl.roadload.target import reference_mass_kg, target_of

    edition, read = nedc_edition(regulation), read_vehicle(vehicle)
    with naming_file(vehicle):
        target, reference_kg = target_of(read, edition), reference_mass_kg(read)
    if json:
        found = {"format": "cellctl.nedc-load/1", "edition": edition.name, "road_load": target.load.model_dump()}
        standing = {"origin": target.origin, "assumed": target.assumed, "unconfirmed": list(target.unconfirmed)}
        print_json({**found, "reference_mass_kg": reference_kg, "inertia_kg": target.mass_kg, **standing})
    else:
        remarks = [f"Unconfirmed: {each}" for each in target.unconfirmed]
        print(plain("\n".join([f"Reference mass: {reference_kg:g} kg", f"Road load: {target}", *remarks])))


def nedc_coastdown(
    tables: own.Tables,
    vehicle: options.Vehicle,
    mass_kg: own.Mass = None,
    rotating_mass_kg: own.RotatingMass = None,
    temperature_c: own.Temperature = None,
    pressure_kpa: own.Pressure = None,
    humidity_pct: Annotated[float | None, number(0, 100, "The highest relative humidity.")] = None,
    wind_m_per_s: own.Wind = None,
    peak_wind_m_per_s: own.PeakWind = None,
    cross_wind_m_per_s: own.CrossWind = None,
    rolling_share: Annotated[
        list[float] | None, number(0, 1, "The manufacturer's R_R/R_T. Once for each speed, from the lowest up.")
    ] = None,
    reject_pair: own.Reject = None,
    regulation: Regulation = None,
    speed_unit: options.SpeedUnit = None,
    speed_column: options.Column = None,
    time_unit: options.TimeUnit = None,
    time_column: options.Column = None,
    sheet: options.Sheet = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """From an electric vehicle's coastdowns (UN R101). The tables are those of coastdown."""
    from cellctl.app import roadload as desk
    from cellctl.files.roadload import read_coastdowns
    from cellctl.files.tables.columns import Hints
    from cellctl.roadload.nedc_coastdown import determine
    from cellctl.roadload.result import listed

    notes: list[str] = []
    setup = desk.nedc_setup_of(vehicle, regulation, mass_kg, rotating_mass_kg)
    if rolling_share and len(rolling_share) != len(setup.references_kmh):
        raise InputError(f"--rolling-share: give one for each of {listed(setup.references_kmh)}")
    shares = dict(zip(setup.references_kmh, rolling_share or (), strict=False))
    parts = read_coastdowns(tables, Hints(sheet, time_column, time_unit, speed_column, speed_unit), notes)
    weather = desk.weather_of(
        [part.stretch for part in parts],
        temperature_c,
        pressure_kpa,
        wind_m_per_s,
        peak_wind_m_per_s,
        cross_wind_m_per_s,
    )
    with desk.naming_tables(tables):
        found = determine(parts, setup, weather, reject_pair or (), humidity_pct, shares)
    desk.present(found, json, plot, notes)
