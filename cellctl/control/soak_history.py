"""The preconditioning and soak that a job may count on, now that it is known whether the cell is simulated."""

import math
from datetime import datetime
from typing import Any

from cellctl.control.cell import Cell
from cellctl.control.job import Job
from cellctl.extract.history import DRIVEN_AS, LOGGED_KEYS, UNDRIVEN, as_of, hours_since, with_entered_hours
from cellctl.model.check import Check
from cellctl.model.evidence import Preparation
from cellctl.model.procedures import procedure_named
from cellctl.regulations.schema import SoakRules
from cellctl.results.checks.preparation import SOAKED_FOR, for_vehicle, preparation_checks

SUPPLIED = "the simulated cell's history"


def preparation_of(cell: Cell, job: Job) -> dict[str, Any]:
    history = job.history if cell.simulated or not job.history_is_simulated else {}
    rules, now = (
        for_vehicle(job.edition, procedure_named(job.procedure), job.vehicle).soak,
        datetime.fromisoformat(cell.utc()),
    )
    if job.procedure == "soak":
        # After so long, the vehicle has been prepared elsewhere. Without an upper limit, a log may go on.
        logged_h = history.get("soak_logged_h", 0) if math.isinf(rules.hours[1]) else 0
        if "since_utc" in history and hours_since(history, now) - logged_h < job.edition.soak.hours[1]:
            return history
        return {"since_utc": cell.utc(), "preconditioning": SUPPLIED if cell.simulated else None, UNDRIVEN: True}
    if job.procedure not in SOAKED_FOR:
        return history if job.resting else {}
    if DRIVEN_AS in history and not _suits(history[DRIVEN_AS], job):
        history = history | {"preconditioning": None}
    if cell.simulated:
        middle_c = sum(rules.average_c) / 2
        supplied = {"preconditioning": SUPPLIED, "soak": SUPPLIED, "soak_min_c": middle_c, "soak_max_c": middle_c}
        history = history if history.get("soak_logged_h") else supplied | {"soak_h": rules.hours[0]}
        engine_c = middle_c if rules.engine_c else history["soak_max_c"]
        history = history | {"oil_c": engine_c, "coolant_c": engine_c}
    if "soak_h" in job.entered:
        history = with_entered_hours(history, job.entered["soak_h"], now)
    engine = {key: value for key, value in job.entered.items() if not key.startswith("soak_")}
    return _with_entered_extremes(history, job.entered, rules) | engine


def _suits(driven_as: dict[str, Any], job: Job) -> bool:
    """At the test's temperature and on its WLTC (Sub-Annex 6, 1.2.6.3.3 and 1.2.6.3.6; Sub-Annex 6a, 3.5.1)."""
    if not job.edition.family.preconditions_on_test_cycle or job.cycle is None:
        return True
    return driven_as["phases"] == len(job.cycle.phases) and (job.edition.atct or not driven_as["atct"])


def _with_entered_extremes(history: dict[str, Any], entered: dict[str, float], rules: SoakRules) -> dict[str, Any]:
    """They can make up for what a log lacks, but not for what it shows."""
    extremes = {key: entered[key] for key in ("soak_min_c", "soak_max_c") if key in entered}
    if not history.get("soak_logged_h"):
        return history | extremes | ({"soak": "as entered"} if extremes and not history.get("soak") else {})
    logged_c, (low_c, high_c) = (history["soak_min_c"], history["soak_max_c"]), rules.average_c
    if len(extremes) < 2 or logged_c[0] < low_c or logged_c[1] > high_c:
        return history
    both_c = (*logged_c, *extremes.values())
    joined = {"soak": f"{history['soak']}, and as entered", "soak_min_c": min(both_c), "soak_max_c": max(both_c)}
    return {key: value for key, value in history.items() if key not in LOGGED_KEYS} | joined


def checks_now(cell: Cell, job: Job) -> list[Check]:
    """As they would come out if the test began this moment."""
    if job.procedure not in SOAKED_FOR or not job.regulated or job.interrupted:
        return []
    found = as_of(preparation_of(cell, job), datetime.fromisoformat(cell.utc()))
    edition = for_vehicle(job.edition, procedure_named(job.procedure), job.vehicle)
    return preparation_checks(Preparation.model_validate(found), job.vehicle.has_engine, edition)
