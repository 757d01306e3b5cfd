"""Frozen dataclasses as the JSON that a record stores.

They cost the control loop nothing to make. Reading one back tolerates missing keys that have a default, and further
keys, so that a record stays readable by earlier and later releases.
"""

from dataclasses import Field, fields, is_dataclass
from functools import cache
from typing import Any, TypeVar, cast

from pydantic import BaseModel, TypeAdapter

T = TypeVar("T")

# The metadata of a field that is stored only where it differs from its default.
IF_SET = {"stored": "if set"}


def if_set_or_beside(other_field: str) -> dict[str, str]:
    """Return the metadata of a field that is also stored, as null, wherever another is set."""
    return IF_SET | {"beside": other_field}


def _is_stored(row: Any, field: Field[Any]) -> bool:
    if "stored" not in field.metadata or getattr(row, field.name) != field.default:
        return True
    return "beside" in field.metadata and getattr(row, field.metadata["beside"]) is not None


def as_stored(value: Any) -> Any:
    """Return a dataclass or a model as plain JSON values."""
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if is_dataclass(value):
        return {
            field.name: as_stored(getattr(value, field.name)) for field in fields(value) if _is_stored(value, field)
        }
    if isinstance(value, dict):
        return {key: as_stored(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple) and value and not isinstance(value[0], float):  # a trace is long, and plain
        return [as_stored(inner) for inner in value]
    return value


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def from_stored(kind: type[T], stored: Any) -> T:
    """Read stored JSON as its type, or raise pydantic's ValidationError."""
    if isinstance(stored, dict) and (known := getattr(kind, "model_fields", None)):
        stored = {key: value for key, value in stored.items() if key in known}
    return cast(T, _adapter(cast(Any, kind)).validate_python(stored))
