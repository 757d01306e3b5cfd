"""What every driver has in common."""

from collections.abc import Callable, Hashable
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol, TypeVar, cast

from cellctl.devices.traffic import TrafficLog
from cellctl.model.base import Model

R_co = TypeVar("R_co", covariant=True)
T = TypeVar("T")


class DeviceError(Exception):
    """One exchange failed or was refused. The controller decides whether to try again."""


class Settings(Model):
    """The base of a driver's keys. It refuses unknown keys, NaN and infinity."""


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
    traffic_folder: Path | None = None
    _shared: dict[Hashable, Any] = field(default_factory=dict)

    def shared(self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self._shared:
            self._shared[key] = make()
        return cast(T, self._shared[key])

    def traffic(self, link: str) -> TrafficLog:
        """Return the log of the link with this name. It does nothing unless the user asked for traffic logs."""
        return self.shared((TrafficLog, link), lambda: TrafficLog(self.traffic_folder, link))

    def build(self, driver: Callable[[Any, "Site"], T], settings: Any) -> T:
        """Build a driver. Meanwhile `traffic_log` finds this site, so that no link needs to be handed it."""
        token = _building.set(self)
        try:
            return driver(settings, self)
        finally:
            _building.reset(token)


_building: ContextVar[Site] = ContextVar("building")


def traffic_log(link: str) -> TrafficLog:
    """Return the traffic log of a link that is made while its driver is built."""
    return _building.get(Site(Path())).traffic(link)


class Device(Protocol[R_co]):
    """What every driver is.

    Built as `Driver(settings, site)`, where `Driver.Settings` is the pydantic model of its keys and `Driver.role` names
    its section of the cell file.

    No method blocks the loop or retries. Each ends within its own timeout, or raises DeviceError.
    """

    async def open(self) -> Identity:
        """Reach the device and ask what it is. Changes nothing on it."""

    async def read(self) -> R_co:
        """Take one fresh reading. Changes nothing on the device."""

    async def close(self) -> None: ...
