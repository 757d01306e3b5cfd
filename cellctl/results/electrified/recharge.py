"""The energy from the mains after a test (Sub-Annex 8, 3.2.4.6 and 3.4.4.3)."""

from collections.abc import Sequence

from cellctl.model.check import Check, Rule, at_most
from cellctl.model.handoff import Handoff
from cellctl.model.result import CycleResult
from cellctl.regulations import Edition, house_limits
from cellctl.regulations.electrified_rules import cite, rules_of
from cellctl.results.checks import signals
from cellctl.results.electrified.reporting import reported
from cellctl.results.electrified.rules import charge_due_s
from cellctl.results.evaluation import Evaluation, MeasuredRun
from cellctl.results.wltp.periods import stretch

CLOCK_SLACK_S, OVERRUN_S = 60.0, 1800.0  # cellctl's own
NOT_YET = "No recharge energy is given yet, so there is no consumption from the mains."


def _paragraph(handoff: Handoff, edition: Edition) -> str:
    return cite(edition, "recharge" if handoff.vehicle.powertrain == "pev" else "hybrid-recharge")


def _energy_check(recharge_wh: float, given_wh: float) -> Check:
    limit = f"at least the {given_wh:.0f} Wh that the batteries gave"
    rule = Rule(
        id="recharge-energy", subject="Recharge energy", unit="Wh", limit=limit, paragraph=house_limits.PARAGRAPH
    )
    if given_wh < house_limits.LEAST_CHARGING_EFFICIENCY * recharge_wh:
        return rule.says("warn", f"{recharge_wh:.0f} Wh, of which the test used only {given_wh:.0f} Wh", recharge_wh)
    return rule.judge(recharge_wh, recharge_wh >= given_wh)


def _excess_checks(recharge_wh: float, given_wh: float) -> list[Check]:
    """List a recharge that no charger's losses explain."""
    most_wh = house_limits.MOST_RECHARGE_FACTOR * given_wh + house_limits.STANDBY_RECHARGE_WH
    if recharge_wh <= most_wh or given_wh < 0:  # a gain is a reversed sensor, which `plausibility` names
        return []
    limit = f"at most {most_wh:.0f} Wh"
    rule = Rule(id="recharge-excess", subject="Recharge energy", limit=limit, paragraph=house_limits.PARAGRAPH)
    text = f"{recharge_wh:.0f} Wh cannot follow a test that used {given_wh:.0f} Wh. Check the reading and its unit"
    return [rule.says("fail", text, recharge_wh)]


def _duration_check(id: str, subject: str, duration_s: float | None, due_s: float, paragraph: str) -> Check:
    """Judge how long a charge was metered. A full vehicle still draws a little, so less understates the energy."""
    rule = Rule(id=id, subject=subject, unit="h", limit=f"{due_s / 3600:.4g} h", paragraph=paragraph)
    if duration_s is None:
        return rule.unmeasured()
    if duration_s < due_s - CLOCK_SLACK_S:
        text = f"metered for {duration_s / 3600:.2f} h of {rule.limit}, so what the vehicle draws after that is missing"
        return rule.says("not-measured", text, duration_s / 3600)
    where = "" if duration_s <= due_s + OVERRUN_S else "in all, which only a battery that is not yet full calls for"
    return rule.judge(duration_s / 3600, not where, otherwise="warn", where=where)


def _timed_checks(handoff: Handoff, edition: Edition) -> list[Check]:
    """Judge the charging times, where the text ends a charge by the clock."""
    rules, evidence, paragraph = rules_of(edition), handoff.evidence, _paragraph(handoff, edition)
    since_s = evidence.unplugged_before_s
    if since_s is not None:
        driven_s = sum(phase.duration_s for phase in handoff.phases) + sum(evidence.breaks_s or [])
        since_s += driven_s + (evidence.recharge_delay_s or 0)
    due_s, checks = charge_due_s(since_s, rules), []
    if due_s and handoff.recharge_energy_wh is not None:
        checks.append(_duration_check("recharge-time", "Charging time", evidence.recharge_duration_s, due_s, paragraph))
    if due_s and handoff.second_recharge_energy_wh is not None:
        duration_s, delay_s = evidence.second_recharge_duration_s, [evidence.second_recharge_delay_s]
        subject = "Time from the discharge until connected to the mains"
        checks += [
            _duration_check("second-recharge-time", "Charging time of e3", duration_s, due_s, paragraph),
            at_most("second-recharge-delay", subject, delay_s, rules.recharge_delay_limit_s, "s", paragraph),
        ]
    return checks


def recharge_checks(handoff: Handoff, cycles: Sequence[CycleResult], edition: Edition) -> list[Check]:
    """Judge the recharge, if there has been one: a test is not the worse for waiting for it."""
    evidence, recharge_wh, paragraph = handoff.evidence, handoff.recharge_energy_wh, _paragraph(handoff, edition)
    checks, delay_limit_s = _timed_checks(handoff, edition), rules_of(edition).recharge_delay_limit_s
    if evidence.recharge_delay_s is not None or (recharge_wh is not None and cycles):
        subject = "Time until connected to the mains"
        checks.append(at_most("recharge-delay", subject, [evidence.recharge_delay_s], delay_limit_s, "s", paragraph))
    if (gap_s := evidence.longest_mains_gap_s) is not None:
        rule = Rule(
            id="mains-gap", subject="Longest gap in mains readings", unit="s", limit="none", paragraph=paragraph
        )
        where = "(bridged by the meter's counter)" if gap_s else ""
        checks.append(rule.judge(gap_s, gap_s == 0, otherwise="warn", where=where))
    whole = stretch([cycle.total for cycle in cycles])
    # After a charge-sustaining test, the mains make up for an earlier discharge.
    if recharge_wh is not None and whole and not handoff.procedure_type.sustains_charge:
        checks += [_energy_check(recharge_wh, whole.energy_wh), *_excess_checks(recharge_wh, whole.energy_wh)]
    return checks


def evaluate(run: MeasuredRun) -> Evaluation:
    """Evaluate a recharge as a run of its own."""
    handoff, cycles, edition = run.handoff, run.cycles, run.edition
    paragraph, recharge_wh = _paragraph(handoff, edition), handoff.recharge_energy_wh
    completion = Rule(id="completion", subject="Completion", limit="to the end of charge", paragraph=paragraph)
    energy = Rule(id="recharge-energy", subject="Recharge energy", unit="Wh", limit="measured", paragraph=paragraph)
    why = signals.why_stopped(handoff)
    return Evaluation(
        unregulated="it is not linked to a test" if handoff.evidence.recharge_delay_s is None else None,
        checks=[
            completion.says("fail", why) if why else completion.says("pass", "charged to the end"),
            *signals.supervision_checks(handoff.evidence),
            energy.unmeasured() if recharge_wh is None else energy.judge(recharge_wh, met=True),
            *recharge_checks(handoff, cycles, edition),
        ],
        topics={"electrified"},
        reported=None if why or recharge_wh is None else reported(edition, recharge_wh),
    )
