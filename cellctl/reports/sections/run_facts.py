"""A report's sections on what was tested, where and with what: vehicle, run, instruments, amendments and digest."""

from cellctl.errors import VehicleKeyError
from cellctl.model.vehicle import RoadLoad, Vehicle
from cellctl.record.amendments import as_amended, describe
from cellctl.record.reader import Record
from cellctl.record.schema import StoredCalibration
from cellctl.regulations import Edition
from cellctl.regulations.families import NEDC, WLTP
from cellctl.reports.render.document import Bullets, Cell, Note, Pairs, Section, Table
from cellctl.reports.wording import with_unit
from cellctl.roadload.target import reference_mass_kg, target_of


def sections(record: Record) -> list[Section]:
    start = record.start
    devices = Table.of_text(("Device", "Identity"), [list(identity) for identity in record.identities.items()])
    calibrations = Table.of_text(
        ("Item", "Status at the start", "Last done", "Instrument", "Source"),
        [_calibration(item, standing) for item, standing in (start.calibrations or {}).items()],
    )
    amendments = Bullets([describe(amendment) for amendment in record.amendments]) or Note("None.", muted=False)
    proof = Note("cellctl verify proves that the record is unchanged, and that its results follow from it.")
    return [
        Section("Run", [Pairs(facts(record))]),
        Section("Instruments", [devices]),
        Section("Calibration", [calibrations]),
        Section("Amendments", [amendments]),
        Section("Record", [Pairs({"Samples": str(record.sample_count), "Record digest": record.digest}), proof]),
    ]


def without_record(name: str, digest: str) -> Section:
    lacking = Note("This report rests on a hand-off alone, which holds no instruments and cannot be proven unchanged.")
    return Section("Source", [Pairs({"Hand-off": name, "SHA-256 of the file": digest}), lacking])


def facts(record: Record) -> dict[str, str | None]:
    start, setting = as_amended(record), record.start.dyno_setting
    checksum = start.cycle.checksum if start.cycle else None
    return {
        "Run": start.run,
        "Cell": start.cell_settings.name,
        "Begun (UTC)": start.utc[:19].replace("T", " "),
        "Ended": ": ".join(filter(None, [record.stop.ended, record.stop.reason])) if record.stop else None,
        "Operator": start.operator,
        "Odometer": None if start.odometer_km is None else f"{start.odometer_km:.10g} km",
        "After": start.after.run if start.after else None,
        "Dyno at the start": None
        if setting is None
        else f"{setting.f0_n:.1f} N, {setting.f1_n_per_kmh:.3f} N/(km/h), "
        f"{setting.f2_n_per_kmh2:.5f} N/(km/h)², inertia {setting.inertia_kg:.0f} kg",
        "Cycle checksum": None if checksum is None else f"{checksum:.1f}",
        "Software": start.software,
        **{name.capitalize(): text for name, text in start.readiness.items() if "waived" in text},
    }


def _calibration(item: str, standing: StoredCalibration) -> list[str | Cell]:
    last = standing.last or {}
    instrument = ", ".join(filter(None, [last.get("make"), last.get("serial_number")]))
    source = ", by ".join(filter(None, [last.get("source"), last.get("by")]))
    status = Cell(standing.status, "good" if standing.holds else "bad")
    return [item, status, last.get("day", "never"), instrument or "-", source]


def _coefficients(load: RoadLoad | None) -> str | None:
    if load is None:
        return None
    return f"{load.f0_n:g} N, {load.f1_n_per_kmh:g} N/(km/h), {load.f2_n_per_kmh2:g} N/(km/h)²"


def _wltp_load(vehicle: Vehicle, edition: Edition) -> dict[str, str | None]:
    return {"Test mass": with_unit(vehicle.test_mass_kg, "kg"), "Road load": _coefficients(vehicle.road_load)}


def _nedc_load(vehicle: Vehicle, edition: Edition) -> dict[str, str | None]:
    try:
        return {"Reference mass": f"{reference_mass_kg(vehicle):g} kg", "Road load": str(target_of(vehicle, edition))}
    except VehicleKeyError:
        return {}


LOAD_FACTS = {WLTP: _wltp_load, NEDC: _nedc_load}


def vehicle(vehicle: Vehicle, edition: Edition) -> Section:
    fuel = vehicle.fuel
    rows = {
        "Name": vehicle.name,
        "Id": vehicle.id,
        "Category": vehicle.category,
        "Powertrain": vehicle.powertrain and vehicle.powertrain.upper(),
        "Gearbox": vehicle.gearbox.type if vehicle.gearbox else None,
        "Rated power": with_unit(vehicle.rated_power_kw, "kW"),
        **LOAD_FACTS[edition.family](vehicle, edition),
        "Dyno setting": _coefficients(vehicle.dyno_setting),
        "Fuel": fuel.type.upper() if fuel else None,
        "Fuel density": with_unit(fuel.density_kg_per_l if fuel else None, "kg/l"),
        "Batteries": ", ".join(
            f"{name} ({battery.nominal_voltage_v:g} V)" for name, battery in vehicle.batteries.items()
        ),
    }
    return Section("Vehicle", [Pairs(rows)])
