"""The result in a terminal of 80 columns. All text goes out as `Text`, so none is read as markup."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from cellctl.model.check import Check
from cellctl.model.result import Result
from cellctl.model.words import phase_title
from cellctl.reports import wording
from cellctl.reports.sections import electrified, limits
from cellctl.reports.wording import Grid, ShownFigure, number, printable

VERDICT_STYLES = {"valid": "bold green", "void": "bold red", "unverified": "bold yellow"}
STATUS_STYLES = {"pass": "green", "warn": "yellow", "fail": "red", "not-measured": "yellow"}
LABEL_WIDTH = 12
TEXT_WIDTH = 80 - LABEL_WIDTH - 1


def print_result(console: Console, result: Result, vehicle_name: str) -> None:
    console.print(_text(", ".join([vehicle_name, result.procedure, *wording.cycle_names(result)]), "bold"))
    console.print(_text(result.edition_title, "dim"))
    if len(result.cycles) > 1:
        console.print()
        console.print(_figures_table("As measured", electrified.cycles_grid(result), total=False))
    elif result.cycles:
        console.print()
        console.print(_figures_table("As measured", wording.measured_grid(result.cycles[0])))
    if (details := electrified.details(result)) and details.periods:
        console.print()
        console.print(_figures_table("Period", details.periods))
    if result.dyno:
        console.print()
        console.print(_figures_table("Coastdowns", wording.coastdown_grid(result.dyno), total=False))
    elif not result.cycles:
        _print_labelled(console, [_check_row(check) for check in result.checks[1:] if check.status == "pass"])
    _print_labelled(console, _headlines(result))
    console.print()
    console.print(_verdict(result.verdict, wording.qualifiers(result)))
    _print_labelled(console, map(_check_row, result.findings), spaced=False)
    remarks = [*_listed("Notes", result.notes), *_listed("Unconfirmed", result.unconfirmed)]
    _print_labelled(console, remarks)


def print_steps(console: Console, result: Result) -> None:
    """Print CO2 after each step, and every check."""
    several = len(result.cycles) > 1
    for corner, quantities in {"As measured": wording.MEASURED if several else (), "Factors": wording.FACTORS}.items():
        if (grid := wording.phases_grid(result, quantities)).columns:
            console.print()
            console.print(_figures_table(corner, grid, total=False))
    if result.steps:
        console.print()
        console.print(_text(wording.steps_title(result), "bold"))
        _print_labelled(console, _step_rows(result), spaced=False)
    elif not electrified.details(result):
        console.print()
        console.print(_text(f"No step of {result.steps_table} was made."))
    console.print()
    console.print(_text("Checks", "bold"))
    _print_labelled(console, map(_check_row, result.checks), spaced=False)
    console.print()
    console.print(_verdict(result.verdict, wording.qualifiers(result)))


def print_checks(
    console: Console,
    headlines: Sequence[tuple[str, str]],
    verdict: str,
    checks: Sequence[Check],
    notes: Sequence[str],
    qualifiers: Sequence[str] = (),
) -> None:
    """Print labelled lines, then a verdict with the checks that did not simply pass."""
    _print_labelled(console, [(_text(label), _text(line)) for label, line in headlines], spaced=False)
    console.print()
    console.print(_verdict(verdict, qualifiers))
    _print_labelled(console, [_check_row(check) for check in checks if check.status != "pass"], spaced=False)
    _print_labelled(console, _listed("Notes", notes))


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style=style)


def _verdict(verdict: str, qualifiers: Sequence[str]) -> Text:
    line = Text.assemble("Verdict: ", (verdict.upper(), VERDICT_STYLES[verdict]))
    if qualifiers:
        line.append(f" ({', '.join(qualifiers)})", style="bold")
    return line


def _figures_table(corner: str, grid: Grid, *, total: bool = True) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column(_text(corner), max_width=LABEL_WIDTH, overflow="fold")
    for column in grid.columns:
        # Folded rather than cut short, so that a figure never loses digits.
        table.add_column(Text(f"{column.label}\n{column.unit}".rstrip()), justify="right", overflow="fold")
    for row in grid.rows:
        table.add_row(*map(_text, row), style="bold" if total and row is grid.rows[-1] else None)
    return table


def _print_labelled(console: Console, rows: Iterable[tuple[Text, Text]], *, spaced: bool = True) -> None:
    """Print text that wraps beside its label."""
    table = Table.grid(padding=(0, 1))
    table.add_column(width=LABEL_WIDTH)
    table.add_column(overflow="fold")
    for row in rows:
        table.add_row(*row)
    if table.row_count:
        if spaced:
            console.print()
        console.print(table)


def _headlines(result: Result) -> list[tuple[Text, Text]]:
    lines: list[tuple[str, Sequence[ShownFigure], str]] = []
    if len(result.cycles) == 1 and not result.stopped:
        lines.append(("Driving", wording.indices(result.cycles[0].trace)[:2], ""))
    if details := electrified.details(result):
        lines.append(("Computed", details.figures, ""))
    if result.corrected:
        lines.append(("Corrected", wording.figures(result.corrected, wording.CORRECTED), ""))
    if result.pollutants:
        lines.append(("Pollutants", wording.figures(result.pollutants, wording.reported_pollutants(result)), ""))
    elif len(result.cycles) == 1:
        lines.append(("Particles", wording.figures(result.cycles[0].total, wording.PARTICLES), ""))
    lines.append(("Reported", electrified.headline(result), "bold"))
    rows = [(_text(label), _flowed(shown, style)) for label, shown, style in lines if shown]
    if result.limits and not result.stopped:
        exceeded = any(limit.met is False for limit in result.limits)
        rows.append((_text("Limits"), _text(limits.summary(result), "bold red" if exceeded else "")))
    return rows


def _flowed(figures: Sequence[ShownFigure], style: str) -> Text:
    """Join figures into lines that break between figures, never within one."""
    lines: list[str] = []
    for figure in map(str, figures):
        if lines and len(lines[-1]) + len(figure) + 2 < TEXT_WIDTH:
            lines[-1] += f", {figure}"
        else:
            lines.append(figure)
    return Text(",\n".join(lines), style=style)


def _listed(label: str, lines: Sequence[str]) -> list[tuple[Text, Text]]:
    return [(_text("" if index else label, "dim"), _text(line, "dim")) for index, line in enumerate(lines)]


def _check_row(check: Check) -> tuple[Text, Text]:
    text = _text(check.message)
    if check.status == "pass" and check.value is not None and check.limit:
        text.append(_text(f" (limit: {check.limit})"))
    if check.paragraph:
        text.append(_text(f" [{check.paragraph}]", "dim"))
    return _text(wording.STATUSES[check.status], STATUS_STYLES[check.status]), text


def _step_rows(result: Result) -> Iterable[tuple[Text, Text]]:
    names = [phase_title(phase.name) for phase in result.cycles[0].phases]
    for step in result.steps:
        total = "" if step.co2_g_per_km is None else f": {number(step.co2_g_per_km, 4)}"
        yield _text(f"Step {step.step}"), _text(wording.step_title(step) + total, "bold")
        phases = zip(names, step.phases_co2_g_per_km, strict=bool(step.phases_co2_g_per_km))
        for line in (", ".join(f"{name} {number(co2, 4)}" for name, co2 in phases), *wording.terms(step)):
            if line:
                yield Text(), _text(line)
