"""The command that makes a vehicle's efficiency label."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from cellctl.cli import options
from cellctl.cli.output import plain, print_json, say
from cellctl.cli.results_command import read_handoff
from cellctl.errors import InputError

if TYPE_CHECKING:
    from cellctl.approval.campaign import Campaign, Run
    from cellctl.labels.content import Drive, Label
    from cellctl.labels.sources import Found
    from cellctl.model.vehicle import Vehicle

Source = Annotated[Path | None, Argument(metavar="[CAMPAIGN|RUN|HANDOFF]", help="Without it, enter the values.")]
Words = Annotated[str | None, Option(metavar="TEXT", help="As the vehicle is sold.")]
Combined = Annotated[float | None, Option(metavar="N", help="Combined; weighted for a plug-in.")]
Part = Annotated[float | None, Option(metavar="N", help="For the fuel label.")]
Allow = Annotated[list[str] | None, Option(metavar="FLAW", help="As for approve, or unapproved. Repeatable.")]
Body = Annotated[str | None, Option(metavar="KIND", help="Of an NB1: enclosed, chassis-one-row or chassis-more-rows.")]


def _allowed(names: Sequence[str] | None) -> set[str]:
    from cellctl.labels.sources import FLAWS

    given = {part.strip() for name in names or () for part in name.split(",")}
    if unknown := given - set(FLAWS):
        raise InputError(f"--allow: {min(unknown)!r} is not known. Use {', '.join(FLAWS)}")
    return given


def _read(source: Path | None) -> "tuple[Campaign | Run | None, Vehicle | None]":
    """The tests, and the vehicle that they were run on."""
    from cellctl.approval.campaign import Run
    from cellctl.files.campaign import read_campaign

    if source is None:
        return None, None
    if source.is_dir() or source.suffix.lower() == ".json":
        run = Run(str(source), read_handoff(source, None))
        return run, run.handoff.vehicle
    campaign = read_campaign(source, lambda path: read_handoff(path, None))
    return campaign, campaign.members["H"].tests[0].handoff.vehicle


def _found(
    source: Path | None, tests: "Campaign | Run | None", drive: "Drive", vehicle: "Vehicle", regulation: str | None
) -> "Found":
    from cellctl.approval.campaign import Run
    from cellctl.labels import sources

    if tests is None:
        marks = sources.edition_objections(drive, regulation, "the entered values") if regulation else []
        return sources.Found(regulation, marks=marks)
    try:
        found = (
            sources.of_run(tests, drive, vehicle)
            if isinstance(tests, Run)
            else sources.of_campaign(tests, drive, vehicle)
        )
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if regulation and regulation != found.edition:
        raise InputError(f"--regulation: {source} is under {found.edition}, and its values cannot change that")
    return found


def _writer(out: Path) -> "Callable[[Label], None]":
    """Refuses a bad name before any work is done."""
    from cellctl.files.writing import write_whole
    from cellctl.labels.layout import draw
    from cellctl.labels.rendering import RENDERERS

    if out.suffix.lower() not in RENDERERS or out.is_dir():
        raise InputError(f"--out {out}: should be a file that ends in {' or '.join(RENDERERS)}")

    def write(content: "Label") -> None:
        try:
            write_whole(out, RENDERERS[out.suffix.lower()](draw(content)))
        except OSError as error:
            raise InputError(f"{out}: cannot be written: {error.strerror}") from None
        say(f"Wrote {out}")

    return write


def label(
    context: typer.Context,
    source: Source = None,
    vehicle: options.OptionalVehicle = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the label, as .svg or .pdf.")] = None,
    make: Words = None,
    model: Words = None,
    variant: Words = None,
    transmission: Words = None,
    fuel: Annotated[str | None, Option(metavar="NAME", help="petrol, diesel, lpg, cng or hydrogen.")] = None,
    powertrain: Annotated[str | None, Option(metavar="NAME", help="As in a vehicle file, or fcv.")] = None,
    category: Annotated[str | None, Option(metavar="CODE", help="Such as MA, MD, NA or NB1.")] = None,
    gvm_kg: Annotated[float | None, Option(metavar="KG", help="The gross vehicle mass.")] = None,
    body: Body = None,
    goods_length_pct: Annotated[float | None, Option(metavar="N", help="Of the total length, with --body.")] = None,
    co2_g_per_km: Combined = None,
    fuel_l_per_100km: Combined = None,
    urban_fuel_l_per_100km: Part = None,
    extra_urban_fuel_l_per_100km: Part = None,
    fuel_m3_per_100km: Combined = None,
    urban_fuel_m3_per_100km: Part = None,
    extra_urban_fuel_m3_per_100km: Part = None,
    fuel_kg_per_100km: Combined = None,
    energy_wh_per_km: Combined = None,
    range_km: Annotated[float | None, Option(metavar="N", help="On the battery alone.")] = None,
    regulation: Annotated[str | None, Option(metavar="NAME", help="Under which entered values were found.")] = None,
    allow: Allow = None,
    json: options.Json = False,
) -> None:
    """Draw a proof of the Australian label (ADR 81/03). It says which one is needed, and gives the CO2 number."""
    from cellctl.approval.campaign import Campaign
    from cellctl.files.vehicle import read_vehicle
    from cellctl.labels import content, sources, statement
    from cellctl.labels.applicability import Build, duty_of
    from cellctl.model.vehicle import Vehicle

    entered = {key: each for key, each in context.params.items() if key.endswith("km") and each is not None}
    allowed, write, (tests, tested) = _allowed(allow), out and _writer(out), _read(source)
    allowed |= tests.allowed if isinstance(tests, Campaign) else set()
    car = read_vehicle(vehicle) if vehicle else tested or Vehicle()
    if not (category := category or car.category):
        raise InputError('--category: missing. Give it, such as MA, or a --vehicle file with category = "M1"')
    drive = content.drive_of(car, powertrain, fuel)
    known_mass_kg = car.test_mass_kg or car.mass_in_running_order_kg or 0
    duty = duty_of(Build(category, gvm_kg, body, goods_length_pct, known_mass_kg), drive.kind)
    if duty.label == "none":
        said = statement.needs_none(duty)
        if out:
            say(
                f"{out} is not written, because the rule has no label for it." + " What it holds is old." * out.exists()
            )
    else:
        found = _found(source, tests, drive, car, regulation)
        sources.refuse_unless_allowed(found.marks, allowed)
        values = content.values_of(drive, found.values, entered)
        said = statement.statement_of(duty, drive, found, values, sorted(entered))
        if write:
            words = {"make": make, "model": model, "variant": variant, "transmission": transmission}
            write(content.label_of(drive, car, words, values, said.marked))
            said = said.model_copy(update={"out": str(out)})
    if json:
        print_json(said.model_dump(mode="json"))
    else:
        print(plain(statement.summary(said, drive)))
