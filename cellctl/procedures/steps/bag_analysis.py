"""Reading the bags (Sub-Annex 6, 1.2.14.2), with the checks before and after them all (1.2.14.2.10 (b))."""

from collections.abc import Mapping, Sequence

from cellctl.control.clock import now_s
from cellctl.control.run import Run
from cellctl.devices import AnalyserRange, DeviceError, Gas
from cellctl.procedures.steps.bags import find_leak, seal_when_done, send_to_analyser
from cellctl.procedures.steps.bench import Bench, Ranges, Readings
from cellctl.record import facts

HIGHEST_SHARE_OF_RANGE = 0.85
EMPTY_PCT = 1.0


async def analyse_bags(run: Run, bench: Bench, sealed_at_s: Sequence[float]) -> None:
    """Choose the ranges, zero and span them, read every filled pair, and check for drift and leaks.

    `sealed_at_s` has the end of each filled pair's phase, the oldest first.
    """
    seal_when_done(run)
    bench.close_when_done()
    pairs = range(1, len(sealed_at_s) + 1)

    run.step("Finding the analyser ranges for the bags", state="analysing")
    ranges = [_ranges_for(run, await _read_bag(run, bench, "exhaust", pair, bench.widest_ranges)) for pair in pairs]
    await send_to_analyser(run, "tunnel")

    run.step("Zeroing and spanning the ranges for the bags")
    rounds = in_rounds({gas: [of_pair[gas] for of_pair in ranges] for gas in ranges[0]})
    calibrated = [(await bench.calibrate("bags", of_round), of_round) for of_round in rounds]

    for pair, used, sealed_s in zip(pairs, ranges, sealed_at_s, strict=True):
        run.step(f"Reading bag pair {pair}")
        exhaust = await _read_bag(run, bench, "exhaust", pair, used)
        age_s = round(now_s() - sealed_s, 1)
        run.expected.age_bags_from(next(iter(sealed_at_s[pair:]), None))
        air = await _read_bag(run, bench, "air", pair, used)
        ends = {gas: gas_range.end_ppm for gas, gas_range in used.items()}
        run.note(facts.BAGS, facts.BagPair(pair, age_s, exhaust, air, ends))
        run.feed.show(bag_pairs_read=pair)
    await send_to_analyser(run, "tunnel")

    run.step("Rechecking zero and span")
    for checks, of_round in calibrated:
        await bench.recheck(checks, of_round)

    # A leak that opened during the test has thinned the sample, and nothing else would show it.
    run.offer_bag_reading(None)
    run.note(facts.CYCLE_READ, True)
    run.step("Leak-checking the bags")
    if leak := await find_leak(run):
        run.report_finding("bag-leak", "void", leak)


async def _read_bag(run: Run, bench: Bench, kind: str, pair: int, ranges: Ranges) -> Readings:
    """Read the exhaust bag or the air bag of a pair. One that ran empty gives no values."""
    source = f"{kind}_{pair}"
    await send_to_analyser(run, source)
    readings = await bench.read("sample", ranges)
    valves = await run.cell.cvs.next_reading()
    if valves.to_analyser != source:
        raise DeviceError(f"cvs: the valve of {source} closed while the bag was read")
    if valves.bag_fill_pct[pair - 1] < EMPTY_PCT:
        run.report_finding(f"bag-empty-{pair}", "void", f"Bag pair {pair} ran empty before it was read")
        return dict.fromkeys(ranges)
    return readings


def _ranges_for(run: Run, roughly_ppm: Readings) -> Ranges:
    """Choose for each gas the narrowest range that holds the exhaust bag. The air bag is read on the same."""

    def fitting(ranges: Sequence[AnalyserRange], ppm: float | None) -> AnalyserRange:
        fits = (
            candidate for candidate in ranges if ppm is not None and ppm <= HIGHEST_SHARE_OF_RANGE * candidate.end_ppm
        )
        return next(fits, ranges[-1])

    return {gas: fitting(ranges, roughly_ppm[gas]) for gas, ranges in run.cell.analyser.driver.ranges.items()}


def in_rounds(used: Mapping[Gas, Sequence[AnalyserRange]]) -> list[Ranges]:
    """Group the ranges into rounds, so that each comes once, with as many gases at a time as can be."""
    rounds: list[dict[Gas, AnalyserRange]] = []
    for gas, ranges in used.items():
        for index, gas_range in enumerate(dict.fromkeys(ranges)):
            if index == len(rounds):
                rounds.append({})
            rounds[index][gas] = gas_range
    return list(rounds)
