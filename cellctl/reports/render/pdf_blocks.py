"""A document's blocks, as ReportLab lays them out."""

import io
from collections.abc import Sequence
from functools import cache
from typing import Any, Literal
from xml.sax.saxutils import escape

from reportlab import platypus
from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase.pdfmetrics import registerFont, stringWidth
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Flowable, Paragraph

from cellctl.reports.render import fonts
from cellctl.reports.render.document import Banner, Block, Bullets, Cell, Note, Pairs, Plot, Table, Tiles, Tone
from cellctl.reports.render.plots import new_figure

MARGIN = 16 * mm
WIDTH = A4[0] - 2 * MARGIN
REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"
INK, MUTED, RULE = "#1c2530", "#5a6572", "#d9dee4"
COLOURS = {"good": "#1a6b3a", "bad": "#b3261c", "doubt": "#8a5a00", "muted": MUTED, "strong": INK}
TINTS = {"good": "#eff7f1", "bad": "#fcf0ef", "doubt": "#fdf7e9"}
SIZE, TABLE_SIZE, PADDING = 8.5, 7.5, 3
PLOT_DPI = 220

registerFont(TTFont(REGULAR, str(fonts.REGULAR)))
registerFont(TTFont(BOLD, str(fonts.BOLD)))


def span(text: str, size: float = SIZE, colour: str = INK, bold: bool = False) -> str:
    """Escape and style a text. This is the only way for text into ReportLab's markup."""
    return (
        f'<font name="{BOLD if bold else REGULAR}" size="{size}" color="{colour}">{escape(fonts.legible(text))}</font>'
    )


@cache
def style(size: float = SIZE, right: bool = False, space: float = 0) -> ParagraphStyle:
    side: Literal[0, 2] = TA_RIGHT if right else TA_LEFT
    return ParagraphStyle("", fontName=REGULAR, fontSize=size, leading=size * 1.3, alignment=side, spaceBefore=space)


def flowables(block: Block) -> list[Flowable]:
    match block:
        case Table():
            return [_table(block)]
        case Tiles():
            return [_tiles(block)]
        case Pairs():
            rows = [[_cell(Cell(label, "muted")), _cell(Cell(text))] for label, text in block.rows]
            return [_grid(rows, [0.24 * WIDTH, 0.76 * WIDTH], [("LINEBELOW", (0, 0), (-1, -1), 0.4, RULE)])]
        case Note():
            return [Paragraph(_toned(block.text, block.tone, TABLE_SIZE), style(TABLE_SIZE, space=4))]
        case Bullets():
            bulleted = ParagraphStyle("", style(TABLE_SIZE, space=3), leftIndent=10, bulletFontName=REGULAR)
            return [Paragraph(span(line, TABLE_SIZE), bulleted, bulletText="•") for line in block.lines]
        case Plot():
            return [_picture(block)]


def banner(given: Banner) -> Flowable:
    colour = COLOURS[given.tone]
    words = [span(given.verdict.capitalize(), 16, colour, True), *(span(q, 11, bold=True) for q in given.qualifiers)]
    rows: list[list[Any]] = [
        [Paragraph(span("  ·  ", 11, MUTED).join(words), style(16)), ""],
        [Paragraph(span(given.meaning), style()), ""],
        *([_cell(status), _cell(Cell(text))] for status, text in given.reasons),
    ]
    looks = [
        *(("SPAN", (0, row), (1, row)) for row in (0, 1)),
        ("BACKGROUND", (0, 0), (-1, -1), TINTS[given.tone]),
        ("LINEBEFORE", (0, 0), (0, -1), 3, colour),
        ("LEFTPADDING", (0, 0), (0, -1), 10),
        ("TOPPADDING", (0, 0), (-1, 0), 6),
        ("BOTTOMPADDING", (0, -1), (-1, -1), 6),
    ]
    return _grid(rows, [80, WIDTH - 80], looks)


def _grid(rows: list[list[Any]], widths: Sequence[float], looks: Sequence[Any], heads: int = 0) -> Flowable:
    common = [
        ("FONTNAME", (0, 0), (-1, -1), REGULAR),
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        *((f"{side}PADDING", (0, 0), (-1, -1), PADDING) for side in ("LEFT", "RIGHT")),
        *((f"{side}PADDING", (0, 0), (-1, -1), 2) for side in ("TOP", "BOTTOM")),
    ]
    table = platypus.LongTable(rows, list(widths), style=[*common, *looks], repeatRows=heads, spaceBefore=3)
    # Only a row that is taller than most of a page is cut in two.
    table.wrap(WIDTH, A4[1] * 1e4)
    table.splitInRow = int(max(table._rowHeights) > A4[1] / 2)  # type: ignore[attr-defined]
    return table


def _toned(text: str, tone: Tone | None, size: float) -> str:
    return span(text, size, COLOURS[tone or "strong"], tone not in (None, "muted"))


def _cell(cell: Cell, right: bool = False, size: float = TABLE_SIZE) -> Paragraph:
    text = _toned(cell.text, cell.tone, size)
    return Paragraph(text + (f"<br/>{span(cell.detail, size - 0.5, MUTED)}" if cell.detail else ""), style(size, right))


def _table(table: Table) -> Flowable:
    rows = [[Cell(column.label, "strong", column.unit) for column in table.columns], *table.cells]
    columns = list(zip(*rows, strict=True))
    least = [max(_least(cell) for cell in column) for column in columns]
    most = [max(_width(cell, text) for cell in column for text in (cell.text, cell.detail)) for column in columns]
    # A table of many columns gets smaller type, rather than figures that break.
    gaps = (2 * PADDING + 0.5) * len(columns)
    scale = min(1.0, (WIDTH - gaps) / max(sum(least), 1))
    widths = _shared(WIDTH - gaps, [width * scale for width in least], [width * scale for width in most])
    shown = [
        [_cell(cell, column.numeric, TABLE_SIZE * scale) for cell, column in zip(row, table.columns, strict=True)]
        for row in rows
    ]
    looks = [("LINEBELOW", (0, 0), (-1, -1), 0.4, RULE)]
    return _grid(shown, [width + gaps / len(columns) for width in widths], looks, heads=1)


def _width(cell: Cell, text: str) -> float:
    bold = text in cell.text and cell.tone not in (None, "muted")
    return float(stringWidth(fonts.legible(text), BOLD if bold else REGULAR, TABLE_SIZE))


def _least(cell: Cell) -> float:
    """Return the width of a cell's longest word, or of the whole of a short text. An endless word is broken."""
    words = [*([cell.text] if len(cell.text) <= 12 else cell.text.split()), *cell.detail.split()]
    return min(max((_width(cell, word) for word in words), default=0), WIDTH / 4)


def _shared(room: float, least: list[float], most: list[float]) -> list[float]:
    if sum(most) <= room:
        return [width + (room - sum(most)) / len(most) for width in most]
    wishes = [min(high - low, WIDTH / 2) + 1e-6 for low, high in zip(least, most, strict=True)]
    return [low + (room - sum(least)) * wish / sum(wishes) for low, wish in zip(least, wishes, strict=True)]


def _tiles(tiles: Tiles) -> Flowable:
    size, across = (14, 4) if tiles.large else (10, 6 if len(tiles.figures) == 6 else 5)
    cells: list[Any] = [
        [
            Paragraph(span(figure.label, TABLE_SIZE, MUTED), style(TABLE_SIZE)),
            Paragraph(f"{span(figure.value, size, bold=True)} {span(figure.unit, TABLE_SIZE, MUTED)}", style(size)),
        ]
        for figure in tiles.figures
    ]
    cells += [""] * (-len(cells) % across)
    return _grid([cells[at : at + across] for at in range(0, len(cells), across)], [WIDTH / across] * across, [])


def _picture(plot: Plot) -> Flowable:
    data = io.BytesIO()
    with new_figure(plot.height_in) as figure:
        plot.draw(figure)
        figure.savefig(data, format="png", dpi=PLOT_DPI, pil_kwargs={"compress_level": 1})
        height = WIDTH * plot.height_in / figure.get_figwidth()
    data.seek(0)
    return platypus.Image(data, WIDTH, height)
