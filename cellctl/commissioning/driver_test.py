"""Testing whether a device's driver keeps to the interface."""

import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cellctl.control.device_limits import LIMITS
from cellctl.control.lock import sole_controller
from cellctl.devices import Site
from cellctl.devices.conformance import Findings, Trial, examine_class
from cellctl.devices.conformance.findings import Finding
from cellctl.devices.registry import driver_class
from cellctl.errors import InputError
from cellctl.files.cell import CellFile
from cellctl.files.documents import read_toml
from cellctl.files.validation import validate
from cellctl.system import run_in_real_time

STUCK_S = 20.0


@dataclass(frozen=True)
class DriverTest:
    device: str
    driver: str
    passed: bool
    findings: list[Finding]


def examine_device(path: Path, name: str, unplugged: bool) -> DriverTest:
    """Examine the driver's class, and then try it on the device, without any command."""
    cell = read_toml(path, CellFile)  # read_cell would build every driver, and trust this one
    cell._path = path
    if name not in cell.devices:
        raise InputError(f"{path}: has no device {name!r}. It has: {', '.join(cell.devices) or 'none'}")
    section, role, findings = cell.devices[name], name.partition(".")[0], Findings()
    try:
        driver: Any = driver_class(section.driver)
    except InputError as error:
        raise InputError(f"{path}: {name}.driver: {error}") from None
    examine_class(driver, role, type(section).model_fields, findings)
    if findings.passed:
        settings = validate(driver.Settings, section.model_extra, path, name, type(section).model_fields)
        traffic = path.parent / cell.traffic_dir if cell.traffic_dir else None
        trial = Trial(lambda: Site(path.parent, traffic).build(driver, settings), role, LIMITS[role], findings)
        with sole_controller(cell):  # a second master would disturb a running test's serial lines
            _run_trial(trial, unplugged)
    return DriverTest(name, section.driver, findings.passed, findings.rows())


def _run_trial(trial: Trial, unplugged: bool) -> None:
    """Run the trial on a thread, so that there is a report even on a driver that never gives the loop back."""
    errors: list[Exception] = []

    def work() -> None:
        try:
            run_in_real_time(trial.run(unplugged))
        except Exception as error:
            errors.append(error)

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    while thread.is_alive() and not (trial.finished and not trial.findings.passed):
        thread.join(0.2)
        if time.perf_counter() - trial.last_turn_s > STUCK_S:
            trial.findings.fail("blocking", f"{trial.doing} has held the event loop for {STUCK_S:g} s")
            return
    thread.join(1)
    if errors:
        raise errors[0]
