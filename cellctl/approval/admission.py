"""Which runs may enter an approval. A flawed one enters only if the user names its flaw, and is then marked."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from pydantic import ValidationError

from cellctl.approval.campaign import Flaw, Run, Test
from cellctl.approval.result import Mark
from cellctl.errors import InputError
from cellctl.model.handoff import Handoff
from cellctl.model.procedures import ProcedureType
from cellctl.model.result import Result
from cellctl.model.vehicle import Vehicle
from cellctl.results.pipeline import compute

# What changes a result, or the limits that it must meet.
FAMILY_KEYS = ("fuel.type", "emission_character")
VEHICLE_KEYS = (
    "key",
    "test_mass_kg",
    "road_load",
    "nedc_road_load",
    "category",
    "mass_in_running_order_kg",
    *FAMILY_KEYS,
)


def _value(handoff: Handoff, key: str) -> object:
    value: object = handoff.vehicle
    for part in key.split("."):
        value = getattr(value, part, None)
    return value


def _shape(handoff: Handoff) -> str:
    """Describe what tests must share to be averaged or interpolated at all."""
    phases = [phase.name for cycle in handoff.cycles[:1] for phase in cycle.phases]
    return f"powertrain {handoff.vehicle.powertrain or 'ice'} with the phases {', '.join(phases) or 'none'}"


def with_corrections(handoff: Handoff, corrections: Mapping[str, object]) -> Vehicle:
    given = handoff.vehicle.corrections.model_dump() | dict(corrections)
    try:
        return Vehicle.model_validate(handoff.vehicle.model_dump() | {"corrections": given})
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(f"{'.'.join(map(str, problem['loc'])) or 'vehicle'}: {problem['msg']}") from None


@dataclass
class Gate:
    regulation: str
    allowed: frozenset[Flaw]
    marks: list[Mark] = field(default_factory=list)
    tests: list[Test] = field(default_factory=list)

    def mark(self, flaw: Flaw, run: str, why: str) -> None:
        if (mark := Mark(flaw=flaw, run=run, why=why)) not in self.marks:
            self.marks.append(mark)

    def admit(
        self,
        run: Run,
        procedure: ProcedureType,
        corrections: Mapping[str, object],
        atct: bool = False,
        evaluate: Callable[[Handoff], Result] = compute,
    ) -> Test:
        given = run.handoff
        if given.procedure != procedure.name:
            raise InputError(f"{run.name}: its procedure is {given.procedure}, and {procedure.name} is needed here")
        if not given.cycles:
            raise InputError(f"{run.name}: it drove no cycle")
        if given.vehicle.corrections.run_in or corrections.get("run_in") is not None:
            raise InputError(
                f"{run.name}: its vehicle has [corrections.run_in], which marks a production check under the WLTP "
                "(Table A7/1, step 4c). Name a test of a vehicle without it"
            )
        vehicle = with_corrections(given, corrections)
        handoff = given.model_copy(update={"regulation": self.regulation, "vehicle": vehicle})
        try:
            test = Test(run.name, handoff, evaluate(handoff))
        except InputError as error:
            raise InputError(f"{run.name}: {error}") from None
        for flaw, why in self._flaws(test, given, atct):
            self.mark(flaw, run.name, why)
        self.tests.append(test)
        return test

    def _flaws(self, test: Test, given: Handoff, atct: bool) -> Iterator[tuple[Flaw, str]]:
        result = test.result
        if result.verdict != "valid":
            yield result.verdict, result.findings[0].message
        if result.simulated:
            yield "simulated", "a device was a simulator"
        for deviation in result.deviations:
            yield "deviating", deviation
        if not result.regulated:
            yield "unregulated", result.notes[0].rstrip(".")
        if given.regulation != self.regulation:
            yield "mismatched", f"it was run under {given.regulation}, not {self.regulation}"
        if given.atct != atct:
            yield "mismatched", "it was run at 14 °C" if given.atct else "it was not run at 14 °C"
        # By what was measured, so that a copy under another name is found too.
        if twin := next((earlier for earlier in self.tests if earlier.handoff.phases == given.phases), None):
            yield "mismatched", f"it is the same run as {twin.name}"

    def compare(self, tests: Sequence[Test], keys: Sequence[str]) -> None:
        first = tests[0]
        for test in tests[1:]:
            if (theirs := _shape(test.handoff)) != (ours := _shape(first.handoff)):
                raise InputError(f"{test.name}: it has {theirs}, but {first.name} has {ours}")
            if (name := test.handoff.cycles[0].name) != (wanted := first.handoff.cycles[0].name):
                self.mark("mismatched", test.name, f"it drove {name}, but {first.name} drove {wanted}")
            for key in keys:
                if (value := _value(test.handoff, key)) != (other := _value(first.handoff, key)):
                    shown = "the vehicle" if key == "key" else f"vehicle.{key}"
                    self.mark("mismatched", test.name, f"{shown} is {value}, but {other} in {first.name}")

    def close(self) -> None:
        """Refuse all flawed runs at once, so that they can be mended at once."""
        if refused := [mark for mark in self.marks if mark.flaw not in self.allowed]:
            flags = " ".join(f"--allow {flaw}" for flaw in dict.fromkeys(mark.flaw for mark in refused))
            lines = [f"{mark.run}: {mark.flaw}: {mark.why}" for mark in refused]
            advice = f"Name other runs, or give {flags}: every output is then marked"
            raise InputError("\n".join(["these runs are refused:", *lines, advice]))
