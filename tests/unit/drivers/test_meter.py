"""The Modbus energy meter, with the shipped map."""

import pytest

from cellctl.devices import DeviceError, MainsReading
from cellctl_drivers.meter import ModbusMeter


def poll(number, counter):
    """3680.0 W is 0x45660000 as a float32."""
    return f"{number:04x} 0000 0006 01 04 0000 0004", f"{number:04x} 0000 000b 01 04 08 45660000 {counter:08x}"


async def test_a_counter_that_fell_fails_until_a_new_measurement_begins(scripted):
    counters = [1_234_567, 3, 1_300_000, 1_300_010]
    meter, _ = await scripted(ModbusMeter, [poll(*each) for each in enumerate(counters, 1)], map="maps/meter.toml")
    assert await meter.read() == MainsReading(power_w=3680, energy_wh=pytest.approx(123_456.7))
    for _ in range(2):
        with pytest.raises(DeviceError, match=r"fell from 123456\.7 to 0\.3 Wh"):
            await meter.read()
    await meter.configure()
    assert (await meter.read()).energy_wh == pytest.approx(130_001)
