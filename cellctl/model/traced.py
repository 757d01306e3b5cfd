"""A float that remembers the arithmetic that made it. Origins go by identity, so equal values are never confused."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias


@dataclass(eq=False)
class Node:
    """A named value. With a `key` it is the hand-off's; with a `term` or `words` it is computed; else a constant."""

    name: str
    value: float | None  # None for a series of samples
    paragraph: str | None = None
    key: str | None = None
    term: "Term | None" = None
    words: str | None = None  # stands for the arithmetic where that runs on arrays or in a library
    inputs: dict[str, "Node"] = field(default_factory=dict)  # of `words`


@dataclass(frozen=True)
class Symbol:
    name: str
    node: Node


@dataclass(frozen=True)
class Operation:
    sign: str
    operands: tuple["Term", ...]


Term: TypeAlias = Symbol | Operation | float


def term_of(value: float) -> Term:
    return value.term if isinstance(value, Traced) else float(value)


def _binary(sign: str, function: Callable[[float, float], float], reflected: bool = False) -> Any:
    def apply(self: "Traced", other: object) -> Any:
        if not isinstance(other, int | float):
            return NotImplemented
        if sign == "+" and type(other) in (int, float) and other == 0:  # where a sum starts
            return self
        left, right = (other, self) if reflected else (self, other)
        return Traced(function(float(left), float(right)), Operation(sign, (term_of(left), term_of(right))))

    return apply


class Traced(float):
    __slots__ = ("term",)
    term: Term

    def __new__(cls, value: float, term: Term) -> Self:
        self = super().__new__(cls, value)
        self.term = term
        return self

    __add__, __radd__ = _binary("+", operator.add), _binary("+", operator.add, True)
    __sub__, __rsub__ = _binary("-", operator.sub), _binary("-", operator.sub, True)
    __mul__, __rmul__ = _binary("*", operator.mul), _binary("*", operator.mul, True)
    __truediv__, __rtruediv__ = _binary("/", operator.truediv), _binary("/", operator.truediv, True)
    __pow__, __rpow__ = _binary("^", operator.pow), _binary("^", operator.pow, True)

    def __neg__(self) -> "Traced":
        return Traced(-float(self), Operation("-", (self.term,)))

    def __abs__(self) -> "Traced":
        return Traced(abs(float(self)), Operation("abs", (self.term,)))


def lifted(function: Callable[..., float]) -> Callable[..., float]:
    """Wrap a library function of floats, so that it shows in an equation under its own name."""

    def call(*values: float) -> float:
        value = function(*values)
        if any(isinstance(operand, Traced) for operand in values):
            return Traced(float(value), Operation(function.__name__, tuple(map(term_of, values))))
        return value

    return call


least, greatest = lifted(min), lifted(max)
