"""DejaVu Sans, which matplotlib ships, so that plots and PDFs need no font of the system's."""

import unicodedata
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib.ft2font import FT2Font

from cellctl.reports.wording import printable

_FOLDER = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
REGULAR, BOLD = _FOLDER / "DejaVuSans.ttf", _FOLDER / "DejaVuSans-Bold.ttf"


@cache
def _glyphs() -> set[int]:
    return set(FT2Font(str(REGULAR)).get_charmap()) & set(FT2Font(str(BOLD)).get_charmap())


def legible(text: str) -> str:
    """Show by its code, such as \\u8eca, what the font lacks or what would come out backwards. Nothing is lost."""
    return "".join(
        character
        if character.isascii()
        or (ord(character) in _glyphs() and unicodedata.bidirectional(character) not in ("R", "AL"))
        else character.encode("unicode_escape").decode()
        for character in unicodedata.normalize("NFC", printable(text))
    )
