"""Finds the functions that a procedure's row names."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any, cast

from cellctl.control.job import Job
from cellctl.control.runner import Procedure
from cellctl.model.procedures import ProcedureType
from cellctl.record.reader import Record

Plan = Callable[[Job, str | None], Job]  # from the job so far, and the method that was asked for


def _named(name: str) -> Any:
    return resolve_name(f"cellctl.procedures.{name}")


def steps_of(procedure: ProcedureType) -> Procedure:
    return cast(Procedure, _named(procedure.steps))


def plan_of(procedure: ProcedureType) -> Plan | None:
    return cast(Plan, _named(procedure.plan)) if procedure.plan else None


def can_resume(procedure: ProcedureType, interrupted: Record) -> bool:
    return procedure.can_resume is not None and bool(_named(procedure.can_resume)(interrupted))


def always(_: Record) -> bool:
    """Let a procedure be taken up wherever it was interrupted."""
    return True
