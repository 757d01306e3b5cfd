"""Signals from a DBC, as real frames through a gateway on the virtual loop."""

import asyncio
import re
import struct
from pathlib import Path
from unittest.mock import Mock

import can
import cantools
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cellctl.devices import DeviceError, Site
from cellctl.errors import InputError
from cellctl.files.shipped import CONFIG
from cellctl_drivers.dbc import Dbc, SignalChoice
from cellctl_drivers.dbc_battery import DbcBattery
from cellctl_drivers.dbc_channels import DbcChannels
from cellctl_drivers.dbc_dyno import DbcDyno
from cellctl_simulators.virtual import VirtualLoop

BUS = {"interface": "socketcand", "address": "127.0.0.1:1", "channel": "can0"}
VEHICLE = {"dbc": "maps/vehicle-can.dbc"}
PACK = {**VEHICLE, "discharge": "negative", "current_a": "PackCurrent", "voltage_v": "PackVoltage"}
COUNTER = {"charge_ah": {"signal": "PackCharge", "scale": 1 / 3600}}


class Gateway(asyncio.Protocol):
    def __init__(self):
        self.sent = []

    def connection_made(self, transport):
        self.transport = transport

    def data_received(self, data):
        self.sent.append(data.decode()) if b"send" in data else self.transport.write(b"< ok >")


def replay(driver_class, keys, frames, stamp=lambda time_s: time_s, after=None):
    """Frames are (time, id, data). Returns what a poll at 10 Hz gave: readings and errors."""

    async def main():
        loop, gateway, found = asyncio.get_running_loop(), Gateway(), []
        await loop.create_server(lambda: gateway, "127.0.0.1", 1)
        driver = driver_class(driver_class.Settings(**BUS, **keys), Site(CONFIG))
        for time_s, can_id, data in frames:
            text = f"< frame {can_id} {5000 + stamp(time_s):.6f} {data} >".encode()
            loop.call_at(time_s + 0.003, lambda text=text: gateway.transport.write(text))
        await driver.open()
        while loop.time() < frames[-1][0] + 0.2:
            try:
                found.append(await driver.read())
            except DeviceError as error:
                found.append(str(error))
            await asyncio.sleep(0.1 - loop.time() % 0.1 + 1e-4)
        if after:
            await after(driver, gateway)
        await driver.close()
        return found

    with asyncio.Runner(loop_factory=lambda: VirtualLoop(None)) as runner:
        return runner.run(main())


def last(found):
    return [each for each in found if not isinstance(each, str)][-1]


def pack(times_s, counted_as=lambda time_s: -4 * time_s, volts=400):
    """At -4 A."""
    head = f"{-2000 % 2**20:05X}{volts * 1000:05X}"
    return [(time_s, "18FF50F4", f"{head}{round(10 * counted_as(time_s)) % 2**24:06X}") for time_s in times_s]


def every(step_s, start_s, end_s):
    return [start_s + step_s * number for number in range(round((end_s - start_s) / step_s) + 1)]


@pytest.mark.parametrize(
    ("log", "charge_ah", "energy_wh"),
    [
        ("drive", pytest.approx(-1.104, abs=5e-4), pytest.approx(-411.4, abs=0.05)),
        ("with-invalid-values", pytest.approx(0.0038, abs=5e-5), pytest.approx(1.48, abs=0.005)),
    ],
)
def test_real_logs(shared, log, charge_ah, energy_wh):
    folder = shared / "outside/can"
    lines = re.findall(r"\((\S+)\) can0 (\w+)#(\w+)", (folder / f"leaf-{log}.log").read_text())
    keys = {"dbc": str(folder / "leaf_EV-can_ZE1.dbc"), "discharge": "negative"}
    keys["current_a"] = {"signal": "LB_Current", "no_value": 511.5}
    keys["voltage_v"] = {"signal": "LB_Total_Voltage", "no_value": 511.5}
    found = replay(DbcBattery, keys, [(float(time_s), can_id, data) for time_s, can_id, data in lines])
    assert (last(found).charge_ah, last(found).energy_wh, last(found).unbridged_s) == (charge_ah, energy_wh, 0)


@pytest.mark.parametrize(
    ("frames", "keys", "charge_as", "unbridged_s"),
    [
        (pack(every(0.05, 0, 9)), {}, -36, 0),
        (pack(every(0.05, 0, 9)), {"discharge": "positive"}, 36, 0),
        (pack(every(0.05, 0, 3) + every(0.05, 5, 9)), {}, -36, 0),
        (pack(every(0.05, 0, 3) + every(0.05, 7, 9)), {}, -36, 4),
        (pack(every(0.05, 0, 3) + every(0.05, 5, 8) + every(0.05, 10, 12)), {}, -48, 4),
        (pack(every(0.05, 0, 3) + every(0.05, 7, 9), lambda t: -100 - 4 * t - 10 * (t > 5)), COUNTER, -46, 0),
        (pack(every(0.05, 0, 3) + every(0.05, 7, 9), lambda t: -838840 - 4 * t), COUNTER, -36, 0),  # it wraps
        (pack(every(0.05, 0, 3) + every(0.05, 7, 9), lambda t: -100), COUNTER, -36, 4),  # it is stuck
        (pack(every(0.05, 0, 3) + every(0.05, 7, 9), lambda t: -900 - 4 * t - 300 * (t > 5)), COUNTER, -336, 4),
    ],
)
def test_gaps(frames, keys, charge_as, unbridged_s):
    r = last(replay(DbcBattery, PACK | keys, frames))
    assert (r.charge_ah * 3600, r.energy_wh * 9, r.unbridged_s) == pytest.approx((charge_as, charge_as, unbridged_s))


def test_a_slow_source_is_refused_at_once():
    with pytest.raises(DeviceError, match=r"PackCurrent in Pack \(id 0x18FF50F4\) comes at about 10 Hz"):
        replay(DbcBattery, PACK, pack(every(0.1, 0, 1)))


@pytest.mark.parametrize("step_s", [0.0525, 0.1, 0.5])
def test_a_source_that_slows_down_is_unbridged_whatever_its_counter(step_s):
    times_s = every(0.02, 0, 1) + every(step_s, 1.02, 9) + every(0.02, 9.1, 14)
    found = replay(DbcBattery, PACK | COUNTER, pack(times_s))
    assert any("20 Hz is needed" in str(each) for each in found)
    assert last(found).unbridged_s > 5


def test_time_stamps_that_step_stand_still_or_come_in_bursts():
    frames = pack(every(0.02, 0, 7))
    r = last(replay(DbcBattery, PACK, frames, lambda t: t - 3600 * (t > 3)))
    assert (r.charge_ah * 3600, r.unbridged_s) == (pytest.approx(-28, abs=0.1), 0)
    assert last(replay(DbcBattery, PACK, frames, lambda t: 0)).unbridged_s > 4
    assert "Hz is needed" in replay(DbcBattery, PACK, frames, lambda t: (t + 1e-6) // 0.1 / 10)[40]


def test_a_missing_voltage_is_unbridged():
    frames = pack(every(0.05, 0, 1)) + pack(every(0.05, 1.05, 5), volts=1000) + pack(every(0.05, 5.05, 6))
    found = replay(DbcBattery, PACK | {"voltage_v": {"signal": "PackVoltage", "no_value": 1000}}, frames)
    assert (found[30].voltage_v, found[30].energy_wh) == (None, None)
    assert last(found).unbridged_s == pytest.approx(4, abs=0.1)


def test_channels_are_multiplexed_marked_and_aged():
    signals = {"pedal_pct": "Pedal", "engine_speed_rpm": "EngineSpeed", "oil_c": "Oil", "coolant_c": "Coolant"}
    frames = [(0, "200", "FA401F00"), (0, "201", "0082"), (0, "201", "018C"), (0.15, "200", "FF800C00")]
    found = replay(DbcChannels, {**VEHICLE, "signals": signals}, [*frames, (1, "00000200", "FA401F00")])
    values = [tuple(found[index].values.values()) for index in (0, 2, -1)]
    assert values == [(100, 2000, 100, 90), (None, 800, 100, 90), (None, None, 100, 90)]


DYNO = cantools.database.load_file(CONFIG / "maps/dyno-can.dbc")


def dyno_frames(times_s, alive=lambda number: number % 16):
    status = dict.fromkeys((signal.name for signal in DYNO.get_message_by_name("Status").signals), 0)
    for number, time_s in enumerate(times_s):
        motion = {"RollerSpeed": 36, "Force": -0.25, "Distance": round(167770 + 10 * time_s, 2) % 167772.16}
        yield time_s, "100", DYNO.encode_message("Motion", motion).hex()
        yield time_s, "101", DYNO.encode_message("Status", status | {"Mode": 2, "Alive": alive(number)}).hex()
        yield time_s, "102", DYNO.encode_message("Load", {"F0": -5, "F1": 0.5, "F2": 0.03, "Inertia": 1500}).hex()


def test_a_dyno_is_read_and_commanded_only_while_it_is_heard():
    async def command(dyno, gateway):
        await asyncio.sleep(1)
        with pytest.raises(DeviceError, match=r"RollerSpeed in Motion .* last came"):
            await dyno.set_mode("speed")
        for delay_s in (0.02, 0.04):
            for _, can_id, data in dyno_frames([2], lambda _, delay_s=delay_s: round(100 * delay_s)):
                text = f"< frame {can_id} 5002.0 {data} >".encode()
                asyncio.get_running_loop().call_later(delay_s, gateway.transport.write, text)
        await dyno.set_mode("road")
        await dyno.set_speed(2.58)
        await dyno.heartbeat(10)
        await dyno.set_load(-5, 0.5, 0.03, 1500)
        with pytest.raises(DeviceError, match="inertia_kg = 9000 does not fit"):
            await dyno.set_load(1, 1, 0.1, 9000)
        await asyncio.sleep(0.1)
        load = struct.pack("<hhI", -100, 1000, 15_000 | 3000 << 18).hex(" ")
        expected = ["111 4 01 02 00 01", "111 4 02 01 02 01", "112 1 01", f"110 8 {load}"]
        assert "".join(gateway.sent) == "".join(f"< send {each} >" for each in expected)

    found = replay(DbcDyno, {"map": "maps/dyno-can.toml"}, list(dyno_frames(every(0.05, 0, 1))), after=command)
    r = last(found)
    assert (r.speed_kmh, r.force_n, r.distance_m, r.f2_n_per_kmh2) == pytest.approx((36, -250, 167780, 0.03), abs=1e-6)
    assert (r.mode, r.emergency_stop, r.brake_on) == ("road", True, False)


def test_a_dynos_repeated_frames_are_no_reading():
    found = replay(DbcDyno, {"map": "maps/dyno-can.toml"}, list(dyno_frames(every(0.05, 0, 1.5), lambda _: 7)))
    assert "only repeated" in str(found)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            '"RollerSpeed"',
            '"rollerspeed"',
            r"speed_kmh: .*dyno-can.dbc: no signal rollerspeed. Did you mean RollerSpeed",
        ),
        ("scale = 1000", 'message = "Moton"', "no message Moton. Did you mean Motion"),
        (", scale = 1000", "", "Force is in kN. Add scale = 1000"),
        ("scale = 1000", "scale = 1000, no_value = 65535", "Force is never 65535"),
        ('"Beat"', '"Station"', "shares a frame of Command with heartbeat"),
        ("Station = 1", "", "also sends Station"),
        ("Station = 1", "Station = 1\nStaton = 1", "fixed.Staton: .* Did you mean Station"),
        ("brake_on ", "brakeon ", "Did you mean brake_on"),
        ('"Distance"', '"Alive"', "wraps every 16 m"),
        ('"dyno-can.dbc"', '"map.toml"', "not a readable DBC file"),
    ],
)
def test_a_wrong_map(tmp_path, old, new, message):
    (tmp_path / "dyno-can.dbc").write_text((CONFIG / "maps/dyno-can.dbc").read_text(), "utf-16", newline="\r\n")
    (tmp_path / "map.toml").write_text((CONFIG / "maps/dyno-can.toml").read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        DbcDyno(DbcDyno.Settings(map="map.toml", **BUS), Site(tmp_path))


@pytest.fixture(scope="module")
def layouts(tmp_path_factory):
    """Each with cantools' own decoder."""
    places = ["3|13@1-", "13|21@0-", "7|64@0+", "60|4@1+", "41|1@0+", "16|32@1-", "7|64@0-"]
    text = "".join(f'BO_ {n} M{n}: 8 X\n SG_ S{n} : {at} (0.5,-3) [0|1] "" X\n' for n, at in enumerate(places))
    path = tmp_path_factory.mktemp("dbc") / "any.dbc"
    path.write_text(f'VERSION ""\nBU_: X\n{text}SIG_VALTYPE_ 5 S5 : 1;\nSIG_VALTYPE_ 6 S6 : 2;\n')
    messages = cantools.database.load_file(path).messages
    return [(Dbc(path).find("x", SignalChoice(signal=each.signals[0].name)), each) for each in messages]


@settings(max_examples=60)
@given(st.binary(max_size=10) | st.binary(min_size=8, max_size=8))
def test_any_bytes_give_the_right_value_or_none(layouts, data):
    for signal, message in layouts:
        value = message.decode(data, allow_truncated=True).get(signal.bits.name)
        assert signal.decode(data) == (pytest.approx(value) if value is not None and abs(value) <= 1.5e38 else None)


async def test_any_python_can_interface_with_options_and_a_traffic_log(tmp_path):
    keys = {"interface": "virtual", "channel": "test-dbc"}
    chosen = {**VEHICLE, "signals": {"pack_v": "PackVoltage"}, "options": {"rx_queue_size": 7}}
    site = Site(CONFIG, tmp_path)
    driver = DbcChannels(DbcChannels.Settings(**keys, **chosen), site)
    with can.Bus(**keys) as bus:
        await driver.read()
        assert [queue.maxsize for queue in bus.channel] == [0, 7]
        bus.send(can.Message(arbitration_id=0x18FF50F4, data=bytes.fromhex("0000061A80000000")))
        assert (await driver.read()).values == {"pack_v": 400}
        await driver.close()
    async with asyncio.timeout(10):
        while not re.search("< 18FF50F4 .* 00 00 06 1a 80", "".join(each.read_text() for each in tmp_path.iterdir())):
            await asyncio.sleep(0.05)
    with pytest.raises(ValueError, match="Did you mean kvaser"):
        DbcChannels(DbcChannels.Settings(interface="Kvasar", channel=0, **chosen), Site(Path(CONFIG)))


def lone_signal(folder, name, layout, **keys):
    (folder / "one.dbc").write_text(f'VERSION ""\nBU_: X\nBO_ 1 M: 8 X\n SG_ S : {layout} X\n', "utf-8")
    return Dbc(folder / "one.dbc").find(name, SignalChoice(signal="S", **keys))


@pytest.mark.parametrize(
    ("name", "unit", "advice"),
    [
        ("write.f1_n_per_kmh", "N/(m/s)", "scale = 0.2777777778"),
        ("write.f2_n_per_kmh2", "N s²/m²", "scale = 0.07716049383"),
        ("write.speed_set_kmh", "MPH", "scale = 1.609344"),
        ("read.force_n", "daN", "scale = 10"),
        ("oil_c", "K", "offset = -273.15"),
        ("oil_c", "degF", "scale = 0.5555555556, offset = -17.77777778"),
    ],
)
def test_another_unit_is_not_taken_for_ours(tmp_path, name, unit, advice):
    with pytest.raises(ValueError, match=f"Add {advice}$"):
        lone_signal(tmp_path, name, f'0|16@1+ (1,0) [0|0] "{unit}"')


@pytest.mark.parametrize(
    ("name", "layout", "data", "value"),
    [
        ("current_a", '0|16@1+ (0.05,-1600) [-1600|1612.75] "A"', "FFFF", None),
        ("current_a", '0|16@1+ (0.05,-1600) [-1600|1612.75] "A"', "00FE", None),
        ("current_a", '0|16@1+ (0.05,-1600) [-1600|200] "A"', "409C", 400),
        ("current_a", '0|16@1- (0.05,0) [-400|200] "A"', "FFFF", -0.05),
        ("current_a", '0|16@1- (0.05,0) [-400|200] "A"', "FF7F", None),
        ("pedal_pct", '0|8@1+ (0.3922,0) [0|100] "%"', "FF", 100.011),
        ("pedal_pct", '0|8@1+ (1,0) [0|0] "%"', "FF", 255),
        ("read.distance_m", '0|16@1+ (1,0) [0|60000] "m"', "FFFF", 65535),
    ],
)
def test_the_highest_raw_values_beyond_the_stated_range_are_markers(tmp_path, name, layout, data, value):
    assert lone_signal(tmp_path, name, layout).decode(bytes.fromhex(data)) == pytest.approx(value)


@pytest.mark.parametrize(("interface", "flushes"), [("kvaser", 1), ("vector", 0)])
async def test_no_flush_that_sends_a_frame(monkeypatch, interface, flushes):
    bus = Mock(**{"recv.return_value": None})
    monkeypatch.setattr(can, "Bus", lambda **_: bus)
    keys = {"interface": interface, "channel": 0, "map": "maps/dyno-can.toml", "max_age_s": 0.1}
    with pytest.raises(DeviceError, match="no frames"):
        await DbcDyno(DbcDyno.Settings(**keys), Site(CONFIG)).read()
    assert bus.flush_tx_buffer.call_count == flushes
