"""The files in a run's folder that are derived from its record."""

from contextlib import suppress
from pathlib import Path

from cellctl.record.format import HANDOFF_NAME, REPORT_NAME, RESULT_NAME
from cellctl.record.handoff import build_handoff
from cellctl.record.reader import Record, read_record
from cellctl.reports.html import render_report
from cellctl.results.pipeline import Result, compute


def write_whole(path: Path, text: str) -> None:
    """A reader finds the old file or the new one, never a part."""
    partial = path.with_name(f"{path.name}.partial")
    try:
        partial.write_text(text, encoding="utf-8")
        partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink()


def derive(folder: Path) -> tuple[Record, Result]:
    record = read_record(folder)
    handoff = build_handoff(record)
    result = compute(handoff)
    write_whole(folder / HANDOFF_NAME, handoff.model_dump_json())
    write_whole(folder / RESULT_NAME, result.model_dump_json(indent=2))
    write_whole(folder / REPORT_NAME, render_report(handoff, result, facts(record)))
    return record, result


def facts(record: Record) -> dict[str, str]:
    start, setting = record.start, record.start["dyno_setting"]
    rows = {
        "Run": record.folder.resolve().name,
        "Cell": start["cell"]["name"],
        "Begun (UTC)": start["utc"][:19].replace("T", " "),
        "Operator": start["operator"],
        "Odometer": None if start["odometer_km"] is None else f"{start['odometer_km']:.10g} km",
        "Dyno setting": f"{setting['f0_n']:.1f} N, {setting['f1_n_per_kmh']:.3f} N/(km/h), "
        f"{setting['f2_n_per_kmh2']:.5f} N/(km/h)², inertia {setting['inertia_kg']:.0f} kg",
        "Cycle checksum": f"{start['cycle']['checksum']:.1f}",
        "Software": start["software"],
        **{f"Device: {name}": text for name, text in start["identities"].items()},
        **{name.capitalize(): text for name, text in start["readiness"].items() if "waived" in text},
        "Record digest": record.digest,
    }
    return {label: text for label, text in rows.items() if text is not None}
