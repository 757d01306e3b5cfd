"""Ki, or a family correction factor, as a block for the vehicle file."""

import json
from collections.abc import Iterator

from cellctl.approval.result import Factor
from cellctl.reports.plain_text import plain


def factor_lines(factor: Factor) -> Iterator[str]:
    """Write the factor as TOML, with its origin in comments."""
    comments = [f"{factor.name} ({factor.paragraph}), from {', '.join(factor.runs)}"]
    for figure, terms in factor.terms.items():
        comments.append(f"{figure}: {', '.join(f'{term} {value:.4f}' for term, value in terms.items())}")
    comments += [f"{mark.run}: {mark.flaw}: {mark.why}" for mark in factor.marks]
    for comment in [*comments, *factor.notes, *(f"Not confirmed: {text}" for text in factor.unconfirmed)]:
        yield f"# {plain(comment)}".replace("\n", " ")
    for name, value in factor.corrections.items():
        heading, table = (f"corrections.{name}", value) if isinstance(value, dict) else ("corrections", {name: value})
        yield f"[{heading}]"
        yield from (f"{key} = {json.dumps(entry)}" for key, entry in table.items())
