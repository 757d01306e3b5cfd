"""Each analyser range's span gas: the bench's own value, held against the cylinder in the register."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import date

from cellctl.devices import Analyser, AnalyserRange, Gas
from cellctl.files.register import Entry, SpanGasEntry, span_gases
from cellctl.model.gases import GASES
from cellctl.regulations import house_limits


def range_ends_ppm(driver: Analyser) -> Mapping[Gas, Mapping[int, float]]:
    """Return every range's end by its number, also where the bench stores no span gas for it."""
    stored = {gas: {one.number: one.end_ppm for one in ranges} for gas, ranges in driver.ranges.items()}
    return getattr(driver, "range_ends_ppm", stored)


def cylinder_for(register: Sequence[Entry], gas: Gas, end_ppm: float) -> SpanGasEntry | None:
    cylinders = (entry for entry in span_gases(register) if entry.gas == gas)
    return next((entry for entry in cylinders if math.isclose(entry.range_ppm, end_ppm, rel_tol=1e-3)), None)


def usable_ranges(driver: Analyser, register: Sequence[Entry]) -> dict[Gas, list[AnalyserRange]]:
    """Return the ranges that have a span gas, lowest first. A certificate's value stands over the bench's."""
    usable: dict[Gas, list[AnalyserRange]] = {}
    for gas, ends_ppm in range_ends_ppm(driver).items():
        stored_ppm = {stored.number: stored.span_gas_ppm for stored in driver.ranges.get(gas, ())}
        usable[gas] = []
        for number, end_ppm in sorted(ends_ppm.items(), key=lambda pair: pair[1]):
            cylinder = cylinder_for(register, gas, end_ppm)
            if span_gas_ppm := cylinder.ppm if cylinder else stored_ppm.get(number):
                usable[gas].append(AnalyserRange(number=number, end_ppm=end_ppm, span_gas_ppm=span_gas_ppm))
    return usable


def disagreement(driver: Analyser, register: Sequence[Entry], gas: Gas, number: int) -> str | None:
    """Say how a range's stored span gas differs from its certificate, if it does."""
    stored = next((stored for stored in driver.ranges.get(gas, ()) if stored.number == number), None)
    if stored is None or (cylinder := cylinder_for(register, gas, stored.end_ppm)) is None:
        return None
    if abs(stored.span_gas_ppm / cylinder.ppm - 1) <= house_limits.STORED_SPAN_GAS_PCT / 100:
        return None
    return (
        f"the bench stores {stored.span_gas_ppm:g} ppm as the span gas of the {stored.end_ppm:g} ppm range of "
        f"{GASES[gas].title}, but cylinder {cylinder.cylinder} is certified at {cylinder.ppm:g} ppm"
    )


def faults(driver: Analyser, register: Sequence[Entry]) -> Iterator[str]:
    """Yield whatever keeps the analysers from being spanned to their certificates."""
    ends_ppm = range_ends_ppm(driver)
    for gas, ranges in usable_ranges(driver, register).items():
        if not ranges:
            yield f"{GASES[gas].title} has no range with a span gas, on the bench or in the register"
        yield from filter(None, (disagreement(driver, register, gas, used.number) for used in ranges))
    for entry in span_gases(register):
        if entry.gas in ends_ppm and not any(
            cylinder_for([entry], entry.gas, end_ppm) for end_ppm in ends_ppm[entry.gas].values()
        ):
            yield (
                f"cylinder {entry.cylinder} is registered for a {entry.range_ppm:g} ppm range of "
                f"{GASES[entry.gas].title}, and that channel has none. Are two channels swapped?"
            )


def expired(driver: Analyser, register: Sequence[Entry]) -> list[str]:
    return [
        f"the certificate of cylinder {entry.cylinder} ({GASES[entry.gas].title}) expired on {entry.expires}"
        for entry in span_gases(register)
        if entry.gas in range_ends_ppm(driver) and entry.expires < date.today()
    ]
