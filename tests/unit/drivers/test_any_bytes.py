"""Arbitrary bytes, split anywhere: a typed error or the right value, and nothing else."""

import math
import struct
from contextlib import suppress
from itertools import accumulate, pairwise

from hypothesis import given
from hypothesis import strategies as st
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest

from cellctl.devices import DeviceError
from cellctl_drivers import ak
from cellctl_drivers.can_bus import split_frames
from cellctl_drivers.ivt import decode_result
from cellctl_drivers.link import Endpoint
from cellctl_drivers.modbus import ModbusLine
from cellctl_drivers.register_map import Codec, Signal

CUTS = st.lists(st.integers(0, 300))
AK_LIKE = st.lists(
    st.sampled_from(
        [b"\x02", b"\x03", b" ", b"AKON", b"0", b"1.5", b"E9", b"#", b"OF", b"????", b"M1", b"\xff", b"nan"]
    )
)
WORDS = st.integers(0, 0xFFFF)


def pieces(data, cuts):
    return [data[start:end] for start, end in pairwise([0, *sorted(cuts), None])]


@given(st.binary() | AK_LIKE.map(b"".join))
def test_ak_takes_any_bytes(data):
    with suppress(DeviceError):
        words = ak.find_reply(data, "AKON") or []
        assert all(value is None or math.isfinite(value) for value in map(ak.number, words))
        assert all(isinstance(number, int) for number in ak.by_range(words))


@given(st.binary().filter(lambda noise: 3 not in noise), st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=5), CUTS)
def test_an_ak_reply_is_whole_or_absent(noise, values, cuts):
    data = noise + b"\x02 AKON 0 " + " ".join(map(repr, values)).encode() + b"\x03"
    for so_far in accumulate(pieces(data, cuts)):
        words = ak.find_reply(so_far, "AKON")
        assert (words and [ak.number(word) for word in words]) == (values if so_far == data else None)


@given(st.lists(st.tuples(st.integers(0, 0x7FF), st.binary(max_size=8), st.binary(max_size=20))), CUTS)
def test_can_frames_survive_noise_and_splits(frames, cuts):
    data = b"".join(noise + f"< frame {can_id:03X} 1.5 {body.hex()} >".encode() for can_id, body, noise in frames)
    found, rest = [], b""
    for piece in pieces(data, cuts):
        whole, rest = split_frames(rest + piece)
        found += whole
    assert found == [(can_id, 1.5, body) for can_id, body, _ in frames]


@given(st.binary(max_size=9) | st.binary(min_size=5, max_size=5).map(lambda rest: b"\0" + rest))
def test_an_ivt_result_is_right_or_refused(data):
    good = len(data) == 6 and data[0] == 0 and not data[1] & 0xA0
    assert decode_result(data, 0) == ((data[1] % 16, struct.unpack(">i", data[2:])[0]) if good else None)


@given(WORDS, WORDS, st.sampled_from([("uint32", "I"), ("int32", "i"), ("float32", "f")]), st.booleans())
def test_a_map_decodes_any_registers(high, low, kind, low_first):
    (raw,) = struct.unpack(">" + kind[1], struct.pack(">HH", high, low))
    codec = Codec(Signal(address=0, type=kind[0], scale=0.5), "low-first" if low_first else "high-first")
    value = codec.decode([low, high] if low_first else [high, low])
    assert math.isclose(value, raw / 2, rel_tol=1e-6) if math.isfinite(raw) else value is None


@given(st.sampled_from(["tcp", "rtu"]), st.binary(max_size=3), st.integers(0, 12), st.binary(max_size=12), CUTS)
def test_a_damaged_modbus_answer_raises_nothing(framing, noise, kept, tail, cuts):
    whole = bytes.fromhex("0001 0000 0005 01 03 02 002a" if framing == "tcp" else "01 03 02 002a 399b")
    line = ModbusLine(Endpoint(address="127.0.0.1:1"), framing)
    request = ReadHoldingRegistersRequest(dev_id=1, address=0, count=1, transaction_id=1)
    for so_far in accumulate(pieces(noise + whole[:kept] + tail, cuts)):
        answer = line._parse(so_far, request)
        if answer and framing == "rtu":  # TCP has no checksum of its own
            assert answer.registers == [42]
