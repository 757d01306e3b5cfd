"""The history with which a run starts. It is settled once the devices have said whether they are simulated."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime

from cellctl.control.job import Job
from cellctl.extract.history import for_a_soak, for_a_test, with_entries
from cellctl.model.history import History
from cellctl.regulations.schema import SoakRules
from cellctl.results.checks.preparation import for_vehicle
from cellctl_simulators.cell import HISTORY as SUPPLIED


def history_at_start(job: Job, simulated: bool, now: datetime) -> History:
    """Return the job's history for this cell. A simulated run counts for no real one."""
    history = job.history if simulated or not job.history_is_simulated else History()
    rules = for_vehicle(job.edition, job.procedure, job.vehicle).soak
    if job.procedure.logs_soak:
        continued = for_a_soak(history, rules, job.edition.soak.hours[1], now)
        return replace(continued, preconditioning=SUPPLIED) if simulated and continued is not history else continued
    if not job.procedure.needs_soak:
        return history
    history = for_a_test(history, job.edition, job.cycle)
    return with_entries(_as_soaked(history, rules, job.entered) if simulated else history, job.entered, rules, now)


def _as_soaked(history: History, rules: SoakRules, entered: Mapping[str, float]) -> History:
    """Supply a simulated vehicle's preconditioning and soak, unless a soak was really logged for it."""
    middle_c = sum(rules.average_c) / 2
    if not history.soak_logged_h:
        # Where one extreme is entered, the other must not lie beyond it.
        low_c = min(middle_c, entered.get("soak_max_c", middle_c))
        high_c = max(middle_c, entered.get("soak_min_c", middle_c))
        history = History(
            preconditioning=SUPPLIED, soak=SUPPLIED, soak_min_c=low_c, soak_max_c=high_c, soak_h=rules.hours[0]
        )
    engine_c = middle_c if rules.engine_c else history.soak_max_c
    return replace(history, oil_c=engine_c, coolant_c=engine_c)
