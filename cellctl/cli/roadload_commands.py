"""The commands that determine a road load."""

from pathlib import Path
from typing import Annotated

import typer

from cellctl.cli import nedc_commands, options
from cellctl.cli import roadload_options as own
from cellctl.cli.roadload_options import number
from cellctl.errors import InputError

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Determine a road load for a vehicle file.")


@app.command()
def coastdown(
    tables: own.Tables,
    mass_kg: own.Mass = None,
    vehicle: options.OptionalVehicle = None,
    test_mass_kg: own.TestMass = None,
    rotating_mass_kg: own.RotatingMass = None,
    temperature_c: own.Temperature = None,
    pressure_kpa: own.Pressure = None,
    wind_m_per_s: own.Wind = None,
    peak_wind_m_per_s: own.PeakWind = None,
    cross_wind_m_per_s: own.CrossWind = None,
    wind_5s_m_per_s: own.Wind5s = None,
    waive_wind: own.WaiveWind = False,
    instrument_drag_area_m2: Annotated[float | None, number(0, 0.5, "What instruments outside the body add.")] = None,
    reject_pair: own.Reject = None,
    highest_reference_kmh: own.Highest = None,
    matrix_family: own.Family = False,
    regulation: options.Regulation = None,
    speed_unit: options.SpeedUnit = None,
    speed_column: options.Column = None,
    time_unit: options.TimeUnit = None,
    time_column: options.Column = None,
    sheet: options.Sheet = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """From coastdowns on a track.

    A table is a log with time_s and speed_kmh, or holds interval times: speed_kmh, a1, b1, a2, b2, ...
    """
    from cellctl.app import roadload as desk
    from cellctl.files.roadload import read_coastdowns
    from cellctl.files.tables.columns import Hints
    from cellctl.roadload.coastdown import determine

    notes: list[str] = []
    setup = desk.setup_of(
        vehicle, regulation, mass_kg, test_mass_kg, rotating_mass_kg, highest_reference_kmh, matrix_family, notes
    )
    hints = Hints(sheet, time_column, time_unit, speed_column, speed_unit)
    parts = read_coastdowns(tables, hints, notes)
    stretches = [part.stretch for part in parts]
    weather = desk.weather_of(
        stretches,
        temperature_c,
        pressure_kpa,
        wind_m_per_s,
        peak_wind_m_per_s,
        cross_wind_m_per_s,
        waive_wind,
        wind_5s_m_per_s,
    )
    with desk.naming_tables(tables):
        found = determine(parts, setup, weather, reject_pair or (), instrument_drag_area_m2)
    desk.present(found, json, plot, notes)


@app.command()
def on_board(
    tables: own.Tables,
    mass_kg: own.Mass = None,
    vehicle: options.OptionalVehicle = None,
    test_mass_kg: own.TestMass = None,
    rotating_mass_kg: own.RotatingMass = None,
    temperature_c: own.Temperature = None,
    pressure_kpa: own.Pressure = None,
    wind_m_per_s: own.Wind = None,
    peak_wind_m_per_s: own.PeakWind = None,
    cross_wind_m_per_s: own.CrossWind = None,
    slope_pct: Annotated[float | None, number(-1, 1, "Of the first direction, a; positive uphill.")] = None,
    anemometer_drag_area_m2: Annotated[float, number(0, 0.5, "What one on the roof or bonnet adds.")] = 0,
    reject_pair: own.Reject = None,
    highest_reference_kmh: own.Highest = None,
    matrix_family: own.Family = False,
    regulation: options.Regulation = None,
    speed_unit: options.SpeedUnit = None,
    speed_column: options.Column = None,
    time_unit: options.TimeUnit = None,
    time_column: options.Column = None,
    sheet: options.Sheet = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """From coastdowns with an anemometer on board.

    A table is a log with time_s, speed_kmh, air_speed_kmh and yaw_deg.
    """
    from cellctl.app import roadload as desk
    from cellctl.files.roadload import read_coastdowns
    from cellctl.files.tables.columns import Hints
    from cellctl.roadload.on_board import determine

    notes: list[str] = []
    setup = desk.setup_of(
        vehicle, regulation, mass_kg, test_mass_kg, rotating_mass_kg, highest_reference_kmh, matrix_family, notes
    )
    hints = Hints(sheet, time_column, time_unit, speed_column, speed_unit)
    parts = read_coastdowns(tables, hints, notes, on_board=True)
    stretches = [part.stretch for part in parts]
    weather = desk.weather_of(
        stretches, temperature_c, pressure_kpa, wind_m_per_s, peak_wind_m_per_s, cross_wind_m_per_s
    )
    with desk.naming_tables(tables):
        found = determine(parts, setup, weather, reject_pair or (), slope_pct, anemometer_drag_area_m2)
    desk.present(found, json, plot, notes)


@app.command()
def torque_meter(
    tables: own.Tables,
    wheel_radius_m: Annotated[float, number(0.1, 1, "The tyre's dynamic radius at 80 km/h.")],
    mass_kg: own.Mass = None,
    vehicle: options.OptionalVehicle = None,
    test_mass_kg: own.TestMass = None,
    rotating_mass_kg: own.RotatingMass = None,
    temperature_c: own.Temperature = None,
    pressure_kpa: own.Pressure = None,
    wind_m_per_s: own.Wind = None,
    peak_wind_m_per_s: own.PeakWind = None,
    cross_wind_m_per_s: own.CrossWind = None,
    wind_5s_m_per_s: own.Wind5s = None,
    waive_wind: own.WaiveWind = False,
    drag_area_m2: own.DragArea = None,
    drag_area_with_meters_m2: own.DragAreaWithMeters = None,
    reject_pair: own.Reject = None,
    highest_reference_kmh: own.Highest = None,
    matrix_family: own.Family = False,
    regulation: options.Regulation = None,
    speed_unit: options.SpeedUnit = None,
    speed_column: options.Column = None,
    time_unit: options.TimeUnit = None,
    time_column: options.Column = None,
    sheet: options.Sheet = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """From wheel torques at steady speeds.

    A table has time_s, speed_kmh and torque_nm, the sum of the driven wheels, for the measurements only.
    """
    from cellctl.app import roadload as desk
    from cellctl.files.roadload import read_torques
    from cellctl.files.tables.columns import Hints
    from cellctl.roadload.torque_meter import determine

    areas_m2 = (drag_area_m2, drag_area_with_meters_m2) if drag_area_m2 and drag_area_with_meters_m2 else None
    if not areas_m2 and (drag_area_m2 or drag_area_with_meters_m2):
        raise InputError("--drag-area-m2 and --drag-area-with-meters-m2: give both")
    notes: list[str] = []
    setup = desk.setup_of(
        vehicle, regulation, mass_kg, test_mass_kg, rotating_mass_kg, highest_reference_kmh, matrix_family, notes
    )
    hints = Hints(sheet, time_column, time_unit, speed_column, speed_unit)
    stretches = read_torques(tables, hints, notes)
    weather = desk.weather_of(
        stretches,
        temperature_c,
        pressure_kpa,
        wind_m_per_s,
        peak_wind_m_per_s,
        cross_wind_m_per_s,
        waive_wind,
        wind_5s_m_per_s,
    )
    with desk.naming_tables(tables):
        found = determine(stretches, setup, weather, wheel_radius_m, areas_m2, reject_pair or ())
    desk.present(found, json, plot, notes)


@app.command()
def wind_tunnel(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="What the flat belt or the dyno measured.")],
    drag_area_m2: own.DragArea = None,
    flat_belt: Annotated[bool, typer.Option("--flat-belt", help="Measured on a flat belt, not on rollers.")] = False,
    roller_radius_m: Annotated[float | None, number(0.6, 3, "Of the dyno's rollers.")] = None,
    wheel_radius_m: Annotated[float | None, number(0.1, 1, "Half the tyre's nominal diameter.")] = None,
    tyre_share: Annotated[float, number(0, 1, "c1 of the correction for rollers; 1 unless agreed.")] = 1,
    radius_factor: Annotated[float, number(0, 2, "c2 of the correction for rollers; 0.2 unless agreed.")] = 0.2,
    dyno_f2_n_per_kmh2: Annotated[float | None, number(0, 1, "The drag simulated in decelerations.")] = None,
    mass_kg: own.Mass = None,
    vehicle: options.OptionalVehicle = None,
    test_mass_kg: own.TestMass = None,
    rotating_mass_kg: own.RotatingMass = None,
    temperature_c: own.Temperature = None,
    highest_reference_kmh: own.Highest = None,
    matrix_family: own.Family = False,
    regulation: options.Regulation = None,
    speed_unit: options.SpeedUnit = None,
    speed_column: options.Column = None,
    time_unit: options.TimeUnit = None,
    sheet: options.Sheet = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """From a wind tunnel, and a flat belt or dyno.

    The table has speed_kmh, and force_n at steady speed or time_s of each deceleration.
    """
    from statistics import fmean

    from cellctl.app import roadload as desk
    from cellctl.files.roadload import read_belt
    from cellctl.files.tables.columns import Hints
    from cellctl.roadload.wind_tunnel import Rollers, deceleration_forces_n, determine

    rollers = None
    if wheel_radius_m and roller_radius_m:
        rollers = Rollers(wheel_radius_m, roller_radius_m, tyre_share, radius_factor)
    if flat_belt == bool(rollers) or (flat_belt and roller_radius_m):
        raise InputError("--flat-belt: give either that, or both --roller-radius-m and --wheel-radius-m")
    notes: list[str] = []
    setup = desk.setup_of(
        vehicle, regulation, mass_kg, test_mass_kg, rotating_mass_kg, highest_reference_kmh, matrix_family, notes
    )
    hints = Hints(sheet, None, time_unit, speed_column, speed_unit)
    read = read_belt(table, hints, notes)
    if bool(drag_area_m2) == ("drag_area_m2" in read):
        raise InputError(f"--drag-area-m2: give either that, or a column drag_area_m2 in {table}")
    if ("time_s" in read) != (dyno_f2_n_per_kmh2 is not None):
        raise InputError("--dyno-f2-n-per-kmh2: goes with times of deceleration, and only those. Give 0 for no drag")
    forces_n, checks = (
        deceleration_forces_n(read["time_s"], setup, dyno_f2_n_per_kmh2 or 0)
        if "time_s" in read
        else (read["force_n"], [])
    )
    areas_m2 = {speed: drag_area_m2 or fmean(read["drag_area_m2"][speed]) for speed in forces_n}
    with desk.naming_tables([table]):
        found = determine(forces_n, areas_m2, setup, temperature_c or (), rollers, checks)
    desk.present(found, json, plot, notes)


@app.command()
def matrix_family(
    rolling_resistance_kg_per_t: own.Tyres,
    frontal_area_m2: own.FrontalArea,
    representative_test_mass_kg: Annotated[float, number(100, 20_000, "Of the vehicle that was measured.")],
    representative_rolling_resistance_kg_per_t: own.Tyres,
    representative_frontal_area_m2: own.FrontalArea,
    representative_f0_n: Annotated[float | None, number(0, 5000, "As fitted with --matrix-family.")] = None,
    representative_f2_n_per_kmh2: Annotated[float | None, number(0, 1, "Likewise.")] = None,
    representative_c0_nm: Annotated[float | None, number(0, 2000, "In place of f0, from torque meters.")] = None,
    representative_c2_nm_per_kmh2: Annotated[float | None, number(0, 1, "In place of f2.")] = None,
    wheel_radius_m: Annotated[float | None, number(0.1, 1, "With torques: the dynamic radius on the dyno.")] = None,
    vehicle: options.OptionalVehicle = None,
    test_mass_kg: own.TestMass = None,
    json: options.Json = False,
) -> None:
    """From the representative of a matrix family."""
    from cellctl.app import roadload as desk
    from cellctl.roadload import calculated
    from cellctl.roadload.result import Curve

    forces = representative_f0_n, representative_f2_n_per_kmh2
    match (*forces, representative_c0_nm, representative_c2_nm_per_kmh2, wheel_radius_m):
        case (float(f0), float(f2), None, None, None):
            tested = Curve.of((f0, 0, f2))
        case (None, None, float(c0), float(c2), float(radius_m)):
            tested = calculated.force_curve((c0, 0, c2), radius_m)
        case _:
            raise InputError(
                "--representative-f0-n and --representative-f2-n-per-kmh2: give both, or else "
                "--representative-c0-nm, --representative-c2-nm-per-kmh2 and --wheel-radius-m"
            )
    member = calculated.Member(
        desk.needed_test_mass_kg(vehicle, test_mass_kg), rolling_resistance_kg_per_t, frontal_area_m2
    )
    representative = calculated.Member(
        representative_test_mass_kg, representative_rolling_resistance_kg_per_t, representative_frontal_area_m2
    )
    desk.present(calculated.matrix_family(member, representative, tested, wheel_radius_m), json)


@app.command()
def default(
    width_m: Annotated[float, number(0.5, 4, "The vehicle's width.")],
    height_m: Annotated[float, number(0.5, 5, "The vehicle's height.")],
    vehicle: options.OptionalVehicle = None,
    test_mass_kg: own.TestMass = None,
    json: options.Json = False,
) -> None:
    """From mass, width and height alone."""
    from cellctl.app import roadload as desk
    from cellctl.roadload import calculated

    desk.present(calculated.default(desk.needed_test_mass_kg(vehicle, test_mass_kg), width_m, height_m), json)


@app.command()
def convert(
    a_lbf: Annotated[float, number(0, 1100, "The target coefficient A, not the dyno's set one.")],
    b_lbf_per_mph: Annotated[float, number(-7, 18, "B.")],
    c_lbf_per_mph2: Annotated[float, number(0, 0.5, "C.")],
    json: options.Json = False,
) -> None:
    """From US coefficients, in lbf and mph."""
    from cellctl.app import roadload as desk
    from cellctl.roadload import calculated

    desk.present(calculated.from_us_units(a_lbf, b_lbf_per_mph, c_lbf_per_mph2), json)


app.command()(nedc_commands.nedc)
app.command()(nedc_commands.nedc_coastdown)
