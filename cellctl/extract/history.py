"""Works out a vehicle's history: what a run leaves, what of that suits the next, and what is entered."""

import math
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

from cellctl.cycles.cycle import Cycle
from cellctl.extract.drive import Drive
from cellctl.extract.handoff import build_handoff
from cellctl.extract.predecessor import predecessor
from cellctl.extract.soak import with_soak_log
from cellctl.model.handoff import CycleData
from cellctl.model.history import AS_ENTERED, DrivenAs, History
from cellctl.model.procedures import ProcedureType
from cellctl.model.vehicle import Vehicle
from cellctl.record.reader import Record
from cellctl.regulations import Edition
from cellctl.regulations.schema import SoakRules
from cellctl.results.checks.driving import excursion_check
from cellctl.results.electrified.rules import has_conditions
from cellctl.results.formulas.trace import trace_figures
from cellctl.results.pipeline import compute

DRIVING_CHECKS = ("excursions", "empty-samples", "engine-stopped", "temperature")


def left_by(record: Record) -> History:
    """Return the vehicle's history at the end of this run."""
    start, name = record.start, f"run {record.folder.resolve().name}"
    procedure = start.procedure_type
    if not procedure.at_rest:
        history = History(since_utc=predecessor(record).driven_until_utc.isoformat())
        if start.cycle and _is_a_preconditioning(record):
            history = replace(history, preconditioning=name, driven_as=DrivenAs(start.atct, len(start.cycle.phases)))
        return replace(history, discharge=name) if procedure.discharges and record.is_sound else history
    history = replace(start.preparation, oil_c=None, coolant_c=None)
    if procedure.recharges:
        return replace(history, discharge=None)
    if not procedure.logs_soak:
        return history
    if record.declared_void or record.grave_findings:  # its length holds, but its temperatures prove nothing
        return replace(history.without_soak_log(), soak=None)
    return with_soak_log(replace(history, soak=name), record)


def _is_a_preconditioning(record: Record) -> bool:
    """Judge whether a drive has preconditioned its vehicle. A test that is void only by its bags has."""
    start = record.start
    if not (record.completed and start.regulated and start.procedure in start.edition.soak.preconditioned_by):
        return False
    if record.declared_void or (start.procedure_type.coasts and not _kept_to_the_trace(record)):
        return False
    checks = compute(build_handoff(record)).checks
    return not any(check.status == "fail" and check.id in DRIVING_CHECKS for check in checks)


def _kept_to_the_trace(record: Record) -> bool:
    """Judge a warm-up's trace, which counts only if it is to serve as the preconditioning (Sub-Annex 6, 1.2.6.3.6)."""
    if (drive := Drive.of(record, record.cycles[0])) is None:
        return False
    edition = record.start.edition
    trace = trace_figures(CycleData.model_validate(drive.cycle()), record.start.tested_vehicle, edition)
    return excursion_check(trace.excursions, edition).status != "fail"


def brought_to(procedure: ProcedureType, earlier: Record, vehicle: Vehicle, edition: Edition) -> History:
    """Return what a new run may count on, of the history that an earlier run left."""
    if not (procedure.needs_soak or procedure.at_rest):
        return History()
    history = left_by(earlier)
    if earlier.start.edition.family != edition.family:  # it was on another cycle and another load
        history = replace(history, preconditioning=None)
    if procedure.sustains_charge and has_conditions(vehicle, edition):  # UN R101, Annex 8, 3.3.1.1
        history = replace(history, preconditioning=history.discharge)
    return history


def for_a_test(history: History, edition: Edition, cycle: Cycle | None) -> History:
    """Drop a preconditioning that was not at the test's temperature and on its WLTC.

    Sub-Annex 6, 1.2.6.3.3 and 1.2.6.3.6; Sub-Annex 6a, 3.5.1.
    """
    driven_as = history.driven_as
    if driven_as is None or cycle is None or not edition.family.preconditions_on_test_cycle:
        return history
    suits = driven_as.phases == len(cycle.phases) and (edition.atct or not driven_as.atct)
    return history if suits else replace(history, preconditioning=None)


def for_a_soak(history: History, rules: SoakRules, longest_h: float, now: datetime) -> History:
    """Go on with the history, unless the last drive is so long ago that the vehicle must have been prepared elsewhere.

    `rules` are the vehicle's. Where they set no upper limit, time that was logged does not count against `longest_h`.
    """
    logged_h = (history.soak_logged_h or 0) if math.isinf(rules.hours[1]) else 0
    if history.since_utc and history.hours_since_drive(now) - logged_h < longest_h:
        return history
    return History(since_utc=now.isoformat(timespec="milliseconds"), undriven=True)


def with_entries(history: History, entered: Mapping[str, float], rules: SoakRules, now: datetime) -> History:
    """Add what the operator has entered for a test."""
    if "soak_h" in entered:
        history = history.with_entered_hours(entered["soak_h"], now)
    engine_c: dict[str, Any] = {key: entered[key] for key in ("oil_c", "coolant_c") if key in entered}
    return replace(_with_entered_extremes(history, entered, rules), **engine_c)


def _with_entered_extremes(history: History, entered: Mapping[str, float], rules: SoakRules) -> History:
    """Let entered temperatures make up for what a log lacks, but not for what it shows."""
    extremes_c: dict[str, Any] = {key: entered[key] for key in ("soak_min_c", "soak_max_c") if key in entered}
    if not extremes_c:
        return history
    if not history.soak_logged_h or history.soak_min_c is None or history.soak_max_c is None:
        return replace(history, soak=history.soak or AS_ENTERED, **extremes_c)
    low_c, high_c = rules.average_c
    if len(extremes_c) < 2 or history.soak_min_c < low_c or history.soak_max_c > high_c:
        return history
    all_c = (history.soak_min_c, history.soak_max_c, *extremes_c.values())
    soak = f"{history.soak}, and {AS_ENTERED}"
    return replace(history.without_soak_log(), soak=soak, soak_min_c=min(all_c), soak_max_c=max(all_c))
