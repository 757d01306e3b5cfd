import pytest

from cellctl.devices import DeviceError
from cellctl_drivers import ak, analyser
from cellctl_drivers.analyser import AkBench

BENCH = {"channels": {"co2": 1, "co": 2, "thc": 3, "ch4": 4, "nox": 5}, "timeout_s": 2}
AKON, ASTF = b"\x02 AKON K0\x03", b"\x02 ASTF K0\x03"
NO_ERRORS = (ASTF, b"\x02 ASTF 0\x03")


@pytest.fixture(autouse=True)
def no_pacing(monkeypatch):
    monkeypatch.setattr(analyser, "SHORTEST_INTERVAL_S", 0)


async def test_values_with_an_error_digit_and_gaps(scripted):
    bench, _ = await scripted(AkBench, [(AKON, b"\x02 AKON 3 1.25E+04 -0.5\r\n# #9999 7\x03\r"), NO_ERRORS], **BENCH)
    assert (await bench.read()).ppm == {"co2": 12500, "co": -0.5, "thc": None, "ch4": None, "nox": 7}


async def test_lead_byte_and_co2_in_per_cent(scripted):
    steps = [(b"\x020AKON K0\x03", b"\x020AKON 0 1.5 2 3 4 5\x03"), (b"\x020ASTF K0\x03", b"\x020ASTF 0\x03")]
    bench, _ = await scripted(AkBench, steps, lead_byte=0x30, co2_unit="pct", **BENCH)
    assert (await bench.read()).ppm == {"co2": 15000, "co": 2, "thc": 3, "ch4": 4, "nox": 5}


async def test_open_finds_the_ranges_lowest_first(scripted):
    steps = [(b"\x02 AKEN K0\x03", b"\x02 AKEN 0 Bench 7 SE\x03"), (b"\x02 AKFG K0\x03", b"\x02 ???? 0\x03")]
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


def exchange(request, reply):
    return b"\x02 " + request.encode() + b"\x03", b"\x02 " + reply.encode() + b"\x03"


VALUES = exchange("AKON K0", "AKON 1 1 2 3 4 5")


@pytest.mark.parametrize(
    ("steps", "affected"),
    [
        ([exchange("ASTF K0", "ASTF 1 K3 3 K5 4")], ["thc", "nox"]),
        (
            [
                exchange("ASTF K0", "ASTF 1 4"),
                *(exchange(f"ASTF K{n}", "ASTF 1" + " 4" * (n == 5)) for n in range(1, 6)),
            ],
            ["nox"],
        ),
        (
            [exchange("ASTF K0", "ASTF 1 1"), *(exchange(f"ASTF K{n}", "ASTF 1 DF") for n in range(1, 6))],
            list(BENCH["channels"]),
        ),
        ([exchange("ASTF K0", "???? 1")], list(BENCH["channels"])),
        ([exchange("ASTF K0", "ASTF 1 0 7")], []),
    ],
)
async def test_an_error_takes_the_values_of_the_gases_that_it_may_affect(scripted, steps, affected):
    bench, _ = await scripted(AkBench, [VALUES, *steps], harmless_errors=[7], **BENCH)
    reading = await bench.read()
    assert list(reading.errors) == [gas for gas, ppm in reading.ppm.items() if ppm is None] == affected


async def test_a_bench_that_lists_its_components_shows_swapped_channels(scripted):
    steps = [exchange("AKEN K0", "AKEN 0 NGA"), exchange("AKFG K0", "AKFG 0 CO2 K1 NOX K2 THC K3 CH4 K4 CO K5")]
    bench, _ = await scripted(AkBench, steps, **BENCH)
    with pytest.raises(DeviceError, match="channel 2 measures NOx, but the cell file has CO there"):
        await bench.open()


async def test_the_nox_mode_is_read_back(scripted):
    switched = exchange("SNOX K5", "SNOX 0")
    steps = [switched, exchange("ASTZ K0", "ASTZ 0 K1 SREM SMGA K5 SREM SMGA SENO")]
    steps += [switched, exchange("ASTZ K0", "ASTZ 0 SREM SMGA"), exchange("ASTZ K5", "ASTZ 0 SREM SMGA")]
    bench, _ = await scripted(AkBench, steps, **BENCH)
    with pytest.raises(DeviceError, match="reports SENO"):
        await bench.use_converter(True)
    await bench.use_converter(True)
    assert not bench.tells_mode
