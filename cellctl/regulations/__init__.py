"""Each edition's limits, constants and paragraph numbers, as data. No I/O."""

from cellctl.errors import InputError
from cellctl.regulations.atct import at_14_c
from cellctl.regulations.house_limits import BRIEF_GAP_S
from cellctl.regulations.r101 import R101, R101_2005
from cellctl.regulations.schema import Edition
from cellctl.regulations.wltp import EU_2017, R154_1A, R154_1B

__all__ = ["BRIEF_GAP_S", "DEFAULT", "EDITIONS", "Edition", "edition"]

EDITIONS: dict[str, Edition] = {text.name: text for text in (R154_1A, R154_1B, EU_2017, R101, R101_2005)}
DEFAULT = "r154-1a"


def edition(name: str, atct: bool = False) -> Edition:
    if name not in EDITIONS:
        raise InputError(f"regulation: {name!r} is not known. Use one of {', '.join(EDITIONS)}")
    return at_14_c(EDITIONS[name]) if atct else EDITIONS[name]
