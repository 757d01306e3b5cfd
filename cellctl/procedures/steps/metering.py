"""Measuring what one cycle burns: by bags, or for a fuel cell as hydrogen."""

import asyncio
from typing import Protocol

from cellctl.control.clock import now_s, together
from cellctl.control.holds import hold
from cellctl.control.run import Run
from cellctl.cycles.cycle import SAMPLE_RATE_HZ
from cellctl.devices import DeviceError, Gas
from cellctl.files.cell import required_device
from cellctl.procedures.steps.bag_analysis import BagAnalysis
from cellctl.procedures.steps.bags import prepare_bags, send_to_analyser, switch_bags
from cellctl.procedures.steps.bench import Bench
from cellctl.procedures.steps.driving import drive_phase
from cellctl.procedures.steps.hydrogen import HydrogenMetering
from cellctl.procedures.steps.particles import Filter, prepare_counter
from cellctl.procedures.steps.spanning import Spanning, cause_of
from cellctl.record import facts
from cellctl.record.reader import Record
from cellctl.regulations import house_limits


class Metering(Protocol):
    """The steps that measure the fuel of one cycle: before it, while it is driven, and after it."""

    async def prepare(self) -> None: ...

    async def drive(self) -> None: ...

    async def read(self, ends_the_test: bool = False) -> None:
        """Read the cycle. If that ends the test, the operator may go on with it after an abort."""

    async def read_after_restart(self, earlier: Record) -> None:
        """Read the last cycle of an interrupted run."""


def metering(run: Run) -> Metering:
    return BagMetering(run) if run.job.measures_emissions else HydrogenMetering(run)


class BagMetering:
    """Measures a cycle's exhaust with the bags, the analysers, the PM filter and the particle counter."""

    def __init__(self, run: Run) -> None:
        self._run, self._bench, self._filter = run, Bench(run), Filter(run)
        self._continuous = Spanning(run, self._bench, "continuous")
        self._without: set[Gas] = set()  # the gases that this cycle does without
        self._analysis: BagAnalysis | None = None
        self._sealed_at_s: list[float] = []
        self._end_s = 0.0

    async def prepare(self) -> None:
        """Prepare the filter, the bags, the analysers and the particle counter (Sub-Annex 6, 1.2.9 to 1.2.11)."""
        self._filter.prepare()
        await together(self._prepare_gases(), prepare_counter(self._run))

    async def _prepare_gases(self) -> None:
        run, bench = self._run, self._bench
        run.step("Purging, evacuating and leak-checking the bags", bag_pairs_read=0)
        await prepare_bags(run)
        run.step("Zeroing and spanning the analysers")
        bench.close_when_done()
        self._continuous.forget()
        spanned = await self._continuous.span_or_refuse(bench.continuous_ranges, may_do_without=True)
        self._without = bench.continuous_ranges.keys() - spanned.keys()
        await send_to_analyser(run, "tunnel")
        await bench.select("sample", bench.continuous_ranges)
        await bench.flush()

    async def drive(self) -> None:
        """Drive the cycle, filling one pair of bags for each phase (1.2.12)."""
        run, sealed_at_s = self._run, list[float]()
        assert run.cycle
        self._analysis = None

        async def read_what_there_is() -> None:
            so_far_s = [min(moment_s, now_s()) for moment_s in sealed_at_s]
            await (self._analysis or BagAnalysis(run, self._bench, so_far_s, self._without)).go_on()

        run.offer_bag_reading(read_what_there_is)
        self._filter.switch(True)
        for pair, phase in enumerate(run.cycle.phases, 1):
            sealed_at_s.append(run.moment_s(phase.end_s))
            run.expected.age_bags_from(sealed_at_s[0])
            await switch_bags(run, pair, phase.start_s, phase.end_s - phase.start_s)
            await drive_phase(run, phase)
            if run.broke_off:
                break
        self._filter.switch(False)
        self._end_s = min(run.time_s or 0, run.cycle.duration_s)
        self._sealed_at_s = [min(moment_s, run.moment_s(self._end_s)) for moment_s in sealed_at_s]

    async def read(self, ends_the_test: bool = False) -> None:
        """Seal the last pair, and read them all."""
        await switch_bags(self._run, 0, self._end_s)
        if self._bench.integrates_thc:  # the cycle's last gas is still on its way to the heated FID
            await asyncio.sleep(required_device(self._run.cell.file.analyser).heated_fid_delay_s)
        if ends_the_test:
            self._run.offer_going_on(self._analyse)
        await self._analyse()

    async def read_after_restart(self, earlier: Record) -> None:
        last, run = earlier.cycles[-1], self._run
        checks = earlier.facts(facts.ANALYSER_CHECK, last.number)
        latest = {check.gas: check for check in checks if check.use == "continuous"}.values()
        self._continuous.take_over([check for check in latest if check.zero_after_ppm is None])
        withheld = earlier.facts(facts.GAS_WITHHELD, last.number)
        self._without = {one.gas for one in withheld if one.pair is None}
        ticks = (last.start_tick + phase.end_s * SAMPLE_RATE_HZ for phase in last.cycle.phases)
        self._sealed_at_s = [run.cell.deadline_s(tick) for tick in ticks]
        await self._analyse()

    async def _analyse(self) -> None:
        """Check the continuous analysers' drift, and read the bags (1.2.14), from wherever that stands."""
        self._bench.close_when_done()
        while not self._continuous.is_empty:
            try:
                await self._recheck_continuous()
            except DeviceError as error:
                if (await hold(self._run, str(error), ["read-again"], unattended="abandon")).choice == "abandon":
                    raise
        if self._analysis is None:
            self._analysis = BagAnalysis(self._run, self._bench, self._sealed_at_s, self._without)
        await self._analysis.go_on()

    async def _recheck_continuous(self) -> None:
        """Check their drift over the drive (1.2.14.1.1). That is past mending, but a missing reading is not."""
        run = self._run
        run.step("Checking the continuous analysers' drift", state="analysing", phase=None)
        troubles = await self._continuous.recheck()
        if unread := {gas: troubles[gas] for gas in self._continuous.unread_at_recheck}:
            decision = await hold(run, cause_of(unread), ["read-again", "go-on"], unattended="go-on")
            if decision.choice == "read-again":
                return
        for gas in troubles.keys() - unread.keys():
            run.show_void(troubles[gas])
        if runaway := self._continuous.runaway_drift:
            run.report_finding("drift-rate", "void", runaway, house_limits.PARAGRAPH)
        self._continuous.forget()
