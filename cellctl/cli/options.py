"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Json = Annotated[bool, Option("--json", help="Print one JSON document.")]
Regulation = Annotated[
    str | None, Option(metavar="NAME", help="r154-1a (the default), r154-1b, eu-2017, r101 or r101-2005.")
]
Vehicle = Annotated[str, Option(metavar="FILE|NAME", help="A vehicle file, or a shipped example such as petrol.")]
CellFile = Annotated[Path, Option("--cell", metavar="FILE", help="The cell file.")]
OptionalCellFile = Annotated[Path | None, Option("--cell", metavar="FILE", help="The cell file.")]
Simulate = Annotated[bool, Option("--simulate", help="Use the simulated cell.")]
CycleName = Annotated[str | None, Option("--cycle", metavar="NAME|FILE", help="In place of the vehicle's own cycle.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="The run's folder, which must be new.")]
After = Annotated[Path | None, Option(metavar="RUN", help="The run that this one follows, or takes up.")]
TimeScale = Annotated[str | None, Option(metavar="N|max", help="Simulated seconds for each real one.")]
Seed = Annotated[int | None, Option(metavar="N", help="The same seed gives the same simulated figures.")]
Faults = Annotated[
    list[str] | None, Option("--fault", metavar="NAME@START[+SECONDS]", help="Such as fan-trip@100. May be repeated.")
]
RunFolder = Annotated[Path, Argument(metavar="RUN", help="A run's folder.")]
Broker = Annotated[
    str | None, Option(metavar="URL", help="The MQTT broker: mqtt://HOST:PORT or mqtts://USER@HOST:PORT.")
]
Listen = Annotated[str | None, Option(metavar="HOST:PORT", help="Where the screens are served; loopback otherwise.")]
OptionalVehicle = Annotated[
    str | None, Option("--vehicle", metavar="FILE|NAME", help="A vehicle file, or a shipped example such as petrol.")
]
Downscale = Annotated[
    float | None, Option(metavar="F", help="The downscaling factor, in place of the vehicle's; 0 for none.")
]
Cap = Annotated[float | None, Option(metavar="KMH", help="The highest speed, in place of the vehicle's.")]
Shifts = Annotated[Path | None, Option(metavar="FILE", help="A shift table, in place of the regulation's gears.")]
SpeedUnit = Annotated[str | None, Option(metavar="km/h|mph|m/s", help="For a file that does not name its unit.")]
TimeUnit = Annotated[str | None, Option(metavar="s|ms|min|h", help="In place of the file's own.")]
Column = Annotated[str | None, Option(metavar="NAME|N", help="By its heading, or its number from 1.")]
Sheet = Annotated[str | None, Option(metavar="NAME", help="Of a workbook that holds several tables.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw it, as .png, .svg or .pdf.")]
Csv = Annotated[bool, Option("--csv", help="Print it as CSV.")]
CsvOut = Annotated[Path | None, Option("--out", metavar="FILE", help="Write it as CSV.")]
InPlaceRegulation = Annotated[str | None, Option(metavar="NAME", help="In place of the hand-off's own.")]
