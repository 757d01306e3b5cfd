"""Finds the functions that a procedure's row names."""

from collections.abc import Callable
from datetime import datetime
from pkgutil import resolve_name
from typing import Any, cast

from cellctl.control.job import Job
from cellctl.control.runner import Procedure
from cellctl.errors import FieldError
from cellctl.model.procedures import ProcedureType
from cellctl.record.reader import Record

Plan = Callable[[Job, str | None], Job]  # from the job so far, and the method that was asked for
TakeUp = Callable[[Job, Record, datetime], Job]  # from the job, the interrupted run, and the time


def _named(name: str) -> Any:
    return resolve_name(f"cellctl.procedures.{name}")


def steps_of(procedure: ProcedureType) -> Procedure:
    return cast(Procedure, _named(procedure.steps))


def plan_of(procedure: ProcedureType) -> Plan | None:
    return cast(Plan, _named(procedure.plan)) if procedure.plan else None


def take_up_of(procedure: ProcedureType) -> TakeUp | None:
    return cast(TakeUp, _named(procedure.take_up)) if procedure.take_up else None


def unless_void(job: Job, interrupted: Record, _: datetime) -> Job:
    """Let a run be taken up wherever it was interrupted, unless a finding has voided or stopped it."""
    if grave := interrupted.grave_findings:
        raise FieldError("after", f"that run cannot go on: it is void. {grave[0].message}", interrupted.folder)
    return job
