"""What the ambient temperature correction test, at 14 °C, changes in an edition (Sub-Annex 6a, 3)."""

from dataclasses import replace

from cellctl.errors import InputError
from cellctl.regulations.schema import Edition

REGIONAL_C, REFERENCE_C = 14, 20
# 3.4.1: colder air is denser.
AIR_DRAG_FACTOR = (REFERENCE_C + 273) / (REGIONAL_C + 273)
TRANSFER_S = 600.0  # 3.6.2: from the preconditioning to the soak area
CELL, SOAK = "Sub-Annex 6a, 3.2.1", "Sub-Annex 6a, 3.2.2 and 3.6.3"


def at_14_c(edition: Edition) -> Edition:
    if not edition.has_family_factor:
        raise InputError(f"atct: {edition.name} has no test at 14 °C")
    return replace(
        edition,
        title=f"{edition.title}, at 14 °C",
        paragraphs=replace(edition.paragraphs, start_temperature=CELL, temperature=CELL, humidity=CELL),
        start_temperature_c=(11, 17),
        temperature_c=(9, 19),
        humidity_g_per_kg=(3.0, 8.1),
        soak=replace(edition.soak, hours=(9, 9.25), average_c=(11, 17), engine_c=None, paragraph=SOAK),
        has_family_factor=False,  # it is the test from which that factor comes
        atct=True,
    )
