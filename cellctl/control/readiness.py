"""Whether the cell may start a run, item by item."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from cellctl.control import span_gases
from cellctl.control.cell import STANDSTILL_KMH, Cell
from cellctl.control.clock import until
from cellctl.control.job import Job
from cellctl.devices import AnalyserReading, DynoReading
from cellctl.files.cell import DynoSection, WatchedSection
from cellctl.files.register import Entry, Standing, standings
from cellctl.model.check import Check
from cellctl.model.evidence import Evidence, Extremes, Preparation
from cellctl.model.gases import GASES
from cellctl.model.words import device_title
from cellctl.record.writer import free_bytes
from cellctl.regulations import Edition
from cellctl.regulations.calibration import CALIBRATIONS
from cellctl.results.checks import battery_sensors, cvs_flow
from cellctl.results.checks.driving import ambient_checks
from cellctl.results.checks.preparation import for_vehicle, preparation_checks
from cellctl.results.formulas.humidity import specific_humidity_g_per_kg

FIRST_ANSWER_S = 6.0
LEAST_FREE_MB = 200
STILL_FLOW_M3_PER_MIN = 0.5
OVERRIDING = "See cellctl calibration, or override with a reason (--override), which leaves the test unverified"
OVERRIDING_A_CYLINDER = "See cellctl span-gas, or override with a reason, which leaves the test unverified"
PREPARING_AGAIN = "Precondition and soak the vehicle again, or override with a reason, which leaves the test unverified"
ENTERING = "For a vehicle that was prepared elsewhere, give --soak-h; --override starts it all the same"
ENTERED = "A drive or a log that is known here stands over what is entered; --override starts it all the same"
SAFETY_INPUTS = {
    "emergency_stop": "the emergency stop is pressed",
    "guard_open": "a guard is open",
    "gas_alarm": "the gas alarm is on",
    "fire_alarm": "the fire alarm is on",
}


@dataclass(frozen=True)
class Item:
    """One line of the checklist before a run."""

    name: str
    ready: bool
    text: str


async def first_answers(cell: Cell, names: Sequence[str]) -> None:
    """Wait a few seconds at most for each of these devices to give a reading, and to do so fast enough."""
    devices = [cell.devices[name] for name in names]
    await until(lambda: all(device.reading and not device.slowness for device in devices), FIRST_ANSWER_S)


def tripped_inputs(dyno: DynoReading) -> list[str]:
    return [text for name, text in SAFETY_INPUTS.items() if getattr(dyno, name)]


def readiness(cell: Cell, job: Job) -> list[Item]:
    """List all that this job needs of the cell and the vehicle, each item ready or not."""
    edition = job.edition if job.procedure.is_test else None
    items = [*device_items(cell, job.needed_devices), *start_items(cell, edition), disk_item(job.folder)]
    if job.interrupted:  # the narrower limit on the temperature is for a test's first start alone
        items = [item for item in items if item.name != "start temperature"]
    items += sensor_items(cell, job)
    if job.procedure.is_test and job.regulated:
        item = calibration_item(cell, job.register, job.needed_devices)
        ready = item.ready or bool(job.override)
        items.append(Item(item.name, ready, item.text if ready else f"{item.text}. {OVERRIDING}"))
        if not job.dyno_setting.regulated and not job.override:
            items.append(Item("dyno setting", False, f"{_unwarmed(job)}. Use cellctl run set-dyno, or --override"))
    if "analyser" in job.needed_devices:
        items += span_gas_items(cell, job.register, job.override)
    if doubt := _history_doubt(job):
        items.append(Item("history", bool(job.override), doubt if job.override else f"{doubt}. {PREPARING_AGAIN}"))
    for check in soak_checks(cell, job):
        subject, _, text = check.message.partition(": ")
        ready = check.status != "fail" or bool(job.override)
        advice = ENTERED if "soak_h" in job.entered else ENTERING
        items.append(Item(subject.lower(), ready, text if ready else f"{text}. {advice}"))
    if job.dyno_setting.simulated and not cell.simulated and not job.procedure.finds_setting:
        items.append(Item("dyno setting", False, f"{job.dyno_setting.source} was simulated. Use cellctl run set-dyno"))
    return items


def span_gas_items(cell: Cell, register: Sequence[Entry], override: str | None = None) -> list[Item]:
    """Hold the bench's span gases against the register. Only an expired certificate can be overridden."""
    if cell.analyser.identity is None:
        return []
    if faults := list(span_gases.faults(cell.analyser.driver, register)):
        return [Item("span gases", False, f"{'; '.join(faults)}. See cellctl span-gas")]
    if expired := span_gases.expired(cell.analyser.driver, register):
        text = "; ".join(expired)
        return [Item("span gases", bool(override), text if override else f"{text}. {OVERRIDING_A_CYLINDER}")]
    return []


def _history_doubt(job: Job) -> str | None:
    return job.history_doubt if job.procedure.needs_soak and job.regulated else None


def soak_checks(cell: Cell, job: Job) -> list[Check]:
    """Check the preconditioning and the soak as if the test began this moment."""
    if not (job.procedure.needs_soak and job.regulated) or job.interrupted:
        return []
    preparation = Preparation.model_validate(job.history.as_of(cell.now()).for_handoff())
    return preparation_checks(preparation, job.vehicle.has_engine, for_vehicle(job.edition, job.procedure, job.vehicle))


def calibrations(cell: Cell, register: list[Entry], devices: Collection[str]) -> list[Standing]:
    """Return how the calibrations of these devices stand today."""
    of_cell = standings(cell.file, register, date.today(), cell.simulated)
    return [standing for standing in of_cell if CALIBRATIONS[standing.item].device in devices]


def calibration_item(cell: Cell, register: list[Entry], devices: Collection[str] | None = None) -> Item:
    """Sum the calibrations up in one item, which is ready if they all hold."""
    of_devices = calibrations(cell, register, cell.devices if devices is None else devices)
    texts = []
    for status in ("failed", "overdue", "never done", "due soon"):
        if names := [standing.item for standing in of_devices if standing.status == status]:
            texts.append(f"{status}: {', '.join(names)}")
    return Item("calibration", all(standing.holds for standing in of_devices), "; ".join(texts) or "all current")


def overrides(cell: Cell, job: Job) -> list[str]:
    """List what was overridden, which leaves a regulated test unverified however well it is run."""
    expired = span_gases.expired(cell.analyser.driver, job.register) if "analyser" in job.needed_devices else []
    cylinders = [f"span gas ({text}), because: {job.override}" for text in expired]
    if not (job.procedure.is_test and job.regulated):
        return cylinders
    item = calibration_item(cell, job.register, job.needed_devices)
    lacks = _that_apply(
        (f"calibration ({item.text})", not item.ready),
        (f"dyno setting ({_unwarmed(job)})", not job.dyno_setting.regulated),
    )
    if doubt := _history_doubt(job):
        lacks.append(f"history ({doubt})")
    return [f"{lack}, because: {job.override}" for lack in lacks] + cylinders


def _unwarmed(job: Job) -> str:
    return f"{job.dyno_setting.source} found it without the regulation's warm-up"


def problems(items: Sequence[Item]) -> str:
    """Describe the items that are not ready. The text is empty if all are."""
    return "; ".join(f"{device_title(item.name)}: {item.text}" for item in items if not item.ready)


def device_items(cell: Cell, names: Sequence[str]) -> Iterator[Item]:
    """Yield whether these devices answer in time, the watchdogs are armed and the fan's drive can be commanded."""
    for name in names:
        device = cell.devices[name]
        if device.reading is None or device.identity is None:
            yield Item(name, False, device.error or "no answer yet")
        elif slowness := device.slowness:
            yield Item(name, False, slowness)
        else:
            yield Item(name, True, device.identity.text)
    if "analyser" in names and (gases := cell.analyser.reading) and gases.errors:
        yield Item("analyser errors", False, analyser_errors(gases))
    yield from watchdog_items(cell)
    if fan := cell.fan.reading:
        faults = _that_apply(("tripped; reset it at the drive", fan.tripped), ("in local control", not fan.remote))
        yield _item("fan drive", faults, "in remote control")


def analyser_errors(reading: AnalyserReading) -> str:
    gases_by_error: dict[str, list[str]] = {}
    for gas, error in reading.errors.items():
        gases_by_error.setdefault(error, []).append(GASES[gas].title)
    return "; ".join(f"the bench reports {error} for {', '.join(gases)}" for error, gases in gases_by_error.items())


def watchdog_items(cell: Cell) -> Iterator[Item]:
    for name, device in cell.devices.items():
        if isinstance(section := cell.file.devices[name], WatchedSection) and (reading := device.reading):
            if reading.watchdog_tripped:
                yield Item(f"{name} watchdog", False, "tripped; reset it at the cell")
            elif reading.watchdog_armed:
                yield Item(f"{name} watchdog", True, "armed")
            elif isinstance(section, DynoSection) and section.set_by_hand:
                yield Item(f"{name} watchdog", True, "none is needed: it is set by hand")
            elif section.watchdog_waiver:
                yield Item(f"{name} watchdog", True, f"not armed, and waived: {section.watchdog_waiver}")
            else:
                yield Item(f"{name} watchdog", False, f"not armed. Arm it, or give a watchdog_waiver under [{name}]")


def start_items(cell: Cell, edition: Edition | None) -> Iterator[Item]:
    """Yield what must still hold at the start signal. With an edition, also its conditions for a cold start."""
    if dyno := cell.dyno.reading:
        yield _item("safety circuit", [f"{text}; reset it at the cell" for text in tripped_inputs(dyno)], "closed")
        faults = _that_apply(
            (f"turning at {dyno.speed_kmh:.1f} km/h", abs(dyno.speed_kmh) >= STANDSTILL_KMH),
            ("the brake is on", dyno.brake_on),
            ("the lift is up", dyno.lift_up),
        )
        yield _item("rollers", faults, "at rest and free")
        if edition:
            running = cell.engine_running
            state = "off" if running is False else "no signal tells whether it runs"
            yield _item("engine", ["running, where the test starts cold"] if running else [], state)
    if edition and (air := cell.ambient.reading):
        humidity = specific_humidity_g_per_kg(air.temperature_c, air.pressure_kpa, air.relative_humidity_pct)
        now = Evidence(start_temperature_c=air.temperature_c, humidity_g_per_kg=Extremes(min=humidity, max=humidity))
        for check in ambient_checks(now, edition):
            if check.status != "not-measured":
                subject, _, text = check.message.partition(": ")
                yield Item(subject.lower(), check.status == "pass", text)


def sensor_items(cell: Cell, job: Job) -> Iterator[Item]:
    """Yield what a test's sensors can show of themselves before the vehicle is started."""
    if job.measures_emissions:
        yield from pressure_items(cell)
    for name in job.vehicle.batteries:
        if f"batteries.{name}" in job.needed_devices and (reading := cell.batteries[name].reading):
            problem = battery_sensors.problem_at_rest(name, job.vehicle, reading.current_a, reading.voltage_v)
            yield Item(f"battery {name}", not problem, problem or "its readings are plausible")


def pressure_items(cell: Cell) -> Iterator[Item]:
    if (cvs := cell.cvs.reading) and (air := cell.ambient.reading):
        drawing = cvs.blower_on or cvs.flow_m3_per_min > STILL_FLOW_M3_PER_MIN
        check = cvs_flow.pressure_check([cvs.pressure_kpa - air.pressure_kpa], drawing)
        text = f"the CVS reads {cvs.pressure_kpa:.1f} kPa and the barometer {air.pressure_kpa:.1f} kPa"
        ready = check.status == "pass"
        yield Item("air pressure", ready, text if ready else f"{text}, so one of the two is wrong")


def disk_item(folder: Path) -> Item:
    free_mb = free_bytes(folder) // 1_000_000
    ready = free_mb >= LEAST_FREE_MB
    return Item("disk", ready, f"{free_mb:,} MB free" + ("" if ready else f", where a run needs {LEAST_FREE_MB} MB"))


def _that_apply(*faults: tuple[str, bool]) -> list[str]:
    return [text for text, applies in faults if applies]


def _item(name: str, faults: list[str], otherwise: str) -> Item:
    return Item(name, not faults, ", ".join(faults) or otherwise)
