"""Determining a road load, by each of the regulations' methods. With `plot`, a method draws its fit too."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean

from cellctl import regulations
from cellctl.cycles.applicable import applicable_cycle, for_edition
from cellctl.cycles.library import named_cycle
from cellctl.errors import FieldError, FieldsError, InputError, VehicleKeyError
from cellctl.files.roadload import read_belt, read_coastdowns, read_torques
from cellctl.files.tables.columns import Hints
from cellctl.files.vehicle import naming_file, read_vehicle
from cellctl.model.vehicle import Vehicle, need
from cellctl.regulations import Edition
from cellctl.roadload import calculated, coastdown, nedc_coastdown, on_board, torque_meter, wind_tunnel
from cellctl.roadload.basics import reference_speeds_kmh
from cellctl.roadload.conditions import Setup, Weather
from cellctl.roadload.result import Curve, Determination, listed, plausibility_check
from cellctl.roadload.runs import Stretch
from cellctl.roadload.target import Target, reference_mass_kg, target_of


@dataclass(frozen=True)
class MeasuredVehicle:
    """What is known of the vehicle that was measured. A value that is given replaces its file's."""

    vehicle: str | None = None
    regulation: str | None = None
    mass_kg: Sequence[float] | None = None  # as weighed: once, or before and after
    test_mass_kg: float | None = None
    rotating_mass_kg: float | None = None
    highest_reference_kmh: float | None = None
    matrix_family: bool = False


@dataclass(frozen=True)
class WeatherReadings:
    temperature_c: Sequence[float] | None = None
    pressure_kpa: float | None = None
    wind_m_per_s: Sequence[float] | None = None  # the mean: once, or for each side of an oval
    peak_wind_m_per_s: float | None = None
    cross_wind_m_per_s: float | None = None
    wind_5s_m_per_s: float | None = None
    waive_wind_correction: bool = False


@dataclass(frozen=True)
class NedcLoad:
    edition: Edition
    reference_mass_kg: float
    target: Target


def from_coastdowns(
    tables: Sequence[Path],
    hints: Hints,
    measured: MeasuredVehicle,
    readings: WeatherReadings,
    *,
    reject_pairs: Sequence[str] = (),
    instrument_drag_area_m2: float | None = None,
    plot: Path | None = None,
) -> Determination:
    """Determine the road load from coastdowns on a track, with stationary anemometry."""
    notes: list[str] = []
    setup = _wltp_setup(measured, notes)
    parts = read_coastdowns(tables, hints, notes)
    weather = _weather(readings, [part.stretch for part in parts])
    with _naming_tables(tables):
        determination = coastdown.determine(parts, setup, weather, reject_pairs, instrument_drag_area_m2)
    return _finish(determination, notes, plot)


def from_on_board_anemometry(
    tables: Sequence[Path],
    hints: Hints,
    measured: MeasuredVehicle,
    readings: WeatherReadings,
    *,
    reject_pairs: Sequence[str] = (),
    slope_pct: float | None = None,
    anemometer_drag_area_m2: float = 0,
    plot: Path | None = None,
) -> Determination:
    """Determine the road load from coastdowns with an anemometer on board."""
    notes: list[str] = []
    setup = _wltp_setup(measured, notes)
    parts = read_coastdowns(tables, hints, notes, on_board=True)
    weather = _weather(readings, [part.stretch for part in parts])
    with _naming_tables(tables):
        determination = on_board.determine(parts, setup, weather, reject_pairs, slope_pct, anemometer_drag_area_m2)
    return _finish(determination, notes, plot)


def from_torque_meters(
    tables: Sequence[Path],
    hints: Hints,
    measured: MeasuredVehicle,
    readings: WeatherReadings,
    *,
    wheel_radius_m: float,
    drag_area_m2: float | None = None,
    drag_area_with_meters_m2: float | None = None,
    reject_pairs: Sequence[str] = (),
    plot: Path | None = None,
) -> Determination:
    """Determine the road load from wheel torques at steady speeds."""
    areas_m2 = (drag_area_m2, drag_area_with_meters_m2) if drag_area_m2 and drag_area_with_meters_m2 else None
    if not areas_m2 and (drag_area_m2 or drag_area_with_meters_m2):
        raise FieldsError("{drag_area_m2} and {drag_area_with_meters_m2}: give both")
    notes: list[str] = []
    setup = _wltp_setup(measured, notes)
    stretches = read_torques(tables, hints, notes)
    weather = _weather(readings, stretches)
    with _naming_tables(tables):
        determination = torque_meter.determine(stretches, setup, weather, wheel_radius_m, areas_m2, reject_pairs)
    return _finish(determination, notes, plot)


def from_wind_tunnel(
    table: Path,
    hints: Hints,
    measured: MeasuredVehicle,
    *,
    drag_area_m2: float | None = None,
    flat_belt: bool = False,
    roller_radius_m: float | None = None,
    wheel_radius_m: float | None = None,
    tyre_share: float = 1,
    radius_factor: float = 0.2,
    dyno_f2_n_per_kmh2: float | None = None,
    temperature_c: Sequence[float] = (),
    plot: Path | None = None,
) -> Determination:
    """Determine the road load from a wind tunnel's drag, and the forces on a flat belt or a dyno."""
    rollers = None
    if wheel_radius_m and roller_radius_m:
        rollers = wind_tunnel.Rollers(wheel_radius_m, roller_radius_m, tyre_share, radius_factor)
    if flat_belt == bool(rollers) or (flat_belt and roller_radius_m):
        raise FieldsError("{flat_belt}: give either that, or both {roller_radius_m} and {wheel_radius_m}")
    notes: list[str] = []
    setup = _wltp_setup(measured, notes)
    columns = read_belt(table, hints, notes)
    if bool(drag_area_m2) == ("drag_area_m2" in columns):
        raise FieldError("drag_area_m2", f"give either that, or a column drag_area_m2 in {table}")
    if ("time_s" in columns) != (dyno_f2_n_per_kmh2 is not None):
        raise FieldError("dyno_f2_n_per_kmh2", "goes with times of deceleration, and only those. Give 0 for no drag")
    forces_n, checks = (
        wind_tunnel.deceleration_forces_n(columns["time_s"], setup, dyno_f2_n_per_kmh2 or 0)
        if "time_s" in columns
        else (columns["force_n"], [])
    )
    areas_m2 = {speed_kmh: drag_area_m2 or fmean(columns["drag_area_m2"][speed_kmh]) for speed_kmh in forces_n}
    with _naming_tables([table]):
        determination = wind_tunnel.determine(forces_n, areas_m2, setup, temperature_c, rollers, checks)
    return _finish(determination, notes, plot)


def from_matrix_family(
    *,
    vehicle: str | None = None,
    test_mass_kg: float | None = None,
    rolling_resistance_kg_per_t: float,
    frontal_area_m2: float,
    representative_test_mass_kg: float,
    representative_rolling_resistance_kg_per_t: float,
    representative_frontal_area_m2: float,
    representative_f0_n: float | None = None,
    representative_f2_n_per_kmh2: float | None = None,
    representative_c0_nm: float | None = None,
    representative_c2_nm_per_kmh2: float | None = None,
    wheel_radius_m: float | None = None,
) -> Determination:
    """Calculate a member's road load from the forces, or else the torques, of its family's representative."""
    forces = representative_f0_n, representative_f2_n_per_kmh2
    torques = representative_c0_nm, representative_c2_nm_per_kmh2, wheel_radius_m
    match (*forces, *torques):
        case ((float() | int()) as f0, (float() | int()) as f2, None, None, None):
            tested = Curve.of((f0, 0, f2))
        case (None, None, (float() | int()) as c0, (float() | int()) as c2, (float() | int()) as radius_m):
            tested = calculated.force_curve((c0, 0, c2), radius_m)
        case _:
            raise FieldsError(
                "{representative_f0_n} and {representative_f2_n_per_kmh2}: give both, or else "
                "{representative_c0_nm}, {representative_c2_nm_per_kmh2} and {wheel_radius_m}"
            )
    member = calculated.Member(_test_mass_kg(vehicle, test_mass_kg), rolling_resistance_kg_per_t, frontal_area_m2)
    representative = calculated.Member(
        representative_test_mass_kg, representative_rolling_resistance_kg_per_t, representative_frontal_area_m2
    )
    return _finish(calculated.matrix_family(member, representative, tested, wheel_radius_m))


def from_dimensions(
    width_m: float, height_m: float, *, vehicle: str | None = None, test_mass_kg: float | None = None
) -> Determination:
    """Calculate the default road load."""
    return _finish(calculated.default(_test_mass_kg(vehicle, test_mass_kg), width_m, height_m))


def from_us_coefficients(a_lbf: float, b_lbf_per_mph: float, c_lbf_per_mph2: float) -> Determination:
    return _finish(calculated.from_us_units(a_lbf, b_lbf_per_mph, c_lbf_per_mph2))


def nedc_load(vehicle: str, regulation: str | None = None) -> NedcLoad:
    """Return a vehicle's inertia and road load on the NEDC."""
    edition, car = _nedc_edition(regulation), read_vehicle(vehicle)
    with naming_file(vehicle):
        target = target_of(car, edition)
        return NedcLoad(edition, reference_mass_kg(car), target)


def from_nedc_coastdowns(
    tables: Sequence[Path],
    hints: Hints,
    vehicle: str,
    readings: WeatherReadings,
    *,
    regulation: str | None = None,
    mass_kg: Sequence[float] = (),
    rotating_mass_kg: float | None = None,
    humidity_pct: float | None = None,
    rolling_share: Sequence[float] = (),
    reject_pairs: Sequence[str] = (),
    plot: Path | None = None,
) -> Determination:
    """Determine an electric vehicle's road load from its coastdowns, under UN R101."""
    setup = _nedc_setup(vehicle, regulation, mass_kg, rotating_mass_kg)
    if rolling_share and len(rolling_share) != len(setup.references_kmh):
        raise FieldError("rolling_share", f"give one for each of {listed(setup.references_kmh)}")
    shares = dict(zip(setup.references_kmh, rolling_share, strict=False))
    notes: list[str] = []
    parts = read_coastdowns(tables, hints, notes)
    weather = _weather(readings, [part.stretch for part in parts])
    with _naming_tables(tables):
        determination = nedc_coastdown.determine(parts, setup, weather, reject_pairs, humidity_pct, shares)
    return _finish(determination, notes, plot)


def _test_mass_kg(vehicle_name: str | None, given_kg: float | None) -> float:
    vehicle = read_vehicle(vehicle_name) if vehicle_name else Vehicle()
    if mass_kg := given_kg or vehicle.test_mass_kg:
        return mass_kg
    raise FieldsError("{test_mass_kg}: missing. Give it, or a {vehicle} with test_mass_kg")


def _wltp_setup(measured: MeasuredVehicle, notes: list[str]) -> Setup:
    edition = regulations.edition(measured.regulation or regulations.DEFAULT)
    if not edition.family.has_road_load_methods:
        problem = "this method is the WLTP's. Use cellctl roadload nedc-coastdown"
        raise FieldError("regulation", problem, measured.regulation)
    vehicle = read_vehicle(measured.vehicle) if measured.vehicle else Vehicle()
    weighed_kg, start_kg = (fmean(measured.mass_kg), measured.mass_kg[0]) if measured.mass_kg else (None, None)
    if not (test_mass_kg := measured.test_mass_kg or vehicle.test_mass_kg):
        if not weighed_kg:
            raise FieldsError("{mass_kg}: missing. Give the vehicle's mass as weighed, such as {mass_kg} 1500")
        test_mass_kg = weighed_kg
        notes.append("The road load is that of the mass as weighed. For another, give --test-mass-kg")
    rotating_kg, highest_kmh = measured.rotating_mass_kg, measured.highest_reference_kmh
    if rotating_kg is None and (vehicle.rotating_mass_kg or vehicle.mass_in_running_order_kg):
        rotating_kg = vehicle.rotating_kg()
    if highest_kmh and highest_kmh % 10:
        raise FieldError("highest_reference_kmh", f"should be a multiple of 10, not {highest_kmh:g}")
    try:
        cycle, top_is_known = applicable_cycle(vehicle, edition), True
    except VehicleKeyError:
        cycle, top_is_known = for_edition(named_cycle("wltc-3b"), edition), bool(highest_kmh)
    top_kmh = highest_kmh - 1 if highest_kmh else float(cycle.speed_kmh.max())
    if len(references_kmh := reference_speeds_kmh(top_kmh, vehicle.max_speed_kmh)) < 3:
        raise InputError(f"{measured.vehicle}: max_speed_kmh: leaves fewer than the three reference speeds of a fit")
    return Setup(
        edition, test_mass_kg, weighed_kg, rotating_kg, references_kmh, top_is_known, measured.matrix_family, start_kg
    )


def _nedc_edition(regulation: str | None) -> Edition:
    suited = [name for name, edition in regulations.EDITIONS.items() if edition.family.has_specified_speed_coastdown]
    edition = regulations.edition(regulation or suited[0])
    if edition.name not in suited:
        raise FieldError("regulation", f"this method is for the NEDC. Use {' or '.join(suited)}", regulation)
    return edition


def _nedc_setup(
    vehicle_name: str, regulation: str | None, masses_kg: Sequence[float], rotating_kg: float | None
) -> Setup:
    edition, vehicle = _nedc_edition(regulation), read_vehicle(vehicle_name)
    with naming_file(vehicle_name):
        test_mass_kg = reference_mass_kg(vehicle)
        speeds_kmh = nedc_coastdown.specified_speeds_kmh(need(vehicle.max_speed_kmh, "max_speed_kmh"))
        if len(speeds_kmh) < 3:
            raise VehicleKeyError("max_speed_kmh: leaves fewer than the three specified speeds of a fit")
    rotating_kg = vehicle.rotating_mass_kg if rotating_kg is None else rotating_kg
    weighed_kg, start_kg = (fmean(masses_kg), masses_kg[0]) if masses_kg else (None, None)
    return Setup(edition, test_mass_kg, weighed_kg, rotating_kg, speeds_kmh, start_kg=start_kg)


def _weather(readings: WeatherReadings, stretches: Sequence[Stretch]) -> Weather:
    """Complete the readings with the temperatures that the tables have logged."""
    winds_m_per_s, peak_m_per_s = tuple(readings.wind_m_per_s or ()), readings.peak_wind_m_per_s
    if winds_m_per_s and peak_m_per_s is not None and peak_m_per_s < max(winds_m_per_s):
        raise FieldsError("{peak_wind_m_per_s}: is below {wind_m_per_s}, the mean. Are they swapped?")
    weather = Weather(
        (),
        None,
        readings.pressure_kpa,
        winds_m_per_s,
        peak_m_per_s,
        readings.cross_wind_m_per_s,
        readings.waive_wind_correction,
        readings.wind_5s_m_per_s,
    )
    entered_c = readings.temperature_c
    logs_c = [stretch.channels["temperature_c"] for stretch in stretches if "temperature_c" in stretch.channels]
    if logs_c and entered_c:
        raise FieldError("temperature_c", "the table has temperatures too. Give one or the other")
    if logs_c:
        extremes_c = float(min(log.min() for log in logs_c)), float(max(log.max() for log in logs_c))
        return replace(weather, temperatures_c=extremes_c, temperature_c=fmean(log.mean() for log in logs_c))
    if entered_c:
        return replace(weather, temperatures_c=tuple(entered_c), temperature_c=fmean(entered_c))
    return weather


@contextmanager
def _naming_tables(tables: Sequence[Path]) -> Iterator[None]:
    """Put the tables' names before the complaints about their data. One about a field is not the tables' fault."""
    try:
        yield
    except (FieldError, FieldsError):
        raise
    except InputError as error:
        raise InputError(f"{', '.join(map(str, tables))}: {error}") from None


def _finish(determination: Determination, notes: Sequence[str] = (), plot: Path | None = None) -> Determination:
    """Add the check that every method shares and the notes on the input, and draw the fit if that is wanted."""
    checks = [*determination.checks, plausibility_check(determination.road_load)]
    determination = determination.model_copy(update={"checks": checks, "notes": [*notes, *determination.notes]})
    if plot:
        from cellctl.reports.render.roadload_plot import save_fit  # slow to import

        save_fit(determination, plot)
    return determination
