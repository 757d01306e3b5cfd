"""The Hioki drivers against the simulated analyser, on the virtual clock."""

import asyncio
import math
import random
from contextlib import suppress
from pathlib import Path

import pytest

from cellctl.devices import DeviceError, Site
from cellctl_drivers.hioki import HiokiBattery, HiokiMains
from cellctl_drivers.hioki_channel import Items
from cellctl_simulators.models.power_analyser import Channel, PowerAnalyser
from cellctl_simulators.servers.hioki import HiokiServer
from cellctl_simulators.servers.wire import Wire
from cellctl_simulators.virtual import VirtualLoop

ADDRESS = "127.0.0.1:3300"


class Bench:
    """A battery on channel 1 and a 2300 W charger on channel 2."""

    def __init__(self):
        self.analyser, self.wire = PowerAnalyser(), Wire(random.Random(0))
        self.current_a = self.true_wh = 0.0
        self.leads, self.connections = 1, 0
        self.analyser.channels = {
            1: Channel(lambda: (self.leads * (400 + self.current_a / 10), self.current_a), random.Random(1)),
            2: Channel(lambda: (230, 10), random.Random(2)),
        }
        self.restart_controller()

    def restart_controller(self):
        site = Site(Path())
        self.battery = HiokiBattery(HiokiBattery.Settings(address=ADDRESS, channel=1, discharge="negative"), site)
        self.mains = HiokiMains(HiokiMains.Settings(address=ADDRESS, channel=2), site)

    def accept(self):
        self.connections += 1
        return HiokiServer(self.analyser, {1: Items(), 2: Items()}, [self.wire])

    async def step(self):
        while True:
            await asyncio.sleep(0.02)
            self.current_a = -40 + 90 * math.sin(asyncio.get_running_loop().time())
            self.true_wh += (400 + self.current_a / 10) * self.current_a * 0.02 / 3600
            self.analyser.step(0.02)

    async def poll(self, seconds):
        loop = asyncio.get_running_loop()
        end_s = loop.time() + seconds
        while loop.time() < end_s:
            await asyncio.sleep(0.1)
            for device in (self.battery, self.mains):
                with suppress(DeviceError):
                    await device.read()


def on_bench(scenario):
    async def main():
        bench = Bench()
        await asyncio.get_running_loop().create_server(bench.accept, "127.0.0.1", 3300)
        await bench.battery.configure()
        await bench.mains.configure()
        await bench.battery.read()
        stepping = asyncio.create_task(bench.step())
        await scenario(bench)
        stepping.cancel()

    with asyncio.Runner(loop_factory=lambda: VirtualLoop(None)) as runner:
        runner.run(main())


@pytest.mark.parametrize("fault", [None, "silent", "late", "garbled", "truncated", "duplicate"])
def test_energy_is_true_whatever_the_wire_does(fault):
    async def scenario(bench):
        assert (await bench.mains.open()).simulated
        await bench.poll(5)
        bench.wire.fault = fault
        await bench.poll(10)
        bench.wire.fault = None
        await bench.poll(5)
        await asyncio.sleep(30.01 - asyncio.get_running_loop().time())
        reading = await bench.battery.read()
        assert (reading.energy_wh, reading.unbridged_s) == (pytest.approx(bench.true_wh, rel=0.002), 0)
        assert (await bench.mains.read()).energy_wh == pytest.approx(2300 * 30 / 3600, rel=0.002)
        assert fault or bench.connections == 1

    on_bench(scenario)


def test_a_restarted_controller_finds_the_integration_going_on():
    async def scenario(bench):
        await bench.mains.close()
        await asyncio.sleep(36.01)
        bench.restart_controller()
        await bench.battery.configure()
        await bench.mains.configure()
        assert (await bench.mains.read()).energy_wh == pytest.approx(23, rel=0.002)

    on_bench(scenario)


@pytest.mark.parametrize("watched", [True, False])
@pytest.mark.parametrize("states", [["STOP"], ["STOP", "START"], ["STOP", "RESET"], ["STOP", "RESET", "START"]])
def test_a_stop_or_reset_by_someone_else_shows(states, watched):
    async def scenario(bench):
        await bench.poll(3)
        for state in states:
            bench.analyser.set_state(state)
            await (bench.poll if watched else asyncio.sleep)(3 if state == "STOP" else 6)
        assert (await bench.battery.read()).unbridged_s >= 2.9
        for _ in range(2):
            with pytest.raises(DeviceError, match=r"stopped|incomplete"):
                await bench.mains.read()

    on_bench(scenario)


def test_an_over_range_that_has_passed_still_shows():
    async def scenario(bench):
        for range_a in (1000, 5, 1000):
            for channel in bench.analyser.channels.values():
                channel.range_a = range_a
            await bench.poll(2)
        assert (await bench.battery.read()).unbridged_s > 1
        with pytest.raises(DeviceError, match=r"incomplete.*over range"):
            await bench.mains.read()

    on_bench(scenario)


def test_voltage_leads_that_are_off_or_swapped_show():
    async def scenario(bench):
        await bench.poll(1)
        bench.leads = 0
        await bench.poll(2)
        reading = await bench.battery.read()
        assert (reading.energy_wh, reading.unbridged_s > 1) == (None, True)
        bench.leads = -1
        await bench.poll(4)
        with pytest.raises(DeviceError, match="swap"):
            await bench.battery.read()

    on_bench(scenario)
