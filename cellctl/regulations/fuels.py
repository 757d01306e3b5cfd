"""Each text's constants for each fuel.

The WLTP's:
Sub-Annex 7: dilution numerator 3.2.1.1.1, THC density 3.1.2, consumption 6.5 to 6.11.
Sub-Annex 6, Appendix 2: heating value Table A6.App2/1, Willans factors Table A6.App2/3.
Sub-Annex 5: bag CO2 guide value 3.3.4.1.

UN R101's:
Consumption is from Annex 6, 1.4.3. The dilution numerators and THC densities are UN R83's, and recalled.
R101 gives no heating values, so those are the WLTP's: E10's for any petrol, and B7's for any diesel.
"""

from dataclasses import replace
from types import MappingProxyType

from cellctl.regulations.schema import FuelConstants


def _willans(natural: float, charged: float) -> MappingProxyType[str, float]:
    return MappingProxyType({"natural": natural, "pressure-charged": charged})


WLTP_FUELS = MappingProxyType(
    {
        "e10": FuelConstants(
            dilution_numerator=13.4,
            thc_density_g_per_l=0.646,
            consumption_factor=0.1206,
            hc_carbon_share=0.829,
            willans_g_per_mj=_willans(174, 184),
            heating_value_kwh_per_l=8.64,
            bag_co2_guide_pct=3.0,
        ),
        "b7": FuelConstants(
            dilution_numerator=13.5,
            thc_density_g_per_l=0.625,
            consumption_factor=0.1165,
            hc_carbon_share=0.858,
            willans_g_per_mj=_willans(161, 161),
            heating_value_kwh_per_l=9.79,
            bag_co2_guide_pct=3.0,
            compression_ignition=True,
        ),
        "e85": FuelConstants(
            dilution_numerator=12.5,
            thc_density_g_per_l=0.934,
            consumption_factor=0.1743,
            hc_carbon_share=0.574,
            willans_g_per_mj=_willans(169, 179),
            heating_value_kwh_per_l=6.41,
            bag_co2_guide_pct=3.0,  # the text names no value for E85; this is petrol's
        ),
        "lpg": FuelConstants(
            dilution_numerator=11.9,
            thc_density_g_per_l=0.649,
            consumption_factor=0.1212,
            hc_carbon_share=0.825,
            willans_g_per_mj=_willans(155, 164),
            heating_value_kwh_per_l=None,
            bag_co2_guide_pct=2.2,
            reference_density=0.538,
        ),
        "ng": FuelConstants(
            dilution_numerator=9.5,
            thc_density_g_per_l=0.716,
            consumption_factor=0.1336,
            hc_carbon_share=0.749,
            willans_g_per_mj=_willans(129, 137),
            heating_value_kwh_per_l=None,
            bag_co2_guide_pct=1.5,
            reference_density=0.654,
            unit="m3",
        ),
    }
)


def _like(fuel: str, thc_density_g_per_l: float, factor: float, hc_share: float) -> FuelConstants:
    return replace(
        WLTP_FUELS[fuel],
        thc_density_g_per_l=thc_density_g_per_l,
        consumption_factor=factor,
        hc_carbon_share=hc_share,
        willans_g_per_mj=MappingProxyType({}),
    )


_GASEOUS_FUELS = {"lpg": _like("lpg", 0.649, 0.1212, 0.825), "ng": _like("ng", 0.714, 0.1336, 0.749)}


def h2ng(natural_gas_pct: float) -> FuelConstants:
    """Return the constants of a blend of hydrogen and natural gas (UN R101, Annex 6, 1.4.3 (h)).

    The factor includes the density. The text's "13.600" is 13600: only then is pure gas the same as in (d).
    """
    a = natural_gas_pct
    return replace(
        _GASEOUS_FUELS["ng"],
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
        **_GASEOUS_FUELS,
        "h2ng": h2ng(100),  # until the vehicle's own blend takes its place
    }
)


# The 2005 text knows one petrol and one diesel.
_PETROL = _like("e10", 0.619, 0.1154, 0.866)


_DIESEL = replace(_like("b7", 0.619, 0.1155, 0.866), dilution_numerator=13.4)


R101_2005_FUELS = MappingProxyType({"e5": _PETROL, "e10": _PETROL, "b5": _DIESEL, "b7": _DIESEL, **_GASEOUS_FUELS})
