"""One test's final figures: fuel consumption from corrected CO2, then rounding (Table A7/1, steps 8 to 10)."""

from collections.abc import Sequence

from cellctl.regulations import Edition
from cellctl.regulations.rounding import round_half_up
from cellctl.results.consumption import consumption_keys, fuel_of
from cellctl.results.electrified.reporting import places
from cellctl.results.result import Consumption, Corrected, CycleResult, Figures, Reported
from cellctl.vehicle import Vehicle


def corrected_figures(
    total_co2: float | None,
    phases_co2: Sequence[float | None],
    measured: CycleResult,
    vehicle: Vehicle,
    edition: Edition,
) -> Corrected:
    """Step 8 takes each period's CO2 with the whole cycle's HC and CO."""
    hc, co = measured.total.thc_g_per_km, measured.total.co_g_per_km

    def figures(co2: float | None) -> dict[str, float | None]:
        fuel = consumption_keys(vehicle, edition, hc, co, co2, efficiency=edition.reports_fuel_efficiency)
        return {"co2_g_per_km": co2, **fuel}

    phases = zip(measured.phases, phases_co2, strict=True)
    return Corrected.model_validate(
        {**figures(total_co2), "phases": [{"name": phase.name, **figures(co2)} for phase, co2 in phases]}
    )


def assumptions(vehicle: Vehicle, edition: Edition) -> list[str]:
    notes = ["No regeneration factor Ki is given: it counts as 1."]
    if edition.has_family_factor:
        notes.append("No family correction factor (ATCT) is given: it counts as 1.")
    notes.append("The pollutants carry no deterioration factors.")
    fuel = fuel_of(vehicle, edition)
    if fuel and fuel.compression_ignition:
        notes.append("THC is taken from exhaust_bag. For a diesel, that value must be the heated FID's phase mean.")
    return notes


def _rounded(figures: Consumption, edition: Edition) -> dict[str, float]:
    values = {key: getattr(figures, key) for key in Consumption.model_fields}
    return {key: round_half_up(value, places(key, edition)) for key, value in values.items() if value is not None}


def reported_figures(corrected: Corrected, total: Figures, edition: Edition) -> Reported:
    """CO2 and fuel as in step 10; the pollutants with one place more than their limits show (1.3.2)."""

    def milligrams(g_per_km: float | None) -> float | None:
        return None if g_per_km is None else round_half_up(1000 * g_per_km, edition.pollutant_places_mg_per_km)

    return Reported.model_validate(
        {
            **_rounded(corrected, edition),
            "phases": [{"name": phase.name, **_rounded(phase, edition)} for phase in corrected.phases],
            "co_mg_per_km": milligrams(total.co_g_per_km),
            "thc_mg_per_km": milligrams(total.thc_g_per_km),
            "nmhc_mg_per_km": milligrams(total.nmhc_g_per_km),
            "nox_mg_per_km": milligrams(total.nox_g_per_km),
        }
    )
