"""Puts each simulated device where the cell file says that it is."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from pathlib import Path
from weakref import WeakSet

from cellctl.errors import InputError
from cellctl.model.base import is_loopback, split_address
from cellctl_drivers.analyser import AkSettings
from cellctl_drivers.hioki import HiokiBatterySettings
from cellctl_drivers.hioki_channel import HiokiSettings
from cellctl_drivers.link import Endpoint
from cellctl_drivers.particle_counter import CounterSettings
from cellctl_simulators.can_buses import can_gateways
from cellctl_simulators.modbus_lines import modbus_lines
from cellctl_simulators.models.power_analyser import Channel, PowerAnalyser
from cellctl_simulators.servers.ak import AkInterface, AkServer
from cellctl_simulators.servers.counter import CounterInterface
from cellctl_simulators.servers.hioki import HiokiServer
from cellctl_simulators.servers.pty import serial_port
from cellctl_simulators.servers.wire import Served
from cellctl_simulators.world import World

Factory = Callable[[], Served]
MAINS_V = 230.0


@asynccontextmanager
async def serving(world: World) -> AsyncIterator[None]:
    """Run the world, and have its devices answer, for as long as the block lasts."""
    addresses, ports = _servers(world)
    loop = asyncio.get_running_loop()
    connections: WeakSet[Served] = WeakSet()

    def accept(factory: Factory) -> Served:
        connections.add(connection := factory())
        return connection

    def hang_up() -> None:
        for connection in list(connections):
            if connection.transport:
                connection.transport.abort()

    async with AsyncExitStack() as stack:
        stack.push_async_callback(asyncio.sleep, 0)
        stack.callback(hang_up)
        for address, factory in addresses.items():
            host, port = split_address(address)
            if not is_loopback(host):
                raise InputError(
                    f"{world.cell.path}: {address} is not a loopback address, and only those are simulated"
                )
            try:
                stack.callback((await loop.create_server(partial(accept, factory), host, port)).close)
            except OSError as error:
                raise InputError(
                    f"{world.cell.path}: cannot serve {address}; is it in use? ({error.strerror})"
                ) from None
        for path, factory in ports.items():
            stack.enter_context(serial_port(Path(path), factory()))
        stepping = asyncio.create_task(world.run())
        stack.push_async_callback(asyncio.wait, [stepping])
        stack.callback(stepping.cancel)
        yield
        if stepping.done():
            stepping.result()


def _servers(world: World) -> tuple[dict[str, Factory], dict[str, Factory]]:
    """Return the factories of the devices' servers: those by TCP address, and those by serial port."""
    cell = world.cell
    addresses: dict[str, Factory] = {}
    ports: dict[str, Factory] = {}

    def place(settings: Endpoint, factory: Factory) -> None:
        if settings.address or settings.place.startswith("socket://"):
            addresses[settings.place.removeprefix("socket://")] = factory
        else:
            ports[settings.place] = factory

    for settings, factory in modbus_lines(world):
        place(settings, factory)

    if "analyser" in cell.devices:
        bench = cell.driver_settings("analyser")
        if not isinstance(bench, AkSettings):
            raise InputError(f"{cell.path}: analyser.driver: there is no simulator for this driver")
        place(bench, partial(AkServer, AkInterface(world.bench, bench), world.wires["analyser"]))
    if "particle_counter" in cell.devices:
        counter = cell.driver_settings("particle_counter")
        if not isinstance(counter, CounterSettings):
            raise InputError(f"{cell.path}: particle_counter.driver: there is no simulator for this driver")
        place(counter, partial(AkServer, CounterInterface(world.counter, counter), world.wires["particle_counter"]))

    addresses |= can_gateways(world)
    return addresses | _power_analysers(world), ports


def _power_analysers(world: World) -> dict[str, Factory]:
    wired: dict[str, dict[str, HiokiSettings]] = defaultdict(dict)
    for name in world.cell.devices:
        if isinstance(settings := world.cell.driver_settings(name), HiokiSettings):
            wired[settings.place][name] = settings
    factories: dict[str, Factory] = {}
    for address, devices in wired.items():
        analyser = PowerAnalyser()
        for name, wiring in devices.items():
            analyser.channels[wiring.channel] = Channel(_inputs(world, name, wiring), world.rng(name))
        world.every_step.append(analyser.step)
        items = {wiring.channel: wiring.items for wiring in devices.values()}
        factories[address] = partial(HiokiServer, analyser, items, [world.wires[name] for name in devices])
    return factories


def _inputs(world: World, name: str, settings: HiokiSettings) -> Callable[[], tuple[float, float]]:
    """Return a function that gives the volts and amperes at a power analyser's channel.

    Its clamp is the way round that the cell file says.
    """
    if not isinstance(settings, HiokiBatterySettings):
        return lambda: (MAINS_V, world.car.mains_power_w / MAINS_V)
    battery = world.car.batteries.get(name.removeprefix("batteries."))
    sign = 1 if settings.discharge == "negative" else -1
    return lambda: (battery.voltage_v, sign * battery.current_a) if battery else (0.0, 0.0)
