"""Fitting a hybrid's correction coefficient."""

from collections.abc import Sequence
from pathlib import Path

from cellctl.app.sources import read_handoff
from cellctl.errors import InputError
from cellctl.results.correction import fit_coefficients
from cellctl.results.r101.part_coefficients import PartsFit
from cellctl.results.wltp.coefficient import Fit


def fit_coefficient(sources: Sequence[Path], regulation: str | None = None) -> Fit | PartsFit:
    """Fit K_CO2 or K_fuel to one vehicle's charge-sustaining tests, as the first test's edition asks."""
    if twice := [source for source in sources if sources.count(source) > 1]:
        raise InputError(f"{twice[0]}: it is named twice. Give each test once")
    tests = {str(source): read_handoff(source, regulation) for source in sources}
    return fit_coefficients(tests)
