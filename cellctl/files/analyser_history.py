"""How each analyser range was found at its last spans, so that a new reading can be held against its own past."""

import json
from collections.abc import Iterable, Sequence
from statistics import median
from typing import Literal

from pydantic import Field

from cellctl.errors import InputError
from cellctl.files.cell import CellFile
from cellctl.files.documents import read_json
from cellctl.files.writing import write_whole
from cellctl.model.base import Model, Number
from cellctl.model.evidence import AsFound

FILE_NAME = "analyser-history.json"
KEPT_FOR_EACH_RANGE, LEAST_FOR_A_HABIT = 20, 3


class PastSpan(Model):
    cell: str
    bench: str  # its identity and serial number, so that another bench starts afresh
    gas: str
    range_ppm: Number
    run: str
    zero_pct: Number  # of the range
    span_pct: Number  # of the span gas

    @property
    def of_range(self) -> tuple[str, str, str, float]:
        return self.cell, self.bench, self.gas, self.range_ppm


class AnalyserHistory(Model):
    format: Literal["cellctl.analyser-history/1"] = "cellctl.analyser-history/1"
    spans: list[PastSpan] = Field(default_factory=list)  # the oldest first


def bench_name(cell: CellFile, identity: str) -> str:
    return " ".join(filter(None, (identity, cell.analyser.serial_number if cell.analyser else None)))


def read_history(cell: CellFile) -> list[PastSpan]:
    path = cell.data_folder / FILE_NAME
    try:
        return read_json(path, AnalyserHistory).spans if path.exists() else []
    except InputError as error:
        raise InputError(f"{error}\nMend that file, or remove it to start the analysers' history afresh") from None


def usual_pct(history: Sequence[PastSpan], of_range: tuple[str, str, str, float]) -> tuple[float, float] | None:
    """Return the medians of a range's zero and span as found, once it has a past to speak of."""
    past = [span for span in history if span.of_range == of_range]
    if len(past) < LEAST_FOR_A_HABIT:
        return None
    return median(span.zero_pct for span in past), median(span.span_pct for span in past)


def add_to_history(cell: CellFile, identity: str, run: str, readings: Iterable[AsFound]) -> None:
    """Add the ranges that a run adjusted. The cell's one controller is the only writer."""
    spans = read_history(cell)
    for found in readings:
        if found.adjusted and found.zero_pct is not None and found.span_pct is not None:
            place = {"cell": cell.name, "bench": bench_name(cell, identity), "gas": found.gas, "run": run}
            figures = {"range_ppm": found.range_ppm, "zero_pct": found.zero_pct, "span_pct": found.span_pct}
            spans.append(PastSpan.model_validate(place | figures))
    by_range: dict[object, list[PastSpan]] = {}
    for span in spans:
        by_range.setdefault(span.of_range, []).append(span)
    kept = [span for of_range in by_range.values() for span in of_range[-KEPT_FOR_EACH_RANGE:]]
    cell.data_folder.mkdir(parents=True, exist_ok=True)
    write_whole(cell.data_folder / FILE_NAME, json.dumps(AnalyserHistory(spans=kept).model_dump(), indent=1))
