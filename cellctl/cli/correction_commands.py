"""The command that fits a hybrid's correction coefficient."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cellctl.cli import options
from cellctl.cli.output import STATUS_OF_VERDICT, print_json
from cellctl.cli.results_command import InPlaceRegulation, read_handoff
from cellctl.errors import InputError

if TYPE_CHECKING:
    from cellctl.results.r101.part_coefficients import PartsFit
    from cellctl.results.wltp.coefficient import Fit


def fit_correction(
    sources: Annotated[list[Path], typer.Argument(metavar="RUN|HANDOFF...", help="One vehicle's type1 tests.")],
    regulation: InPlaceRegulation = None,
    json: options.Json = False,
) -> None:
    """Fit K_CO2 or K_fuel to a set of charge-sustaining tests."""
    from cellctl.results.correction import fit_coefficients
    from cellctl.results.r101.part_coefficients import PartsFit

    if twice := [source for source in sources if sources.count(source) > 1]:
        raise InputError(f"{twice[0]}: it is named twice. Give each test once")
    tests = {str(source): read_handoff(source, regulation) for source in sources}
    found = fit_coefficients(tests)
    if json:
        print_json(found.model_dump(mode="json"))
    elif isinstance(found, PartsFit):
        _print_parts(found)
    else:
        _print(found)
    raise typer.Exit(STATUS_OF_VERDICT[found.verdict])


def _print(found: "Fit") -> None:
    from rich.console import Console

    from cellctl.reports import wording
    from cellctl.reports.terminal import print_checks

    quantity = next(each for each in wording.CORRECTED if each.key == found.figure)
    lines = [
        (
            f"Test {n}",
            f"{each.change_wh_per_km:+.2f} Wh/km, {each.value:.{quantity.places}f} {quantity.unit}: {each.source}",
        )
        for n, each in enumerate(found.points, 1)
    ]
    slope = f"{found.coefficient:g} ({quantity.unit})/(Wh/km), R² {wording.number(found.r_squared, 4)}"
    qualifiers = ["simulated"] * found.simulated + ["not a regulated test"] * (not found.regulated)
    notes = [f"Not confirmed: {text}" for text in found.unconfirmed]
    print_checks(Console(), [*lines, ("Coefficient", slope)], found.verdict, found.checks, notes, qualifiers)
    if found.verdict != "void":
        standing = ", ".join([f"{len(found.points)} tests", found.verdict, *qualifiers])
        print(f"\n# For the vehicle file, once the authority has approved it ({standing})")
        print(f"[corrections]\n{found.key} = {found.coefficient!r}")


def _print_parts(found: "PartsFit") -> None:
    from rich.console import Console

    from cellctl.reports.terminal import print_checks

    lines = [
        (
            name,
            f"{each.balance_ah:+.3f} Ah, {each.co2_g_per_km:.2f} g/km, fuel {each.fuel_per_100km:.3f}: {each.source}",
        )
        for name, part in found.parts.items()
        for each in part.points
    ]
    qualifiers = ["simulated"] * found.simulated + ["not a regulated test"] * (not found.regulated)
    notes = [*found.notes, *(f"Not confirmed: {text}" for text in found.unconfirmed)]
    print_checks(Console(), lines, found.verdict, found.checks, notes, qualifiers)
    print(f"\n# For the vehicle file, once the Technical Service agrees ({', '.join([found.verdict, *qualifiers])})")
    for name, part in found.parts.items():
        print(f"[corrections.{name}]", *(f"{key} = {k!r}" for key, k in part if key != "points"), sep="\n")
