"""JSON Schemas of the files that users edit, made from the models that read them.

They know keys, types and ranges. Rules between keys are left to the readers.
"""

from contextlib import suppress
from importlib.metadata import entry_points
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from cellctl import __version__
from cellctl.devices.registry import driver_class
from cellctl.errors import InputError
from cellctl.files.campaign import CampaignFile
from cellctl.files.cell import CellFile, DeviceSection
from cellctl.model.vehicle import Vehicle

Schema = dict[str, Any]
DIALECT = "http://json-schema.org/draft-07/schema#"  # the newest that TOML editors all know


class _ForToml(GenerateJsonSchema):
    """Writes a schema for TOML, which has no null: a key is left out."""

    def nullable_schema(self, schema: core_schema.NullableSchema) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        json_schema = super().default_schema(schema)
        if json_schema.get("default") is None or isinstance(json_schema["default"], dict):
            json_schema.pop("default", None)
        return json_schema

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def schemas() -> dict[str, Schema]:
    """Return the JSON schema of each kind of file. A driver names the files that it reads in `file_models`."""
    drivers = _installed_drivers()
    models: dict[str, type[BaseModel]] = {"vehicle": Vehicle, "campaign": CampaignFile}
    for driver in drivers.values():
        models = getattr(driver, "file_models", {}) | models
    by_kind = {kind: _schema(model) for kind, model in models.items()} | {"cell": _cell_schema(drivers)}
    return {
        kind: {"$schema": DIALECT, **schema, "title": f"A {kind} file of cellctl {__version__}"}
        for kind, schema in by_kind.items()
    }


def section_model(role: str) -> type[DeviceSection]:
    """Return the model of the keys that a role has, whatever its driver."""
    annotation = CellFile.model_fields[role].annotation
    return next(
        option for option in get_args(annotation) if isinstance(option, type) and issubclass(option, DeviceSection)
    )


def _installed_drivers() -> dict[str, Any]:
    """Return the drivers that load. A broken one is reported when a cell file names it."""
    drivers = {}
    for name in sorted(entry_points(group="cellctl.drivers").names):
        with suppress(InputError):
            driver = driver_class(name)
            if hasattr(driver, "role") and hasattr(getattr(driver, "Settings", None), "model_json_schema"):
                drivers[name] = driver
    return drivers


def _cell_schema(drivers: dict[str, Any]) -> Schema:
    schema = _schema(CellFile)
    sections = schema["properties"]
    for role, section in sections.items():
        choices = [_with_driver(role, name, driver) for name, driver in drivers.items() if driver.role == role]
        if choices and "patternProperties" in section:  # [batteries.NAME]
            section["patternProperties"] = {pattern: {"anyOf": choices} for pattern in section["patternProperties"]}
        elif choices:
            sections[role] = {"anyOf": choices}
    return schema


def _with_driver(role: str, name: str, driver: Any) -> Schema:
    common, of_driver = _schema(section_model(role)), _schema(driver.Settings)
    return {
        "title": name,
        "type": "object",
        "properties": common["properties"] | of_driver.get("properties", {}) | {"driver": {"enum": [name]}},
        "required": list(dict.fromkeys([*common["required"], *of_driver.get("required", [])])),
        "additionalProperties": False,
    }


def _schema(model: type[BaseModel]) -> Schema:
    """Return a model's schema without references, since two drivers may give their models the same name."""
    schema = model.model_json_schema(schema_generator=_ForToml)
    definitions = schema.pop("$defs", {})

    def inlined(part: Any, within: tuple[str, ...]) -> Any:
        if isinstance(part, list):
            return [inlined(item, within) for item in part]
        if not isinstance(part, dict):
            return part
        if name := part.get("$ref", "").rpartition("/")[2]:
            rest = {key: value for key, value in part.items() if key != "$ref"}
            return rest if name in within else inlined(definitions[name] | rest, (*within, name))
        closed = {"additionalProperties": False} if "patternProperties" in part else {}
        return closed | {key: inlined(value, within) for key, value in part.items()}

    return dict(inlined(schema, ()))
