"""The test that a lab runs on its own driver."""

import asyncio
import json
import math
import os
import subprocess
import sys
import time
from dataclasses import replace
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path

import pytest
from pydantic import BaseModel

from cellctl.app.starter_files import write_starter
from cellctl.control.device_limits import LIMITS
from cellctl.devices import AmbientReading, DeviceError, Identity, Settings, Site
from cellctl.devices.conformance import Findings, Trial, examine_class
from cellctl.devices.registry import driver_class
from cellctl.files.cell import read_cell
from cellctl.files.vehicle import read_vehicle
from cellctl_simulators.serving import serving
from cellctl_simulators.virtual import VirtualLoop
from cellctl_simulators.world import World
from starter import with_each_example
from support import cellctl_process, edit, free_ports

EXAMPLE = Path(__file__).parents[3] / "examples" / "driver"
ROOM = AmbientReading(temperature_c=23, relative_humidity_pct=45.0, pressure_kpa=100.0)


async def failures(driver, role, build, role_keys=("make",), unplugged=False):
    examine_class(driver, role, role_keys, findings := Findings())
    if findings.passed:
        await Trial(build, role, LIMITS[role], findings).run(unplugged)
    return findings.failures


def virtually(work):
    with asyncio.Runner(loop_factory=lambda: VirtualLoop(None)) as runner:
        return runner.run(work)


def test_every_shipped_driver_passes_with_its_simulator_and_without(tmp_path):
    write_starter(tmp_path)
    shipped, found = read_cell(tmp_path / "cell.toml"), {}
    places = [(shipped, name) for name in shipped.devices]
    places += [(read_cell(path), name) for name, path in with_each_example(shipped.path) if name not in ("web", "mqtt")]

    async def both_ways(cell, name):
        section, settings = cell.devices[name], cell.driver_settings(name)
        driver, role = driver_class(section.driver), name.partition(".")[0]
        trial = partial(failures, driver, role, lambda: driver(settings, Site(tmp_path)), type(section).model_fields)
        async with serving(World(cell, read_vehicle("plug-in"), 0)):
            plugged = await trial()
        return plugged | await trial(unplugged=True)

    for cell, name in places:
        if cell.devices[name].driver not in found:
            found[cell.devices[name].driver] = virtually(both_ways(cell, name))
    ours = [each.name for each in entry_points(group="cellctl.drivers") if each.module.startswith("cellctl_drivers.")]
    assert found == {name: {} for name in ours}


class Sound:
    role, Settings = "ambient", Settings

    async def open(self):
        return Identity("probe")

    async def read(self):
        await asyncio.sleep(0.02)
        return ROOM

    async def close(self):
        pass


class Lax(BaseModel):
    port: int = 1


class Clashing(Settings):
    make: str = ""


def giving(value):
    async def method(self):
        return value

    return method


def raising(error):
    async def method(self):
        raise error

    return method


def taking(seconds):
    async def read(self):
        return await asyncio.sleep(seconds, ROOM)

    return read


async def blocking_read(self):
    time.sleep(0.07)
    return ROOM


async def deaf_read(self):
    try:
        await asyncio.sleep(0.02)
    except asyncio.CancelledError:
        raise DeviceError("no answer") from None
    return ROOM


async def read_that_keeps_its_lock(self):
    if getattr(self, "busy", False):
        raise DeviceError("busy")
    self.busy = True
    await asyncio.sleep(0.02)
    self.busy = False
    return ROOM


async def leaking_open(self):
    self.task = asyncio.create_task(asyncio.sleep(1e6))
    return Identity("probe")


async def open_that_keeps_the_port(self):
    if hasattr(type(self), "taken"):
        raise DeviceError("the port is in use")
    type(self).taken = True
    return Identity("probe")


@pytest.mark.parametrize(
    ("members", "promise", "words"),
    [
        ({"role": "fan"}, "role", "needs 'ambient'"),
        ({"Settings": dict}, "settings", "pydantic model"),
        ({"Settings": Lax}, "settings", "mistyped key"),
        ({"Settings": Clashing}, "settings", "make is a key of the role"),
        ({"close": None}, "methods", "close is missing"),
        ({"read": lambda self: ROOM}, "methods", "read should be async"),
        ({"read": raising(DeviceError("no answer"))}, "answers", "no answer"),
        ({"open": giving("probe")}, "types", "not an Identity"),
        ({"read": giving({"temperature_c": 23})}, "types", "not AmbientReading"),
        ({"read": giving(replace(ROOM, temperature_c="23"))}, "types", "temperature_c should be a valid number"),
        ({"read": giving(replace(ROOM, temperature_c=math.nan))}, "types", "finite"),
        ({"read": giving(replace(ROOM, pressure_kpa=1002.5))}, "plausible", "pressure_kpa"),
        ({"read": taking(2)}, "pace", "2.00 s"),
        ({"read": blocking_read}, "blocking", "read held the event loop"),
        ({"read": taking(60)}, "in-time", "read had not ended"),
        ({"read": raising(OSError("gone"))}, "errors", "OSError"),
        ({"read": deaf_read}, "cancelling", "CancelledError"),
        ({"read": read_that_keeps_its_lock}, "cancelling", "busy"),
        ({"open": leaking_open}, "closing", "still runs"),
        ({"open": open_that_keeps_the_port}, "closing", "in use"),
    ],
)
def test_a_bad_driver_fails_for_its_own_reason(members, promise, words):
    driver = type("Bad", (Sound,), members)
    found = virtually(failures(driver, "ambient", driver))
    assert list(found) == [promise]
    assert words in found[promise]


def test_an_old_value_from_an_unplugged_device_fails():
    assert virtually(failures(Sound, "ambient", Sound)) == {}
    assert list(virtually(failures(Sound, "ambient", Sound, unplugged=True))) == ["unplugged"]


def test_a_command_is_examined_but_never_called():
    async def set_speed(self):
        raise AssertionError

    fan = type("Fan", (Sound,), {"role": "fan", "start": set_speed, "set_speed": set_speed})
    assert virtually(failures(fan, "fan", fan)) == {
        "methods": "set_speed should take (self, speed_pct); stop is missing"
    }


@pytest.mark.slow
def test_the_example_is_installed_from_outside_and_found_by_its_entry_point(tmp_path):
    site, cell, (port,) = tmp_path / "site", tmp_path / "cell.toml", free_ports(1)
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir", "--disable-pip-version-check"]
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", *offline, "--target", site, EXAMPLE], check=True)
    cell.write_text((EXAMPLE / "cell.toml").read_text())
    edit(cell, "15040", str(port))
    edit(cell, "[ambient]", 'traffic_dir = "traffic"\n[ambient]')

    def examined(*more):
        done = cellctl_process("test-driver", "--cell", cell, "ambient", "--json", *more, env=installed)
        return done.returncode, {row["id"]: row["status"] for row in json.loads(done.stdout)["checks"]}

    installed = os.environ | {"PYTHONPATH": str(site)}
    with subprocess.Popen([sys.executable, EXAMPLE / "stand_in.py", str(port)], stdout=subprocess.PIPE) as probe:
        try:
            probe.stdout.readline()
            status, checks = examined()
            assert "|READ?.|" in next((tmp_path / "traffic").iterdir()).read_text()
            checked = json.loads(cellctl_process("check", "--cell", cell, "--json", env=installed).stdout)
        finally:
            probe.kill()
    assert (status, checks.pop("unplugged"), set(checks.values())) == (0, "not-tried", {"pass"})
    assert checked["devices"]["ambient"]["values"]["pressure_kpa"] == 100.25
    status, checks = examined("--unplugged")
    assert (status, checks["unplugged"]) == (0, "pass")
    assert cellctl_process("schemas", tmp_path, env=installed).returncode == 0
    assert "line-probe" in (tmp_path / "schemas" / "cell.schema.json").read_text()
