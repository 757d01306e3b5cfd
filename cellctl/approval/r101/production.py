"""From the vehicles sampled in production to a decision on their series (UN R101, 9.3 and 9.4.3)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import isfinite
from typing import Literal

from cellctl import regulations
from cellctl.approval.admission import Gate
from cellctl.approval.campaign import Flaw
from cellctl.approval.r101.production_runs import Entered, Source, measure
from cellctl.approval.r101.sequential import Conformity, Stage, decide
from cellctl.approval.result import Mark
from cellctl.errors import InputError
from cellctl.model.base import Model
from cellctl.regulations.production import ProductionRules, production_rules

# cellctl's own guards against a wrong unit or a slipped decimal point.
PLAUSIBLE_RATIOS = (0.5, 2.0)
PLAUSIBLE_DEVIATIONS = (0.001, 0.3)


@dataclass(frozen=True)
class Sample:
    vehicles: Sequence[Source]  # in the order tested
    approved: float
    regulation: str
    deviation: float | None = None
    electric: bool = False
    ki: float | None = None
    fixed_evolution: bool = False
    run_in: Source | None = None  # the first vehicle again, after `run_in_km`
    run_in_km: float | None = None
    allowed: frozenset[Flaw] = frozenset()


class SampledVehicle(Model):
    name: str
    measured: float  # with Ki
    value: float  # with the evolution coefficient too
    decision: Conformity | None = None  # None: it came after the decision, and does not count
    statistic: float | None = None  # None beside decision numbers: it is infinite
    pass_number: float | None = None
    fail_number: float | None = None


class ProductionCheck(Model):
    format: Literal["cellctl.cop/1"] = "cellctl.cop/1"
    edition: str
    edition_title: str
    key: str
    approved: float
    deviation: float | None
    paragraph: str
    evolution_coefficient: float | None
    decision: Conformity
    counted: int
    vehicles: list[SampledVehicle]
    marked: list[Flaw]
    marks: list[Mark]
    notes: list[str]
    unconfirmed: list[str]


def _refuse_bad_sample(sample: Sample, rules: ProductionRules) -> None:
    count, most = len(sample.vehicles), max(rules.deviation_known)
    if not 1 <= count <= most:
        raise InputError(f"{count} vehicles are given. Give 1 to {most}: by then either test has decided")
    if not (isfinite(sample.approved) and sample.approved > 0):
        raise InputError(f"--approved: should be greater than 0, not {sample.approved:g}")
    least, greatest = PLAUSIBLE_DEVIATIONS
    if sample.deviation is not None and not least <= sample.deviation <= greatest:
        raise InputError(
            f"--deviation: {sample.deviation:g} is outside {least:g} to {greatest:g}. "
            "It is that of the natural logarithms (9.3.2.3): about 0.02 for a spread of 2 %"
        )
    if sample.ki is not None and (sample.electric or not PLAUSIBLE_RATIOS[0] <= sample.ki <= PLAUSIBLE_RATIOS[1]):
        raise InputError("--ki: should be a factor for CO2 from 0.5 to 2, such as 1.05")
    if sample.electric and rules.electric_cycles is None:
        raise InputError(f"--electric: {sample.regulation} has no such check. It came with 9.4.3 of the later text")
    if sample.run_in and sample.fixed_evolution:
        raise InputError("--run-in and --fixed-evolution are alternatives (9.3.1.1.2.3). Keep one")
    if (sample.run_in is None) != (sample.run_in_km is None):
        raise InputError("--run-in and --run-in-km go together")
    if sample.run_in_km is not None and not 0 < sample.run_in_km <= rules.most_run_in_km:
        raise InputError(f"--run-in-km: should be above 0 and at most {rules.most_run_in_km:g} (9.3.1.1.2.1)")


def _refuse_implausible(vehicle: Entered, approved: float) -> None:
    if not PLAUSIBLE_RATIOS[0] <= vehicle.value / approved <= PLAUSIBLE_RATIOS[1]:
        raise InputError(
            f"{vehicle.name}: {vehicle.value:g} is not within half to twice the approved {approved:g}. "
            "Check both values and their unit"
        )


def _vehicle(vehicle: Entered, factor: float, stage: Stage | None) -> SampledVehicle:
    figures = stage._asdict() if stage else {}
    if not isfinite(figures.get("statistic") or 0):
        figures["statistic"] = None
    return SampledVehicle(name=vehicle.name, measured=vehicle.value, value=vehicle.value * factor, **figures)


def _notes(sample: Sample, stages: Sequence[Stage], rules: ProductionRules) -> Iterator[str]:
    if len(stages) < (least := min(rules.deviation_known)):
        yield f"No decision is taken on fewer than {least} vehicles."
    if len(stages) < len(sample.vehicles):
        yield f"The decision at vehicle {len(stages)} stands. Later vehicles do not count."
    if not isfinite(stages[-1].statistic or 0):
        yield "The values are equal, so the statistic is infinite and its sign decides. Were they rounded?"
    if sample.ki is not None:
        yield f"The measured values include Ki = {sample.ki:g} (9.3.1.1.1.4)."
    if sample.run_in:
        yield f"The evolution coefficient is that of the first vehicle over {sample.run_in_km:g} km (9.3.1.1.2.2)."
    if sample.electric and (sample.run_in or sample.fixed_evolution):
        yield "The evolution coefficient is written for CO2. It is applied to energy by reading 9.4.3.4 literally."
    yield from rules.notes


def check_production(sample: Sample) -> ProductionCheck:
    rules, gate = production_rules(sample.regulation), Gate(sample.regulation, sample.allowed)
    _refuse_bad_sample(sample, rules)
    cycles = rules.electric_cycles if sample.electric else None
    measured, run_in = measure(sample.vehicles, sample.run_in, sample.ki, cycles, gate)
    for vehicle in [*measured, *filter(None, [run_in])]:
        _refuse_implausible(vehicle, sample.approved)
    # The first vehicle's value at zero km times this ratio is its value at x km, as 9.3.1.1.2.2 asks.
    evolution = run_in.value / measured[0].value if run_in else None
    evolution = rules.fixed_evolution if sample.fixed_evolution else evolution
    factor = evolution or 1.0
    stages = decide([vehicle.value * factor for vehicle in measured], sample.approved, sample.deviation, rules)
    return ProductionCheck(
        edition=sample.regulation,
        edition_title=regulations.edition(sample.regulation).title,
        key="dc_wh_per_km" if sample.electric else "co2_g_per_km",
        approved=sample.approved,
        deviation=sample.deviation,
        paragraph="9.3.3, Table 2" if sample.deviation is None else "9.3.2, Table 1",
        evolution_coefficient=evolution,
        decision=stages[-1].decision,
        counted=len(stages),
        vehicles=[
            _vehicle(vehicle, factor, stages[at] if at < len(stages) else None) for at, vehicle in enumerate(measured)
        ],
        marked=sorted({mark.flaw for mark in gate.marks}),
        marks=gate.marks,
        notes=list(_notes(sample, stages, rules)),
        unconfirmed=list(dict.fromkeys(text for test in gate.tests for text in test.result.unconfirmed)),
    )
