"""What `cellctl label` says, as its JSON holds it and in words."""

from collections.abc import Mapping
from typing import Literal

from cellctl.labels import rule
from cellctl.labels.applicability import Duty
from cellctl.labels.content import CO2, Drive
from cellctl.labels.sources import Objection, Source
from cellctl.model.base import Model

PROOF = "The layout is a proof: the draft lacks the figures that give the form, dimensions, fonts and statements."


class Statement(Model):
    format: Literal["cellctl.label/1"] = "cellctl.label/1"
    rule_title: str = rule.TITLE
    label: rule.Kind | None
    fitting: Literal["required", "optional", "none"]
    reasons: list[str]
    co2_number_required: bool
    co2_number_g_per_km: float | None
    values: dict[str, float | None]
    entered: list[str]
    edition: str | None
    marked: list[str]
    marks: list[Objection]
    notes: list[str]
    unconfirmed: list[str]
    out: str | None = None


def _notes(drive: Drive, values: Mapping[str, float | None], entered: list[str], edition: str | None) -> list[str]:
    notes = []
    if entered and edition is None:
        notes.append(f"Entered values are not checked. They must be determined under {' or '.join(drive.editions)}.")
    if drive.kind == "fuel":
        combined, urban, extra_urban = (values[field.key] for field in drive.fields[:3])
        if combined and urban and extra_urban and not min(urban, extra_urban) <= combined <= max(urban, extra_urban):
            notes.append("The combined consumption is not between the urban and the extra-urban one: are they swapped?")
    return notes


def statement_of(
    duty: Duty, drive: Drive, source: Source, values: Mapping[str, float | None], entered: list[str]
) -> Statement:
    return Statement(
        label=drive.kind,
        fitting=duty.label,
        reasons=list(duty.reasons),
        co2_number_required=duty.co2_number,
        co2_number_g_per_km=values[CO2] if duty.co2_number else None,
        values=dict(values),
        entered=entered,
        edition=source.edition,
        marked=sorted({mark.flaw for mark in source.marks}),
        marks=source.marks,
        notes=_notes(drive, values, entered, source.edition),
        unconfirmed=[PROOF, *source.unconfirmed],
    )


def needs_none(duty: Duty) -> Statement:
    empty: dict[str, object] = {key: [] for key in ("entered", "marked", "marks", "notes", "unconfirmed")}
    empty |= {"label": None, "co2_number_g_per_km": None, "edition": None, "values": {}}
    return Statement.model_validate({"fitting": "none", "reasons": duty.reasons, "co2_number_required": False, **empty})


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def summary(statement: Statement, drive: Drive) -> str:
    number = statement.co2_number_g_per_km
    marked = f" ({', '.join(statement.marked)})" if statement.marked else ""
    label = "none needed"
    if statement.label:
        label = f"{statement.label} consumption (clause {rule.WORDING[statement.label].clause}), {statement.fitting}"
    co2 = f"needed (5.1): give {_flag(CO2)} or a campaign" if number is None else f"{number:.0f} g/km{marked}"
    lines = [statement.rule_title, f"Label: {label}", *(f"  {reason}" for reason in statement.reasons)]
    lines.append(f"CO2 number: {co2 if statement.co2_number_required else 'none needed'}")
    for field in drive.fields if statement.label else ():
        value = statement.values[field.key]
        origin = " (entered)" if field.key in statement.entered else ""
        shown = f"missing: {_flag(field.key)}" if value is None else f"{field.shown(value)} {field.unit}{origin}"
        lines.append(f"  {field.title.replace('₂', '2')}, {field.caption.lower()}: {shown}")
    lines += [f"{mark.run}: {mark.flaw}: {mark.why}" for mark in statement.marks]
    return "\n".join([*lines, *statement.notes, *(f"Not confirmed: {point}" for point in statement.unconfirmed)])
