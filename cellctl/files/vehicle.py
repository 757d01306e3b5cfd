"""Finds and reads a vehicle file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cellctl.errors import InputError, VehicleKeyError
from cellctl.files.documents import read_toml
from cellctl.files.shipped import example_vehicles
from cellctl.model.vehicle import Vehicle


def read_vehicle(name_or_path: str) -> Vehicle:
    path, examples = Path(name_or_path), example_vehicles()
    if not path.is_file() and name_or_path in examples:
        path = examples[name_or_path]
    elif not path.exists():
        raise InputError(f"{name_or_path}: no such vehicle file, and not one of the examples: {', '.join(examples)}")
    return read_toml(path, Vehicle)


@contextmanager
def naming_file(file: object) -> Iterator[None]:
    """Add the vehicle file's name to the complaints of code that knows only the vehicle."""
    try:
        yield
    except VehicleKeyError as error:
        raise InputError(f"{file}: {error}") from None
