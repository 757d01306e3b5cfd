"""One simulated cell: the car, its driver and the devices, stepped together."""

import asyncio
import random
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

from cellctl.files.cell import CellFile
from cellctl.model.vehicle import RoadLoad, Vehicle, need
from cellctl_drivers.dbc import Dbc
from cellctl_simulators.books import Books
from cellctl_simulators.models.analysers import AnalyserBench
from cellctl_simulators.models.car import Car
from cellctl_simulators.models.curve import Curve
from cellctl_simulators.models.cvs import CvsPlc
from cellctl_simulators.models.driver import Driver
from cellctl_simulators.models.dyno import DynoPlc
from cellctl_simulators.models.fan import FanDrive
from cellctl_simulators.models.meter import EnergyMeter
from cellctl_simulators.models.particles import ParticleCounter
from cellctl_simulators.models.plc import SafetyCircuit
from cellctl_simulators.models.room import Room
from cellctl_simulators.operator import Operator
from cellctl_simulators.safety import SafetyRules
from cellctl_simulators.servers.dbc import DbcSensor, Payloads
from cellctl_simulators.servers.ivt import IvtSensor
from cellctl_simulators.servers.wire import Wire

STEP_S = 0.02
STEPS_PER_SLOW_STEP = 5
RESTING_STEP_S = 1.0
CHARGING_W = 20.0
OFFSET_S = 0.005  # keeps the steps clear of the controller's deadlines, so that their order is never in doubt


class World:
    def __init__(self, cell: CellFile, vehicle: Vehicle, seed: int) -> None:
        self.cell, self.vehicle, self._seed, rng = cell, vehicle, seed, self.rng
        self.car, self.driver = Car(vehicle, rng("car")), Driver(vehicle, rng("driver"))
        self.car.rotating_kg *= cell.dyno.axles if cell.dyno else 1
        self.circuit = SafetyCircuit()
        self.dyno = DynoPlc(self.car, self.circuit, rng("dyno"))
        self.dyno.watchdog.armed = not (cell.dyno and cell.dyno.set_by_hand)
        fan_pct, air_kmh = zip(*(cell.fan.air_speed if cell.fan else [[0, 0], [100, 150]]), strict=True)
        self.fan = FanDrive(Curve(fan_pct, air_kmh), self.circuit)
        self.cvs = CvsPlc(cell.cvs.flows_m3_per_min if cell.cvs else [9], self.circuit, rng("cvs"))
        self.bench = AnalyserBench(cell.analyser.methane_response_factor if cell.analyser else 1, rng("bench"))
        if (bench := cell.analyser) and bench.ethane_efficiency:
            with_methane = bench.methane_method == "cutter-methane"
            self.bench.fit_cutter(bench.methane_efficiency or 0, bench.ethane_efficiency, with_methane)
        self.counter = ParticleCounter(rng("counter"))
        self.room = Room(rng("room"))
        self.can_payloads: Payloads = {}
        self.sensors: dict[str, IvtSensor | DbcSensor] = {
            name: IvtSensor(cell.driver_settings(f"batteries.{name}"), self.car.batteries.get(name), rng(name))
            for name, section in cell.batteries.items()
            if section.driver == "ivt-s"
        }
        for name in (name for name, section in cell.batteries.items() if section.driver == "dbc-battery"):
            settings = cell.driver_settings(f"batteries.{name}")
            signals = settings.signals(Dbc(cell.path.parent / settings.dbc))
            battery = self.car.batteries.get(name)
            self.sensors[name] = DbcSensor(settings, signals, self.can_payloads, battery, rng(name))
        self.meter = EnergyMeter(lambda: self.car.mains_power_w, rng("mains"))
        self.wires: dict[str, Wire] = defaultdict(lambda: Wire(rng("wire")))
        self.operator = Operator(self.car, self.dyno, self.cvs, self.bench)
        self.books = Books(self.cvs.filter)
        self.rules = SafetyRules(self.car, self.dyno, self.fan, self.cvs, self.circuit)
        self.fan_lost = False
        self.before_step: list[Callable[[float], None]] = []
        self.after_driver: Callable[[], None] = lambda: None
        self.every_step: list[Callable[[float], None]] = [self.meter.step]
        self.save: Callable[[], None] = lambda: None
        self.on_sample: Callable[[int], None] = lambda tick: None
        self.step_s = STEP_S
        self.now_s = 0.0
        self._steps = 0

    def rng(self, name: str) -> random.Random:
        """Return a random stream for one part, so that a fault in one leaves the others' chance alone."""
        return random.Random(f"{self._seed} {name}")

    @property
    def true_dyno_setting(self) -> RoadLoad:
        """What a perfect coastdown would find: the target, less the car's own losses."""
        target = need(self.vehicle.road_load, "road_load").coefficients
        return RoadLoad.of(*(wanted - loss for wanted, loss in zip(target, self.car.losses, strict=True)))

    def see(self, topic: str, message: Mapping[str, Any]) -> str | None:
        """Show a message of the feed to the driver, the books and the operator, and return the operator's answer."""
        if topic in ("speed", "state", "trace"):
            self.driver.see(topic, message)
            self.books.see(topic, message, asyncio.get_running_loop().time())
        if topic == "event":
            self.save()
        if topic == "sample":
            self.on_sample(message["tick"])
        if topic == "state" and message["cue"] == "confirm-empty" and message["prompt"] and self.driver.dozed_off:
            return "no"
        return self.operator.see(message) if topic == "state" else None

    def reset(self) -> None:
        """Do what a person does at the cell after a trip."""
        self.circuit.opened_by.clear()
        self.fan.tripped = self.fan_lost = False
        for device in (self.dyno, self.fan, self.cvs):
            device.watchdog.reset()
        if self.dyno.rollers.speed_kmh == 0 and not self.car.ready:
            self.dyno.rollers.simulating = self.fan.running = self.cvs.blower_on = False

    async def run(self) -> None:
        """Step the world until cancelled. It runs on timers, since waking a task for each step would cost more."""
        loop = asyncio.get_running_loop()
        origin_s, first, failed = loop.time() + OFFSET_S, self._steps, loop.create_future()

        def advance() -> None:
            if failed.done():
                return
            try:
                self.step() if self.step_s == STEP_S else self._rest()
            except Exception as error:
                failed.set_exception(error)
            else:
                self.now_s = origin_s + (self._steps - first) * self.step_s
                loop.call_at(self.now_s, advance)

        self.now_s = origin_s
        loop.call_at(origin_s, advance)
        await failed

    def _rest(self) -> None:
        """Take one long step, which will do where nothing moves for hours."""
        self._steps += 1
        for hook in self.before_step:
            hook(self.now_s)
        self.car.step(self.step_s, 0.0, self.driver.controls)
        self.room.step(self.step_s, 0.0)
        for step in self.every_step:
            step(self.step_s)
        # The meter must never be found behind what a killed run has logged.
        if self.car.mains_power_w > CHARGING_W or self._steps % 60 == 0:
            self.save()

    def step(self) -> None:
        self._steps += 1
        car, dyno, driver = self.car, self.dyno, self.driver
        for hook in self.before_step:
            hook(self.now_s)
        driver.step(STEP_S)
        self.after_driver()
        dyno.start_button, dyno.key_off_button = driver.start_pressed, driver.key_off_pressed
        car.step(STEP_S, dyno.rollers.speed_kmh, driver.controls)
        dyno.step(STEP_S)
        self.fan.step(STEP_S)
        self.cvs.step(STEP_S, car.exhaust)
        self.books.step(STEP_S, self.now_s, car, dyno.rollers)
        for sensor in self.sensors.values():
            sensor.step(STEP_S, self.now_s)
        for step in self.every_step:
            step(STEP_S)
        if self._steps % STEPS_PER_SLOW_STEP == 0:
            self._step_slowly(STEP_S * STEPS_PER_SLOW_STEP)

    def _step_slowly(self, dt_s: float) -> None:
        self.circuit.step(dt_s)
        self.bench.step(dt_s, self.cvs.sample)
        self.cvs.filter.step(dt_s, self.car.exhaust, self.cvs.flow_m3_per_min)
        self.counter.step(dt_s, self.car.exhaust, self.cvs.flow_m3_per_min)
        self.room.step(dt_s, self.car.exhaust.total)
        out_of_reach = self.wires["fan"].fault in ("silent", "exception")
        lost = self.fan_lost or self.fan.tripped or "emergency_stop" in self.circuit.opened_by or out_of_reach
        lost |= self.dyno.empty or self.operator.cooling
        self.rules.step(dt_s, fan_can_be_run=not lost, extracted=self.operator.extracting)
