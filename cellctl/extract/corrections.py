"""Which corrections a record admits: only of what was typed in, never of what was measured."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from cellctl.errors import FieldError
from cellctl.extract import filters
from cellctl.extract.predecessor import is_condition_b
from cellctl.extract.soak import preparation
from cellctl.model.handoff import Handoff
from cellctl.model.history import ENTERED_KEYS
from cellctl.model.procedures import names_with
from cellctl.record import amendments
from cellctl.record.amendments import FILTER_PREFIX, RECHARGE_KEYS, SECOND_RECHARGE_KEYS
from cellctl.record.reader import Record
from cellctl.record.schema import Change
from cellctl.regulations import house_limits
from cellctl.results.checks import entered
from cellctl.results.checks.battery_sensors import sign_is_right

NUMBER_KEYS = (*amendments.NUMBERS, *RECHARGE_KEYS, *SECOND_RECHARGE_KEYS)
YEAR_S = 366 * 24 * 3600
# The hand-off bounds the other numbers.
MOST = {
    "odometer_km": house_limits.MOST_ODOMETER_KM,
    "recharge_energy_wh": house_limits.MOST_RECHARGE_WH,
    **dict.fromkeys(("recharge_delay_s", "longest_mains_gap_s", "recharge_duration_s"), YEAR_S),
}


def changes_for(record: Record, wanted: Mapping[str, str]) -> list[Change]:
    """Turn typed values into an amendment's changes, or refuse them."""
    return [
        Change(key, amendments.present_value(record, key), _admitted(record, key, text)) for key, text in wanted.items()
    ]


def _admitted(record: Record, key: str, text: str) -> float | str:
    """Return the value that was typed for a key, or refuse a key that this run does not let be corrected."""
    if key.startswith(FILTER_PREFIX):
        filters.check_entry(record, key, value := _number(key, text))
        return value
    reversals = amendments.reversals(record.start)
    known = (*amendments.TEXTS, *NUMBER_KEYS, *amendments.approvals(record.start), *reversals)
    if key not in known:
        raise FieldError("set", f"cannot be corrected. These can: {', '.join(known)}, filter.CYCLE.KEY", key)
    if key in SECOND_RECHARGE_KEYS and not is_condition_b(record):
        raise FieldError("set", "belongs to condition B, which is type1 on a plug-in hybrid under UN R101", key)
    if key in RECHARGE_KEYS and not (record.start.procedure_type.depletes or is_condition_b(record)):
        raise FieldError("set", f"belongs to a run of {' or '.join(names_with('depletes'))}", key)
    if key in ENTERED_KEYS and _was_measured(record, key):
        raise FieldError("set", "that was measured, and cannot be corrected", key)
    if key in reversals and text not in ("yes", "no"):
        raise FieldError("set", f"should be yes or no, not {text!r}", key)
    return _number(key, text) if key in NUMBER_KEYS else text


def refuse_impossible(changes: Sequence[Change], amended: Handoff) -> None:
    """Refuse a change that cannot be true beside the rest of the run, as it stands with all its amendments."""
    for change in changes:
        if problem := _contradiction(change.key, amended):
            raise FieldError("set", problem, change.key)


def _contradiction(key: str, amended: Handoff) -> str | None:
    vehicle, evidence = amended.vehicle, amended.evidence
    if key == "vehicle.fuel.density_kg_per_l":
        if entered.density_limits_kg_per_l(vehicle) is None:
            return "no figure of this vehicle rests on a fuel's density"
        return entered.wrong_density(vehicle)
    if key in ("soak_min_c", "soak_max_c") and (swapped := entered.swapped_soak(evidence.preparation)):
        return f"of the soak, {swapped} To change both, set them in one amendment"
    if key.startswith("batteries.") and key.endswith(".reversed"):
        name = key.split(".")[1]
        shown = (evidence.battery_signals or {}).get(name)
        if not (shown and sign_is_right(name, vehicle, shown)):
            return "the battery's own current and voltage do not bear that out"
    return None


def _was_measured(record: Record, key: str) -> bool:
    """Tell whether a logged soak, the clock since an earlier run or the vehicle's own sensor gave this value."""
    history = record.start.preparation
    if key.startswith("soak_") and record.start.procedure_type.logs_soak:
        return True
    if key == "soak_h" and (history.soak_h is not None or history.undriven):
        return False  # it was typed in, or runs from a drive that the clock never saw
    if key.startswith("soak_") and history.soak_logged_h:
        return True
    unentered: dict[str, Any] = {key: None}
    start = replace(record.start, preparation=replace(history, **unentered))
    return getattr(preparation(replace(record, start=start)), key) is not None


def _number(key: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise FieldError("set", f"should be a number, 0 or more, with a decimal point, not {text!r}", key)
    if value > (most := MOST.get(key.removeprefix("second_"), math.inf)):
        raise FieldError(
            "set", f"should be at most {most:,.0f}, not {text}. Is it in the unit that the key names?", key
        )
    return value
