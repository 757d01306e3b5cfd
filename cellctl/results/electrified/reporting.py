"""Final rounding for electrified vehicles (Sub-Annex 8, Table A8/2)."""

from typing import Any

from cellctl.model.base import Model
from cellctl.model.electrified import ChargeDepleting, DepletingFigures, Electric, ReportedElectric
from cellctl.model.recording import described
from cellctl.model.result import Reported
from cellctl.regulations import Edition
from cellctl.regulations.electrified import ENERGY_PLACES, RANGE_PLACES, RECHARGE_KWH_PLACES
from cellctl.regulations.limits import PM_PLACES, PN_DIGITS
from cellctl.regulations.rounding import round_half_up, significant_places


def places(key: str, edition: Edition) -> int:
    """Return the decimal places of a reported figure, by the unit in which its key ends."""
    if key.endswith("_kwh"):
        return RECHARGE_KWH_PLACES
    if key.startswith("fuel"):
        return edition.hydrogen_places if "_kg" in key else edition.fuel_places
    if key.endswith("_mg_per_km"):
        return PM_PLACES if key.startswith("pm") else edition.pollutant_places_mg_per_km
    if key.endswith("_g_per_km"):
        return edition.co2_places if key.startswith("co2") else edition.pollutant_places_mg_per_km + 3
    return ENERGY_PLACES if key.endswith("_wh_per_km") else RANGE_PLACES


def rounded(key: str, value: float, edition: Edition, paragraph: str = "8, Table A8/2") -> float:
    kept = significant_places(value, PN_DIGITS) if key == "pn_per_km" else places(key, edition)
    words = f"unrounded, to the nearest {10.0**-kept:g} with halves up"
    return described(round_half_up(value, kept), key, paragraph, words, unrounded=value)


def _rounded(key: str, value: Any, edition: Edition) -> Any:
    if isinstance(value, Model):
        return {name: _rounded(name, part, edition) for name, part in value if name != "weights"}
    if isinstance(value, list):
        return [_rounded(key, part, edition) for part in value]
    return rounded(key, value, edition) if isinstance(value, float) else value


def reported(
    edition: Edition,
    recharge_wh: float | None,
    electric: Electric | None = None,
    depleting: ChargeDepleting | None = None,
) -> Reported:
    def part(figures: Model | None, kept: type[Model]) -> dict[str, Any] | None:
        if figures is None:
            return None
        return {key: _rounded(key, getattr(figures, key), edition) for key in kept.model_fields}

    return Reported.model_validate(
        {
            "electric": part(electric, ReportedElectric),
            "charge_depleting": part(depleting, DepletingFigures),
            "recharge_energy_kwh": recharge_wh and rounded("recharge_energy_kwh", recharge_wh / 1000, edition),
        }
    )
