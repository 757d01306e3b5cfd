import asyncio

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cellctl_drivers.iso_tp import Reassembler
from cellctl_drivers.obd import Obd, ObdSettings, decode_pids, decode_vin

BUS = {"interface": "socketcand", "channel": "can0"}
JOINING = [(b"< open can0 >", b"< ok >"), (b"< rawmode >", b"< ok >")]
ASK_VIN = b"< send 7E0 8 02 09 02 00 00 00 00 00 >"
ASK_FAST, ASK_SLOW = b"< send 7E0 8 03 01 0c 49 00 00 00 00 >", b"< send 7E0 8 03 01 05 5c 00 00 00 00 >"
VIN = [
    (ASK_VIN, b"< frame 7E8 1.0 1014490201314434 >"),
    (
        b"< send 7E0 8 30 00 00 00 00 00 00 00 >",
        b"< frame 7E8 1.0 2147503030523535 >< frame 7E8 1.0 2242313233343536 >",
    ),
]


def reply(text):
    return f"< frame 7E8 2.0 {text.ljust(16, 'A')} >".encode() if text else b""


@pytest.mark.parametrize(
    ("fast", "slow", "values"),
    [
        ("06410C1AF849CC", "0541057B5C82", (1726, 100, 83, 90)),
        ("06410C00004980", "03410528", (0, pytest.approx(50.33, abs=0.01), 0, None)),  # it lacks the oil's PID
        ("03414930", "037F0131", (None, 0, None, None)),
        ("034149FF", "", (None, None, None, None)),  # far past the floored reading
        ("03410C1A", "037F0178", (None, None, None, None)),
    ],
)
async def test_values(scripted, fast, slow, values):
    steps = [*JOINING, *VIN, (ASK_FAST, reply(fast)), (ASK_SLOW, reply(slow))]
    ecu, _ = await scripted(Obd, steps, b"< hi >", pedal_released_pct=20, pedal_floored_pct=80, **BUS)
    assert (await ecu.open()).text == "OBD-II, VIN 1D4GP00R55B123456"
    assert ecu.names == ("engine_speed_rpm", "pedal_pct", "coolant_c", "oil_c")
    assert tuple((await ecu.read()).values.values()) == values


async def test_a_sleeping_ecu_has_no_values_and_gives_its_vin_later(scripted):
    ask = b"< send 7E0 8 02 01 49 00 00 00 00 00 >"
    steps = [*JOINING, (ASK_VIN, b""), (ask, b""), (ask, reply("034149FF")), *VIN, (ask, b"")]
    ecu, _ = await scripted(Obd, steps, b"< hi >", values=["pedal_pct"], **BUS)
    assert "no VIN" in (await ecu.open()).text
    assert [(await ecu.read()).values["pedal_pct"] for _ in range(2)] == [None, 100]
    await asyncio.sleep(0.25)
    assert (await ecu.read()).values == {"pedal_pct": None}
    assert ecu.identity.text.endswith("1D4GP00R55B123456")


async def test_extended_ids(scripted):
    steps = [*JOINING, (b"< send 18DA10F1 8 02 01 0c 00 00 00 00 00 >", b"< frame 18DAF110 1.0 04410C0C80 >")]
    keys = {"request_id": 0x18DA10F1, "reply_id": 0x18DAF110, "values": ["engine_speed_rpm"]}
    ecu, _ = await scripted(Obd, steps, b"< hi >", **keys, **BUS)
    assert (await ecu.read()).values == {"engine_speed_rpm": 800}


@pytest.mark.parametrize(("key", "value"), [("pedal_released_pct", 95), ("request_id", 0x7DF)])
def test_unusable_settings(key, value):
    with pytest.raises(ValueError, match=key):
        ObdSettings(address="127.0.0.1:1", **BUS, **{key: value})


@settings(max_examples=50)
@given(st.lists(st.binary(max_size=9), max_size=6), st.binary(min_size=14, max_size=150))
def test_iso_tp_recovers_from_any_bytes_and_drops_a_broken_message(noise, message):
    replies = Reassembler()
    for data in noise:
        whole = replies.take(data) or data
        assert len(decode_pids(whole)) <= len(whole) // 2
        assert decode_vin(whole) is None
    parts = [message[at : at + 7].ljust(7, b"\0") for at in range(6, len(message), 7)]
    frames = [bytes([0x10, len(message)]) + message[:6]]
    frames += [bytes([0x20 + number % 16]) + part for number, part in enumerate(parts, 1)]
    assert [replies.take(data) for data in frames] == [None] * len(parts) + [message]
    assert not any(replies.take(data) for data in [frames[0], *frames[2:]])
