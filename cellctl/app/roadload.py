"""Gathers what `cellctl roadload` was told, and shows what it found."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import NoReturn

import typer

from cellctl import regulations
from cellctl.cli.output import STATUS_OF_VERDICT, plain, print_json
from cellctl.cycles.applicable import applicable_cycle, for_edition
from cellctl.cycles.library import named_cycle
from cellctl.errors import InputError, VehicleKeyError
from cellctl.files.vehicle import naming_file, read_vehicle
from cellctl.model.vehicle import Vehicle, need
from cellctl.reports import roadload as wording
from cellctl.roadload.basics import reference_speeds_kmh
from cellctl.roadload.conditions import Setup, Weather
from cellctl.roadload.nedc_coastdown import specified_speeds_kmh
from cellctl.roadload.result import Determination, plausibility_check
from cellctl.roadload.runs import Stretch
from cellctl.roadload.target import reference_mass_kg


def needed_test_mass_kg(vehicle_name: str | None, given_kg: float | None) -> float:
    vehicle = read_vehicle(vehicle_name) if vehicle_name else Vehicle()
    if mass_kg := given_kg or vehicle.test_mass_kg:
        return mass_kg
    raise InputError("--test-mass-kg: missing. Give it, or a --vehicle with test_mass_kg")


def setup_of(
    vehicle_name: str | None,
    regulation: str | None,
    masses_kg: Sequence[float] | None,
    test_mass_kg: float | None,
    rotating_kg: float | None,
    highest_kmh: float | None,
    matrix_family: bool,
    notes: list[str],
) -> Setup:
    edition = regulations.edition(regulation or regulations.DEFAULT)
    if not edition.family.has_road_load_methods:
        raise InputError(f"--regulation {regulation}: this method is the WLTP's. Use cellctl roadload nedc-coastdown")
    vehicle = read_vehicle(vehicle_name) if vehicle_name else Vehicle()
    weighed_kg = fmean(masses_kg) if masses_kg else None
    if not (test_mass_kg := test_mass_kg or vehicle.test_mass_kg):
        if not weighed_kg:
            raise InputError("--mass-kg: missing. Give the vehicle's mass as weighed, such as --mass-kg 1500")
        test_mass_kg = weighed_kg
        notes.append("The road load is that of the mass as weighed. For another, give --test-mass-kg")
    if rotating_kg is None and (vehicle.rotating_mass_kg or vehicle.mass_in_running_order_kg):
        rotating_kg = vehicle.rotating_kg()
    if highest_kmh and highest_kmh % 10:
        raise InputError(f"--highest-reference-kmh: should be a multiple of 10, not {highest_kmh:g}")
    try:
        cycle, known = applicable_cycle(vehicle, edition), True
    except VehicleKeyError:
        cycle, known = for_edition(named_cycle("wltc-3b"), edition), bool(highest_kmh)
    top_kmh = highest_kmh - 1 if highest_kmh else float(cycle.speed_kmh.max())
    if len(references_kmh := reference_speeds_kmh(top_kmh, vehicle.max_speed_kmh)) < 3:
        raise InputError(f"{vehicle_name}: max_speed_kmh: leaves fewer than the three reference speeds of a fit")
    start_kg = masses_kg[0] if masses_kg else None
    return Setup(edition, test_mass_kg, weighed_kg, rotating_kg, references_kmh, known, matrix_family, start_kg)


def nedc_edition(regulation: str | None) -> regulations.Edition:
    suited = [name for name, each in regulations.EDITIONS.items() if each.family.has_specified_speed_coastdown]
    if (edition := regulations.edition(regulation or suited[0])).name not in suited:
        raise InputError(f"--regulation {regulation}: this method is for the NEDC. Use {' or '.join(suited)}")
    return edition


def nedc_setup_of(
    vehicle_name: str, regulation: str | None, masses_kg: Sequence[float] | None, rotating_kg: float | None
) -> Setup:
    edition, vehicle = nedc_edition(regulation), read_vehicle(vehicle_name)
    with naming_file(vehicle_name):
        test_mass_kg = reference_mass_kg(vehicle)
        speeds_kmh = specified_speeds_kmh(need(vehicle.max_speed_kmh, "max_speed_kmh"))
        if len(speeds_kmh) < 3:
            raise VehicleKeyError("max_speed_kmh: leaves fewer than the three specified speeds of a fit")
    rotating_kg = vehicle.rotating_mass_kg if rotating_kg is None else rotating_kg
    weighed_kg, start_kg = (fmean(masses_kg), masses_kg[0]) if masses_kg else (None, None)
    return Setup(edition, test_mass_kg, weighed_kg, rotating_kg, speeds_kmh, start_kg=start_kg)


def weather_of(
    stretches: Sequence[Stretch],
    temperatures_c: Sequence[float] | None,
    pressure_kpa: float | None,
    winds_m_per_s: Sequence[float] | None,
    peak_m_per_s: float | None,
    cross_m_per_s: float | None,
    waive_wind: bool = False,
    wind_5s_m_per_s: float | None = None,
) -> Weather:
    if winds_m_per_s and peak_m_per_s is not None and peak_m_per_s < max(winds_m_per_s):
        raise InputError("--peak-wind-m-per-s: is below --wind-m-per-s, the mean. Are they swapped?")
    winds = tuple(winds_m_per_s or ())
    weather = Weather((), None, pressure_kpa, winds, peak_m_per_s, cross_m_per_s, waive_wind, wind_5s_m_per_s)
    logged = [each.channels["temperature_c"] for each in stretches if "temperature_c" in each.channels]
    if logged and temperatures_c:
        raise InputError("--temperature-c: the table has temperatures too. Give one or the other")
    if logged:
        extremes_c = float(min(each.min() for each in logged)), float(max(each.max() for each in logged))
        return replace(weather, temperatures_c=extremes_c, temperature_c=fmean(each.mean() for each in logged))
    if temperatures_c:
        return replace(weather, temperatures_c=tuple(temperatures_c), temperature_c=fmean(temperatures_c))
    return weather


@contextmanager
def naming_tables(paths: Sequence[Path]) -> Iterator[None]:
    """Add the files' names to the complaints of code that knows only their data."""
    try:
        yield
    except InputError as error:
        if str(error).startswith("--"):
            raise
        raise InputError(f"{', '.join(map(str, paths))}: {error}") from None


def present(found: Determination, as_json: bool, plot: Path | None = None, notes: Sequence[str] = ()) -> NoReturn:
    checks = [*found.checks, plausibility_check(found.road_load)]
    found = found.model_copy(update={"checks": checks, "notes": [*notes, *found.notes]})
    if plot:
        from cellctl.reports.render.roadload_plot import save_fit

        save_fit(found, plot)
    if as_json:
        print_json(found.model_dump(mode="json"))
    else:
        from rich.console import Console

        from cellctl.reports.terminal import print_checks

        table = wording.points_table(found)
        print("\n".join([wording.title(found), "", *table, *[""] * bool(table)]), flush=True)
        remarks = [*found.notes, *(f"Unconfirmed: {each}" for each in found.unconfirmed)]
        print_checks(Console(), wording.headlines(found), found.verdict, found.checks, remarks)
        print(plain("\n".join(["", *wording.block(found)])))
    raise typer.Exit(STATUS_OF_VERDICT[found.verdict])
