"""Checking conformity of production (UN R101, paragraph 9)."""

from collections.abc import Sequence
from pathlib import Path

from cellctl.app import Tell
from cellctl.app.flaws import allowed_flaws
from cellctl.app.sources import read_handoff
from cellctl.approval.campaign import Run
from cellctl.approval.r101.production import ProductionCheck, Sample, check_production
from cellctl.approval.r101.production_runs import Entered, Source
from cellctl.errors import FieldsError, InputError
from cellctl.files.production import read_sample
from cellctl.regulations.production import DEFAULT


def check_conformity(
    approved: float,
    vehicles: Sequence[str] = (),
    *,
    table: Path | None = None,
    column: str | None = None,
    sheet: str | None = None,
    deviation: float | None = None,
    fixed_evolution: bool = False,
    run_in: str | None = None,
    run_in_km: float | None = None,
    ki: float | None = None,
    electric: bool = False,
    allow: Sequence[str] = (),
    regulation: str | None = None,
    run_in_label: str = "run_in",
    tell: Tell,
) -> ProductionCheck:
    """Judge a sample against the approved value. Each vehicle, and `run_in`, is a number or the path of a test.

    A number that is given as `run_in` is called `run_in_label` in the result.
    """
    if bool(vehicles) == bool(table):
        raise FieldsError("give the vehicles either as values or runs, or else as {table} FILE")
    if (column or sheet) and not table:
        raise FieldsError("{column} and {sheet} go with {table}")
    sources = [_source(text, f"value {number}") for number, text in enumerate(vehicles, 1)]
    if table:
        notes: list[str] = []
        sources += read_sample(table, "dc_wh_per_km" if electric else "co2_g_per_km", column, sheet, notes)
        for note in notes:
            tell(f"{table}: {note}")
    tested_under = (source.handoff.regulation for source in sources if isinstance(source, Run))
    sample = Sample(
        vehicles=sources,
        approved=approved,
        regulation=regulation or next(tested_under, DEFAULT),
        deviation=deviation,
        electric=electric,
        ki=ki,
        fixed_evolution=fixed_evolution,
        run_in=None if run_in is None else _source(run_in, run_in_label),
        run_in_km=run_in_km,
        allowed=allowed_flaws(allow),
    )
    return check_production(sample)


def _source(text: str, name: str) -> Source:
    path = Path(text)
    try:
        value = float(text)
    except ValueError:
        if not path.exists():
            raise InputError(f"{text}: it is no number such as 141.5, and no run or hand-off") from None
        if path.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx"):
            raise FieldsError("{path}: give a table as {table} {path}", path=text) from None
        return Run(text, read_handoff(path))
    if path.exists():
        raise InputError(f"{text}: it is a number, and a file's or folder's name too. Write ./{text} for a run")
    return Entered(name, value)
