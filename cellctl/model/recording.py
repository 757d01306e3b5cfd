"""What the formulas use to give a value its name and paragraph. Unless a recording runs, each hands its value on.

A paragraph is written without the edition's word for an annex: "7, 3.2.1".
"""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np
from pydantic import ModelWrapValidatorHandler, model_validator

from cellctl.model.base import Model
from cellctl.model.traced import Node, Symbol, Traced

P = ParamSpec("P")
T = TypeVar("T")

# A series cannot carry its origin, so it is looked up by id. Holding the series keeps that id from being reused.
_series: ContextVar[dict[int, tuple[object, Node]] | None] = ContextVar("series", default=None)


@contextmanager
def recording() -> Iterator[None]:
    token = _series.set({})
    try:
        yield
    finally:
        _series.reset(token)


def attach(value: Any, node: Node) -> Any:
    if isinstance(value, int | float):
        node.value = float(value)
        return Traced(value, Symbol(node.name, node))
    if (series := _series.get()) is not None:
        series[id(value)] = value, node
    return value


def node_of(value: Any, name: str, paragraph: str | None) -> Node:
    """Return a value's node. A constant, or arithmetic without a name, takes the given name and paragraph."""
    if isinstance(value, Traced):
        term = value.term
        return term.node if isinstance(term, Symbol) else Node(name, float(value), paragraph, term=term)
    if known := (_series.get() or {}).get(id(value)):
        return known[1]
    return Node(name, float(value) if isinstance(value, int | float) else None, paragraph)


def _nodes(inputs: dict[str, Any], paragraph: str) -> dict[str, Node]:
    nodes: dict[str, Node] = {}
    for name, value in inputs.items():
        if isinstance(value, Model):
            nodes |= _nodes({f"{name}.{key}": part for key, part in value}, paragraph)
        elif isinstance(value, int | float | list | np.ndarray) and not isinstance(value, bool):
            nodes[name] = node_of(value, name, paragraph)
    return nodes


def named(value: T, name: str, paragraph: str) -> T:
    """End one step of arithmetic under a name, or name a constant."""
    if value is None or _series.get() is None:
        return value
    return cast(T, attach(value, Node(name, None, paragraph, term=value.term if isinstance(value, Traced) else None)))


def described(value: T, name: str, paragraph: str, words: str, /, **inputs: Any) -> T:
    """Record in words a step that cannot be followed operation by operation, such as one over a trace."""
    if value is None or _series.get() is None:
        return value
    return cast(T, attach(value, Node(name, None, paragraph, words=words, inputs=_nodes(inputs, paragraph))))


def _as_symbol(value: Any, name: str, paragraph: str) -> Any:
    if isinstance(value, float):
        return Traced(value, Symbol(name, node_of(value, name, paragraph)))
    if isinstance(value, list) and all(isinstance(part, float) for part in value):
        return [_as_symbol(part, f"{name}_{number}", paragraph) for number, part in enumerate(value, 1)]
    return value


def formula(paragraph: str, words: str | None = None) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Make each call one step, in which the parameters are the symbols. `words` is as in `described`."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        @wraps(function)
        def call(*args: P.args, **keywords: P.kwargs) -> T:
            if _series.get() is None:
                return function(*args, **keywords)
            given = inspect.signature(function).bind(*args, **keywords).arguments
            if words:
                return described(function(*args, **keywords), function.__name__, paragraph, words, **given)
            symbols = {name: _as_symbol(value, name, paragraph) for name, value in given.items()}
            return named(cast(Callable[..., T], function)(**symbols), function.__name__, paragraph)

        return call

    return decorate


def _is_numbers(value: object) -> bool:
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else [value]
    return all(isinstance(part, int | float) for part in parts) and any(isinstance(part, Traced) for part in parts)


class Figured(Model):
    """A part of the result. Validation makes plain floats, so a recording puts the traced ones back."""

    @model_validator(mode="wrap")
    @classmethod
    def _keep_origins(cls, data: Any, validate: ModelWrapValidatorHandler[Any]) -> Any:
        model = validate(data)
        if _series.get() is not None and isinstance(data, dict):
            vars(model).update({key: value for key, value in data.items() if _is_numbers(value)})
        return model
