"""Whether the vehicle met its emission limits, which is apart from whether the test was run properly."""

from cellctl.model.factors import POLLUTANT_KEYS
from cellctl.model.recording import named
from cellctl.model.result import Limit, Pollutants
from cellctl.model.vehicle import Vehicle
from cellctl.regulations import Edition
from cellctl.regulations.limits import REFERENCE_MASS_ADDITION_KG, EmissionLimits, LimitClass
from cellctl.results.evaluation import Evaluation
from cellctl.results.formulas.consumption import fuel_of


def why_no_limits(vehicle: Vehicle, edition: Edition) -> str | None:
    if not vehicle.has_engine:
        return "the vehicle has no engine"
    if edition.emission_limits is None:
        return f"those of {edition.title} are not known to cellctl"
    if vehicle.category is None or vehicle.fuel is None:
        return "they need the vehicle's category and fuel"
    if fuel_of(vehicle, edition) is None and not vehicle.burns_hydrogen:
        return f"{vehicle.fuel.type} is not a fuel of this edition"
    if vehicle.category == "N1" and vehicle.mass_in_running_order_kg is None:
        return "the class of an N1 vehicle needs its mass in running order"
    return None


def _class_of(vehicle: Vehicle, limits: EmissionLimits) -> LimitClass:
    if vehicle.category != "N1":
        return limits.classes[-1 if vehicle.category == "N2" else 0]
    reference_kg = (vehicle.mass_in_running_order_kg or 0) + REFERENCE_MASS_ADDITION_KG
    return next(row for row in limits.classes if reference_kg <= row.up_to_reference_mass_kg)


def limits_for(vehicle: Vehicle, edition: Edition) -> dict[str, float]:
    """Return the limits by compound, in mg/km and for PN in 1/km. Empty where `why_no_limits` gives a reason."""
    limits, fuel = edition.emission_limits, fuel_of(vehicle, edition)
    if limits is None or why_no_limits(vehicle, edition):
        return {}
    row = _class_of(vehicle, limits)
    if fuel and fuel.compression_ignition:
        return {**row.compression_ignition, **limits.particles}
    if vehicle.burns_hydrogen:
        return {"nox": row.positive_ignition["nox"]}
    # An engine that does not say how it injects is held to the stricter rule.
    return {**row.positive_ignition, **({} if vehicle.engine.direct_injection is False else limits.particles)}


def within_limit(value: float, limit: float) -> bool:
    """Compare the unrounded value (Table A6/2), less the binary noise that could put an equal one above."""
    return value <= limit * (1 + 1e-12)


def judge_limits(
    evaluation: Evaluation, tested: dict[int | None, Pollutants], vehicle: Vehicle, edition: Edition
) -> None:
    """Add each limit with its verdict. `tested` is by cycle for a charge-depleting test, and otherwise under None."""
    if why := why_no_limits(vehicle, edition):
        evaluation.notes.append(f"No emission limits: {why}.")
        return
    evaluation.topics.add("limits")
    for cycle, pollutants in tested.items():
        for compound, limit in limits_for(vehicle, edition).items():
            value = getattr(pollutants, POLLUTANT_KEYS[compound])
            met = None if value is None or evaluation.unregulated else within_limit(value, limit)
            unit = "1/km" if compound == "pn" else "mg/km"
            shown = named(limit, "limit", "6, Table A6/2, from Regulation (EC) 715/2007, Annex I, Table 2")
            evaluation.limits.append(
                Limit(compound=compound, value=value, limit=shown, unit=unit, met=met, cycle=cycle)
            )
