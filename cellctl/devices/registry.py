"""Finds drivers through the entry-point group `cellctl.drivers`, so that a lab can add its own."""

from functools import cache
from importlib.metadata import entry_points
from typing import Any

from cellctl.errors import InputError


@cache
def driver_class(name: str) -> Any:
    installed = entry_points(group="cellctl.drivers")
    if name not in installed.names:
        raise InputError(f"no driver named {name!r} is installed. Known: {', '.join(sorted(installed.names))}")
    try:
        return installed[name].load()
    except Exception as error:  # a lab's own module may raise anything
        raise InputError(f"the driver {name!r} cannot be loaded from {installed[name].value}: {error}") from None
