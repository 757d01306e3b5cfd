"""Turns pydantic's findings into messages that name the file, the key and what would be right."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from cellctl.errors import InputError

M = TypeVar("M", bound=BaseModel)
MOST_PROBLEMS_SHOWN = 10


def validate(model: type[M], data: Any, file: object, section: str = "", sibling_keys: Iterable[str] = ()) -> M:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        problems = error.errors()
    lines = []
    for problem in problems[:MOST_PROBLEMS_SHOWN]:
        key = section + "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in problem["loc"])
        place = f"{file}: {key.lstrip('.')}" if key else str(file)
        lines.append(f"{place}: {_explain(problem, model, sibling_keys)}")
    if len(problems) > len(lines):
        lines.append(f"and {len(problems) - len(lines)} more")
    raise InputError("\n".join(lines))


def _explain(problem: ErrorDetails, model: type[BaseModel], sibling_keys: Iterable[str]) -> str:
    if problem["type"] == "extra_forbidden":
        known = [*_keys_at(model, problem["loc"][:-1]), *sibling_keys]
        nearest = difflib.get_close_matches(str(problem["loc"][-1]).lower(), known, n=1, cutoff=0.5)
        return f"unknown key. Did you mean {nearest[0]}?" if nearest else f"unknown key. Known: {', '.join(known)}"
    if problem["type"] == "missing":
        return "missing; this key is required"
    if problem["type"] == "value_error":
        return problem["msg"].removeprefix("Value error, ")
    right = "should be a table of keys" if problem["type"] == "model_type" else problem["msg"].removeprefix("Input ")
    return f"{right}, not {repr(problem['input'])[:60]}"


def _keys_at(model: type[BaseModel], location: Sequence[int | str]) -> list[str]:
    for part in location:
        if field := model.model_fields.get(str(part)):
            model = next(_models_in(field.annotation), model)
    return list(model.model_fields)


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    arguments = get_args(annotation)
    if not arguments and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in arguments:
        yield from _models_in(argument)
