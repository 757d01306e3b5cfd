"""A hybrid's correction coefficients from a set of its tests, as its family of regulations fits them."""

from collections.abc import Callable, Mapping

from cellctl import regulations
from cellctl.model.handoff import Handoff
from cellctl.regulations.families import NEDC, WLTP, Family
from cellctl.results.r101.part_coefficients import PartsFit, fit_parts
from cellctl.results.wltp.coefficient import Fit, fit

FITS: dict[Family, Callable[[Mapping[str, Handoff]], Fit | PartsFit]] = {WLTP: fit, NEDC: fit_parts}


def fit_coefficients(tests: Mapping[str, Handoff]) -> Fit | PartsFit:
    """Fit the coefficients to the tests, which are given by the names under which errors should cite them."""
    first = next(iter(tests.values()))
    return FITS[regulations.edition(first.regulation).family](tests)
