import pytest

from cellctl.devices import DeviceError
from cellctl_drivers import ak, analyser
from cellctl_drivers.analyser import AkBench

BENCH = {"channels": {"co2": 1, "co": 2, "thc": 3, "ch4": 4, "nox": 5}, "timeout_s": 2}
AKON = b"\x02 AKON K0\x03"


@pytest.fixture(autouse=True)
def no_pacing(monkeypatch):
    monkeypatch.setattr(analyser, "SHORTEST_INTERVAL_S", 0)


async def test_values_with_an_error_digit_and_gaps(scripted):
    bench, _ = await scripted(AkBench, [(AKON, b"\x02 AKON 3 1.25E+04 -0.5\r\n# #9999 7\x03\r")], **BENCH)
    assert (await bench.read()).ppm == {"co2": 12500, "co": -0.5, "thc": None, "ch4": None, "nox": 7}


async def test_lead_byte_and_co2_in_per_cent(scripted):
    steps = [(b"\x020AKON K0\x03", b"\x020AKON 0 1.5 2 3 4 5\x03")]
    bench, _ = await scripted(AkBench, steps, lead_byte=0x30, co2_unit="pct", **BENCH)
    assert (await bench.read()).ppm == {"co2": 15000, "co": 2, "thc": 3, "ch4": 4, "nox": 5}


async def test_open_finds_the_ranges_lowest_first(scripted):
    steps = [(b"\x02 AKEN K0\x03", b"\x02 AKEN 0 Bench 7 SE\x03")]
    for channel in range(1, 6):
        steps.append((b"\x02 AMBE K%d\x03" % channel, b"\x02 AMBE 0 M1 500 M2 50 M3 5000 M4 0\x03"))
        steps.append((b"\x02 AKAK K%d\x03" % channel, b"\x02 AKAK 0 M1 450 M2 45 M3 # M4 0\x03"))
    bench, _ = await scripted(AkBench, steps, **BENCH)
    assert (await bench.open()).text == "Bench 7 SE"
    assert [(r.number, r.end_ppm, r.span_gas_ppm) for r in bench.ranges["nox"]] == [(2, 50, 45), (1, 500, 450)]


async def test_commands_are_read_back(scripted):
    steps = [
        (b"\x02 SNGA K0\x03", b"\x02 SNGA 2\x03"),
        (b"\x02 ASTZ K0\x03", b"\x02 ASTZ 2 SREM SNGA\x03"),
        (b"\x02 SNKA K2\x03", b"\x02 SNKA 0\x03"),
        (b"\x02 SEKA K5\x03", b"\x02 SEKA 0\x03"),
        (b"\x02 SEMB K3 M2\x03", b"\x02 SEMB 0\x03"),
        (b"\x02 AEMB K3\x03", b"\x02 AEMB 0 M1\x03"),
        (b"\x02 SREM K0\x03", b"\x02 SREM 0\x03"),
        (b"\x02 ASTZ K0\x03", b"\x02 ASTZ 0 SMAN STBY\x03"),
    ]
    bench, _ = await scripted(AkBench, steps, **BENCH)
    await bench.select_input("zero")
    await bench.store_zero("co")
    await bench.store_span("nox")
    with pytest.raises(DeviceError, match="did not go to range 2"):
        await bench.select_range("thc", 2)
    with pytest.raises(DeviceError, match="reports SMAN STBY"):
        await bench.take_control()


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (b"\x02 SNKA 0 K1 OF\x03", "not in remote"),
        (b"\x02 SNKA 0 BS\x03", "busy"),
        (b"\x02 SNKA 0 SE\x03", "syntax"),
        (b"\x02 SNKA 0 K1 M2 DF\x03", "bad data"),
        (b"\x02 SNKA 0 K1 NA K2 NA\x03", "not available"),
        (b"\x02 ???? 0\x03", "does not know"),
    ],
)
async def test_refusal(scripted, reply, message):
    bench, _ = await scripted(AkBench, [(b"\x02 SNKA K1\x03", reply)], **BENCH)
    with pytest.raises(DeviceError, match=message):
        await bench.store_zero("co2")


@pytest.mark.parametrize(
    ("data", "message"), [(b"1 2 3", "3 values"), (b"1 2 nan 4 5", "number"), (b"K0 OF", "remote")]
)
async def test_bad_values(scripted, data, message):
    bench, _ = await scripted(AkBench, [(AKON, b"\x02 AKON 0 " + data + b"\x03")], **BENCH)
    with pytest.raises(DeviceError, match=message):
        await bench.read()


def test_a_reply_counts_only_when_whole_and_to_this_code():
    assert ak.find_reply(b"\x02 AKON 0 12", "AKON") is None
    assert ak.find_reply(b"\x02 ASTZ 0 SREM\x03\r\x02 AKON 0 12\x03", "AKON") == ["12"]


@pytest.mark.parametrize(
    ("state", "confirmed"),
    [
        (b"K1 SREM SMGA SARA K2 SREM SMGA SARA", True),
        (b"K1 SREM SMGA K2 SREM SNGA", False),
        (b"K1 SREM SMGA K2 SMAN SMGA", False),
        (b"K1 SREM SMGA K6 SMAN STBY", True),  # a channel that is not ours
        (b"K0 SREM SMGA", True),
    ],
)
async def test_each_channel_must_be_in_the_state(scripted, state, confirmed):
    bench, _ = await scripted(AkBench, [(b"\x02 ASTZ K0\x03", b"\x02 ASTZ 0 " + state + b"\x03")], **BENCH)
    assert await bench.confirm("sample", {}) == confirmed
