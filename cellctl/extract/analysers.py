"""What a record holds of how the analysers were found, and of the gases that are withheld."""

from cellctl.model.evidence import AsFound
from cellctl.model.stored import from_stored
from cellctl.record import facts
from cellctl.record.reader import Record


def as_found(record: Record) -> list[AsFound]:
    return record.facts(facts.AS_FOUND) or _from_bare_readings(record)


def _from_bare_readings(record: Record) -> list[AsFound]:
    """Pair the readings that release 0.1.0 noted before adjusting with the ranges of the checks that follow them."""
    found: list[AsFound] = []
    first: dict[str, facts.Readings] = {}
    judged = False
    for row in record.fact_rows:
        if row.name == facts.BEFORE_ADJUSTING.name:
            if judged:
                first, judged = {}, False
            reading = from_stored(facts.BeforeAdjusting, row.value)
            first.setdefault(reading.gas_input, reading.ppm)  # a second try reads what the first has adjusted
        elif row.name == facts.ANALYSER_CHECK.name and first.keys() == {"zero", "span"}:
            check, judged = from_stored(facts.ANALYSER_CHECK.type, row.value), True
            if check.zero_after_ppm is None and check.span_after_ppm is None and check.gas in first["zero"]:
                keys = check.model_dump(include={"use", "gas", "range_ppm", "span_gas_ppm"})
                readings = {f"{point}_ppm": first[point].get(check.gas) for point in ("zero", "span")}
                found.append(AsFound.model_validate(keys | readings))
    return found


def withheld_gases(record: Record, cycle: int, pair: int) -> set[str]:
    """Return the gases whose readings of one bag pair do not count."""
    return {withheld.gas for withheld in record.facts(facts.GAS_WITHHELD, cycle) if withheld.pair in (None, pair)}
