"""The options of `cellctl roadload`. Each number has bounds, which catch a wrong unit."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, CallbackParam, Option

from cellctl.errors import InputError


def number(least: float, most: float, help: str) -> Any:
    def check(option: CallbackParam, given: float | list[float] | None) -> float | list[float] | None:
        for value in given if isinstance(given, list | tuple) else [given]:
            if value is not None and not least <= value <= most:
                raise InputError(f"{option.opts[0]}: should be from {least:g} to {most:g}, not {value:g}")
        return given

    return Option(metavar="N", callback=check, help=help)


Tables = Annotated[list[Path], Argument(metavar="TABLE...", help="In the order driven.")]
Mass = Annotated[list[float] | None, number(100, 20_000, "As weighed. Twice for before and after, in that order.")]
TestMass = Annotated[float | None, number(100, 20_000, "In place of the vehicle file's.")]
RotatingMass = Annotated[float | None, number(0, 1000, "Otherwise the vehicle file's, or an estimate.")]
Temperature = Annotated[list[float] | None, number(-40, 60, "Of the air. Repeat it for several readings.")]
Pressure = Annotated[float | None, number(50, 120, "The mean air pressure.")]
Wind = Annotated[list[float] | None, number(0, 50, "The mean wind. Twice for the two sides of an oval.")]
Wind5s = Annotated[float | None, number(0, 50, "The highest mean over 5 s. Needed if the peak reaches 5 m/s.")]
PeakWind = Annotated[float | None, number(0, 50, "The strongest gust.")]
CrossWind = Annotated[float | None, number(0, 50, "The wind's component across the track.")]
WaiveWind = Annotated[bool, Option("--waive-wind-correction", help="Allowed up to 2 m/s.")]
Highest = Annotated[float | None, number(40, 130, "In place of the one that follows from the vehicle's cycle.")]
Reject = Annotated[list[str] | None, Option(metavar="PAIR", help="Leave out a disturbed pair. May be repeated.")]
Family = Annotated[bool, Option("--matrix-family", help="The vehicle represents a matrix family: fit with f1 = 0.")]
DragArea = Annotated[float | None, number(0.1, 10, "Drag coefficient times frontal area, from the wind tunnel.")]
DragAreaWithMeters = Annotated[float | None, number(0.1, 10, "The same, with the torque meters fitted.")]
Tyres = Annotated[float, number(2, 20, "The tyres' rolling resistance.")]
FrontalArea = Annotated[float, number(0.5, 15, "The frontal area.")]
