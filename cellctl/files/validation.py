"""Turns pydantic's findings into messages that name the file, the key and what would be right."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from cellctl.errors import InputError

M = TypeVar("M", bound=BaseModel)
MOST_PROBLEMS_SHOWN = 10
_KINDS = {float: "a number", int: "a whole number", str: "text in quotes", list: "a list", dict: "a table of keys"}


def validate(model: type[M], data: Any, file: object, section: str = "", sibling_keys: Iterable[str] = ()) -> M:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        problems = error.errors()
    lines = []
    for problem in problems[:MOST_PROBLEMS_SHOWN]:
        key = section + "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in problem["loc"])
        place = f"{file}: {key.lstrip('.')[:200]}" if key else str(file)
        lines.append(f"{place}: {_explain(problem, model, sibling_keys)}")
    if len(problems) > len(lines):
        lines.append(f"and {len(problems) - len(lines)} more")
    raise InputError("\n".join(lines))


def _explain(problem: ErrorDetails, model: type[BaseModel], sibling_keys: Iterable[str]) -> str:
    if problem["type"] == "extra_forbidden":
        known = [*_model_at(model, problem["loc"][:-1]).model_fields, *sibling_keys]
        nearest = difflib.get_close_matches(str(problem["loc"][-1]).lower(), known, n=1, cutoff=0.5)
        return f"unknown key. Did you mean {nearest[0]}?" if nearest else f"unknown key. Known: {', '.join(known)}"
    if problem["type"] == "missing":
        field = _model_at(model, problem["loc"][:-1]).model_fields.get(str(problem["loc"][-1]))
        return f"missing; this key is required{_wanted(field.annotation) if field else ''}"
    if problem["type"] == "value_error":
        return problem["msg"].removeprefix("Value error, ")
    right = "should be a table of keys" if problem["type"] == "model_type" else problem["msg"].removeprefix("Input ")
    try:
        return f"{right}, not {repr(problem['input'])[:60]}"
    except ValueError:  # Python spells no whole number of thousands of digits
        return f"{right}, not a number that long"


def _wanted(annotation: Any) -> str:
    kind = get_origin(annotation) or annotation
    if kind is Literal:
        return f": give {' or '.join(map(repr, get_args(annotation)))}"
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        required = [name for name, field in kind.model_fields.items() if field.is_required()]
        return ": give a table of keys" + (f" with {', '.join(required)}" if required else "")
    return f": give {_KINDS[kind]}" if kind in _KINDS else ""


def _model_at(model: type[BaseModel], location: Sequence[int | str]) -> type[BaseModel]:
    for part in location:
        if field := model.model_fields.get(str(part)):
            model = next(_models_in(field.annotation), model)
    return model


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    arguments = get_args(annotation)
    if not arguments and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in arguments:
        yield from _models_in(argument)
