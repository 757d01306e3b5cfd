"""Which simulated device answers at each unit number of each Modbus line."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

from cellctl.errors import InputError
from cellctl.files.documents import read_toml
from cellctl_drivers.mapped import ModbusSettings
from cellctl_drivers.modbus_battery import BatterySettings
from cellctl_drivers.register_map import RegisterMap
from cellctl_simulators.models.flow_meter import RAW_SIGNALS
from cellctl_simulators.models.instruments import BatteryMonitor, DynoWithActuators, SensorInputs
from cellctl_simulators.models.plc import Plc
from cellctl_simulators.servers.modbus import ModbusRtu, ModbusTcp, Unit
from cellctl_simulators.servers.wire import Served
from cellctl_simulators.world import World


def modbus_lines(world: World) -> Iterator[tuple[ModbusSettings, Callable[[], Served]]]:
    cell = world.cell
    lines: dict[str, dict[int, Unit]] = defaultdict(dict)
    for name in cell.devices:
        settings = cell.driver_settings(name)
        if not isinstance(settings, ModbusSettings) and name not in ("fan", "cvs", "ambient"):
            continue
        if not isinstance(settings, ModbusSettings) or (plc := _device(world, name, settings)) is None:
            raise InputError(f"{cell.path}: {name}.driver: there is no simulator for this driver")
        registers, line = read_toml(cell.path.parent / settings.map, RegisterMap), lines[settings.place]
        if name == "cvs":
            world.cvs.gives_raw_signals = not RAW_SIGNALS.isdisjoint(registers.read)
        signals = (*registers.read.values(), *registers.read_once.values(), *registers.write.values())
        for number in {settings.unit, *(signal.unit or settings.unit for signal in signals)}:
            if number in line:
                line[number].add(plc, registers, settings.unit)
            else:
                line[number] = Unit(plc, registers, world.wires[name], number, settings.unit)
        yield settings, partial(ModbusRtu if settings.frames == "rtu" else ModbusTcp, line)


def _device(world: World, name: str, settings: ModbusSettings) -> Plc | None:
    role, _, own_name = name.partition(".")
    added: BatteryMonitor | SensorInputs
    if isinstance(settings, BatterySettings):
        added = BatteryMonitor(world.car, own_name, 1 if settings.discharge == "negative" else -1)
    elif role == "channels":
        added = SensorInputs(world.car, lambda: world.driver.controls.accelerator)
    else:
        fixed: dict[str, Plc] = {"fan": world.fan, "cvs": world.cvs, "ambient": world.room, "mains": world.meter}
        return DynoWithActuators(world.dyno) if role == "dyno" else fixed.get(role)
    world.every_step.append(added.step)
    return added
