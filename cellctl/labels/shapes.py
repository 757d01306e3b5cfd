"""What a drawing is made of, in millimetres from its top left corner, and how text is fitted to an area."""

from dataclasses import dataclass

from reportlab.pdfbase.pdfmetrics import stringWidth

from cellctl.errors import FieldsError
from cellctl.labels.rule import BLACK, Ink
from cellctl.reports.render.fonts import legible
from cellctl.reports.render.pdf_blocks import BOLD, REGULAR

LEADING, HALF_CAPITAL = 1.2, 0.365  # in units of the font's size
SMALLEST_MM = 1.8  # about 5 points


@dataclass(frozen=True)
class Box:
    x: float
    y: float
    width: float
    height: float
    fill: Ink | None = None
    border_mm: float = 0

    def strip(self, down: float, height: float, margin: float = 0, fill: Ink | None = None) -> "Box":
        return Box(self.x + margin, self.y + down, self.width - 2 * margin, height, fill)


@dataclass(frozen=True)
class Text:
    """One line, centred on `x` with its baseline at `y`."""

    text: str
    x: float
    y: float
    size: float
    font: str
    ink: Ink

    @property
    def width(self) -> float:
        return float(stringWidth(self.text, self.font, self.size))


@dataclass(frozen=True)
class Drawing:
    title: str
    width: float
    height: float
    shapes: list[Box | Text]
    stamp: list[Text]  # see-through, and turned about the middle
    stamp_degrees: float = 50
    stamp_opacity: float = 0.4


def _wrapped(text: str, font: str, size: float, width: float) -> list[str]:
    """Break text into lines between words, and within a word only if it is longer than a line."""
    lines = [""]
    for word in text.split():
        if stringWidth(joined := f"{lines[-1]} {word}".strip(), font, size) <= width:
            lines[-1] = joined
            continue
        lines.append("")
        for letter in word:
            if stringWidth(lines[-1] + letter, font, size) > width:
                lines.append("")
            lines[-1] += letter
    return [line for line in lines if line]


def fit_text(area: Box, size: float, *paragraphs: str, plain_from: int | None = None, ink: Ink = BLACK) -> list[Text]:
    """Centre text in an area, as large as fits with normal spacing (Appendix A, 1.10).

    The paragraphs before `plain_from` are bold.
    """
    styled = [
        (legible(text), BOLD if plain_from is None or index < plain_from else REGULAR)
        for index, text in enumerate(paragraphs)
    ]
    while size >= SMALLEST_MM:
        lines = [(line, font) for text, font in styled for line in _wrapped(text, font, size, area.width)]
        if len(lines) * size * LEADING <= area.height:
            x, first = area.x + area.width / 2, area.y + (area.height - (len(lines) - 1) * size * LEADING) / 2
            return [
                Text(line, x, first + (index * LEADING + HALF_CAPITAL) * size, size, font, ink)
                for index, (line, font) in enumerate(lines)
            ]
        size *= 0.96
    raise FieldsError("{make}, {model}, {variant} and {transmission}: together too long to be read. Shorten them")
