"""Every frame is written out from the Modbus specification, IEEE 754 and the shipped maps."""

import pytest

from cellctl.devices import DeviceError
from cellctl_drivers.ambient import ModbusAmbient
from cellctl_drivers.cvs import ModbusCvs
from cellctl_drivers.dyno import ModbusDyno
from cellctl_drivers.fan import AbbFan
from cellctl_drivers.register_map import Codec, Signal

DYNO = {"map": "maps/dyno.toml", "timeout_s": 2}
CVS = {"map": "maps/cvs.toml", "timeout_s": 2}
FAN = {"map": "maps/fan-abb.toml", "framing": "rtu", "timeout_s": 2}
VAISALA = {"map": "maps/ambient-vaisala.toml", "unit": 240, "timeout_s": 2}
LOAD = "42dc0000 3f000000 3d000000 44bb8000"  # 110, 0.5, 0.03125, 1500
FAN_READ = "01 03 0003 0002 340b"
FAN_HALF, FAN_FULL = "01 03 04 0337 2710 5185", "01 03 04 0337 4e20 7fc1"


def echoed(frame):
    return frame, frame


def dyno_read(transaction, distance="0001e240", flags="0118"):
    return (
        f"{transaction:04x} 0000 0006 01 04 0000 0010",
        f"{transaction:04x} 0000 0023 01 04 20 42480000 c3fa0000 {distance} 0001 {LOAD} {flags}",
    )


async def test_dyno_reading(scripted):
    dyno, _ = await scripted(ModbusDyno, [dyno_read(1)], **DYNO)
    reading = await dyno.read()
    assert (reading.speed_kmh, reading.force_n, reading.mode) == (50, -500, "road")
    assert reading.distance_m == pytest.approx(1234.56)
    assert (reading.f0_n, reading.f1_n_per_kmh, reading.f2_n_per_kmh2, reading.inertia_kg) == (110, 0.5, 0.03125, 1500)
    assert reading.local_enable and reading.engine_running and reading.watchdog_armed


@pytest.mark.parametrize(("flags", "name"), [("0001", "brake_on"), ("0004", "emergency_stop"), ("1000", "fire_alarm")])
async def test_dyno_flag_stands_alone(scripted, flags, name):
    dyno, _ = await scripted(ModbusDyno, [dyno_read(1, flags=flags)], **DYNO)
    reading = await dyno.read()
    assert [key for key in reading.__slots__ if getattr(reading, key) is True] == [name]


async def test_counter_wraps(scripted):
    dyno, _ = await scripted(ModbusDyno, [dyno_read(1, "ffffff9c"), dyno_read(2, "00000064")], **DYNO)
    before, after = await dyno.read(), await dyno.read()
    assert after.distance_m - before.distance_m == pytest.approx(2)


async def test_dyno_writes(scripted):
    steps = [
        (f"0001 0000 0017 01 10 0001 0008 10 {LOAD}", "0001 0000 0006 01 10 0001 0008"),
        echoed("0002 0000 0006 01 06 0000 0001"),
        echoed("0003 0000 0006 01 06 0009 0005"),
    ]
    dyno, _ = await scripted(ModbusDyno, steps, **DYNO)
    await dyno.set_load(110, 0.5, 0.03125, 1500)
    await dyno.set_mode("road")
    await dyno.heartbeat(32768 + 5)


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ("0001 0000 0003 01 86 06", "exception 6, busy"),
        ("0001 0000 0006 01 06 0002 0001", "confirmed address 2"),
        ("0001 0000 0006 01 06 0000 0000", "confirmed value 0"),
    ],
)
async def test_unconfirmed_write_fails_and_is_not_repeated(scripted, reply, message):
    dyno, _ = await scripted(ModbusDyno, [("0001 0000 0006 01 06 0000 0001", reply)], **DYNO)
    with pytest.raises(DeviceError, match=message):
        await dyno.set_mode("road")


async def test_tcp_passes_over_another_transactions_reply(scripted):
    request, reply = dyno_read(1)
    dyno, _ = await scripted(ModbusDyno, [(request, dyno_read(7, "00000000")[1] + reply)], **DYNO)
    assert (await dyno.read()).distance_m == pytest.approx(1234.56)


async def test_cvs(scripted):
    registers = "41100000 000186a0 41c80000 42c80000 0003 0002 0003 0001 000c 01f4 0000 0000 03e8 2710 0000 0000 07d0"
    steps = [
        ("0001 0000 0006 01 04 0000 0019", f"0001 0000 0035 01 04 32 {registers} 00000000 41c80000"),
        ("0002 0000 000b 01 10 0002 0002 04 024d 0001", "0002 0000 0006 01 10 0002 0002"),
        echoed("0003 0000 0006 01 06 0000 0001"),
        echoed("0004 0000 0006 01 06 0001 0002"),
        echoed("0005 0000 0006 01 06 0004 0003"),
        echoed("0006 0000 0006 01 06 0005 000b"),
    ]
    cvs, _ = await scripted(ModbusCvs, steps, **CVS)
    r = await cvs.read()
    assert (r.flow_m3_per_min, r.volume_l, r.temperature_c, r.pressure_kpa) == (9, 10_000, 25, 100)
    assert (r.blower_on, r.flow_choice, r.filling_pair, r.bag_action, r.to_analyser) == (
        True,
        2,
        3,
        "evacuate",
        "air_2",
    )
    assert (r.bag_fill_pct, r.bag_pressure_kpa) == ([50, 0, 0, 100], [100, 0, 0, 20])
    await cvs.fill(1, 589)
    await cvs.set_blower(True)
    await cvs.choose_flow(2)
    await cvs.condition_bags("leak-check")
    await cvs.send_to_analyser("air_1")


async def test_fan_control_words_and_scaling(scripted):
    ready = "01 06 0000 0476 0aec"
    frames = [ready, "01 06 0000 0477 cb2c", "01 06 0000 047f caea", "01 06 0001 2710 c236", "01 06 0001 4e20 ec72"]
    fan, _ = await scripted(AbbFan, map(echoed, [*frames, ready]), **FAN)
    await fan.start()
    await fan.set_speed(50)
    await fan.set_speed(100)
    with pytest.raises(DeviceError, match="does not fit"):
        await fan.set_speed(170)
    await fan.stop()


async def test_fan_without_identity_reads_its_watchdog_and_status(scripted):
    steps = [
        ("01 2b 0e 01 00 7077", "01 ab 01 9ef0"),
        ("01 03 16b5 0001 91a4", "01 03 02 0003 f845"),  # 58.14 is at 5813
        (FAN_READ, FAN_HALF),
        (FAN_READ, "01 03 04 0088 ec78 36fb"),
    ]
    fan, _ = await scripted(AbbFan, steps, **FAN)
    assert not (await fan.open()).simulated
    r = await fan.read()
    assert (r.speed_pct, r.running, r.tripped, r.remote, r.watchdog_armed) == (50, True, False, True, True)
    r = await fan.read()
    assert (r.speed_pct, r.running, r.tripped, r.remote, r.watchdog_tripped) == (-25, False, True, False, True)


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ("01 83 02 c0f1", "illegal address"),
        ("01 03 04 0337 2710 8551", "unreadable"),  # the CRC's bytes swapped
        ("02 03 04 0337 2710 6285", "unreadable"),  # another unit's
        ("01 03 04 0337", "unreadable"),
        ("01 03 02 0003 f845", "1 values where 2"),
        ("", "no answer"),
    ],
)
async def test_bad_rtu_reply(scripted, reply, message):
    fan, _ = await scripted(AbbFan, [(FAN_READ, reply)], **FAN | {"timeout_s": 0.15})
    with pytest.raises(DeviceError, match=message):
        await fan.read()


@pytest.mark.parametrize("late_s", [0.35, 0.5])
async def test_late_rtu_reply_is_not_the_next_answer(scripted, late_s):
    steps = [(FAN_READ, FAN_HALF, late_s), (FAN_READ, FAN_FULL), (FAN_READ, FAN_FULL)]
    fan, _ = await scripted(AbbFan, steps, **FAN | {"timeout_s": 0.3})
    with pytest.raises(DeviceError, match="no answer"):
        await fan.read()
    assert (await fan.read()).speed_pct == 100


async def test_vaisala_sends_the_low_word_first(scripted):
    steps = [
        ("f0 03 0000 0004 5128", "f0 03 08 7ae1 41f4 0000 41b8 6a9b"),
        ("f0 03 002a 0002 f0e2", "f0 03 04 5000 447d f8dd"),
    ]
    ambient, _ = await scripted(ModbusAmbient, steps, framing="rtu", **VAISALA)
    r = await ambient.read()
    assert (r.relative_humidity_pct, r.temperature_c, r.pressure_kpa) == pytest.approx((30.56, 23, 101.325))


async def test_vaisala_nan_is_no_value(scripted):
    steps = [("0001 0000 0006 f0 03 0000 0004", "0001 0000 000b f0 03 08 7ae1 41f4 0000 7fc0")]
    ambient, _ = await scripted(ModbusAmbient, steps, **VAISALA)
    with pytest.raises(DeviceError, match="no value for temperature_c"):
        await ambient.read()


@pytest.mark.parametrize(
    ("keys", "registers", "value"),
    [
        ({"type": "float32", "invalid": -999.9}, [0xC479, 0xF99A], None),
        ({"type": "int16", "invalid": -32768}, [0x8000], None),
        ({"type": "uint32", "invalid": 0xFFFFFFFF}, [0xFFFF, 0xFFFE], 0xFFFFFFFE),
        ({"type": "int32", "word_order": "low-first"}, [0xFFFE, 0xFFFF], -2),
        ({"scale": 0.5, "offset": -40}, [126], 23),
        ({"bit": 2, "inverted": True}, [0x0004], False),
        ({"states": {"idle": 0}}, [7], "unknown (7)"),
    ],
)
def test_map_keys(keys, registers, value):
    assert Codec(Signal(address=0, **keys), "high-first").decode(registers) == value


@pytest.mark.parametrize(
    ("keys", "registers", "value"),
    [
        ({"type": "int16", "invalid": 0x8000}, [0x8000], None),
        ({"type": "int16", "invalid": 0x8000}, [0x8001], -32767),
        ({"type": "uint32", "invalid": -1}, [0xFFFF, 0xFFFF], None),
        ({"type": "uint64", "invalid": 2**64 - 1}, [0xFFFF] * 4, None),
        ({"type": "uint64", "invalid": 2**64 - 1}, [0] * 4, 0),
        ({"type": "int64"}, [0, 1, 0, 2], 2**32 + 2),
        ({"type": "float64", "word_order": "low-first"}, [0, 0, 0x2400, 0x40FE], 123456),
    ],
)
def test_markers_of_either_sign_and_64_bits(keys, registers, value):
    assert Codec(Signal(address=0, **keys), "high-first").decode(registers) == value


@pytest.mark.parametrize("marker", [-999.9, 99999])
def test_a_marker_that_can_never_come_is_refused(marker):
    with pytest.raises(ValueError, match="before scale"):
        Signal(address=0, type="int16", scale=0.1, invalid=marker)


async def test_a_garbled_identity_does_not_keep_a_device_shut(scripted):
    first, again = ((f"000{n} 0000 0005 01 2b 0e 01 00", f"000{n} 0000 0003 01 80 01") for n in (1, 3))
    steps = [first, dyno_read(2), again, dyno_read(4)]
    dyno, _ = await scripted(ModbusDyno, steps, **DYNO | {"timeout_s": 0.3})
    assert "no identity" in (await dyno.open()).text
    assert (await dyno.read()).speed_kmh == 50
