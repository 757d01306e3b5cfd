"""Results of the procedures that set or check the cell, rather than test a vehicle."""

from cellctl.errors import VehicleKeyError
from cellctl.model.check import Check, Rule
from cellctl.model.handoff import Handoff
from cellctl.model.result import DynoResult
from cellctl.model.vehicle import RoadLoad
from cellctl.regulations import Edition
from cellctl.regulations.calibration import WARM_UP_DRIVEN_PCT
from cellctl.results.checks import signals
from cellctl.results.checks.driving import ambient_checks
from cellctl.results.equipment import coastdowns, instruments
from cellctl.roadload.target import target_of

PROCEDURES = (
    "set-dyno",
    "coastdown",
    "unloaded-coastdown",
    "parasitic-losses",
    "propane-injection",
    "linearity",
    "nox-converter",
)


def evaluate(handoff: Handoff, edition: Edition) -> tuple[DynoResult | None, list[Check], list[str]]:
    """The dyno's figures where there are any, the checks, and notes."""
    rule = Rule(id="completion", subject="Completion", limit="every step", paragraph=None)
    stopped = handoff.ended in ("aborted", "fault") and signals.why_incomplete(handoff)
    checks = [rule.says("fail", stopped) if stopped else rule.says("pass", "every step was done")]
    checks += signals.supervision_checks(handoff.evidence)
    dyno, own, notes = _own(handoff, edition)
    if handoff.procedure == "set-dyno":  # Sub-Annex 4, 7.1.1.2
        own += [check for check in ambient_checks(handoff.evidence, edition) if check.id == "temperature"]
        own += _warm_up_checks(handoff)
    return dyno, checks + own, notes


def _warm_up_checks(handoff: Handoff) -> list[Check]:
    """The text gives the warm-up no tolerance, but a vehicle that stood still is cold."""
    trace = handoff.cycles[0].speed_trace if handoff.cycles else None
    if trace is None or not any(trace.target_kmh):
        return []
    driven_pct, least_pct = 100 * sum(trace.driven_kmh) / sum(trace.target_kmh), WARM_UP_DRIVEN_PCT
    rule = Rule(
        id="warm-up-driven",
        subject="Share of the warm-up's distance",
        unit="%",
        limit=f"at least {least_pct:g} %",
        paragraph="Sub-Annex 4, 7.3.4.1 (the share is cellctl's own)",
    )
    return [rule.judge(driven_pct, driven_pct >= least_pct)]


def _target(handoff: Handoff, edition: Edition) -> RoadLoad | None:
    if edition.load_rules == "wltp":  # which needs no mass here
        return handoff.vehicle.road_load
    try:
        return target_of(handoff.vehicle, edition).load
    except VehicleKeyError:
        return None


def _own(handoff: Handoff, edition: Edition) -> tuple[DynoResult | None, list[Check], list[str]]:
    procedure, data, target = handoff.procedure, handoff.coastdowns, _target(handoff, edition)
    if procedure == "parasitic-losses":
        return None, *instruments.parasitic_losses(handoff.steady_forces)
    if procedure == "propane-injection":
        return None, *instruments.propane_injection(handoff.injection)
    if procedure == "linearity":
        return None, *instruments.linearity(handoff.linearity)
    if procedure == "nox-converter":
        return None, *instruments.nox_converter(handoff.converter)
    if data and procedure == "unloaded-coastdown":
        return *coastdowns.unloaded_coastdown(data), []
    if data and target:
        notes = ["The vehicle is taken to be warm from its test."] * (procedure == "coastdown" and not handoff.cycles)
        return *coastdowns.dyno_setting(data, target, procedure == "set-dyno", edition.setting), notes
    rule = Rule(id="road-load", subject="Coastdowns", limit=None, paragraph="Sub-Annex 4, 8.1.2")
    return None, [rule.unmeasured("none was made, or the vehicle has no road_load")], []
