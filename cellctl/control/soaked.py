"""The preconditioning and soak that a job may count on, now that it is known whether the cell is simulated."""

from datetime import datetime
from typing import Any

from cellctl.control.cell import Cell
from cellctl.control.job import Job
from cellctl.results.checks import Check
from cellctl.results.evidence import Preparation
from cellctl.results.preparation import SOAKED_FOR, for_vehicle, preparation_checks

SUPPLIED = "the simulated cell's history"


def preparation_of(cell: Cell, job: Job) -> dict[str, Any]:
    history = job.history if cell.simulated or not job.history_is_simulated else {}
    if job.procedure == "soak":
        return {"since_utc": cell.utc(), "preconditioning": SUPPLIED if cell.simulated else None} | history
    if job.procedure not in SOAKED_FOR:
        return history if job.resting else {}
    if "soak_h" in job.entered:  # so the vehicle was prepared elsewhere
        history = {}
    elif "soak_min_c" in job.entered and not history.get("soak"):
        history = history | {"soak": "as entered"}
    if cell.simulated:
        rules = job.edition.soak
        middle_c = sum(rules.average_c) / 2
        supplied = {"preconditioning": SUPPLIED, "soak": SUPPLIED, "soak_min_c": middle_c, "soak_max_c": middle_c}
        history = history if history.get("soak_logged_h") else supplied | {"soak_h": rules.hours[0]}
        engine_c = middle_c if rules.engine_c else history["soak_max_c"]
        history = history | {"oil_c": engine_c, "coolant_c": engine_c}
    # What was logged stands over what is entered.
    return history | job.entered | (history if history.get("soak_logged_h") else {}) | _engine(job)


def _engine(job: Job) -> dict[str, float]:
    return {key: value for key, value in job.entered.items() if not key.startswith("soak_")}


def checks_now(cell: Cell, job: Job) -> list[Check]:
    """As they would come out if the test began this moment."""
    if job.procedure not in SOAKED_FOR or not job.regulated or job.interrupted:
        return []
    found = dict(preparation_of(cell, job))
    if since := found.pop("since_utc", None):
        passed = datetime.fromisoformat(cell.utc()) - datetime.fromisoformat(since)
        found["soak_h"] = max(passed.total_seconds(), 0) / 3600
    elif "soak_h" in found:
        found.setdefault("preconditioning", "as entered")
    edition = for_vehicle(job.edition, job.procedure, job.vehicle)
    return preparation_checks(Preparation.model_validate(found), job.vehicle.has_engine, edition)
