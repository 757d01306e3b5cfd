"""The WLTP's constants for each fuel.

Sub-Annex 7: dilution numerator 3.2.1.1.1, THC density 3.1.2, consumption 6.5 to 6.11.
Sub-Annex 6, Appendix 2: heating value Table A6.App2/1, Willans factors Table A6.App2/3.
Sub-Annex 5: bag CO2 guide value 3.3.4.1.
"""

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
