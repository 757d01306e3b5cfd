"""A report's sections on what the figures rest on: ambient, preparation, bags and analyser checks."""

from cellctl.model.base import Model
from cellctl.model.evidence import Evidence, Extremes, Preparation
from cellctl.model.gases import BAG_UNITS, GASES
from cellctl.model.handoff import Ambient, Handoff
from cellctl.model.result import Result
from cellctl.model.words import COMPOUNDS, phase_title
from cellctl.reports import wording
from cellctl.reports.render.document import Column, Note, Pairs, Section, Table
from cellctl.reports.sections import particles
from cellctl.reports.wording import Grid, Quantity, number, with_unit
from cellctl.results.checks.gases import drifts_pct

BAG = [Quantity(gas.bag_key, gas.title, BAG_UNITS[gas.bag_unit], gas.bag_places) for gas in GASES.values()]
SAMPLING = (
    Quantity("duration_s", "Duration", "s", 1),
    Quantity("engine_on_s", "Engine on", "s", 1),
    Quantity("cvs_volume_l", "CVS volume", "m3", 3, scale=1e-3),
)
HYDROGEN = (
    Quantity("before_kg", "Tank before", "kg", 4),
    Quantity("after_kg", "Tank after", "kg", 4),
    Quantity("flow_kg", "Flow total", "kg", 4),
    Quantity("tank_volume_l", "Tank volume", "l", 2),
    Quantity("pressure_kpa", "Pressure", "kPa", 0),
    Quantity("temperature_c", "Temperature", "°C", 2),
)
AMBIENT = (
    Quantity("temperature_c", "Temperature", "°C", 1),
    Quantity("pressure_kpa", "Pressure", "kPa", 2),
    Quantity("relative_humidity_pct", "Humidity", "%", 1),
)


def sections(handoff: Handoff, result: Result) -> list[Section]:
    evidence, conditions = handoff.evidence, Table.of(_conditions(handoff, result))
    basis = "Means over each phase."
    if any(phase.cvs_volume_l for phase in handoff.phases):
        basis += " Volumes at 273.15 K and 101.325 kPa."
    prepared = _preparation(evidence.preparation) if result.procedure_type.starts_cold else None
    return [
        Section("Ambient and sampling", [_extremes(evidence), conditions, conditions and Note(basis)]),
        Section("Preconditioning and soak", [prepared]),
        Section("Hydrogen readings", [Table.of(_hydrogen(handoff), "Reading")]),
        Section("Bag readings", [Table.of(_bags(handoff, result))]),
        *particles.sections(handoff, result),
        Section("Analysers as found", [_as_found(evidence)], "before any adjustment"),
        Section("Analyser checks", [_analysers(evidence)], "drift as a share of the span gas"),
    ]


def _between(extremes: Extremes | None, unit: str) -> str | None:
    return f"{number(extremes.min, 2)} to {number(extremes.max, 2)} {unit}" if extremes else None


def _extremes(evidence: Evidence) -> Pairs:
    return Pairs(
        {
            "Temperature at the start": with_unit(evidence.start_temperature_c, "°C", 2),
            "Temperature": _between(evidence.temperature_c, "°C"),
            "Humidity": _between(evidence.humidity_g_per_kg, "g/kg"),
        }
    )


def _preparation(preparation: Preparation) -> Pairs:
    low, high = preparation.soak_min_c, preparation.soak_max_c
    average = f"{number(low, 2)} to {number(high, 2)} °C, as a 5-minute average"
    return Pairs(
        {
            "Preconditioning": preparation.preconditioning,
            "Soak": preparation.soak,
            "Soak time": with_unit(preparation.soak_h, "h", 2),
            "Of which logged": with_unit(preparation.soak_logged_h, "h", 2),
            "Soak temperature": None if low is None and high is None else average,
            "Oil at the start": with_unit(preparation.oil_c, "°C", 1),
            "Coolant at the start": with_unit(preparation.coolant_c, "°C", 1),
        }
    )


def _as_found(evidence: Evidence) -> Table:
    columns = [
        *(Column(label, numeric=False) for label in ("Gas", "Use")),
        *(Column(label, "ppm") for label in ("Range", "Span gas")),
        *(Column(label, "%") for label in ("Zero", "Usual zero", "Span", "Usual span")),
        *(Column(label, numeric=False) for label in ("Then", "Cylinder")),
    ]
    rows = [
        [
            COMPOUNDS[found.gas],
            found.use,
            f"{found.range_ppm:g}",
            f"{found.span_gas_ppm:g}",
            *(number(pct, 2) for pct in (found.zero_pct, found.usual_zero_pct, found.span_pct, found.usual_span_pct)),
            "adjusted" if found.adjusted else "not adjusted",
            ", ".join(filter(None, (found.cylinder, found.certificate))) or "not registered",
        ]
        for found in evidence.as_found or []
    ]
    return Table(columns, rows)


def _analysers(evidence: Evidence) -> Table:
    in_ppm = ("Range", "Span gas", "Zero before", "Zero after", "Span before", "Span after")
    columns = [Column("Gas", numeric=False), Column("Use", numeric=False), *(Column(label, "ppm") for label in in_ppm)]
    rows = [
        [
            COMPOUNDS[check.gas],
            check.use,
            f"{check.range_ppm:g}",
            f"{check.span_gas_ppm:g}",
            *(number(ppm, 3) for ppm in (check.zero_before_ppm, check.zero_after_ppm)),
            *(number(ppm, 3) for ppm in (check.span_before_ppm, check.span_after_ppm)),
            *(number(drift, 2) for drift in drifts_pct(check)),
        ]
        for check in evidence.analyser_checks or []
    ]
    return Table([*columns, Column("Zero drift", "%"), Column("Span drift", "%")], rows)


def _conditions(handoff: Handoff, result: Result) -> Grid | None:
    grid = wording.side_by_side(
        wording.phase_titles(result),
        (handoff.phases, SAMPLING),
        ([phase.ambient or Ambient() for phase in handoff.phases], AMBIENT),
        ([phase for cycle in result.cycles for phase in cycle.phases], wording.FACTORS),
    )
    return grid if grid.rows else None


def _hydrogen(handoff: Handoff) -> Grid | None:
    rows: list[tuple[str, Model]] = []
    for count, cycle in enumerate(handoff.cycles, 1):
        readings = [(f"{count} {phase_title(phase.name)}", phase.hydrogen) for phase in cycle.phases]
        for name, used in [(f"Cycle {count}", cycle.hydrogen), *readings]:
            if used:
                parts = ((used.method, used), ("before", used.before), ("after", used.after))
                rows += [(f"{name}, {kind}", part) for kind, part in parts if part]
    return wording.grid(rows, HYDROGEN) if rows else None


def _bags(handoff: Handoff, result: Result) -> Grid | None:
    rows = [
        (f"{name}, {kind}", bag)
        for name, phase in zip(wording.phase_titles(result), handoff.phases, strict=True)
        for kind, bag in (("exhaust", phase.exhaust_bag), ("dilution air", phase.air_bag))
        if bag
    ]
    return wording.grid(rows, BAG) if rows else None
