"""Which road load a run used, where the edition offers several."""

from cellctl.errors import VehicleKeyError
from cellctl.model.check import Rule
from cellctl.model.handoff import Handoff
from cellctl.regulations import Edition
from cellctl.results.outcome import Outcome
from cellctl.roadload.target import target_of


def state(outcome: Outcome, handoff: Handoff, edition: Edition) -> None:
    if edition.load_rules == "wltp" or not (handoff.cycles or handoff.procedure == "coastdown"):
        return
    paragraph = "Annex 6, 1.1; Annex 7"
    rule = Rule(id="road-load-source", subject="Road load", limit="stated in the vehicle file", paragraph=paragraph)
    try:
        target = target_of(handoff.vehicle, edition)
    except VehicleKeyError as error:
        outcome.checks.append(rule.unmeasured(f"vehicle.{error}"))
        return
    outcome.unconfirmed += target.unconfirmed
    if not target.assumed:
        outcome.checks.append(rule.says("pass", str(target)))
    elif handoff.simulated:
        outcome.checks.append(rule.says("warn", str(target)))
    else:
        outcome.checks.append(rule.unmeasured("not known, as the vehicle has no [nedc_road_load]"))
