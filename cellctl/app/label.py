"""Making a vehicle's efficiency label (ADR 81/03)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from cellctl.app import Tell
from cellctl.app.destinations import stale_remark, writing
from cellctl.app.flaws import flaws_among
from cellctl.app.sources import read_handoff
from cellctl.approval.campaign import Campaign, Run
from cellctl.errors import FieldError, FieldsError, naming_source
from cellctl.files.campaign import read_campaign
from cellctl.files.vehicle import read_vehicle
from cellctl.files.writing import write_whole
from cellctl.labels import content, sources
from cellctl.labels.applicability import Build, duty_of
from cellctl.labels.content import Drive, Label
from cellctl.labels.statement import Statement, needs_none, statement_of
from cellctl.model.vehicle import Vehicle


@dataclass(frozen=True)
class Labelled:
    statement: Statement
    drive: Drive


def make_label(
    source: Path | None = None,
    *,
    vehicle: str | None = None,
    out: Path | None = None,
    make: str | None = None,
    model: str | None = None,
    variant: str | None = None,
    transmission: str | None = None,
    fuel: str | None = None,
    powertrain: str | None = None,
    category: str | None = None,
    gvm_kg: float | None = None,
    body: str | None = None,
    goods_length_pct: float | None = None,
    entered: Mapping[str, float],
    regulation: str | None = None,
    allow: Sequence[str] = (),
    tell: Tell,
) -> Labelled:
    """Say which label a vehicle needs and what goes on it. With `out`, draw it too.

    The values come from `source`, which is a campaign, a run or a hand-off, and from those `entered` by their keys.
    """
    allowed = flaws_among(allow, sources.FLAWS)
    if out:
        _refuse_bad_name(out)
    tests, tested_vehicle = _read_tests(source)
    if isinstance(tests, Campaign):
        allowed |= tests.allowed
    car = read_vehicle(vehicle) if vehicle else tested_vehicle or Vehicle()
    if not (category := category or car.category):
        raise FieldsError('{category}: missing. Give it, such as MA, or a {vehicle} file with category = "M1"')
    drive = content.drive_of(car, powertrain, fuel)
    known_mass_kg = car.test_mass_kg or car.mass_in_running_order_kg or 0
    duty = duty_of(Build(category, gvm_kg, body, goods_length_pct, known_mass_kg), drive.kind)
    if duty.label == "none":
        if out:
            tell(f"{out} is not written, because the rule has no label for it.{stale_remark(out)}")
        return Labelled(needs_none(duty), drive)
    tested = _tested_values(source, tests, drive, car, regulation)
    sources.refuse_unless_allowed(tested.marks, allowed)
    values = content.values_of(drive, tested.values, entered)
    statement = statement_of(duty, drive, tested, values, sorted(entered))
    if out:
        words = {"make": make, "model": model, "variant": variant, "transmission": transmission}
        _draw(content.label_of(drive, car, words, values, statement.marked), out)
        tell(f"Wrote {out}")
        statement = statement.model_copy(update={"out": str(out)})
    return Labelled(statement, drive)


def _read_tests(source: Path | None) -> tuple[Campaign | Run | None, Vehicle | None]:
    """Return the tests, and the vehicle that they were run on."""
    if source is None:
        return None, None
    if source.is_dir() or source.suffix.lower() == ".json":
        run = Run(str(source), read_handoff(source))
        return run, run.handoff.vehicle
    campaign = read_campaign(source, read_handoff)
    return campaign, campaign.members["H"].tests[0].handoff.vehicle


def _tested_values(
    source: Path | None, tests: Campaign | Run | None, drive: Drive, vehicle: Vehicle, regulation: str | None
) -> sources.Source:
    if tests is None:
        marks = sources.edition_objections(drive, regulation, "the entered values") if regulation else []
        return sources.Source(regulation, marks=marks)
    with naming_source(source):
        if isinstance(tests, Run):
            tested = sources.of_run(tests, drive, vehicle)
        else:
            tested = sources.of_campaign(tests, drive, vehicle)
    if regulation and regulation != tested.edition:
        raise FieldError("regulation", f"{source} is under {tested.edition}, and its values cannot change that")
    return tested


def _refuse_bad_name(out: Path) -> None:
    from cellctl.labels.rendering import RENDERERS  # slow to import

    if out.suffix.lower() not in RENDERERS or out.is_dir():
        raise FieldError("out", f"should be a file that ends in {' or '.join(RENDERERS)}", out)


def _draw(label: Label, out: Path) -> None:
    from cellctl.labels.layout import draw
    from cellctl.labels.rendering import RENDERERS

    with writing(out):
        write_whole(out, RENDERERS[out.suffix.lower()](draw(label)))
