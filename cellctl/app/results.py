"""Computing one test's results, and explaining them."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from cellctl.app import Tell
from cellctl.app.sources import read_handoff, read_original_handoff
from cellctl.errors import FieldError, naming_source
from cellctl.files.vehicle import read_vehicle
from cellctl.model.handoff import Handoff
from cellctl.model.result import Result
from cellctl.regulations.electrified import LATER_UTILITY_DISTANCES_KM
from cellctl.results.pipeline import compute

if TYPE_CHECKING:
    from cellctl.results.explain.explainer import Explainer, Explanation


@dataclass(frozen=True)
class Computed:
    """A result, with the hand-offs that it follows from."""

    result: Result
    handoff: Handoff
    sustaining: Handoff | None
    range_test: Handoff | None


def compute_results(
    source: Path,
    *,
    regulation: str | None = None,
    sustaining: Path | None = None,
    range_test: Path | None = None,
    corrections: str | None = None,
    emission_character: str | None = None,
    original: bool = False,
    tell: Tell,
) -> Computed:
    """Compute the results of a run or a hand-off file, with the tests that it is weighted by."""

    def read(path: Path) -> Handoff:
        handoff = read_original_handoff(path, regulation, tell) if original else read_handoff(path, regulation)
        return handoff if corrections is None else _with_corrections(handoff, corrections)

    handoff = read(source)
    sustaining_handoff = read(sustaining) if sustaining else None
    range_handoff = read(range_test) if range_test else None
    if emission_character is not None:
        handoff = _with_character(handoff, emission_character)
    with naming_source(source):
        result = compute(handoff, sustaining_handoff, range_handoff)
    if corrections:
        result = result.model_copy(update={"notes": [*result.notes, f"[corrections] is taken from {corrections}."]})
    return Computed(result, handoff, sustaining_handoff, range_handoff)


def explainable_figures(computed: Computed) -> list[str]:
    return _explainer(computed).figures


def explain_figure(computed: Computed, figure: str) -> "Explanation":
    """Follow one figure back to the hand-off."""
    return _explainer(computed).explain(figure)


def _explainer(computed: Computed) -> "Explainer":
    from cellctl.results.explain.explainer import Explainer  # here, so that plain results do not wait for it

    return Explainer(computed.handoff, computed.sustaining, computed.range_test)


def _with_vehicle_keys(handoff: Handoff, keys: Mapping[str, object]) -> Handoff:
    return handoff.model_copy(update={"vehicle": handoff.vehicle.model_copy(update=keys)})


def _with_corrections(handoff: Handoff, vehicle_file: str) -> Handoff:
    """Take the corrections from a vehicle file. They are fitted after the tests, so the records cannot hold them."""
    vehicle, tested = read_vehicle(vehicle_file), handoff.vehicle
    if (vehicle.id or vehicle.name) != (tested.id or tested.name):
        problem = f"it is not the file of the vehicle tested, {tested.id or tested.name}"
        raise FieldError("corrections", problem, vehicle_file)
    return _with_vehicle_keys(handoff, {"corrections": vehicle.corrections})


def _with_character(handoff: Handoff, character: str) -> Handoff:
    if character.upper() not in LATER_UTILITY_DISTANCES_KM:
        known = ", ".join(LATER_UTILITY_DISTANCES_KM)
        raise FieldError("emission_character", f"{character!r} is not known. Use one of {known}")
    return _with_vehicle_keys(handoff, {"emission_character": character.upper()})
