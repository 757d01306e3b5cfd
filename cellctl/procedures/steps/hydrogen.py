"""A fuel cell's hydrogen, read by the operator before and after the cycle (Sub-Annex 8, Appendix 7)."""

from dataclasses import replace

from cellctl.control.clock import until
from cellctl.control.run import Run
from cellctl.procedures.steps.driving import drive_cycle
from cellctl.procedures.steps.parking import parking_limit_s
from cellctl.record import facts
from cellctl.record.facts import HydrogenReadings, TankReading
from cellctl.record.reader import Record


class HydrogenMetering:
    """Measures a cycle's hydrogen by the tank's pressure, by its weight or by a flow meter."""

    def __init__(self, run: Run) -> None:
        self._run, self._method = run, run.job.method
        self._before = HydrogenReadings()

    async def prepare(self) -> None:
        run = self._run
        run.step("Reading the hydrogen before the cycle", state="waiting")
        if self._method == "pressure":
            tank = await self._ask_tank()
            volume_l = await run.ask_number("tank-volume", "What is the tank's inner volume?", "l", (1, 10_000))
            self._before = HydrogenReadings(before=tank, tank_volume_l=volume_l)
        else:
            self._before = HydrogenReadings(before_kg=await self._ask_kg("before"))
        run.note(facts.HYDROGEN_BEFORE, self._before)

    async def drive(self) -> None:
        await drive_cycle(self._run)

    async def read(self, ends_the_test: bool = False) -> None:
        run = self._run
        if ends_the_test:
            run.offer_going_on(self.read)
        await until(lambda: run.expected.vehicle_parked, parking_limit_s(run))
        run.step("Reading the hydrogen after the cycle", state="analysing", phase=None)
        if self._method == "pressure":
            readings = replace(self._before, after=await self._ask_tank())
        elif self._method == "flow":
            assert self._before.before_kg is not None
            readings = HydrogenReadings(flow_kg=max(await self._ask_kg("after") - self._before.before_kg, 0.0))
        else:
            readings = replace(self._before, after_kg=await self._ask_kg("after"))
        run.note(facts.HYDROGEN, replace(readings, method=self._method))
        run.note(facts.CYCLE_READ, True)

    async def read_after_restart(self, earlier: Record) -> None:
        self._before = earlier.facts(facts.HYDROGEN_BEFORE, earlier.cycles[-1].number)[-1]
        await self.read()

    async def _ask_kg(self, when: str) -> float:
        if self._method == "weighing":
            return await self._run.ask_number(
                "tank-mass", f"What does the tank weigh {when} the cycle?", "kg", (0, 1e4)
            )
        question = f"What total does the flow meter show {when} the cycle?"
        return await self._run.ask_number("hydrogen-total", question, "kg", (0, 1e6))

    async def _ask_tank(self) -> TankReading:
        ask = self._run.ask_number
        pressure_kpa = await ask("tank-pressure", "What is the tank's absolute pressure?", "kPa", (500, 90_000))
        temperature_c = await ask("tank-temperature", "What is the gas's temperature?", "°C", (-40, 80))
        return TankReading(pressure_kpa, temperature_c)
