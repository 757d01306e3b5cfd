"""NMHC, from concentrations less the dilution air's share (Sub-Annex 7, 3.2.1.1.3)."""

from cellctl.model.handoff import Handoff
from cellctl.model.recording import formula

COMPLETE_ETHANE_EFFICIENCY = 0.98  # 3.2.1.1.3.3.2: from here on, EE is set to 1


@formula("7, 3.2.1.1.3.1")
def nmhc_by_chromatograph(thc_ppmc: float, ch4_ppmc: float, response_factor: float) -> float:
    return thc_ppmc - response_factor * ch4_ppmc


@formula("7, 3.2.1.1.3.2 (a)")
def nmhc_by_propane_span(bypassing_ppmc: float, through_ppmc: float, em: float, ee: float) -> float:
    return (bypassing_ppmc * (1 - em) - through_ppmc) / (ee - em)


@formula("7, 3.2.1.1.3.2 (b) and 3.2.1.1.3.4")
def nmhc_by_methane_span(bypassing_ppmc: float, through_ppmc: float, response_factor: float, ee: float) -> float:
    """EM is 0, since the span gas went through the cutter."""
    return (bypassing_ppmc - through_ppmc * response_factor) / ee


def needs_response_factor(handoff: Handoff) -> bool:
    return handoff.methane is None or handoff.methane.method != "cutter-propane"


def nmhc_concentration(thc_ppmc: float | None, ch4_ppmc: float | None, handoff: Handoff) -> float | None:
    how, response_factor = handoff.methane, handoff.methane_response_factor
    if thc_ppmc is None or ch4_ppmc is None:
        return None
    if how is None or how.ethane_efficiency is None:
        return None if response_factor is None else nmhc_by_chromatograph(thc_ppmc, ch4_ppmc, response_factor)
    ee = 1.0 if how.ethane_efficiency >= COMPLETE_ETHANE_EFFICIENCY else how.ethane_efficiency
    if how.method == "cutter-propane" and how.methane_efficiency is not None:
        return nmhc_by_propane_span(thc_ppmc, ch4_ppmc, how.methane_efficiency, ee)
    return None if response_factor is None else nmhc_by_methane_span(thc_ppmc, ch4_ppmc, response_factor, ee)
