"""A stretch of a record's samples, as one array for each column."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from cellctl.cycles.cycle import Floats
from cellctl.record.columns import DECLARED, TEXTS
from cellctl.record.reader import Record

SAMPLES_AT_ONCE = 1000


class Channels:
    """The samples from one tick to another, both included, by column.

    A value is NaN where nothing was measured, and in a sample that is missing.
    """

    def __init__(self, record: Record, first_tick: int, last_tick: int, ticks_per_sample: int = 1) -> None:
        self._index = {name: index for index, name in enumerate(record.columns)}
        self._values = np.full(((last_tick - first_tick) // ticks_per_sample + 1, len(self._index)), np.nan)
        texts = [self._index[name] for name in TEXTS if name in self._index]
        samples = record.samples(first_tick, last_tick)
        while batch := list(islice(samples, SAMPLES_AT_ONCE)):
            for sample in batch:
                for index in texts:
                    sample[index] = None
            places = [(sample[0] - first_tick) // ticks_per_sample for sample in batch]
            self._values[places] = np.array(batch, dtype=np.float64)

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, name: str) -> Floats:
        if name in self._index:
            return self._values[:, self._index[name]]
        if name not in DECLARED:
            raise KeyError(f"the column {name}")
        return np.full(len(self), np.nan)

    def end_at(self, index: int) -> None:
        self._values = self._values[: index + 1]

    def samples(self, names: Sequence[str]) -> Iterator[dict[str, float | None]]:
        """Yield these columns sample by sample, with None for NaN."""
        for row in np.column_stack([self[name] for name in names]):
            yield {name: None if value != value else value for name, value in zip(names, row.tolist(), strict=True)}
