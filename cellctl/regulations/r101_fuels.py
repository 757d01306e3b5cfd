"""UN R101's constants for each fuel.

Consumption is from Annex 6, 1.4.3. The dilution numerators and THC densities are UN R83's, and recalled.
R101 gives no heating values, so those are the WLTP's: E10's for any petrol, and B7's for any diesel.
"""

from dataclasses import replace
from types import MappingProxyType

from cellctl.regulations.fuels import WLTP_FUELS
from cellctl.regulations.schema import FuelConstants


def _like(fuel: str, thc_density_g_per_l: float, factor: float, hc_share: float) -> FuelConstants:
    return replace(
        WLTP_FUELS[fuel],
        thc_density_g_per_l=thc_density_g_per_l,
        consumption_factor=factor,
        hc_carbon_share=hc_share,
        willans_g_per_mj=MappingProxyType({}),
    )


_GASES = {"lpg": _like("lpg", 0.649, 0.1212, 0.825), "ng": _like("ng", 0.714, 0.1336, 0.749)}


def h2ng(natural_gas_pct: float) -> FuelConstants:
    """1.4.3 (h), whose factor includes the density. Its "13.600" is 13600: only then is pure gas the same as (d)."""
    a = natural_gas_pct
    return replace(
        _GASES["ng"],
        dilution_numerator=65.4 * a / (4.922 * a + 195.84),
        thc_density_g_per_l=(9.104 * a + 136) / (1524.152 - 0.583 * a),
        consumption_factor=(910.4 * a + 13600) / (44.655 * a**2 + 667.08 * a),
        hc_carbon_share=7.848 * a / (9.104 * a + 136),
        reference_density=1.0,
    )


R101_FUELS = MappingProxyType(
    {
        "e5": _like("e10", 0.631, 0.118, 0.848),
        "e10": _like("e10", 0.645, 0.120, 0.830),
        "b5": _like("b7", 0.622, 0.116, 0.861),
        "b7": _like("b7", 0.623, 0.116, 0.859),
        "e85": _like("e85", 0.932, 0.1742, 0.574),
        **_GASES,
        "h2ng": h2ng(100),  # until the vehicle's own blend takes its place
    }
)

# The 2005 text knows one petrol and one diesel.
_PETROL = _like("e10", 0.619, 0.1154, 0.866)
_DIESEL = replace(_like("b7", 0.619, 0.1155, 0.866), dilution_numerator=13.4)
R101_2005_FUELS = MappingProxyType({"e5": _PETROL, "e10": _PETROL, "b5": _DIESEL, "b7": _DIESEL, **_GASES})
