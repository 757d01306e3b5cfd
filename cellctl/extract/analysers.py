"""What a record holds of how the analysers were found, and of the gases that are withheld."""

from typing import Any

from cellctl.cycles.applicable import compression_ignition
from cellctl.model.evidence import AnalyserCheck, AsFound, WithheldGas
from cellctl.model.gases import CO2, THC
from cellctl.model.stored import from_stored
from cellctl.record import facts
from cellctl.record.reader import Record
from cellctl.release import FIRST, release_in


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


def standing_bags(record: Record, cycle: int | None = None) -> dict[int, facts.BagPair]:
    """Return the last reading of each bag pair, which is the one that counts."""
    return {bags.pair: bags for bags in record.facts(facts.BAGS, cycle)}


def standing_checks(record: Record) -> list[AnalyserCheck]:
    """Return the last zero and span of each range, bar those of ranges that a hold has left without a reading."""
    # A calibration is noted when it is made, and again with its recheck. Bags are read again after a restart.
    checks = {
        (cycle, check.use, check.gas, check.range_ppm): check
        for cycle, check in record.facts_with_cycles(facts.ANALYSER_CHECK)
    }
    mended = {cycle for cycle, _ in record.facts_with_cycles(facts.HOLD) if record.first(facts.CYCLE_READ, cycle)}
    used = {
        (cycle, "bags", gas, range_ppm)
        for cycle in mended
        for pair, bags in standing_bags(record, cycle).items()
        for gas, range_ppm in bags.range_ppm.items()
        if gas not in withheld_gases(record, cycle, pair)
    }
    return [check for key, check in checks.items() if check.use != "bags" or key[0] not in mended or key in used]


def all_withheld(record: Record, cycles: list[dict[str, Any]]) -> list[WithheldGas]:
    """Return the gases that a hold withheld, and a diesel's THC if the heated FID gave no mean for a phase."""
    withheld, start = record.facts(facts.GAS_WITHHELD), record.start
    # The first release withheld no gas, and the results that it stored stand.
    if release_in(start.software) == release_in(FIRST) or any(one.gas == THC.name for one in withheld):
        return withheld
    bags = (phase["exhaust_bag"] for cycle in cycles for phase in cycle["phases"] if phase["exhaust_bag"])
    lacks_thc = any(bag[THC.bag_key] is None and bag[CO2.bag_key] is not None for bag in bags)
    if lacks_thc and compression_ignition(start.tested_vehicle, start.edition):
        cause = "The heated FID was over its range, in error or silent during the drive"
        return [*withheld, WithheldGas(gas=THC.name, cause=cause)]
    return withheld
