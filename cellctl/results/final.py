"""One test's final figures: fuel consumption from corrected CO2, then rounding (Table A7/1, steps 8 to 10)."""

from cellctl.regulations import Edition
from cellctl.regulations.rounding import round_half_up
from cellctl.results.consumption import consumption_keys
from cellctl.results.result import Consumption, Corrected, CycleResult, Figures, Reported, Step
from cellctl.vehicle import Vehicle


def corrected_figures(last: Step, measured: CycleResult, vehicle: Vehicle, edition: Edition) -> Corrected:
    """Step 8 takes each period's CO2 with the whole cycle's HC and CO."""
    hc, co = measured.total.thc_g_per_km, measured.total.co_g_per_km

    def figures(co2: float | None) -> dict[str, float | None]:
        fuel = consumption_keys(vehicle, edition, hc, co, co2, efficiency=edition.reports_fuel_efficiency)
        return {"co2_g_per_km": co2, **fuel}

    phases = zip(measured.phases, last.phases_co2_g_per_km, strict=True)
    return Corrected.model_validate(
        {**figures(last.co2_g_per_km), "phases": [{"name": phase.name, **figures(co2)} for phase, co2 in phases]}
    )


def _rounded(figures: Consumption, edition: Edition) -> dict[str, float]:
    values = {key: getattr(figures, key) for key in Consumption.model_fields}
    return {
        key: round_half_up(value, edition.co2_places if key == "co2_g_per_km" else edition.fuel_places)
        for key, value in values.items()
        if value is not None
    }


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
