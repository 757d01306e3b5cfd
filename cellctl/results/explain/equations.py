"""Recorded arithmetic as a line of text."""

from collections import Counter
from collections.abc import Iterator

from cellctl.model.traced import Node, Operation, Symbol, Term

BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 4}
NEGATION, ATOM = 3, 5


def _symbols(term: Term) -> Iterator[Symbol]:
    if isinstance(term, Symbol):
        yield term
    elif isinstance(term, Operation):
        for operand in term.operands:
            yield from _symbols(operand)


def _names(term: Term) -> dict[Symbol, str]:
    """Name each symbol of a term. Different values of one name are numbered in order."""
    symbols = list(dict.fromkeys(_symbols(term)))
    counts, seen, names = Counter(symbol.name for symbol in symbols), Counter[str](), {}
    for symbol in symbols:
        seen[symbol.name] += 1
        names[symbol] = symbol.name if counts[symbol.name] == 1 else f"{symbol.name}_{seen[symbol.name]}"
    return names


def _written(term: Term, names: dict[Symbol, str], least: int = 0) -> str:
    """Write a term, in brackets if it binds less tightly than `least`."""
    if isinstance(term, Symbol):
        text, binding = names[term], ATOM
    elif not isinstance(term, Operation):
        text, binding = f"{term:.12g}", ATOM if term >= 0 else NEGATION
    elif term.sign not in BINDING:
        text, binding = f"{term.sign}({', '.join(_written(operand, names) for operand in term.operands)})", ATOM
    elif len(term.operands) == 1:
        text, binding = f"-{_written(term.operands[0], names, ATOM)}", NEGATION
    else:
        binding, (left, right) = BINDING[term.sign], term.operands
        text = (
            f"{_written(left, names, binding + (term.sign == '^'))} {term.sign} {_written(right, names, binding + 1)}"
        )
    return f"({text})" if binding < least else text


def equation_of(node: Node) -> tuple[str, dict[str, Node]]:
    """Return the right-hand side, and what each of its symbols stands for."""
    if node.term is None:
        return node.words or "", node.inputs
    names = _names(node.term)
    return _written(node.term, names), {name: symbol.node for symbol, name in names.items()}
