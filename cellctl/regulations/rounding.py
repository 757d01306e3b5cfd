"""Rounding as the regulations do it: decimal, halves up, in one step."""

import math
from decimal import ROUND_HALF_UP, Context, Decimal

# Enough digits for any float.
_CONTEXT = Context(prec=400, rounding=ROUND_HALF_UP)


def round_half_up(value: float, places: int = 0) -> float:
    """Round in decimal with halves up, so that 1.235 gives 1.24 (R154, 6.1.8; Sub-Annex 1, 9.2.2.1)."""
    # Thirteen digits shed the binary noise that would put an exact half just below it.
    decimal = Decimal(f"{value:.13g}")
    # Adding zero turns -0.0 into 0.0.
    return float(decimal.quantize(Decimal(1).scaleb(-places), context=_CONTEXT)) + 0.0


def significant_places(value: float, digits: int) -> int:
    """Return the decimal places that keep so many significant digits."""
    return digits - 1 - math.floor(math.log10(abs(value))) if value else 0
