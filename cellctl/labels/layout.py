"""Each label, drawn once. Appendix A gives the order and the colours; every dimension and the font are our own."""

from cellctl.labels import rule
from cellctl.labels.content import Field, Label
from cellctl.labels.rule import BLACK, GREEN, RED, WHITE, YELLOW
from cellctl.labels.shapes import Box, Drawing, Text, fit_text

WIDTH, HEIGHT, PROOF_HEIGHT = 100, 150, 12
RED_PANEL = Box(4, 52, 58, 74, WHITE, border_mm=0.5)
GREEN_PANEL = Box(65, 52, 31, 74, WHITE, border_mm=0.5)
CENTRED = 14  # how far a figure that is alone in its panel moves down
PROOF = ("LAYOUT PROOF: NOT FOR FITTING", f"Form, dimensions and fonts are not confirmed against {rule.TITLE}")
NO_STATEMENT = "[Statement to come: its words are not in the draft rule]"
Shapes = list[Box | Text]


def _title(row: Box, field: Field) -> Shapes:
    return [*fit_text(row.strip(1.5, 13, margin=2), 3.8, field.title, f"({field.unit})")]


def _value(area: Box, shown: str, size: float) -> Shapes:
    one_line = area.strip((area.height - size * 1.25) / 2, size * 1.25, margin=1)
    return [area, *fit_text(one_line, size, shown)]


def _column(panel: Box, field: Field, shown: str, ink: rule.Ink) -> Shapes:
    """Lay out the title, and the main figure beneath it."""
    area = panel.strip(22, 19, margin=2.5, fill=ink)
    caption = fit_text(panel.strip(15.5, 6), 3.6, field.caption, plain_from=0)
    return [*_title(panel, field), *caption, *_value(area, shown, 13 if ink is RED else 11)]


def _with_parts(figures: list[tuple[Field, str]]) -> Shapes:
    """Lay out the combined figure, above those of any parts of the cycle."""
    top = RED_PANEL if figures[1:] else RED_PANEL.strip(CENTRED, 45)
    shapes, half = _column(top, *figures[0], RED), (RED_PANEL.width - 2.5) / 2
    for index, (field, shown) in enumerate(figures[1:]):
        cell = Box(RED_PANEL.x + index * half, RED_PANEL.y + 47, half + 2.5, 24)
        shapes += fit_text(cell.strip(0, 6), 3.6, field.caption, plain_from=0)
        shapes += _value(cell.strip(6.5, 15, margin=2.5, fill=RED), shown, 8.5)
    return shapes


def _rows(figures: list[tuple[Field, str]]) -> Shapes:
    """Lay out figures of different quantities, each with its own title."""
    shapes: Shapes = []
    for index, (field, shown) in enumerate(figures):
        row = RED_PANEL.strip(1.5 + index * 23.6, 23.6)
        shapes += fit_text(
            row.strip(0, 9.5, margin=2), 3.6, f"{field.title} ({field.unit})", field.caption, plain_from=1
        )
        shapes += _value(row.strip(9.8, 12.5, margin=2.5, fill=RED), shown, 9.5)
    return shapes


def _footer(wording: rule.Wording) -> Shapes:
    band = Box(4, 129, 92, 17, GREEN)
    if not wording.has_statement:
        return [band, *fit_text(band.strip(1, 15, margin=2), 4.4, wording.footer, ink=WHITE)]
    heading = fit_text(band.strip(2.5, 6, margin=2), 4.4, wording.footer, ink=WHITE)
    return [band, *heading, *fit_text(band.strip(9.5, 5, margin=2), 3, NO_STATEMENT, plain_from=0, ink=WHITE)]


def draw(label: Label) -> Drawing:
    wording, (*red, co2) = rule.WORDING[label.kind], label.figures
    heading, page = Box(4, 4, 92, 16, BLACK), Box(0, 0, WIDTH, HEIGHT + PROOF_HEIGHT, WHITE)
    between = Box(5, 21.5, 90, 29)
    marks = [flaw.upper() for flaw in label.marked]
    shapes: Shapes = [
        page,
        page.strip(0, HEIGHT, fill=YELLOW),
        heading,
        *fit_text(heading.strip(3, 10, margin=3), 8, wording.heading, ink=WHITE),
        *fit_text(between, 5, label.name, label.transmission, label.fuel_term, plain_from=1),
        RED_PANEL,
        *(_rows(red) if label.kind == "energy" else _with_parts(red)),
        GREEN_PANEL,
        *_column(GREEN_PANEL.strip(CENTRED, 45), *co2, GREEN),
        *_footer(wording),
        *fit_text(page.strip(HEIGHT + 1, 5.5, margin=2), 4.2, PROOF[0]),
        *fit_text(page.strip(HEIGHT + 6.5, 4, margin=2), 2.6, PROOF[1], plain_from=0),
    ]
    # Across the figures, so that it cannot be cut off.
    across = Box(WIDTH / 2 - 55, page.height / 2 - 25, 110, 50)
    title = f"{wording.heading.capitalize()} label ({', '.join(['proof', *label.marked])})"
    return Drawing(title, page.width, page.height, shapes, fit_text(across, 12.5, *marks))
