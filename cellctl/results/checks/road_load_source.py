"""Which road load a run used, where the edition offers several."""

from cellctl.errors import VehicleKeyError
from cellctl.model.check import Rule
from cellctl.model.handoff import Handoff
from cellctl.model.words import vehicle_lack
from cellctl.regulations import Edition
from cellctl.results.evaluation import Evaluation
from cellctl.roadload.target import target_of


def add_check(evaluation: Evaluation, handoff: Handoff, edition: Edition) -> None:
    used_load = handoff.cycles or handoff.procedure_type.verifies_setting
    if not (used_load and edition.family.has_road_load_sources):
        return
    paragraph = "Annex 6, 1.1; Annex 7"
    rule = Rule(id="road-load-source", subject="Road load", limit="stated in the vehicle file", paragraph=paragraph)
    try:
        target = target_of(handoff.vehicle, edition)
    except VehicleKeyError as error:
        evaluation.checks.append(rule.unmeasured(vehicle_lack(error)))
        return
    evaluation.unconfirmed += target.unconfirmed
    if not target.assumed:
        evaluation.checks.append(rule.says("pass", str(target)))
    elif handoff.simulated:
        evaluation.checks.append(rule.says("warn", str(target)))
    else:
        evaluation.checks.append(rule.unmeasured("not known, as the vehicle has no NEDC road load"))
