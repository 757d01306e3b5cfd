"""A fuel cell's hydrogen, read by the operator before and after the cycle (Sub-Annex 8, Appendix 7)."""

from typing import Any

from cellctl.control.clock import until
from cellctl.control.run import Run
from cellctl.procedures.steps.driving import drive_cycle
from cellctl.procedures.steps.parking import parking_limit_s
from cellctl.record.reader import Record


class HydrogenMetering:
    def __init__(self, run: Run) -> None:
        self._run, self._method = run, run.job.method
        self._before: dict[str, Any] = {}

    async def prepare(self) -> None:
        run = self._run
        run.step("Reading the hydrogen before the cycle", state="waiting")
        self._before = await self._reading("before")
        if self._method == "pressure":
            volume_l = await run.ask_number("tank-volume", "What is the tank's inner volume?", "l", (1, 10_000))
            self._before["tank_volume_l"] = volume_l
        run.note("hydrogen_before", self._before)

    async def drive(self) -> None:
        await drive_cycle(self._run)

    async def read(self) -> None:
        run = self._run
        await until(lambda: run.expected.vehicle_parked, parking_limit_s(run))
        run.step("Reading the hydrogen after the cycle", state="analysing", phase=None)
        found: dict[str, Any] = {"method": self._method} | self._before | await self._reading("after")
        if self._method == "flow":
            found = {"method": "flow", "flow_kg": max(found["after_kg"] - found["before_kg"], 0.0)}
        run.note("hydrogen", found)
        run.note("cycle_read", True)

    async def read_after_restart(self, earlier: Record) -> None:
        self._before = earlier.facts("hydrogen_before", earlier.cycles[-1].number)[-1]
        await self.read()

    async def _reading(self, when: str) -> dict[str, Any]:
        ask = self._run.ask_number
        if self._method == "weighing":
            return {f"{when}_kg": await ask("tank-mass", f"What does the tank weigh {when} the cycle?", "kg", (0, 1e4))}
        if self._method == "flow":
            question = f"What total does the flow meter show {when} the cycle?"
            return {f"{when}_kg": await ask("hydrogen-total", question, "kg", (0, 1e6))}
        pressure_kpa = await ask("tank-pressure", "What is the tank's absolute pressure?", "kPa", (500, 90_000))
        temperature_c = await ask("tank-temperature", "What is the gas's temperature?", "°C", (-40, 80))
        return {when: {"pressure_kpa": pressure_kpa, "temperature_c": temperature_c}}
