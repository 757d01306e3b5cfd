import asyncio
import errno
import os
import re
import threading

import pytest
import serial

from cellctl.app.commissioning import keep_surveying
from cellctl.app.prepare import prepare
from cellctl.app.request import Request
from cellctl.commissioning.cell_file import read_whole_cell
from cellctl.devices import DeviceError, Site, traffic
from cellctl.errors import InputError
from cellctl_drivers.link import Endpoint, Link
from cellctl_simulators.virtual import VirtualLoop
from commissioning import beside, cell_file, checked, virtually, world_of
from support import edit, wait_for


@pytest.fixture
def cell(tmp_path):
    return cell_file(tmp_path)


def told(found, name):
    device = found["devices"][name]
    assert not device["ok"] and not found["ok"]
    return "\n".join([device["error"], *device["problems"], *device["advice"]])


def test_a_sound_cell_is_shown_and_nothing_is_written(cell):
    edit(cell, "\ndata_dir", '\ntraffic_dir = "traffic"\ndata_dir')
    world = world_of(cell)
    found = beside(world, checked(cell))
    dyno = found["devices"]["dyno"]
    assert found["ok"] and all(each["can_run"] for each in found["procedures"].values())
    assert (dyno["watchdog"], dyno["round_trip_ms"], dyno["registers"][1]["values"][-1]) == ("armed", 0, 10)
    assert [wire.writes for wire in world.wires.values()] == [0] * len(world.wires)
    wait_for(lambda: not any(thread.name == "traffic" for thread in threading.enumerate()))
    logs = {path.name.split("-")[2]: path.read_text() for path in (cell.parent / "traffic").iterdir()}
    assert re.search(r"^\d{4}-\S+ > 01 03 00 03 00 02 34 0b \|", logs["15021"], re.MULTILINE)
    assert " < 01 03 04 " in logs["15021"]
    assert set(re.findall(r" > .*\|\. (.)", logs["15023"] + logs["15027"])) == {"A"}  # AK's questions
    assert not re.search(r"send 411 \d (?!7b|6[0167])", logs["15025"])  # only serial number and settings are asked for


def test_every_fault_is_told_together(cell):
    world, maps = world_of(cell), cell.parent / "maps"

    async def with_mistakes():
        edit(maps / "ambient-vaisala.toml", '"low-first"', '"high-first"')
        edit(maps / "meter.toml", "address = 2", "address = 3")
        edit(maps / "meter.toml", "address = 0", "address = 1")
        edit(maps / "dyno-imperial.toml", '"low-first"', '"high-first"')
        edit(cell, 'framing = "rtu"', 'framing = "rtu"\nunit = 3')
        edit(cell, "127.0.0.1:15022", "127.0.0.1:15099")
        return await checked(cell)

    found = beside(world, with_mistakes())
    assert 'word_order = "low-first" with byte_order = "high-first" would give' in told(found, "ambient")
    assert "would give inertia_kg 900" in told(found, "dyno")
    assert re.search("illegal address.*30001 or 0.*One address lower answers", told(found, "mains"), re.DOTALL)
    assert "no answer from unit 3" in told(found, "fan")
    assert "connection refused" in told(found, "cvs")
    assert found["procedures"]["linearity"]["can_run"]
    assert found["procedures"]["propane-injection"]["failing"] == ["cvs"]
    assert not any(wire.writes for wire in world.wires.values())


def test_a_map_that_writes_nothing_needs_a_dyno_set_by_hand(cell):
    path = cell.parent / "maps/dyno-imperial.toml"
    path.write_text(path.read_text().partition("[write]")[0])
    assert "set_by_hand = true" in told(beside(world_of(cell), checked(cell)), "dyno")


def test_units_share_a_line_and_a_silent_one_is_named(cell):
    edit(cell, '"127.0.0.1:15024"', '"127.0.0.1:15021"\nframing = "rtu"')
    edit(cell, '"127.0.0.1:15026"', '"127.0.0.1:15021"\nframing = "rtu"\nunit = 3')
    world = world_of(cell)
    world.wires["mains"].fault = "silent"
    found = beside(world, checked(cell))
    assert [name for name, device in found["devices"].items() if not device["ok"]] == ["mains"]
    assert "unit 1 answers on this line, so check unit 3's number" in told(found, "mains")


@pytest.mark.parametrize(("error", "words"), [(OSError(errno.EHOSTUNREACH, ""), "no route"), (None, "the cable")])
def test_nothing_connected(cell, monkeypatch, error, words):
    async def unreachable(*_):
        if error:
            raise error
        await asyncio.sleep(100)

    monkeypatch.setattr(VirtualLoop, "create_connection", unreachable)
    found = virtually(checked(cell))
    assert all(words in told(found, name) for name in found["devices"])
    assert found["took_s"] < 7.5


async def test_watching_a_cell_that_lacks_devices(cell, monkeypatch):
    cell.write_text('name = "x"\n[ambient]\ndriver = "modbus-ambient"\nserial_port = "absent"\n')
    edit(cell, "serial_port", 'map = "maps/ambient-vaisala.toml"\nserial_port')
    monkeypatch.setattr("cellctl.commissioning.survey.SECOND_CHANCE_S", 0)
    monkeypatch.setattr("cellctl.app.commissioning.WATCH_EVERY_S", 0)
    shown, ending = [], threading.Event()
    await keep_surveying(
        read_whole_cell(cell, None), lambda found: shown.append(found) or (shown[2:] and ending.set()), ending
    )
    assert len(shown) == 3
    assert "no such serial port" in told(shown[2], "ambient")
    assert shown[2]["procedures"]["type1"]["lacks"] == ["dyno", "cvs", "analyser", "batteries"]


def test_check_and_run_agree_on_a_charging_bay(cell):
    cell.write_text(
        'name = "bay"\n[mains]\ndriver = "modbus-meter"\naddress = "127.0.0.1:15026"\nmap = "maps/meter.toml"'
    )
    procedures = beside(world_of(cell), checked(cell))["procedures"]
    assert [name for name, each in procedures.items() if each["can_run"]] == ["recharge"]
    assert (procedures["recharge"]["by_hand"], procedures["soak"]["lacks"]) == ([], ["ambient"])
    assert prepare(Request(procedure="recharge", vehicle="electric", cell=cell)).job.needed_devices == ["mains"]
    with pytest.raises(InputError, match="ambient: missing"):
        prepare(Request(procedure="soak", vehicle="electric", cell=cell))


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="this system has no pseudo-terminals")
async def test_a_busy_port_and_a_wrong_baud_rate():
    ours, theirs = os.openpty()
    link = Link(Endpoint(serial_port=os.ttyname(theirs), timeout_s=0.3))
    with serial.Serial(os.ttyname(theirs), exclusive=True), pytest.raises(DeviceError, match="port is busy"):
        await link.connect()
    await link.connect()
    asyncio.get_running_loop().call_soon(os.write, ours, b"\xfe\x80\x00")
    with pytest.raises(DeviceError, match=r"wrong baud rate or parity likely \(now 19200 baud 8N1\)"):
        await link.exchange(b"?", lambda _: None)
    link.close()
    await asyncio.sleep(0.05)
    os.close(ours)
    os.close(theirs)


def test_every_error_of_the_files_is_told_together(cell):
    edit(cell, "\nlead_s", "\nlead_z")
    edit(cell, "\ndata_dir", "\ndata_dri")
    edit(cell.parent / "maps/meter.toml", "power_w ", "power_v ")
    edit(cell.parent / "maps/dyno-imperial.toml", "40103", "40000")
    edit(cell.parent / "maps/dyno-imperial.toml", '"miles"', '"mph"')
    with pytest.raises(InputError) as error:
        read_whole_cell(cell, None)
    for words in ("mean lead_s", "mean data_dir", "mean power_w", "read.speed_kmh: 40000", "read.distance_m: source"):
        assert str(error.value).count(words) == 1


def test_a_traffic_log_is_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(traffic, "FILE_LIMIT_BYTES", 1000)
    monkeypatch.setattr(traffic, "WRITE_EVERY_S", 0.001)
    log = Site(tmp_path, tmp_path).traffic("COM3")
    for number in range(60):
        log.received(b"\x02ab\n", f"id {number}")
        wait_for(lambda: log._writer is None) if number % 6 == 5 else None
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".log", ".old"]
    assert all(path.stat().st_size <= 1000 for path in tmp_path.iterdir())
    assert log.path.read_text().endswith(" < id 59 02 61 62 0a |.ab.|\n")
