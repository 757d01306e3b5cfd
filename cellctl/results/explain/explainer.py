"""How any figure of a result came about. The pipeline runs once more, on hand-off values that remember their keys."""

import re
from collections.abc import Iterator
from dataclasses import is_dataclass
from difflib import get_close_matches
from typing import Any, Literal

from pydantic import ConfigDict

from cellctl import regulations
from cellctl.errors import InputError
from cellctl.model.base import Model
from cellctl.model.handoff import Handoff, SpeedTrace
from cellctl.model.recording import attach, node_of, recording
from cellctl.model.result import Verdict
from cellctl.model.traced import Node, Traced
from cellctl.results.explain.equations import equation_of
from cellctl.results.pipeline import compute

# Where a short name is looked for, in order.
HOMES = ("corrected", "electric", "charge_depleting", "pollutants")
HOMES_OF_ONE_CYCLE = ("cycles.0.total", "cycles.0.trace")
# Checks judge figures and make none. A dyno setting has its own table of coastdowns.
NOT_FIGURES = ("checks", "dyno")


class Input(Model):
    """From another step, from a key of the hand-off, or with neither, a constant of the step's paragraph."""

    model_config = ConfigDict(allow_inf_nan=True)  # the dilution factor of air

    symbol: str
    value: float | None  # None for a series of samples
    step: int | None = None
    key: str | None = None


class Derivation(Model):
    step: int
    name: str
    figure: str | None  # where the result holds this value, if it does
    table_step: str | None  # of the result's `steps_table`, where the figure is one of its outputs
    value: float | None
    equation: str
    is_arithmetic: bool  # else the equation is in words
    paragraph: str | None
    inputs: list[Input]


class Explanation(Model):
    """A tree whose root is step 1. A shared branch is given once, and referred to by its number."""

    format: Literal["cellctl.explanation/1"] = "cellctl.explanation/1"
    figure: str
    value: float
    edition_title: str
    verdict: Verdict
    simulated: bool
    regulated: bool
    steps: list[Derivation]


def _with_keys(value: Any, key: str, name: str = "", series: bool = False) -> Any:
    if isinstance(value, float) or (series and value is not None):
        return attach(value, Node(name, None, key=key.removesuffix(".")))
    if isinstance(value, Model):
        trace = isinstance(value, SpeedTrace)
        return value.model_copy(update={part: _with_keys(child, f"{key}{part}.", part, trace) for part, child in value})
    if isinstance(value, dict):
        return {part: _with_keys(child, f"{key}{part}.", part) for part, child in value.items()}
    if isinstance(value, list):
        return [_with_keys(child, f"{key}{index}.", name) for index, child in enumerate(value)]
    return value


def leaves(value: Any, path: str = "") -> Iterator[tuple[str, float | None]]:
    """Yield each number of a result, and each that is absent, under its dotted name."""
    if isinstance(value, float) or value is None:
        yield path.removesuffix("."), value
    elif isinstance(value, Model | dict | list) or is_dataclass(value):
        parts = enumerate(value) if isinstance(value, list) else value if isinstance(value, dict) else vars(value)
        for part, child in dict(parts).items():
            if part not in NOT_FIGURES:
                yield from leaves(child, f"{path}{part}.")


class Explainer:
    """Explains any number of a result's figures from one recording."""

    def __init__(
        self, handoff: Handoff, sustaining_test: Handoff | None = None, range_test: Handoff | None = None
    ) -> None:
        with recording():
            partner = _with_keys(sustaining_test, "sustaining:")
            self._result = compute(_with_keys(handoff, ""), partner, _with_keys(range_test, "range:"))
        values = dict(leaves(self._result))
        self._absent = {path for path, value in values.items() if value is None}
        self._nodes = {
            path: node_of(value, path.rpartition(".")[2], None)
            for path, value in values.items()
            if isinstance(value, Traced)
        }
        self._places = {node: path for path, node in reversed(self._nodes.items())}
        self._edition = regulations.edition(handoff.regulation)

    @property
    def figures(self) -> list[str]:
        return list(self._nodes)

    def _resolve(self, figure: str) -> str:
        name = re.sub(r"\[(\d+)\]", r".\1", figure)
        homes = HOMES + HOMES_OF_ONE_CYCLE if len(self._result.cycles) == 1 else HOMES
        candidates = [name, *(f"{home}.{name}" for home in homes)]
        if known := next((candidate for candidate in candidates if candidate in self._nodes), None):
            return known
        if any(absent in candidates or name.startswith(f"{absent}.") for absent in self._absent):
            raise InputError(f"--explain: this result has no value for {figure}. Its notes and checks say why")
        short = [path.rpartition(".")[2] for path in self._nodes if path.rpartition(".")[0] in homes]
        nearest = get_close_matches(name, [*short, *self._nodes], n=1, cutoff=0.4)
        hint = f" Did you mean {nearest[0]}?" if nearest else ""
        raise InputError(f"--explain: {figure!r} is not a figure of this result.{hint} --explain alone lists them")

    def _table_step(self, place: str | None) -> str | None:
        match = re.match(r"steps\.(\d+)", place or "")
        return self._result.steps[int(match[1])].step if match else None

    def explain(self, figure: str) -> Explanation:
        path, result = self._resolve(figure), self._result
        root = self._nodes[path]
        if root.key:  # handed on as it was measured
            root = Node(root.name, root.value, words=root.name, inputs={root.name: root})
        # Breadth first, so that the last corrections come first and the bag readings last.
        numbers, queue, steps = {root: 1}, [root], []
        for node in queue:
            equation, symbols = equation_of(node)
            for source in symbols.values():
                if (source.term is not None or source.words) and source not in numbers:
                    numbers[source] = len(numbers) + 1
                    queue.append(source)
            place = path if node is root else self._places.get(node)
            steps.append(
                Derivation(
                    step=numbers[node],
                    name=node.name,
                    figure=place,
                    table_step=self._table_step(place),
                    value=node.value,
                    equation=equation or "a constant",
                    is_arithmetic=node.term is not None,
                    paragraph=node.paragraph and self._edition.place(node.paragraph),
                    inputs=[
                        Input(symbol=symbol, value=source.value, step=numbers.get(source), key=source.key)
                        for symbol, source in symbols.items()
                    ],
                )
            )
        standing = {key: getattr(result, key) for key in ("edition_title", "verdict", "simulated", "regulated")}
        return Explanation(figure=path, value=root.value or 0.0, steps=steps, **standing)


def explain(handoff: Handoff, figure: str, sustaining_test: Handoff | None = None) -> Explanation:
    return Explainer(handoff, sustaining_test).explain(figure)
