"""A report's sections on a dyno setting or an equipment check: what was read, beside what was due."""

from collections.abc import Sequence
from functools import partial

from cellctl.model.handoff import Handoff
from cellctl.model.measurements import Coastdowns, Converter, Injection, LinearityPoint
from cellctl.model.result import DynoResult, Result
from cellctl.model.words import COMPOUNDS
from cellctl.reports import wording
from cellctl.reports.render.coastdown_plot import draw_coastdowns
from cellctl.reports.render.document import Column, Pairs, Plot, Section, Table, Tiles
from cellctl.reports.wording import Quantity, ShownFigure, number, with_unit
from cellctl.results.equipment.instruments import recovered_g

INJECTION = (
    Quantity("cvs_volume_l", "CVS volume", "m3", 3, scale=1e-3),
    Quantity("exhaust_thc_ppmc", "THC, sample", "ppmC", 3),
    Quantity("air_thc_ppmc", "THC, dilution air", "ppmC", 3),
    Quantity("exhaust_co2_ppm", "CO2, sample", "ppm", 1),
)
CONVERTER = {
    "first": "NO mode, the calibration gas alone",
    "c": "c: NO mode, oxygen added",
    "d": "d: NO mode, ozone on",
    "a": "a: NOx mode, ozone on",
    "b": "b: NOx mode, ozone off",
    "last": "NOx mode, oxygen off",
}


def sections(handoff: Handoff, result: Result) -> list[Section]:
    forces = [[f"{point.speed_kmh:g} km/h", number(point.force_n, 2)] for point in handoff.steady_forces]
    losses = Table([Column("Speed", numeric=False), Column("Force beyond the stored loss curve", "N")], forces)
    return [
        *(_coastdowns(result.dyno, handoff.coastdowns) if result.dyno and result.dyno.runs else []),
        Section("Losses at steady speeds", [losses]),
        Section("Propane", _injection(handoff.injection) if handoff.injection else []),
        Section("Linearity readings", [_linearity(handoff.linearity)]),
        Section(
            "Converter readings", [_converter(handoff.converter)] if handoff.converter else [], "Sub-Annex 5, 5.5.1"
        ),
    ]


def _coastdowns(dyno: DynoResult, data: Coastdowns | None) -> list[Section]:
    plot = Plot("Target and measured force, and each run's error", 4.6, partial(draw_coastdowns, dyno=dyno))
    how = Pairs({"Method": data.method, "Coasting mass": with_unit(data.mass_kg, "kg", 1)} if data else {})
    names = [f"Run {count}" for count in range(1, len(dyno.runs) + 1)]
    columns = [Column("Speed", numeric=False), Column("Target", "N"), *(Column(name, "N") for name in names)]
    speeds = [f"{speed_kmh:g} km/h" for speed_kmh in dyno.speeds_kmh]
    forces = zip(speeds, dyno.runs[-1].target_n, *(run.measured_n for run in dyno.runs), strict=True)
    rows = [[speed, *(number(force_n, 1) for force_n in forces_n)] for speed, *forces_n in forces]
    setting = Tiles(wording.figures(dyno.setting, wording.CURVE) if dyno.setting else [], large=True)
    return [
        Section("Dyno setting", [setting]),
        Section("Coastdowns", [Table.of(wording.coastdown_grid(dyno), "Dyno set to"), plot, how]),
        Section("Measured forces", [Table(columns, rows)]),
    ]


def _injection(injection: Injection) -> list[Tiles]:
    masses = {"Injected": injection.injected_g, "Found": recovered_g(injection)}
    return [
        Tiles([ShownFigure(label, number(mass_g, 3), "g") for label, mass_g in masses.items()], large=True),
        Tiles(wording.figures(injection, INJECTION)),
    ]


def _linearity(points: Sequence[LinearityPoint]) -> Table:
    columns = [Column("Gas", numeric=False), *(Column(label, "ppm") for label in ("Range", "Nominal", "Read"))]
    rows = [
        [
            COMPOUNDS.get(point.gas, point.gas),
            f"{point.range_ppm:g}",
            number(point.nominal_ppm, 3),
            number(point.read_ppm, 3),
            number(None if point.read_ppm is None else 100 * (point.read_ppm / point.nominal_ppm - 1), 2),
        ]
        for point in sorted(points, key=lambda point: (point.gas, point.range_ppm, point.nominal_ppm))
    ]
    return Table([*columns, Column("Error", "%")], rows)


def _converter(readings: Converter) -> Table:
    rows = [[step, number(getattr(readings, key), 3)] for key, step in CONVERTER.items()]
    return Table([Column("Step", numeric=False), Column("Reading", "ppm")], rows)
