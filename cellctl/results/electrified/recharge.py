"""The energy from the mains after a test (Sub-Annex 8, 3.2.4.6 and 3.4.4.3)."""

from collections.abc import Sequence

from cellctl.regulations import Edition, own
from cellctl.regulations.electrified import RECHARGE_DELAY_LIMIT_S
from cellctl.results import checks_record
from cellctl.results.checks import Check, Rule, at_most
from cellctl.results.electrified.periods import stretch
from cellctl.results.electrified.reporting import reported
from cellctl.results.handoff import Handoff
from cellctl.results.outcome import Outcome
from cellctl.results.result import CycleResult

NOT_YET = "No recharge energy is given yet, so there is no consumption from the mains."


def _paragraph(handoff: Handoff, edition: Edition) -> str:
    return edition.cite("3.4.4.3" if handoff.vehicle.powertrain == "pev" else "3.2.4.6")


def _energy_check(recharge_wh: float, given_wh: float) -> Check:
    limit = f"at least the {given_wh:.0f} Wh that the batteries gave"
    rule = Rule(id="recharge-energy", subject="Recharge energy", unit="Wh", limit=limit, paragraph=own.PARAGRAPH)
    if given_wh < own.LEAST_CHARGING_EFFICIENCY * recharge_wh:
        return rule.says("warn", f"{recharge_wh:.0f} Wh, of which the test used only {given_wh:.0f} Wh", recharge_wh)
    return rule.judge(recharge_wh, recharge_wh >= given_wh)


def recharge_checks(handoff: Handoff, cycles: Sequence[CycleResult], edition: Edition) -> list[Check]:
    """None until there has been a recharge: a test is not the worse for waiting for it."""
    evidence, recharge_wh, paragraph = handoff.evidence, handoff.recharge_energy_wh, _paragraph(handoff, edition)
    checks = []
    if evidence.recharge_delay_s is not None or (recharge_wh is not None and cycles):
        subject = "Time until connected to the mains"
        checks.append(
            at_most("recharge-delay", subject, [evidence.recharge_delay_s], RECHARGE_DELAY_LIMIT_S, "s", paragraph)
        )
    if (gap_s := evidence.longest_mains_gap_s) is not None:
        rule = Rule(
            id="mains-gap", subject="Longest gap in mains readings", unit="s", limit="none", paragraph=paragraph
        )
        where = "(bridged by the meter's counter)" if gap_s else ""
        checks.append(rule.judge(gap_s, gap_s == 0, otherwise="warn", where=where))
    whole = stretch([cycle.total for cycle in cycles])
    # After a charge-sustaining test, the mains make up for an earlier discharge.
    if recharge_wh is not None and whole and handoff.procedure != "type1":
        checks.append(_energy_check(recharge_wh, whole.energy_wh))
    return checks


def evaluate(handoff: Handoff, cycles: Sequence[CycleResult], edition: Edition) -> Outcome:
    """The recharge as a run of its own."""
    paragraph, recharge_wh = _paragraph(handoff, edition), handoff.recharge_energy_wh
    completion = Rule(id="completion", subject="Completion", limit="to the end of charge", paragraph=paragraph)
    energy = Rule(id="recharge-energy", subject="Recharge energy", unit="Wh", limit="measured", paragraph=paragraph)
    why = checks_record.why_stopped(handoff)
    return Outcome(
        unregulated="it is not linked to a test" if handoff.evidence.recharge_delay_s is None else None,
        checks=[
            completion.says("fail", why) if why else completion.says("pass", "charged to the end"),
            *checks_record.supervision_checks(handoff.evidence),
            energy.unmeasured() if recharge_wh is None else energy.judge(recharge_wh, met=True),
            *recharge_checks(handoff, cycles, edition),
        ],
        topics={"electrified"},
        reported=None if why or recharge_wh is None else reported(edition, recharge_wh),
    )
