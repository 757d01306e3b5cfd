"""Expected totals are the simulator's own books, or a constant current times the time."""

import asyncio
import re
from types import SimpleNamespace

import pytest

from cellctl.files.cell import read_cell
from cellctl_drivers.polled_totals import CountedTotal
from cellctl_drivers.register_map import Signal
from commissioning import beside, cell_file, checked, world_of
from support import edit, simulate

BATTERY = """
[batteries.12v]
driver = "modbus-battery"
address = "127.0.0.1:15028"
map = "maps/battery.toml"
discharge = "positive"
sample_rate_hz = 100
kind = "clamp-on"

[channels.plc]
driver = "modbus-channels"
address = "127.0.0.1:15028"
unit = 2
map = "maps/channels.toml"
"""


def cell_with(folder, counters):
    path = cell_file(folder, "dyno")
    path.write_text(re.split(r"^\[batteries\.12v\]", path.read_text(), flags=re.MULTILINE)[0] + BATTERY)
    if not counters:
        for name in ("charge_ah", "energy_wh"):
            edit(path.parent / "maps/battery.toml", f"\n{name}", f"\n# {name}")
    return path


@pytest.mark.slow
def test_a_type_1_test(tmp_path, monkeypatch):
    cell = read_cell(cell_with(tmp_path, counters=True)).model_copy(update={"feed_address": None})
    monkeypatch.setattr("cellctl.app.prepare.simulated_cell", lambda _: cell)
    run = simulate(tmp_path / "run")
    assert (run.failed, run.result.verdict) == ([], "valid")
    true_wh = run.world.books.truth["battery_change_wh"]
    assert run.result.cycles[0].total.battery_change_wh == pytest.approx(true_wh, abs=0.05)


def discharged(path, delay_s=0, silent_s=0):
    """The reading after 12 s at 36 A and 10 V."""
    world = world_of(path)
    world.car.batteries = {"12v": SimpleNamespace(current_a=-36, voltage_v=10)}
    wire, sensor = world.wires["batteries.12v"], world.cell.build_drivers()["batteries.12v"]
    wire.deliver = lambda reply, send, *_, **__: asyncio.get_running_loop().call_later(delay_s, send, reply)

    async def watch():
        loop = asyncio.get_running_loop()
        await asyncio.sleep(0.5)
        await sensor.read()
        end_s = loop.time() + 12
        wire.fault = "silent"
        await asyncio.sleep(silent_s)
        wire.fault = None
        while loop.time() < end_s:
            await asyncio.sleep(0.1)
            reading = await sensor.read()
        await sensor.close()
        return reading

    return beside(world, watch())


@pytest.mark.parametrize(
    ("counters", "line", "sound"),
    [
        (False, {"delay_s": 0.04}, True),
        (False, {"delay_s": 0.06}, False),
        (False, {"silent_s": 1}, True),
        (False, {"silent_s": 4}, False),
        (True, {"delay_s": 0.15}, True),
        (True, {"silent_s": 4}, True),
    ],
)
def test_a_slow_or_broken_line_counts_unless_the_device_counts(tmp_path, counters, line, sound):
    reading = discharged(cell_with(tmp_path, counters), **line)
    assert (reading.current_a, reading.unbridged_s == 0) == (-36, sound)
    assert (reading.charge_ah, reading.energy_wh) == pytest.approx((-0.12, -1.2), rel=0.03)


def test_a_device_that_samples_too_slowly_is_never_sound(tmp_path):
    edit(path := cell_with(tmp_path, True), "sample_rate_hz = 100", "sample_rate_hz = 10")
    assert discharged(path).unbridged_s >= 12
    assert "sampled at 10 Hz" in beside(world_of(path), checked(path))["devices"]["batteries.12v"]["advice"][0]


@pytest.mark.parametrize(
    ("counter_ah", "sound"),
    [
        (lambda t: (65.5 + t / 100) % 65.536, True),
        (lambda t: 5 + int(t) / 100, True),
        (lambda t: 5 - t / 100, False),
        (lambda t: 5, False),
        (lambda t: 5 * (t < 4) + t / 100, False),
    ],
    ids=["wraps", "lags", "reversed", "stands", "reset"],
)
def test_a_counter_is_held_against_the_current(counter_ah, sound):
    total = CountedTotal(Signal(address=0, scale=0.001))
    assert (sum(total.add(0.1, 36, 1, counter_ah(step / 10)) for step in range(301)) == 0) == sound
    assert not sound or total.total == pytest.approx(0.3)


def test_no_value(tmp_path):
    path = cell_with(tmp_path, True)
    edit(path.parent / "maps/channels.toml", "invalid = 65535", "invalid = 0")
    edit(path.parent / "maps/battery.toml", "invalid = -2147483648", "invalid = 0")
    world = world_of(path)
    world.car.batteries = {}
    devices = beside(world, checked(path))["devices"]
    assert devices["channels.plc"]["values"]["values"] == {"pedal_pct": None, "oil_c": 23, "coolant_c": 23}
    assert "no value for current_a" in devices["batteries.12v"]["error"]
