"""Steps 4a to 5 of Tables A7/1 and A8/5: regeneration, running in, the family factor and deterioration."""

from collections.abc import Iterator
from dataclasses import dataclass

from cellctl.model.factors import OFFSET_KEYS, POLLUTANT_KEYS, Factors, Ki, RunIn
from cellctl.model.recording import formula, named
from cellctl.model.result import Figures, Pollutants, Step
from cellctl.model.vehicle import Vehicle
from cellctl.model.words import quantity_of
from cellctl.regulations import Edition
from cellctl.regulations.approval import approval_rules
from cellctl.regulations.limits import ASSIGNED_DETERIORATION
from cellctl.results.formulas.masses import STEP_2

MG_PER_G = 1000
NONE_GIVEN = Factors()


def measured_pollutants(total: Figures) -> Pollutants:
    """Return the pollutants of step 2, in the units of the limits."""
    grams = {gas: getattr(total, f"{gas}_g_per_km") for gas in ("co", "thc", "nmhc", "nox")}
    mg = {
        POLLUTANT_KEYS[gas]: named(MG_PER_G * value, POLLUTANT_KEYS[gas], STEP_2)
        for gas, value in grams.items()
        if value is not None
    }
    if "thc_mg_per_km" in mg and "nox_mg_per_km" in mg:
        mg["thc_nox_mg_per_km"] = named(mg["thc_mg_per_km"] + mg["nox_mg_per_km"], "thc_nox_mg_per_km", STEP_2)
    return Pollutants(**mg, pm_mg_per_km=total.pm_mg_per_km, pn_per_km=total.pn_per_km)


def _has_ki(vehicle: Vehicle, edition: Edition) -> bool:
    powertrains = approval_rules(edition.name).ki.powertrains
    return powertrains is None or (vehicle.powertrain or "ice") in powertrains


def ki_of(vehicle: Vehicle, edition: Edition) -> Ki | None:
    return vehicle.corrections.ki if _has_ki(vehicle, edition) else None


def run_in_of(vehicle: Vehicle, edition: Edition) -> RunIn:
    """Return the run-in factors that this edition uses."""
    given = vehicle.corrections.run_in or RunIn()
    return given.model_copy(update={key: None for key in given.given if key not in edition.run_in_factors})


def deterioration_of(vehicle: Vehicle) -> Factors:
    given = vehicle.corrections.deterioration
    if given and given.kind == "assigned":
        paragraph = "7, Table A7/1, step 5, as (EU) 2017/1151 assigns it in Annex VII, 2.2"
        assigned = {key: named(factor, "assigned_factor", paragraph) for key, factor in ASSIGNED_DETERIORATION.items()}
        return given.model_copy(update=assigned)
    return given or NONE_GIVEN


def family_factor_of(vehicle: Vehicle, edition: Edition) -> float | None:
    applies = edition.has_family_factor and (vehicle.has_engine or edition.fuel_cells_have_family_factor)
    return vehicle.corrections.family_factor if applies else None


@dataclass(frozen=True)
class Adjuster:
    """Makes steps 4a to 5. Each takes the step before, in which any figure may be unknown."""

    vehicle: Vehicle
    edition: Edition
    table: str

    def steps(self, third: Step, measured: Pollutants) -> list[Step]:
        ki = ki_of(self.vehicle, self.edition) or NONE_GIVEN
        steps = [self._by_compound("4a", "Regeneration (Ki)", third, measured, ki)]
        steps.append(self._step_4b(third, steps[-1]))
        if self.edition.run_in_factors:
            run_in, before = run_in_of(self.vehicle, self.edition), steps[-1]
            steps.append(self._by_compound("4c", "Running in", before, before.pollutants or measured, run_in))
        return [*steps, self._step_5(steps[-1])]

    def _named(self, value: float, name: str, step: str) -> float:
        annex = self.table.removeprefix("Table A").partition("/")[0]
        return named(value, name, f"{annex}, {self.table}, step {step}")

    def _adjusted(self, step: str, compound: str, value: float | None, factors: Factors) -> float | None:
        factor, offset = factors.factor(compound), factors.offset(compound)
        if value is not None and factor is not None:
            return self._named(factor * value, OFFSET_KEYS[compound], step)
        if value is not None and offset is not None:
            return self._named(offset + value, OFFSET_KEYS[compound], step)
        return value

    def _pollutants(self, step: str, before: Pollutants, factors: Factors) -> Pollutants:
        old = {compound: getattr(before, key) for compound, key in POLLUTANT_KEYS.items()}
        new = {compound: self._adjusted(step, compound, value, factors) for compound, value in old.items()}
        if old["thc_nox"] is not None and factors.factor("thc_nox") is None and factors.offset("thc_nox") is None:
            # Without a value of its own, the sum follows its parts.
            changes = [new[part] - old[part] for part in ("thc", "nox") if new[part] is not old[part]]
            if changes:
                new["thc_nox"] = self._named(old["thc_nox"] + sum(changes), POLLUTANT_KEYS["thc_nox"], step)
        return Pollutants(**{POLLUTANT_KEYS[compound]: value for compound, value in new.items()})

    def _by_compound(self, step: str, name: str, before: Step, pollutants: Pollutants, factors: Factors) -> Step:
        """Make step 4a or 4c, which change the cycle's values and not the phases'."""
        return Step(
            step=step,
            name=name,
            applied=bool(factors.given),
            co2_g_per_km=self._adjusted(step, "co2", before.co2_g_per_km, factors),
            phases_co2_g_per_km=before.phases_co2_g_per_km,
            pollutants=self._pollutants(step, pollutants, factors),
            terms=_terms(factors),
        )

    def _step_4b(self, third: Step, regenerated: Step) -> Step:
        before, after = third.co2_g_per_km, regenerated.co2_g_per_km
        phases, terms = third.phases_co2_g_per_km, {}
        if before and after is not None and after != before:
            terms["alignment_factor"] = alignment = self._named(after / before, "alignment_factor", "4b")
            phases = [self._named(co2 * alignment, "co2_g_per_km", "4b") for co2 in phases]
        update = {"step": "4b", "name": "Phases aligned with the cycle", "applied": bool(terms), "terms": terms}
        return regenerated.model_copy(update={**update, "phases_co2_g_per_km": phases})

    def _step_5(self, before: Step) -> Step:
        family_factor, deterioration = family_factor_of(self.vehicle, self.edition), deterioration_of(self.vehicle)
        total, phases, terms = before.co2_g_per_km, before.phases_co2_g_per_km, _terms(deterioration)
        if family_factor is not None:
            terms["family_factor"] = family_factor
            total = None if total is None else at_regional_temperature(total, family_factor)
            phases = [at_regional_temperature(co2, family_factor) for co2 in phases]
        return Step(
            step="5",
            name="Family factor and deterioration" if self.edition.has_family_factor else "Deterioration",
            applied=bool(terms),
            co2_g_per_km=total,
            phases_co2_g_per_km=phases,
            pollutants=self._pollutants("5", before.pollutants or Pollutants(), deterioration),
            terms=terms,
        )


@formula("6a, 3.8.2")
def at_regional_temperature(at_23_c: float, family_factor: float) -> float:
    """Apply the family correction factor of the test at 14 °C."""
    return at_23_c * family_factor


def _terms(factors: Factors) -> dict[str, float]:
    return {
        f"offset_{key}" if key.endswith("_per_km") else f"{key}_factor": value for key, value in factors.given.items()
    }


def ki_assumptions(vehicle: Vehicle, edition: Edition) -> Iterator[str]:
    ki = vehicle.corrections.ki
    if not _has_ki(vehicle, edition):
        if ki is not None:
            yield f"Ki is not applied: {edition.title} has none for a hybrid (5.5.1)."
    elif ki is None:
        yield "No regeneration factor Ki is given: it counts as 1."
    elif lacking := _lacking(ki, approval_rules(edition.name).ki.compounds):
        yield f"No Ki is given for {lacking}: it counts as 1."
    if ki and ki.fuel and not edition.family.has_fuel_ki:
        yield f"The Ki for fuel is not applied under {edition.title}: consumption follows from the corrected CO2."


def assumptions(vehicle: Vehicle, edition: Edition) -> Iterator[str]:
    """Yield a note for each factor that is not given, and so counts as 1, or that is not applied."""
    given = vehicle.corrections
    yield from ki_assumptions(vehicle, edition)
    if given.family_factor is None and edition.has_family_factor:
        yield "No family correction factor (ATCT) is given: it counts as 1."
    elif given.family_factor is not None and not edition.has_family_factor:
        yield f"The family correction factor is not applied under {edition.title}."
    if given.deterioration is None:
        yield "The pollutants carry no deterioration factors."
    elif lacking := _lacking(deterioration_of(vehicle), ("co", "thc", "nmhc", "nox", "pm", "pn")):
        yield f"No deterioration factor is given for {lacking}: it counts as 1."
    if used := run_in_of(vehicle, edition).given:
        yield "Run-in factors are applied: these figures are for a production check, and not for approval."
    if unused := [key for key in (given.run_in or RunIn()).given if key not in used]:
        yield f"The run-in factor for {', '.join(map(quantity_of, unused))} is not applied under {edition.title}."


def _lacking(factors: Factors, compounds: tuple[str, ...]) -> str:
    lacking = (name for name in compounds if factors.factor(name) is None and factors.offset(name) is None)
    return ", ".join(map(quantity_of, lacking))
