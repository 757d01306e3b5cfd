"""Holds the CVS's flow against the chosen one, and its pressure against the barometer: live, and afterwards."""

import math
from collections.abc import Sequence

from cellctl.model.check import Check, Rule, within
from cellctl.model.evidence import ChosenFlow
from cellctl.model.handoff import PhaseData
from cellctl.regulations import house_limits

# The air at the inlet for which a CVS's flows are rated.
RATED_KPA, RATED_K = 101.325, 293.15
ADVICE = "Check the scale of flow and volume, and which venturi is fitted"


def due_flows_m3_per_min(chosen_m3_per_min: float, inlet_c: float, inlet_kpa: float) -> tuple[float, float]:
    """Return the least and the most standard flow that a sound CVS of any kind passes with this air at its inlet.

    A controlled blower holds the chosen flow. A critical venturi's goes with p / sqrt(T), and a pump's with p / T.
    """
    pressure, warmth = inlet_kpa / RATED_KPA, (inlet_c + 273.15) / RATED_K
    shares = (1.0, pressure / math.sqrt(warmth), pressure / warmth)
    return chosen_m3_per_min * min(shares), chosen_m3_per_min * max(shares)


def flow_error_pct(flow_m3_per_min: float, chosen_m3_per_min: float, inlet_c: float, inlet_kpa: float) -> float:
    """Return how far a flow lies above or below those that are due."""
    least, most = due_flows_m3_per_min(chosen_m3_per_min, inlet_c, inlet_kpa)
    return 100 * (flow_m3_per_min / min(max(flow_m3_per_min, least), most) - 1)


def flow_in_words(flow_m3_per_min: float, chosen_m3_per_min: float, inlet_c: float, inlet_kpa: float) -> str:
    error_pct = flow_error_pct(flow_m3_per_min, chosen_m3_per_min, inlet_c, inlet_kpa)
    return (
        f"{flow_m3_per_min:.2f} m³/min, {abs(error_pct):.1f} % {'above' if error_pct > 0 else 'below'} what the chosen "
        f"{chosen_m3_per_min:g} m³/min gives at {inlet_kpa:.1f} kPa and {inlet_c:.0f} °C"
    )


def flow_checks(phases: Sequence[PhaseData], chosen: ChosenFlow | None) -> list[Check]:
    """Judge each whole phase's mean flow, from the volume on which its masses rest. Left out where it is unknown."""
    if chosen is None:
        return []
    flows = {
        (60 * volume_l / 1000 / phase.duration_s, chosen.flow_m3_per_min, air.temperature_c, air.pressure_kpa): phase
        for phase in phases
        if phase.complete and (volume_l := phase.cvs_volume_l) and (air := phase.cvs_inlet)
    }
    if not flows:
        return []
    limit = f"within {chosen.tolerance_pct:g} %"
    rule = Rule(
        id="cvs-flow",
        subject="CVS flow against the chosen one",
        unit="%",
        limit=limit,
        paragraph=house_limits.PARAGRAPH,
    )
    worst = max(flows, key=lambda flow: abs(flow_error_pct(*flow)))
    if abs(error_pct := flow_error_pct(*worst)) <= chosen.tolerance_pct:
        return [rule.judge(error_pct, met=True)]
    return [rule.says("fail", f"{flow_in_words(*worst)}, in {flows[worst].name} (limit: {limit}). {ADVICE}", error_pct)]


def pressure_check(differences_kpa: Sequence[float], blower_on: bool) -> Check:
    """Judge the CVS's inlet pressure less the barometer's. The volume rests on one, and the humidity on the other."""
    limits_kpa = house_limits.CVS_PRESSURE_KPA if blower_on else house_limits.CVS_PRESSURE_AT_REST_KPA
    subject = "CVS pressure against the barometer"
    check = within("cvs-pressure", subject, differences_kpa, limits_kpa, "kPa", house_limits.PARAGRAPH)
    if check.status == "fail":
        return check.model_copy(update={"message": f"{check.message}. One of the two sensors is wrong"})
    return check


def pressure_checks(phases: Sequence[PhaseData]) -> list[Check]:
    differences_kpa = [
        phase.cvs_inlet.pressure_kpa - phase.ambient.pressure_kpa
        for phase in phases
        if phase.cvs_inlet and phase.ambient and phase.ambient.pressure_kpa
    ]
    return [pressure_check(differences_kpa, blower_on=True)] if differences_kpa else []
