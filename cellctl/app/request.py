"""What the user asks for."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from cellctl.errors import FieldError, FieldsError
from cellctl_simulators.faults import Fault, parse_fault


@dataclass(frozen=True)
class Simulation:
    time_scale: float | None = None  # None: as fast as it goes
    seed: int = 0
    faults: Sequence[Fault] = ()


@dataclass(frozen=True, kw_only=True)
class Request:
    """One run as it was asked for, before any file is read."""

    procedure: str
    vehicle: str | None
    cell: Path | Simulation
    regulation: str | None = None
    cycle: str | None = None
    speed_unit: str | None = None
    downscale: float | None = None
    cap_kmh: float | None = None
    shifts: Path | None = None
    method: str | None = None
    override: str | None = None
    out: Path | None = None
    after: Path | None = None
    atct: bool = False
    hours: float | None = None
    entered: Mapping[str, float | None] = field(default_factory=dict)  # of the soak
    operator: str | None = None
    odometer_km: float | None = None


def simulation(time_scale: str, seed: int | None, faults: Sequence[str] | None) -> Simulation:
    """Parse the options of a simulation."""
    try:
        scale = None if time_scale.lower() == "max" else float(time_scale)
    except ValueError:
        scale = math.nan
    if scale is not None and not 0.01 <= scale < math.inf:
        raise FieldError("time_scale", f"should be a number from 0.01 up, or max, not {time_scale!r}")
    return Simulation(scale, seed or 0, [parse_fault(text) for text in faults or ()])


def cell_or_simulation(
    cell: Path | None,
    simulate: bool,
    time_scale: str | None,
    seed: int | None,
    faults: Sequence[str] | None,
    usual_time_scale: str,
) -> Path | Simulation:
    """Return the cell file or the simulation, whichever was asked for. Refuse both, and neither."""
    if simulate == (cell is not None):
        raise FieldsError("give either {cell} FILE or {simulate}")
    if cell and (time_scale or seed is not None or faults):
        raise FieldsError("{time_scale}, {seed} and {fault} go with {simulate}")
    return cell or simulation(time_scale or usual_time_scale, seed, faults)
