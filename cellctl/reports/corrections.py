"""A fitted correction coefficient in a terminal, with its block for the vehicle file."""

from rich.console import Console

from cellctl.reports import wording
from cellctl.reports.terminal import print_checks
from cellctl.results.r101.part_coefficients import PartsFit
from cellctl.results.wltp.coefficient import Fit


def print_fit(console: Console, fit: Fit | PartsFit) -> None:
    if isinstance(fit, PartsFit):
        _print_parts(console, fit)
    else:
        _print_whole_cycle(console, fit)


def _print_whole_cycle(console: Console, fit: Fit) -> None:
    quantity = next(quantity for quantity in wording.CORRECTED if quantity.key == fit.figure)
    lines = []
    for number, point in enumerate(fit.points, 1):
        value = f"{point.value:.{quantity.places}f} {quantity.unit}"
        lines.append((f"Test {number}", f"{point.change_wh_per_km:+.2f} Wh/km, {value}: {point.source}"))
    slope = f"{fit.coefficient:g} ({quantity.unit})/(Wh/km), R² {wording.number(fit.r_squared, 4)}"
    notes = [f"Not confirmed: {text}" for text in fit.unconfirmed]
    print_checks(console, [*lines, ("Coefficient", slope)], fit.verdict, fit.checks, notes, _qualifiers(fit))
    if fit.verdict != "void":
        standing = ", ".join([f"{len(fit.points)} tests", fit.verdict, *_qualifiers(fit)])
        print(f"\n# For the vehicle file, once the authority has approved it ({standing})", file=console.file)
        print(f"[corrections]\n{fit.key} = {fit.coefficient!r}", file=console.file)


def _print_parts(console: Console, fit: PartsFit) -> None:
    lines = []
    for name, part in fit.parts.items():
        for point in part.points:
            values = f"{point.balance_ah:+.3f} Ah, {point.co2_g_per_km:.2f} g/km, fuel {point.fuel_per_100km:.3f}"
            lines.append((name, f"{values}: {point.source}"))
    notes = [*fit.notes, *(f"Not confirmed: {text}" for text in fit.unconfirmed)]
    print_checks(console, lines, fit.verdict, fit.checks, notes, _qualifiers(fit))
    standing = ", ".join([fit.verdict, *_qualifiers(fit)])
    print(f"\n# For the vehicle file, once the Technical Service agrees ({standing})", file=console.file)
    for name, part in fit.parts.items():
        coefficients = [f"{key} = {value!r}" for key, value in part if key != "points"]
        print(f"[corrections.{name}]", *coefficients, sep="\n", file=console.file)


def _qualifiers(fit: Fit | PartsFit) -> list[str]:
    qualifiers = ["simulated"] if fit.simulated else []
    if not fit.regulated:
        qualifiers.append("not a regulated test")
    return qualifiers
