"""A PM filter's weights, which are entered after the run as `filter.CYCLE.KEY`."""

import difflib
from typing import Any

from cellctl.errors import FieldError, InputError
from cellctl.files.validation import validate
from cellctl.model.particles import ParticulateSample
from cellctl.record import facts
from cellctl.record.amendments import FILTER_PREFIX, entries
from cellctl.record.reader import Record

MOST_REFERENCES = 5
_AIR = {
    "mg": "mg",
    "temperature_c": "temperature_c",
    "pressure_kpa": "pressure_kpa",
    "humidity_pct": "relative_humidity_pct",
}
_PLAIN = (
    "background_mg",
    "background_volume_l",
    "used_after_h",
    "returned_after_h",
    "weighed_after_h",
    "filter_density_kg_per_m3",
)
_REFERENCES = [f"reference_{number}" for number in range(1, MOST_REFERENCES + 1)]
KEYS = (
    *(f"{weighing}_{key}" for weighing in ("tare", "gross") for key in _AIR),
    *(f"{reference}_{key}" for reference in _REFERENCES for key in ("mg", "mean_mg")),
    *_PLAIN,
)


def check_entry(record: Record, key: str, value: float) -> None:
    """Refuse a filter's entry that this run has no place for, or whose value cannot be right."""
    cycles = [str(driven.number) for driven in record.cycles]
    if not (record.start.cell_settings.particulates and record.facts(facts.PM_FILTER) and cycles):
        raise FieldError("set", "this run sampled no PM", key)
    number, _, name = key.removeprefix(FILTER_PREFIX).partition(".")
    if number not in cycles:
        raise FieldError("set", f"write filter.CYCLE.KEY, such as filter.1.tare_mg. Cycles: {', '.join(cycles)}", key)
    if name not in KEYS:
        nearest = difflib.get_close_matches(name.lower(), KEYS, n=1)
        advice = f"Did you mean {nearest[0]}?" if nearest else f"Known: {', '.join(KEYS)}"
        raise FieldError("set", f"unknown key. {advice}", key)
    # Here the message can name the key as it was typed.
    alone = {"returned": True, "filter_density_kg_per_m3": 1000.0} | _nested({name: value})
    try:
        validate(ParticulateSample, alone, key)
    except InputError as error:
        raise FieldError("set", str(error).removeprefix(f"{key}: "), key) from None


def weighings(record: Record, cycle: int) -> dict[str, Any]:
    """Return what has been entered for one cycle's filter, with the hand-off's keys."""
    prefix = f"{FILTER_PREFIX}{cycle}."
    return _nested(
        {key.removeprefix(prefix): value for key, value in entries(record).items() if key.startswith(prefix)}
    )


def _nested(entered: dict[str, float]) -> dict[str, Any]:
    """Arrange entries, which are typed flat, as the hand-off nests them."""
    references = [{key: entered.get(f"{name}_{key}") for key in ("mg", "mean_mg")} for name in _REFERENCES]
    return {
        **{name: {to: entered.get(f"{name}_{key}") for key, to in _AIR.items()} for name in ("tare", "gross")},
        "references": [reference for reference in references if set(reference.values()) != {None}],
        **{key: entered[key] for key in _PLAIN if key in entered},
    }
