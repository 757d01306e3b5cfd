"""The Hioki drivers against literal frames."""

from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellctl.devices import DeviceError, MainsReading, Site
from cellctl_drivers.hioki import HiokiBattery, HiokiMains
from cellctl_drivers.hioki_line import find_measurement

STATE = b":HEADer ON;:INTEGrate:STATe?\r\n"
START = b":INTEGrate:STATe START;:INTEGrate:STATe?\r\n"
BATTERY = b":HEADer ON;:INTEGrate:STATe?;:MEASure? U1,I1,P1,IH1,WP1,TIME\r\n"
MAINS = b":HEADer ON;:INTEGrate:STATe?;:MEASure? P2,WP2,TIME\r\n"
MAINS_REPLY = b":INTEGRATE:STATE START;P2 +3.6800E+3;WP2 +12.3456E+3;TIME 00003,21,17\r\n"


def battery(charge="+1.00000E+0", energy="+400.000E+0"):
    reply = f":INTEGRATE:STATE START;U1 +400.00E+0;I1 +25.000E+0;P1 -10.000E+3;IH1 {charge};WP1 {energy}"
    return BATTERY, reply.encode() + b";TIME 00000,10,00\r\n"


@pytest.mark.parametrize(("discharge", "sign"), [("negative", 1), ("positive", -1)])
async def test_totals_run_from_the_first_reading(scripted, discharge, sign):
    steps = [(b"*IDN?\r\n", b"HIOKI,PW3337,03,V1.00,ser1\r\n"), battery(), battery("-2.00000E+0", "-800.000E+0")]
    sensor, _ = await scripted(HiokiBattery, steps, channel=1, discharge=discharge)
    assert not (await sensor.open()).simulated
    assert (await sensor.read()).energy_wh == 0
    reading = await sensor.read()
    assert (reading.current_a, reading.charge_ah, reading.energy_wh) == (-25 * sign, -3 * sign, -1200 * sign)
    assert (reading.voltage_v, reading.unbridged_s) == (400, 0)


@pytest.mark.parametrize("value", ["+999.99E+9", "-999.99E+9", "888.88E+9", "777.77E+9", "8888.88E+9", "7777.77E+9"])
async def test_an_error_value_is_no_number(scripted, value):
    steps = [battery(), battery(energy=value), battery()]
    sensor, _ = await scripted(HiokiBattery, steps, channel=1, discharge="negative")
    await sensor.read()
    with pytest.raises(DeviceError, match=r"(over range|scaling error|no data) for WP1"):
        await sensor.read()
    assert (await sensor.read()).unbridged_s > 0


async def test_only_a_reset_integration_is_started(scripted):
    running, stopped, reset = (b":INTEGRATE:STATE %s\r\n" % state for state in (b"START", b"STOP", b"RESET"))
    measured = (MAINS, MAINS_REPLY)
    steps = [(STATE, reset), (START, running), measured, (STATE, running), measured, measured, (STATE, stopped)]
    meter, _ = await scripted(HiokiMains, steps, channel=2)
    await meter.configure()
    await meter.configure()
    assert await meter.read() == MainsReading(power_w=3680, energy_wh=12345.6)
    with pytest.raises(DeviceError, match="was stopped"):
        await meter.configure()


def test_two_devices_cannot_have_one_channel():
    site, settings = Site(Path()), HiokiMains.Settings(address="127.0.0.1:3300", channel=1)
    HiokiMains(settings, site)
    with pytest.raises(ValueError, match=r"channel 1 .* another device's"):
        HiokiMains(settings, site)


@given(st.binary(max_size=20), st.integers(0, len(MAINS_REPLY)), st.binary(max_size=3))
def test_any_bytes_give_the_right_value_or_none(noise, kept, damage):
    damage = bytes(byte | 0x80 for byte in damage)  # TCP never turns one digit into another
    for data in (noise, noise + MAINS_REPLY[:kept], noise + b"\n" + MAINS_REPLY[:kept] + damage + MAINS_REPLY[kept:]):
        with suppress(DeviceError):
            found = find_measurement(data, ["P2", "WP2"])
            assert found is None or (found.state, found.values, found.elapsed_s) == ("START", (3680, 12345.6), 12077)
    assert find_measurement(noise + b"\n" + MAINS_REPLY, ["P2", "WP2"]).values == (3680, 12345.6)
    assert find_measurement(MAINS_REPLY, ["P1", "WP1"]) is None
