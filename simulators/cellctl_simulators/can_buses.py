"""Puts each simulated CAN device on the bus that the cell file names."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial

from cellctl.errors import InputError
from cellctl_drivers.dbc import Dbc
from cellctl_drivers.dbc_channels import DbcChannelsSettings
from cellctl_drivers.dbc_dyno import DbcDynoSettings
from cellctl_drivers.dbc_dyno_map import DynoMap
from cellctl_drivers.obd import ObdSettings
from cellctl_simulators.servers.dbc import DbcPlc, DbcVehicle
from cellctl_simulators.servers.ecu import Ecu, Gauges
from cellctl_simulators.servers.socketcand import CanNode, SocketcandServer
from cellctl_simulators.servers.wire import Served
from cellctl_simulators.world import World


def can_gateways(world: World) -> dict[str, Callable[[], Served]]:
    """Return a factory for each simulated CAN gateway, by its TCP address."""
    nodes: dict[str, CanNode] = {f"batteries.{name}": sensor for name, sensor in world.sensors.items()}
    gateways: dict[str, list[CanNode]] = defaultdict(list)
    for name in world.cell.devices:
        if node := nodes.get(name) or _node(world, name):
            if node.address is None:
                raise InputError(f'{world.cell.path}: {name}.interface: only "socketcand" is simulated')
            gateways[node.address].append(node)
    return {address: partial(SocketcandServer, on_it) for address, on_it in gateways.items()}


def _node(world: World, name: str) -> CanNode | None:
    settings, rng = world.cell.driver_settings(name), world.rng(name)
    node: CanNode
    folder = world.cell.path.parent
    if isinstance(settings, ObdSettings):
        node = Ecu(settings, _gauges(world), rng)
    elif isinstance(settings, DbcChannelsSettings):
        dbc, gauges = Dbc(folder / settings.dbc), _gauges(world)
        signals = {name: dbc.find(name, choice) for name, choice in settings.signals.items()}
        node = DbcVehicle(settings, signals, world.can_payloads, rng)
        node.values = lambda: gauges.values() if gauges.awake else {}
    elif isinstance(settings, DbcDynoSettings):
        node = DbcPlc(settings, DynoMap(folder / settings.map), world.dyno, world.wires[name], rng)
    else:
        return None
    world.every_step.append(lambda dt_s: node.step(dt_s, world.now_s))
    return node


def _gauges(world: World) -> Gauges:
    gauges = Gauges(world.vehicle, world.car, lambda: world.driver.controls, lambda: world.room.temperature_c)
    world.every_step.append(lambda dt_s: gauges.step(dt_s, world.dyno.rollers.speed_kmh))
    return gauges
