"""A run as one flat row, for a table of many and for a workbook's first sheet."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from cellctl.errors import InputError
from cellctl.extract.handoff import build_handoff
from cellctl.model.handoff import Handoff
from cellctl.model.result import Result
from cellctl.record.amendments import as_amended
from cellctl.record.reader import Record
from cellctl.results.pipeline import compute

Row = dict[str, Any]
DAMAGED = "damaged"
ALWAYS = (
    *("run", "verdict", "simulated", "regulated", "problem", "utc", "cell", "operator", "vehicle", "vehicle_id"),
    *("procedure", "atct", "edition", "cycle", "cycles", "ended", "amendments", "limits_met", "unconfirmed"),
)
LAST = ("digest", "path")
GROUPS = ("reported", "corrected", "pollutants", "measured", "trace", "electric", "charge_depleting", "dyno")


def evaluated(record: Record) -> tuple[Row, Result | None]:
    """Return a record's row and result. No figure is computed from a record that is not as it was written."""
    row: Row = {"run": record.start.run, "digest": record.digest}
    if record.broken:
        return row | damaged(record.broken), None
    try:
        handoff = build_handoff(record)
        result = compute(handoff)
    except InputError as error:
        return row | damaged(str(error)), None
    except KeyError as error:
        return row | damaged(f"its record lacks {error}"), None
    start = as_amended(record)
    row |= {"utc": start.utc, "cell": start.cell_settings.name, "operator": start.operator}
    return row | {"amendments": len(record.amendments)} | result_row(handoff, result), result


def damaged(why: str) -> Row:
    return {"verdict": DAMAGED, "problem": why}


def result_row(handoff: Handoff, result: Result) -> Row:
    met = [limit.met for limit in result.limits]
    row = result.model_dump(include={"verdict", "simulated", "regulated", "procedure", "edition"}) | {
        "problem": "; ".join(check.message for check in result.findings if check.status != "warn") or None,
        "deviations": "; ".join(result.deviations) or None,
        "vehicle": handoff.vehicle.name,
        "vehicle_id": handoff.vehicle.id,
        "atct": handoff.atct,
        "cycle": ", ".join(dict.fromkeys(cycle.name for cycle in result.cycles)) or None,
        "cycles": len(result.cycles),
        "ended": handoff.ended,
        "limits_met": False if False in met else None if None in met or not met else True,
        "unconfirmed": len(result.unconfirmed),
    }
    figures = result.model_dump(include={*GROUPS, "recharge_energy_wh"})
    if len(result.cycles) == 1:
        figures |= {"measured": result.cycles[0].total.model_dump(), "trace": result.cycles[0].trace.model_dump()}
    if result.procedure_type.logs_soak:
        figures |= {key: value for key, value in handoff.evidence.preparation if key.startswith("soak_")}
    return row | dict(_flat(figures))


def _flat(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Flatten nested figures. Lists, such as the phases, have no place in one row."""
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}_")
        elif not isinstance(value, list):
            yield prefix + key, value


def columns_of(rows: Sequence[Row]) -> list[str]:
    """List the fixed columns, and each figure that at least one row has."""
    known = {key for row in rows for key, value in row.items() if value is not None} - {*ALWAYS, *LAST}
    figures = [key for key in dict.fromkeys(key for row in rows for key in row) if key in known]
    figures.sort(key=lambda key: next((n for n, group in enumerate(GROUPS) if key.startswith(group)), len(GROUPS)))
    return [*ALWAYS, *figures, *LAST]
