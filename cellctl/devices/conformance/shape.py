"""What can be told from a driver's class, and from the types of what it gives."""

import inspect
from collections.abc import Collection, Iterator
from functools import cache
from typing import Any, get_type_hints

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError

from cellctl import devices
from cellctl.devices.conformance.findings import Findings

ROLES: dict[str, tuple[Any, type]] = {
    "dyno": (devices.Dyno, devices.DynoReading),
    "fan": (devices.Fan, devices.FanReading),
    "cvs": (devices.Sampler, devices.SamplerReading),
    "analyser": (devices.Analyser, devices.AnalyserReading),
    "particle_counter": (devices.ParticleCounter, devices.ParticleReading),
    "ambient": (devices.Device, devices.AmbientReading),
    "batteries": (devices.BatterySensor, devices.BatteryReading),
    "mains": (devices.MainsMeter, devices.MainsReading),
    "channels": (devices.Channels, devices.ChannelsReading),
}
OPTIONAL_METHODS = ("sample_particulates",)


def examine_class(driver: Any, role: str, role_keys: Collection[str], findings: Findings) -> None:
    findings.tried("role", "settings", "methods")
    if (given := getattr(driver, "role", None)) != role:
        findings.fail("role", f"its role is {given!r}, and this section needs {role!r}")
    model = getattr(driver, "Settings", None)
    if not (isinstance(model, type) and issubclass(model, BaseModel)):
        findings.fail("settings", "Settings should be a pydantic model; derive it from cellctl.devices.Settings")
    elif model.model_config.get("extra") != "forbid":
        findings.fail("settings", "Settings would pass over a mistyped key; derive it from cellctl.devices.Settings")
    elif taken := [key for key in model.model_fields if key in role_keys]:
        findings.fail("settings", f"{taken[0]} is a key of the role, and would never reach the driver")
    if problems := list(_method_problems(driver, ROLES[role][0])):
        findings.fail("methods", "; ".join(problems))


def _method_problems(driver: Any, protocol: Any) -> Iterator[str]:
    for name, wanted in inspect.getmembers(protocol, inspect.iscoroutinefunction):
        method, parameters = getattr(driver, name, None), list(inspect.signature(wanted).parameters)
        if method is None or method is wanted:  # the protocol's own does nothing
            if name not in OPTIONAL_METHODS:
                yield f"{name} is missing"
        elif not inspect.iscoroutinefunction(method):
            yield f"{name} should be async"
        else:
            try:
                inspect.signature(method).bind(*parameters)
            except TypeError:
                yield f"{name} should take ({', '.join(parameters)})"


def reading_problem(reading: object, role: str) -> str | None:
    kind = ROLES[role][1]
    if not isinstance(reading, kind):
        return f"read gave {type(reading).__name__}, not {kind.__name__}"
    problems = (_misfit(reading, name, hint) for name, hint in get_type_hints(kind).items())
    return "; ".join(filter(None, problems)) or None


def property_problem(driver: object, role: str) -> str | None:
    properties = inspect.getmembers(ROLES[role][0], lambda member: isinstance(member, property))
    problems = (_misfit(driver, name, get_type_hints(declared.fget)["return"]) for name, declared in properties)
    return "; ".join(filter(None, problems)) or None


def _misfit(owner: object, name: str, hint: Any) -> str | None:
    if not hasattr(owner, name):
        return f"{name} is missing"
    try:
        _adapter(hint).validate_python(getattr(owner, name), strict=True)
    except ValidationError as error:
        first = error.errors()[0]
        return f"{name} {first['msg'].removeprefix('Input ')}, not {first['input']!r:.60}"
    return None


@cache
def _adapter(hint: Any) -> TypeAdapter[Any]:
    return TypeAdapter(hint, config=ConfigDict(allow_inf_nan=False))
