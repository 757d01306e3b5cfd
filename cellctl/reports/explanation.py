"""A figure's explanation, and the list of figures, as lines of plain text."""

import re
import textwrap
from collections.abc import Iterator, Sequence

from cellctl.reports.wording import printable, qualifiers
from cellctl.results.explain.explainer import Derivation, Explanation, Input

WIDTH = 80


def _value(value: float | None) -> str:
    return "a series" if value is None else f"{value + 0.0:.8g}"


def origin(source: Input) -> str:
    if source.step is not None:
        return f"see [{source.step}]"
    return f"hand-off {source.key}" if source.key else "constant"


def _wrapped(text: str, first: str, later: str) -> list[str]:
    return textwrap.wrap(text, WIDTH, initial_indent=first, subsequent_indent=later, break_long_words=False)


def _step_lines(step: Derivation) -> Iterator[str]:
    output = f"  (from step {step.table_step} of the table)" if step.table_step else ""
    yield f"{f'[{step.step}]':<6}{step.figure or step.name} = {_value(step.value)}{output}"
    if step.paragraph:
        yield f"      {step.paragraph}"
    yield from _wrapped(f"{step.name}{' =' if step.is_arithmetic else ':'} {step.equation}", " " * 6, " " * 10)
    width = max((len(source.symbol) for source in step.inputs), default=0)
    for source in step.inputs:
        yield f"        {source.symbol:<{width}}  {_value(source.value):<14}{origin(source)}"


def explanation_lines(explanation: Explanation) -> Iterator[str]:
    marks = qualifiers(explanation)
    yield f"{explanation.figure} = {_value(explanation.value)}"
    yield explanation.edition_title
    yield f"Verdict: {explanation.verdict.upper()}" + (f" ({', '.join(marks)})" if marks else "")
    for step in explanation.steps:
        yield ""
        yield from map(printable, _step_lines(step))


def figure_lines(figures: Sequence[str]) -> Iterator[str]:
    """List the figures, grouped by their place in the result."""
    groups: dict[str, dict[str, None]] = {}
    for figure in figures:
        place, name = re.findall(r"^(.*?)([^.]+(?:\.N)?)$", re.sub(r"\.\d+\b", ".N", figure))[0]
        groups.setdefault(place, {})[name] = None
    yield "--explain FIGURE follows any of these back to the hand-off. N counts from 0."
    for place, names in groups.items():
        yield from _wrapped(", ".join(names), f"  {place} ".ljust(4), " " * 6)
