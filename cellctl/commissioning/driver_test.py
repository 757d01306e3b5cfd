"""`cellctl test-driver`."""

import threading
import time
from dataclasses import asdict
from pathlib import Path
from typing import Any

from cellctl.cli.output import DONE, VOID, print_json
from cellctl.control.device_limits import LIMITS
from cellctl.control.lock import sole_controller
from cellctl.devices import Site
from cellctl.devices.conformance import Findings, Trial, examine_class
from cellctl.devices.registry import driver_class
from cellctl.errors import InputError
from cellctl.files.cell import CellFile
from cellctl.files.documents import read_toml
from cellctl.files.validation import validate
from cellctl.reports.plain_text import plain
from cellctl.system import run_in_real_time

STUCK_S = 20.0


def examine_device(path: Path, name: str, unplugged: bool, as_json: bool) -> int:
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
            _outlive(trial, unplugged)
    rows = findings.rows()
    if as_json:
        checks = [asdict(row) for row in rows]
        print_json({"device": name, "driver": section.driver, "ok": findings.passed, "checks": checks})
    else:
        for row in rows:
            print(plain(f"{row.id:14}{'FAILED' if row.status == 'fail' else row.status:11}{row.message}"))
        print(plain(f"\n{section.driver} {'passes' if findings.passed else 'fails'}. Its commands were not tried."))
        if findings.passed and not unplugged:
            print("Now unplug the device, and run this again with --unplugged.")
    return DONE if findings.passed else VOID


def _outlive(trial: Trial, unplugged: bool) -> None:
    """On a thread, so that there is a report even on a driver that never gives the loop back."""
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
