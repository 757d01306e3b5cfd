"""What every driver has in common."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol, TypeVar, cast

R_co = TypeVar("R_co", covariant=True)
T = TypeVar("T")


class DeviceError(Exception):
    """One exchange failed or was refused. The controller decides whether to try again."""


@dataclass(frozen=True)
class Identity:
    """What the device says it is."""

    text: str

    @property
    def simulated(self) -> bool:
        return "simulator" in self.text.lower()


@dataclass
class Site:
    """What a driver may know of the cell: where its file lies, and the links that devices share."""

    folder: Path
    _shared: dict[Hashable, Any] = field(default_factory=dict)

    def shared(self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self._shared:
            self._shared[key] = make()
        return cast(T, self._shared[key])


class Device(Protocol[R_co]):
    """Built as `Driver(settings, site)`, where `Driver.Settings` is the pydantic model of its keys
    and `Driver.role` names its section of the cell file.

    No method blocks the loop or retries. Each ends within its own timeout, or raises DeviceError.
    """

    async def open(self) -> Identity:
        """Reach the device and ask what it is. Changes nothing on it."""

    async def read(self) -> R_co:
        """One fresh reading. Changes nothing on the device."""

    async def close(self) -> None: ...
