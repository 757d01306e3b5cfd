"""Reading which flaws of a test the user allows."""

from collections.abc import Sequence
from typing import cast, get_args

from cellctl.approval.campaign import Flaw
from cellctl.errors import FieldError


def allowed_flaws(names: Sequence[str]) -> frozenset[Flaw]:
    return cast(frozenset[Flaw], flaws_among(names, get_args(Flaw)))


def flaws_among(names: Sequence[str], known: Sequence[str]) -> frozenset[str]:
    """Split the names at their commas, and refuse any that is not known."""
    flaws = frozenset(part.strip() for name in names for part in name.split(","))
    if unknown := flaws - set(known):
        raise FieldError("allow", f"{min(unknown)!r} is not known. Use {', '.join(known)}")
    return flaws
