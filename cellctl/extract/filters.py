"""A PM filter's weights, which are entered after the run as `filter.CYCLE.KEY`."""

import difflib
from typing import Any

from cellctl.errors import InputError
from cellctl.files.validation import validate
from cellctl.model.particles import ParticulateSample
from cellctl.record.reader import Record

PREFIX = "filter."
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


def place_of(key: str) -> tuple[str, ...]:
    """In the start row."""
    return ("filters", *key.split(".")[1:])


def check_entry(record: Record, key: str, value: float) -> None:
    cycles = [str(driven.number) for driven in record.cycles]
    if not (record.start["cell"].get("particulates") and record.facts("pm_filter") and cycles):
        raise InputError(f"--set {key}: this run sampled no PM")
    number, _, name = key.removeprefix(PREFIX).partition(".")
    if number not in cycles:
        raise InputError(f"--set {key}: write filter.CYCLE.KEY, such as filter.1.tare_mg. Cycles: {', '.join(cycles)}")
    if name not in KEYS:
        nearest = difflib.get_close_matches(name.lower(), KEYS, n=1)
        advice = f"Did you mean {nearest[0]}?" if nearest else f"Known: {', '.join(KEYS)}"
        raise InputError(f"--set {key}: unknown key. {advice}")
    # Here the message can name the key as it was typed.
    alone = {"returned": True, "filter_density_kg_per_m3": 1000.0} | _nested({name: value})
    validate(ParticulateSample, alone, f"--set {key}")


def weighings(start: dict[str, Any], cycle: int) -> dict[str, Any]:
    return _nested(start.get("filters", {}).get(str(cycle), {}))


def _nested(entered: dict[str, float]) -> dict[str, Any]:
    references = [{key: entered.get(f"{name}_{key}") for key in ("mg", "mean_mg")} for name in _REFERENCES]
    return {
        **{name: {to: entered.get(f"{name}_{key}") for key, to in _AIR.items()} for name in ("tare", "gross")},
        "references": [each for each in references if set(each.values()) != {None}],
        **{key: entered[key] for key in _PLAIN if key in entered},
    }
