"""An approval as a document, and that document's summary in a terminal."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Literal

from cellctl.approval.result import EXTENSION, Approval, Comparison, Factor, Judgement, VehicleApproval
from cellctl.approval.values import CYCLE, Values
from cellctl.model.words import COMPOUNDS, phase_title
from cellctl.regulations import edition
from cellctl.regulations.approval import approval_rules
from cellctl.reports.render.document import Banner, Block, Bullets, Cell, Column, Document, Note, Pairs, Section, Table
from cellctl.reports.sections import statuses
from cellctl.reports.wording import number, printable
from cellctl.results.electrified.reporting import places

DECISIONS = {"accepted": "accepted", "another-test": "another test is needed", "rejected": "rejected"}
UNITS = {
    **{"g_per_km": "g/km", "mg_per_km": "mg/km", "wh_per_km": "Wh/km", "per_km": "1/km", "km": "km"},
    **{f"{unit}_per_100km": f"{shown}/100 km" for unit, shown in (("l", "l"), ("m3", "m³"), ("kg", "kg"))},
    **{f"km_per_{unit}": f"km/{shown}" for unit, shown in (("l", "l"), ("m3", "m³"), ("kg", "kg"))},
}
SUBJECTS = {
    **COMPOUNDS,
    **{name: name.upper() for name in ("aer", "eaer", "r_cda", "r_cdc")},
    **{"fuel": "Fuel", "mains": "Mains energy", "range": "Electric range"},
    **{"dc_first": "Battery energy, start of the test", "dc_cop": "Battery energy, production check"},
}
CONDITIONS = {"_cd": ", depleting", "_weighted": ", weighted"}


def label(key: str) -> str:
    """Turn a key into a label, so that co2_cd_g_per_km gives "CO2, depleting (g/km)"."""
    part, _, key = key.rpartition(": ")
    if part:
        return f"{phase_title(part)}: {label(key)}"
    match = re.fullmatch(f"(.+?)({'|'.join(CONDITIONS)})?_({'|'.join(UNITS)})", key)
    if match is None or match[1] not in SUBJECTS:
        return key.replace("_", " ").capitalize()
    return f"{SUBJECTS[match[1]]}{CONDITIONS.get(match[2], '')} ({UNITS[match[3]]})"


def _text(key: str, value: float | None, regulation: str | None = None) -> str:
    """Write a figure to the regulation's final places, or without one to four."""
    if value is not None and key == "pn_per_km":
        return f"{value:.{2 if regulation else 4}e}"
    return number(value, places(key, edition(regulation)) if regulation else 4)


def _table(values: Values | None, regulation: str | None = None) -> Table | None:
    if not values:
        return None
    keys = dict.fromkeys(key for figures in values.values() for key in figures)
    columns = [Column("", numeric=False), *(Column("Cycle" if p == CYCLE else phase_title(p)) for p in values)]
    rows = [
        [label(key), *(_text(key, figures[key], regulation) if key in figures else "" for figures in values.values())]
        for key in keys
    ]
    return Table(columns, rows)


def _flat(table: Mapping[str, object], prefix: str = "") -> Iterator[str]:
    for key, value in table.items():
        yield from _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else [f"{prefix}{key} = {value}"]


def _criteria(judgement: Judgement) -> Table:
    def row(comparison: Comparison) -> list[str | Cell]:
        wanted = f"{comparison.bound} {comparison.factor:g} of {comparison.reference:g}"
        met = Cell("met", "good") if comparison.met else Cell("not met", "bad")
        bound = _text(comparison.key, comparison.factor * comparison.reference)
        return [
            str(comparison.tests),
            label(comparison.key),
            wanted,
            _text(comparison.key, comparison.value),
            bound,
            met,
        ]

    texts = [Column(name, numeric=False) for name in ("Tests", "Figure", "Criterion")]
    columns = [*texts, Column("Mean"), Column("Bound"), Column("Outcome", numeric=False)]
    return Table(columns, [row(comparison) for comparison in judgement.comparisons])


def _vehicle_sections(role: str, vehicle: VehicleApproval, regulation: str) -> Iterator[Section]:
    facts = {
        "Name": vehicle.name,
        "Test mass": f"{vehicle.test_mass_kg:g} kg" if vehicle.test_mass_kg else None,
        "Road load": ", ".join(_flat(vehicle.road_load)),
        "Corrections": ", ".join(_flat(vehicle.corrections)),
    }
    tests: list[Block | None] = [Pairs(facts)]
    for test in vehicle.tests:
        tests += [Note(f"{test.run}: {test.procedure}, {test.verdict}"), _table(test.values)]
    yield Section(f"Vehicle {role}: tests", tests, "each after its corrections")
    for judgement in vehicle.judgements:
        given = {
            label(key): f"{value:g} {'approved' if judgement.condition == EXTENSION else 'declared'}"
            + (f", replaced by the mean, {judgement.approved[key]:g}" if key in judgement.replaced else "")
            for key, value in judgement.declared.items()
        }
        title = f"Vehicle {role}, {judgement.condition}: {DECISIONS[judgement.decision]}"
        paragraph = judgement.paragraph or approval_rules(regulation).acceptance_paragraph
        yield Section(title, [Pairs(given), _criteria(judgement)], paragraph)
    for step in vehicle.steps:
        terms = Pairs({label(key): f"{value:.6f}" for key, value in step.terms.items()})
        table = _table(step.values, regulation if step.values == vehicle.reported else None)
        yield Section(f"Vehicle {role}: {step.name[0].lower()}{step.name[1:]}", [table, terms], step.paragraph)


def _factor_section(factor: Factor) -> Section:
    names = list(next(iter(factor.terms.values())))
    titles = {"at_14_c": "At 14 °C", "at_23_c": "At 23 °C"}
    columns = [Column("", numeric=False), *(Column(titles.get(name) or label(name)) for name in names)]
    rows = [[label(key), *(number(terms[name], 4) for name in names)] for key, terms in factor.terms.items()]
    given = Pairs({"Result": ", ".join(_flat(factor.corrections)), "Runs": ", ".join(factor.runs)})
    return Section(factor.name, [given, Table(columns, rows)], factor.paragraph)


def _results(approval: Approval) -> Iterator[Section]:
    regulation, vehicles = approval.edition, approval.vehicles

    def pairs(figures: Mapping[str, float] | None) -> dict[str, str | None]:
        return {label(key): _text(key, value, regulation) for key, value in (figures or {}).items()}

    for role, vehicle in vehicles.items():
        yield Section(f"Approval values of vehicle {role}, {vehicle.name}", [_table(vehicle.reported, regulation)])
    yield Section("Criteria emissions", [Pairs(pairs(approval.emissions))], "the highest of the vehicles")
    production = {f"{role}: {k}": v for role, vehicle in vehicles.items() for k, v in pairs(vehicle.production).items()}
    yield Section("Values for production checks", [Pairs(production)])
    yield Section("Interpolation family", [statuses.checks_table(approval.checks)])


def _marks(approval: Approval) -> Section:
    return Section("Allowed by name", [Bullets([f"{mark.run}: {mark.flaw}: {mark.why}" for mark in approval.marks])])


def _banner(approval: Approval) -> Banner:
    meaning = "Runs with these flaws were allowed by name. The values are not fit for an approval as they stand."
    tone: Literal["good", "bad", "doubt"] = "doubt"
    if approval.decision == "rejected":
        tone = "bad"
    elif approval.decision == "accepted" and not approval.marks:
        tone = "good"
    return Banner(
        DECISIONS[approval.decision],
        tone,
        approval.marked,
        meaning if approval.marks else "",
        [
            (Cell("note" if approval.decision == "accepted" else "because", "doubt"), reason)
            for reason in approval.reasons
        ],
    )


def campaign_document(approval: Approval) -> Document:
    vehicles = approval.vehicles.items()
    sections = [
        *_results(approval),
        _marks(approval),
        *map(_factor_section, approval.factors),
        *(section for role, vehicle in vehicles for section in _vehicle_sections(role, vehicle, approval.edition)),
        Section("Notes", [Bullets(approval.notes)]),
        Section("Not confirmed against the adopted text", [Bullets(approval.unconfirmed)]),
    ]
    subtitle = f"{approval.edition_title}; {approval.powertrain}"
    return Document("Approval values", approval.name, subtitle, _banner(approval), sections, name=approval.name)


def block_lines(block: Block) -> Iterable[str]:
    if isinstance(block, Bullets):
        return block.lines
    if isinstance(block, Pairs):
        block = Table([Column("", numeric=False), Column("")], block.rows)
    if not isinstance(block, Table):
        return []
    rows = [[column.label for column in block.columns], *([cell.text for cell in row] for row in block.cells)]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    aligned = [str.rjust if column.numeric else str.ljust for column in block.columns]
    return [
        "  ".join(align(cell, width) for cell, width, align in zip(row, widths, aligned, strict=True)).rstrip()
        for row in rows
        if any(row)
    ]


def summary(approval: Approval) -> str:
    """Write an approval for a terminal. The decision comes last, where it stays in view."""
    checks = [f"{statuses.status(check).text}: {check.message}" for check in approval.checks]
    sections = [
        *_results(approval.model_copy(update={"checks": []})),
        Section("Interpolation family", [Bullets(checks)]),
        Section("Determined from runs", [Bullets([line for f in approval.factors for line in _flat(f.corrections)])]),
        _marks(approval),
        Section("Notes", [Bullets([*approval.notes, *(f"Not confirmed: {text}" for text in approval.unconfirmed)])]),
    ]
    lines = [approval.name, approval.edition_title]
    for section in sections:
        if section.blocks:
            lines += ["", section.title, *(f"  {line}" for block in section.blocks for line in block_lines(block))]
    marked = f" ({', '.join(approval.marked)})" if approval.marked else ""
    because = "" if approval.decision == "accepted" else ", because"
    lines += ["", f"Decision: {DECISIONS[approval.decision].upper()}{marked}{because}"]
    return "\n".join(map(printable, [*lines, *(f"  {reason}" for reason in approval.reasons)]))
