"""Reading the bags (Sub-Annex 6, 1.2.14.2), with the checks before and after them all (1.2.14.2.10 (b)).

Trouble holds the test with its bags sealed. With nobody to answer, whatever can be read is read, and only the gas that
is affected is withheld.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress

from cellctl.control.clock import now_s
from cellctl.control.holds import Choice, has_time_to_try_again, hold
from cellctl.control.run import Run
from cellctl.devices import AnalyserRange, DeviceError, Gas
from cellctl.model.evidence import WithheldGas
from cellctl.procedures.steps.bags import find_leak, seal_when_done, send_to_analyser
from cellctl.procedures.steps.bench import Bench, Ranges, Readings
from cellctl.procedures.steps.spanning import Spanning, Troubles, cause_of, in_rounds
from cellctl.record import facts
from cellctl.regulations import house_limits

HIGHEST_SHARE_OF_RANGE = 0.85
EMPTY_PCT = 1.0


class BagAnalysis:
    """One cycle's bags. It knows how far it has come, so that it can go on after a hold or an abort."""

    def __init__(self, run: Run, bench: Bench, sealed_at_s: Sequence[float], without: Iterable[Gas] = ()) -> None:
        """`sealed_at_s` has the end of each filled pair's phase, the oldest first."""
        self._run, self._bench, self._spanning = run, bench, Spanning(run, bench, "bags")
        self._sealed_at_s = dict(enumerate(sealed_at_s, 1))
        self._without = set(without)
        self._ranges: dict[int, dict[Gas, AnalyserRange]] = {}  # for each pair, less the gases that are withheld
        self._unread = list(self._sealed_at_s)
        self._tried_again: set[tuple[str, Gas, int]] = set()
        self._is_rechecked = False

    async def go_on(self) -> None:
        """Choose the ranges, zero and span them, read every pair, and check for drift and leaks."""
        run = self._run
        seal_when_done(run)
        self._bench.close_when_done()
        while not self._is_rechecked:
            try:
                await self._take_next_step()
            except DeviceError as error:
                with suppress(DeviceError):
                    await send_to_analyser(run, "tunnel")  # so that no bag drains while the test is held
                if (await hold(run, str(error), ["read-again"], unattended="abandon")).choice == "abandon":
                    raise
        # A leak that opened during the test has thinned the sample, and nothing else would show it.
        run.step("Leak-checking the bags", state="analysing")
        if leak := await find_leak(run):
            run.report_finding("bag-leak", "void", leak)

    async def _take_next_step(self) -> None:
        if len(self._ranges) < len(self._sealed_at_s):
            await self._choose_ranges()
        elif rounds := self._ranges_to_span():
            await self._span(rounds[0])
        elif self._unread:
            await self._read_pair(self._unread[0])
        else:
            await self._recheck()

    async def _choose_ranges(self) -> None:
        """Choose for each gas the narrowest range that holds the exhaust bag. The air bag is read on the same."""
        self._run.step("Finding the analyser ranges for the bags", state="analysing")
        widest = {gas: one for gas, one in self._bench.widest_ranges.items() if gas not in self._without}
        for pair in sorted(self._sealed_at_s.keys() - self._ranges.keys()):
            roughly_ppm = await self._read_bag("exhaust", pair, widest) or dict.fromkeys(widest)
            self._ranges[pair] = {gas: _fitting(self._bench.ranges[gas], roughly_ppm[gas]) for gas in widest}

    def _ranges_to_span(self) -> list[Ranges]:
        waiting: dict[Gas, list[AnalyserRange]] = {}
        for pair in self._unread:
            for gas, gas_range in self._ranges[pair].items():
                if not self._spanning.has(gas, gas_range):
                    waiting.setdefault(gas, []).append(gas_range)
        return in_rounds(waiting)

    async def _span(self, ranges: Ranges) -> None:
        await send_to_analyser(self._run, "tunnel")
        self._run.step("Zeroing and spanning the ranges for the bags", state="analysing")
        if troubles := await self._spanning.span(ranges):
            await self._settle(troubles, ranges, "span-again", self._unread)

    async def _read_pair(self, pair: int) -> None:
        run, ranges = self._run, dict(self._ranges[pair])
        run.step(f"Reading bag pair {pair}", state="analysing")
        exhaust = await self._read_bag("exhaust", pair, ranges)
        troubles = self._troubles(exhaust, ranges, f"the exhaust bag of pair {pair}")
        age_s = round(now_s() - self._sealed_at_s[pair], 1)
        air = await self._read_bag("air", pair, ranges)
        troubles = self._troubles(air, ranges, f"the air bag of pair {pair}") | troubles
        nothing: Readings = dict.fromkeys(ranges)
        ends_ppm = {gas: gas_range.end_ppm for gas, gas_range in ranges.items()}
        run.note(facts.BAGS, facts.BagPair(pair, age_s, exhaust or nothing, air or nothing, ends_ppm))
        if troubles and await self._settle(troubles, ranges, "read-again", [pair]) != "without-gas":
            return
        self._unread.remove(pair)
        run.expected.age_bags_from(self._sealed_at_s[self._unread[0]] if self._unread else None)
        run.feed.show(bag_pairs_read=pair)

    def _troubles(self, readings: Readings | None, ranges: Ranges, bag: str) -> Troubles:
        unread = [gas for gas, ppm in (readings or {}).items() if ppm is None]
        return {gas: self._bench.why_unread(gas, ranges[gas], bag) for gas in unread}

    async def _read_bag(self, kind: str, pair: int, ranges: Ranges) -> Readings | None:
        """Read the exhaust bag or the air bag of a pair. None if it ran empty."""
        run, source = self._run, f"{kind}_{pair}"
        await send_to_analyser(run, source)
        readings = await self._bench.read("sample", ranges)
        valves = await run.cell.cvs.next_reading()
        if valves.to_analyser != source:
            raise DeviceError(f"cvs: the valve of the {kind} bag of pair {pair} closed while the bag was read")
        if valves.bag_fill_pct[pair - 1] < EMPTY_PCT:
            run.report_finding(f"bag-empty-{pair}", "void", f"Bag pair {pair} ran empty before it was read")
            return None
        return readings

    async def _settle(self, troubles: Troubles, ranges: Ranges, again: Choice, pairs: Sequence[int]) -> Choice:
        """Hold the test, and carry out the choice for each of these pairs that uses a range in trouble.

        With nobody to answer, a range is tried once more, then the next wider one, and then the gas is withheld.
        That comes at once if the bags cannot wait.
        """
        await send_to_analyser(self._run, "tunnel")
        wider = {gas: other for gas in troubles if (other := self._wider(gas, ranges[gas]))}
        tries = {(again, gas, ranges[gas].number) for gas in troubles}
        unattended: Choice = again if tries - self._tried_again else "change-range" if wider else "without-gas"
        if not has_time_to_try_again(self._run):
            unattended = "without-gas"
        self._tried_again |= tries
        choices: list[Choice] = [again, "change-range", "without-gas"] if wider else [again, "without-gas"]
        choice: Choice = (await hold(self._run, cause_of(troubles), choices, unattended)).choice
        if choice == "span-again":
            await self._bench.read_span_gases_again()
        for gas, trouble in troubles.items():
            for pair in pairs:
                if (used := self._ranges[pair].get(gas)) is None or used.number != ranges[gas].number:
                    continue
                if choice == "change-range" and gas in wider:
                    self._ranges[pair][gas] = wider[gas]
                elif choice == "without-gas":
                    del self._ranges[pair][gas]
                    self._run.note(facts.GAS_WITHHELD, WithheldGas(gas=gas, cause=trouble, pair=pair))
        return choice

    def _wider(self, gas: Gas, gas_range: AnalyserRange) -> AnalyserRange | None:
        return next((other for other in self._bench.ranges[gas] if other.end_ppm > gas_range.end_ppm), None)

    async def _recheck(self) -> None:
        """Check the drift. To mend it, every range is spanned and every bag read again, while the bags keep.

        That takes a person: spanning again would teach the analyser a bottle that has gone wrong.
        """
        run = self._run
        self._spanning.keep_only({(gas, one.number) for ranges in self._ranges.values() for gas, one in ranges.items()})
        await send_to_analyser(run, "tunnel")
        run.step("Rechecking zero and span", state="analysing")
        if troubles := await self._spanning.recheck():
            run.expected.age_bags_from(self._sealed_at_s[1])
            if (await hold(run, cause_of(troubles), ["span-again", "go-on"], unattended="go-on")).choice != "go-on":
                await self._bench.read_span_gases_again()
                self._spanning.forget()
                self._unread = list(self._sealed_at_s)
                return
            run.expected.age_bags_from(None)
        if runaway := self._spanning.runaway_drift:
            run.report_finding("drift-rate", "void", runaway, house_limits.PARAGRAPH)
        self._is_rechecked = True
        run.offer_bag_reading(None)
        run.note(facts.CYCLE_READ, True)


def _fitting(ranges: Sequence[AnalyserRange], ppm: float | None) -> AnalyserRange:
    fits = (candidate for candidate in ranges if ppm is not None and ppm <= HIGHEST_SHARE_OF_RANGE * candidate.end_ppm)
    return next(fits, ranges[-1])
