"""What each test gives to a type approval under UN R101 (Annex 4, item 7)."""

from cellctl.approval.campaign import Test
from cellctl.approval.values import CYCLE, Values, known
from cellctl.approval.wltp.electric import FIRST, KEYS
from cellctl.errors import InputError
from cellctl.model.result import Consumption
from cellctl.results.wltp.periods import stretch


def of_type1(test: Test, ki: Values) -> Values:
    """Return the combined, urban and extra-urban figures. `ki` holds the factors that they do not carry already."""
    corrected = test.result.corrected
    if corrected is None:
        why = next((note for note in test.result.notes if note.startswith("No corrected")), "No corrected figures.")
        raise InputError(f"{test.name}: {why}")
    parts = {CYCLE: corrected, **{phase.name: phase for phase in corrected.phases}}
    values = {name: known(figures, Consumption.model_fields) for name, figures in parts.items()}
    if not any(key.startswith("fuel") for key in values[CYCLE]):
        raise InputError(f"{test.name}: it gives no fuel consumption. `cellctl results` on it says what it lacks")
    if not ki:
        return values
    if any(key not in ki.get(name, ()) for name, figures in values.items() for key in figures):
        raise InputError(f"{test.name}: the runs under [ki] do not give CO2 and fuel consumption for each of its parts")
    return {name: {key: value * ki[name][key] for key, value in figures.items()} for name, figures in values.items()}


def first_cycles_wh_per_km(test: Test, count: int) -> float | None:
    """Return the battery energy of the first whole cycles, over the distance driven in them (9.4.3.2)."""
    cycles = test.handoff.cycles[:count]
    whole = len(cycles) == count and all(phase.complete for cycle in cycles for phase in cycle.phases)
    driven = stretch([cycle.total for cycle in test.result.cycles[:count]]) if whole else None
    return driven.wh_per_km if driven else None


def of_range_test(test: Test, production_cycles: int | None) -> Values:
    if test.result.electric is None:
        raise InputError(f"{test.name}: it gives no range. `cellctl results` on it says what it lacks")
    first = first_cycles_wh_per_km(test, production_cycles) if production_cycles else None
    return {CYCLE: known(test.result.electric, KEYS) | ({FIRST: first} if first else {})}
