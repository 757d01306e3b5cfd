"""What a console may order of a cell's controller."""

from typing import Any, Protocol

from pydantic import Field

from cellctl.model.base import Model, Number


class Order(Model):
    """One run to do. Vehicles and cycles are named as `Starter.choices` lists them, never by a path."""

    procedure: str
    vehicle: str | None = None
    method: str | None = None
    override: str | None = Field(default=None, max_length=1000)
    regulation: str | None = None
    cycle: str | None = None
    after: str | None = None
    operator: str | None = Field(default=None, max_length=200)
    odometer_km: Number | None = None
    atct: bool = False
    entered: dict[str, Number] = Field(default_factory=dict)


class BusyError(Exception):
    """A run is under way."""


class Starter(Protocol):
    """Whatever takes orders."""

    def choices(self) -> dict[str, Any]: ...

    def start(self, order: Order) -> None: ...
