"""What a report says, apart from how it looks. `html` and `pdf` render it. All text is plain, never markup."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from cellctl.reports.wording import Grid, ShownFigure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Tone = Literal["good", "bad", "doubt", "muted", "strong"]
DISCLAIMER = "Written by cellctl. This report is not a certificate or a type approval."


@dataclass(frozen=True)
class Cell:
    """Text in a table, with a tone, or with a smaller line below it."""

    text: str
    tone: Tone | None = None
    detail: str = ""


@dataclass(frozen=True)
class Column:
    label: str
    unit: str = ""
    numeric: bool = True


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    rows: Sequence[Sequence[str | Cell]]
    total: bool = False  # the last row is one

    @classmethod
    def of(cls, grid: Grid | None, corner: str = "Phase", total: bool = False) -> "Table | None":
        if grid is None or not grid.columns:
            return None
        columns = [Column(corner, numeric=False), *(Column(quantity.label, quantity.unit) for quantity in grid.columns)]
        return cls(columns, grid.rows, total)

    @classmethod
    def of_text(cls, labels: Sequence[str], rows: Sequence[Sequence[str | Cell]]) -> "Table":
        return cls([Column(label, numeric=False) for label in labels], rows)

    @property
    def cells(self) -> list[list[Cell]]:
        tones: list[Tone | None] = [None] * len(self.rows)
        if self.total and tones:
            tones[-1] = "strong"
        return [
            [cell if isinstance(cell, Cell) else Cell(cell, tone) for cell in row]
            for row, tone in zip(self.rows, tones, strict=True)
        ]

    def __bool__(self) -> bool:
        return bool(self.rows)


@dataclass(frozen=True)
class Tiles:
    """Figures side by side."""

    figures: Sequence[ShownFigure]
    large: bool = False

    def __bool__(self) -> bool:
        return bool(self.figures)


@dataclass(frozen=True)
class Pairs:
    """Labels and their texts. A label without a text is left out."""

    given: Mapping[str, str | None]

    @property
    def rows(self) -> list[tuple[str, str]]:
        return [(label, text) for label, text in self.given.items() if text]

    def __bool__(self) -> bool:
        return bool(self.rows)


@dataclass(frozen=True)
class Note:
    text: str
    muted: bool = True
    alarming: bool = False

    @property
    def tone(self) -> Tone | None:
        return "bad" if self.alarming else "muted" if self.muted else None


@dataclass(frozen=True)
class Bullets:
    lines: Sequence[str]

    def __bool__(self) -> bool:
        return bool(self.lines)


@dataclass(frozen=True)
class Plot:
    """Drawn only when it is rendered, on a canvas 9 inches wide. Draw users' text with `parse_math=False`."""

    description: str  # for those who cannot see it
    height_in: float
    draw: Callable[["Figure"], None]


Block = Table | Tiles | Pairs | Note | Bullets | Plot


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it. Empty blocks are left out, and so is a section that has no others."""

    title: str
    given: Sequence[Block | None]
    remark: str = ""

    @property
    def blocks(self) -> list[Block]:
        return [block for block in self.given if block]


@dataclass(frozen=True)
class Banner:
    verdict: str
    tone: Literal["good", "bad", "doubt"]
    qualifiers: Sequence[str] = ()  # "simulated" and the like
    meaning: str = ""
    reasons: Sequence[tuple[Cell, str]] = ()

    @property
    def standing(self) -> str:
        """Return the verdict and its qualifiers, for each printed page, which may be read without the first."""
        return ", ".join([self.verdict, *self.qualifiers])


@dataclass(frozen=True)
class Document:
    kind: str  # above the title
    title: str
    subtitle: str
    banner: Banner
    given: Sequence[Section | None]
    name: str = ""  # of the run or campaign; with `digest`, on each page of a PDF
    digest: str = ""

    @property
    def sections(self) -> list[Section]:
        return [section for section in self.given if section and section.blocks]
