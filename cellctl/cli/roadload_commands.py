"""The methods of `cellctl roadload`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer
from typer import Argument, CallbackParam, Option

from cellctl.cli import options
from cellctl.cli.output import STATUS_OF_VERDICT, print_json
from cellctl.errors import InputError
from cellctl.reports.plain_text import plain

if TYPE_CHECKING:
    from cellctl.roadload.result import Determination


def number(least: float, most: float, help: str) -> Any:
    """Return an option whose number has bounds, which catch a wrong unit."""

    def check(option: CallbackParam, given: float | list[float] | None) -> float | list[float] | None:
        for value in given if isinstance(given, list | tuple) else [given]:
            if value is not None and not least <= value <= most:
                raise InputError(f"{option.opts[0]}: should be from {least:g} to {most:g}, not {value:g}")
        return given

    return Option(metavar="N", callback=check, help=help)


Tables = Annotated[list[Path], Argument(metavar="TABLE...", help="In the order driven.")]
Mass = Annotated[list[float] | None, number(100, 20_000, "As weighed. Twice for before and after, in that order.")]
TestMass = Annotated[float | None, number(100, 20_000, "In place of the vehicle file's.")]
RotatingMass = Annotated[float | None, number(0, 1000, "Otherwise the vehicle file's, or an estimate.")]
Temperature = Annotated[list[float] | None, number(-40, 60, "Of the air. Repeat it for several readings.")]
Pressure = Annotated[float | None, number(50, 120, "The mean air pressure.")]
Wind = Annotated[list[float] | None, number(0, 50, "The mean wind. Twice for the two sides of an oval.")]
Wind5s = Annotated[float | None, number(0, 50, "The highest mean over 5 s. Needed if the peak reaches 5 m/s.")]
PeakWind = Annotated[float | None, number(0, 50, "The strongest gust.")]
CrossWind = Annotated[float | None, number(0, 50, "The wind's component across the track.")]
WaiveWind = Annotated[bool, Option("--waive-wind-correction", help="Allowed up to 2 m/s.")]
Highest = Annotated[float | None, number(40, 130, "In place of the one that follows from the vehicle's cycle.")]
Reject = Annotated[list[str] | None, Option(metavar="PAIR", help="Leave out a disturbed pair. May be repeated.")]
Family = Annotated[bool, Option("--matrix-family", help="The vehicle represents a matrix family: fit with f1 = 0.")]
DragArea = Annotated[float | None, number(0.1, 10, "Drag coefficient times frontal area, from the wind tunnel.")]
DragAreaWithMeters = Annotated[float | None, number(0.1, 10, "The same, with the torque meters fitted.")]
Tyres = Annotated[float, number(2, 20, "The tyres' rolling resistance.")]
FrontalArea = Annotated[float, number(0.5, 15, "The frontal area.")]
NedcRegulation = Annotated[str | None, Option(metavar="NAME", help="r101 (the default) or r101-2005.")]


def coastdown(
    tables: Tables,
    mass_kg: Mass = None,
    vehicle: options.OptionalVehicle = None,
    test_mass_kg: TestMass = None,
    rotating_mass_kg: RotatingMass = None,
    temperature_c: Temperature = None,
    pressure_kpa: Pressure = None,
    wind_m_per_s: Wind = None,
    peak_wind_m_per_s: PeakWind = None,
    cross_wind_m_per_s: CrossWind = None,
    wind_5s_m_per_s: Wind5s = None,
    waive_wind: WaiveWind = False,
    instrument_drag_area_m2: Annotated[float | None, number(0, 0.5, "What instruments outside the body add.")] = None,
    reject_pair: Reject = None,
    highest_reference_kmh: Highest = None,
    matrix_family: Family = False,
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
    from cellctl.app import roadload
    from cellctl.files.tables.columns import Hints

    hints = Hints(sheet, time_column, time_unit, speed_column, speed_unit)
    measured = roadload.MeasuredVehicle(
        vehicle, regulation, mass_kg, test_mass_kg, rotating_mass_kg, highest_reference_kmh, matrix_family
    )
    readings = roadload.WeatherReadings(
        temperature_c, pressure_kpa, wind_m_per_s, peak_wind_m_per_s, cross_wind_m_per_s, wind_5s_m_per_s, waive_wind
    )
    determination = roadload.from_coastdowns(
        tables,
        hints,
        measured,
        readings,
        reject_pairs=reject_pair or (),
        instrument_drag_area_m2=instrument_drag_area_m2,
        plot=plot,
    )
    _print_road_load(determination, json)


def on_board(
    tables: Tables,
    mass_kg: Mass = None,
    vehicle: options.OptionalVehicle = None,
    test_mass_kg: TestMass = None,
    rotating_mass_kg: RotatingMass = None,
    temperature_c: Temperature = None,
    pressure_kpa: Pressure = None,
    wind_m_per_s: Wind = None,
    peak_wind_m_per_s: PeakWind = None,
    cross_wind_m_per_s: CrossWind = None,
    slope_pct: Annotated[float | None, number(-1, 1, "Of the first direction, a; positive uphill.")] = None,
    anemometer_drag_area_m2: Annotated[float, number(0, 0.5, "What one on the roof or bonnet adds.")] = 0,
    reject_pair: Reject = None,
    highest_reference_kmh: Highest = None,
    matrix_family: Family = False,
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
    from cellctl.app import roadload
    from cellctl.files.tables.columns import Hints

    hints = Hints(sheet, time_column, time_unit, speed_column, speed_unit)
    measured = roadload.MeasuredVehicle(
        vehicle, regulation, mass_kg, test_mass_kg, rotating_mass_kg, highest_reference_kmh, matrix_family
    )
    readings = roadload.WeatherReadings(
        temperature_c, pressure_kpa, wind_m_per_s, peak_wind_m_per_s, cross_wind_m_per_s
    )
    determination = roadload.from_on_board_anemometry(
        tables,
        hints,
        measured,
        readings,
        reject_pairs=reject_pair or (),
        slope_pct=slope_pct,
        anemometer_drag_area_m2=anemometer_drag_area_m2,
        plot=plot,
    )
    _print_road_load(determination, json)


def torque_meter(
    tables: Tables,
    wheel_radius_m: Annotated[float, number(0.1, 1, "The tyre's dynamic radius at 80 km/h.")],
    mass_kg: Mass = None,
    vehicle: options.OptionalVehicle = None,
    test_mass_kg: TestMass = None,
    rotating_mass_kg: RotatingMass = None,
    temperature_c: Temperature = None,
    pressure_kpa: Pressure = None,
    wind_m_per_s: Wind = None,
    peak_wind_m_per_s: PeakWind = None,
    cross_wind_m_per_s: CrossWind = None,
    wind_5s_m_per_s: Wind5s = None,
    waive_wind: WaiveWind = False,
    drag_area_m2: DragArea = None,
    drag_area_with_meters_m2: DragAreaWithMeters = None,
    reject_pair: Reject = None,
    highest_reference_kmh: Highest = None,
    matrix_family: Family = False,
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
    from cellctl.app import roadload
    from cellctl.files.tables.columns import Hints

    hints = Hints(sheet, time_column, time_unit, speed_column, speed_unit)
    measured = roadload.MeasuredVehicle(
        vehicle, regulation, mass_kg, test_mass_kg, rotating_mass_kg, highest_reference_kmh, matrix_family
    )
    readings = roadload.WeatherReadings(
        temperature_c, pressure_kpa, wind_m_per_s, peak_wind_m_per_s, cross_wind_m_per_s, wind_5s_m_per_s, waive_wind
    )
    determination = roadload.from_torque_meters(
        tables,
        hints,
        measured,
        readings,
        wheel_radius_m=wheel_radius_m,
        drag_area_m2=drag_area_m2,
        drag_area_with_meters_m2=drag_area_with_meters_m2,
        reject_pairs=reject_pair or (),
        plot=plot,
    )
    _print_road_load(determination, json)


def wind_tunnel(
    table: Annotated[Path, Argument(metavar="TABLE", help="What the flat belt or the dyno measured.")],
    drag_area_m2: DragArea = None,
    flat_belt: Annotated[bool, Option("--flat-belt", help="Measured on a flat belt, not on rollers.")] = False,
    roller_radius_m: Annotated[float | None, number(0.6, 3, "Of the dyno's rollers.")] = None,
    wheel_radius_m: Annotated[float | None, number(0.1, 1, "Half the tyre's nominal diameter.")] = None,
    tyre_share: Annotated[float, number(0, 1, "c1 of the correction for rollers; 1 unless agreed.")] = 1,
    radius_factor: Annotated[float, number(0, 2, "c2 of the correction for rollers; 0.2 unless agreed.")] = 0.2,
    dyno_f2_n_per_kmh2: Annotated[float | None, number(0, 1, "The drag simulated in decelerations.")] = None,
    mass_kg: Mass = None,
    vehicle: options.OptionalVehicle = None,
    test_mass_kg: TestMass = None,
    rotating_mass_kg: RotatingMass = None,
    temperature_c: Temperature = None,
    highest_reference_kmh: Highest = None,
    matrix_family: Family = False,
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
    from cellctl.app import roadload
    from cellctl.files.tables.columns import Hints

    hints = Hints(sheet, None, time_unit, speed_column, speed_unit)
    measured = roadload.MeasuredVehicle(
        vehicle, regulation, mass_kg, test_mass_kg, rotating_mass_kg, highest_reference_kmh, matrix_family
    )
    determination = roadload.from_wind_tunnel(
        table,
        hints,
        measured,
        drag_area_m2=drag_area_m2,
        flat_belt=flat_belt,
        roller_radius_m=roller_radius_m,
        wheel_radius_m=wheel_radius_m,
        tyre_share=tyre_share,
        radius_factor=radius_factor,
        dyno_f2_n_per_kmh2=dyno_f2_n_per_kmh2,
        temperature_c=temperature_c or (),
        plot=plot,
    )
    _print_road_load(determination, json)


def matrix_family(
    rolling_resistance_kg_per_t: Tyres,
    frontal_area_m2: FrontalArea,
    representative_test_mass_kg: Annotated[float, number(100, 20_000, "Of the vehicle that was measured.")],
    representative_rolling_resistance_kg_per_t: Tyres,
    representative_frontal_area_m2: FrontalArea,
    representative_f0_n: Annotated[float | None, number(0, 5000, "As fitted with --matrix-family.")] = None,
    representative_f2_n_per_kmh2: Annotated[float | None, number(0, 1, "Likewise.")] = None,
    representative_c0_nm: Annotated[float | None, number(0, 2000, "In place of f0, from torque meters.")] = None,
    representative_c2_nm_per_kmh2: Annotated[float | None, number(0, 1, "In place of f2.")] = None,
    wheel_radius_m: Annotated[float | None, number(0.1, 1, "With torques: the dynamic radius on the dyno.")] = None,
    vehicle: options.OptionalVehicle = None,
    test_mass_kg: TestMass = None,
    json: options.Json = False,
) -> None:
    """From the representative of a matrix family."""
    from cellctl.app import roadload

    determination = roadload.from_matrix_family(
        vehicle=vehicle,
        test_mass_kg=test_mass_kg,
        rolling_resistance_kg_per_t=rolling_resistance_kg_per_t,
        frontal_area_m2=frontal_area_m2,
        representative_test_mass_kg=representative_test_mass_kg,
        representative_rolling_resistance_kg_per_t=representative_rolling_resistance_kg_per_t,
        representative_frontal_area_m2=representative_frontal_area_m2,
        representative_f0_n=representative_f0_n,
        representative_f2_n_per_kmh2=representative_f2_n_per_kmh2,
        representative_c0_nm=representative_c0_nm,
        representative_c2_nm_per_kmh2=representative_c2_nm_per_kmh2,
        wheel_radius_m=wheel_radius_m,
    )
    _print_road_load(determination, json)


def default(
    width_m: Annotated[float, number(0.5, 4, "The vehicle's width.")],
    height_m: Annotated[float, number(0.5, 5, "The vehicle's height.")],
    vehicle: options.OptionalVehicle = None,
    test_mass_kg: TestMass = None,
    json: options.Json = False,
) -> None:
    """From mass, width and height alone."""
    from cellctl.app import roadload

    _print_road_load(roadload.from_dimensions(width_m, height_m, vehicle=vehicle, test_mass_kg=test_mass_kg), json)


def convert(
    a_lbf: Annotated[float, number(0, 1100, "The target coefficient A, not the dyno's set one.")],
    b_lbf_per_mph: Annotated[float, number(-7, 18, "B.")],
    c_lbf_per_mph2: Annotated[float, number(0, 0.5, "C.")],
    json: options.Json = False,
) -> None:
    """From US coefficients, in lbf and mph."""
    from cellctl.app import roadload

    _print_road_load(roadload.from_us_coefficients(a_lbf, b_lbf_per_mph, c_lbf_per_mph2), json)


def nedc(vehicle: options.Vehicle, regulation: NedcRegulation = None, json: options.Json = False) -> None:
    """A vehicle's inertia and road load on the NEDC."""
    from cellctl.app import roadload

    load = roadload.nedc_load(vehicle, regulation)
    target = load.target
    if json:
        print_json(
            {
                "format": "cellctl.nedc-load/1",
                "edition": load.edition.name,
                "road_load": target.load.model_dump(),
                "reference_mass_kg": load.reference_mass_kg,
                "inertia_kg": target.mass_kg,
                "origin": target.origin,
                "assumed": target.assumed,
                "unconfirmed": list(target.unconfirmed),
            }
        )
    else:
        remarks = [f"Unconfirmed: {text}" for text in target.unconfirmed]
        print(plain("\n".join([f"Reference mass: {load.reference_mass_kg:g} kg", f"Road load: {target}", *remarks])))


def nedc_coastdown(
    tables: Tables,
    vehicle: options.Vehicle,
    mass_kg: Mass = None,
    rotating_mass_kg: RotatingMass = None,
    temperature_c: Temperature = None,
    pressure_kpa: Pressure = None,
    humidity_pct: Annotated[float | None, number(0, 100, "The highest relative humidity.")] = None,
    wind_m_per_s: Wind = None,
    peak_wind_m_per_s: PeakWind = None,
    cross_wind_m_per_s: CrossWind = None,
    rolling_share: Annotated[
        list[float] | None, number(0, 1, "The manufacturer's R_R/R_T. Once for each speed, from the lowest up.")
    ] = None,
    reject_pair: Reject = None,
    regulation: NedcRegulation = None,
    speed_unit: options.SpeedUnit = None,
    speed_column: options.Column = None,
    time_unit: options.TimeUnit = None,
    time_column: options.Column = None,
    sheet: options.Sheet = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """From an electric vehicle's coastdowns (UN R101). The tables are those of coastdown."""
    from cellctl.app import roadload
    from cellctl.files.tables.columns import Hints

    hints = Hints(sheet, time_column, time_unit, speed_column, speed_unit)
    readings = roadload.WeatherReadings(
        temperature_c, pressure_kpa, wind_m_per_s, peak_wind_m_per_s, cross_wind_m_per_s
    )
    determination = roadload.from_nedc_coastdowns(
        tables,
        hints,
        vehicle,
        readings,
        regulation=regulation,
        mass_kg=mass_kg or (),
        rotating_mass_kg=rotating_mass_kg,
        humidity_pct=humidity_pct,
        rolling_share=rolling_share or (),
        reject_pairs=reject_pair or (),
        plot=plot,
    )
    _print_road_load(determination, json)


def _print_road_load(determination: "Determination", as_json: bool) -> NoReturn:
    if as_json:
        print_json(determination.model_dump(mode="json"))
    else:
        from rich.console import Console

        from cellctl.reports import roadload as wording
        from cellctl.reports.terminal import print_checks

        print(wording.title(determination), end="\n\n", flush=True)
        if table := wording.points_table(determination):
            print(*table, "", sep="\n", flush=True)
        remarks = [*determination.notes, *(f"Unconfirmed: {text}" for text in determination.unconfirmed)]
        print_checks(Console(), wording.headlines(determination), determination.verdict, determination.checks, remarks)
        print(plain("\n".join(["", *wording.block(determination)])))
    raise typer.Exit(STATUS_OF_VERDICT[determination.verdict])


METHODS: list[Callable[..., None]] = [
    coastdown,
    on_board,
    torque_meter,
    wind_tunnel,
    matrix_family,
    default,
    convert,
    nedc,
    nedc_coastdown,
]
