"""Zeroing and spanning the analysers, and checking their drift (Sub-Annex 6, 1.2.9.1.8 and 1.2.14).

Each range is judged as found, before anything is adjusted. One that is too far off is never adjusted, since that would
teach the analyser a wrong bottle, and hide it from every later test.
"""

from collections.abc import Mapping
from typing import Literal

from cellctl.control import span_gases
from cellctl.control.clock import now_s
from cellctl.control.holds import Choice, hold
from cellctl.control.run import Run
from cellctl.devices import AnalyserRange, Gas
from cellctl.errors import NotReadyError
from cellctl.files.analyser_history import bench_name, usual_pct
from cellctl.files.cell import required_device
from cellctl.model.evidence import AnalyserCheck, AsFound, WithheldGas
from cellctl.model.gases import CO2, GASES
from cellctl.procedures.steps.bench import Bench, Ranges, Readings, sentence
from cellctl.record import facts
from cellctl.regulations import house_limits
from cellctl.results.checks.analysers import beyond_its_limit, unlike_its_past
from cellctl.results.checks.gases import drifts_pct

Use = Literal["continuous", "bags"]
Troubles = dict[Gas, str]  # each is a sentence that names its gas
ATTEMPTS = 3


class Spanning:
    """The ranges that have been zeroed and spanned for one use, until their drift is checked."""

    def __init__(self, run: Run, bench: Bench, use: Use) -> None:
        self._run, self._bench, self._use = run, bench, use
        self._settings = required_device(run.cell.file.analyser)
        self._checks: dict[tuple[Gas, int], AnalyserCheck] = {}
        self._spanned_at_s: dict[tuple[Gas, int], float] = {}
        self.runaway_drift: str | None = None  # of the last recheck

    def has(self, gas: Gas, gas_range: AnalyserRange) -> bool:
        return (gas, gas_range.number) in self._checks

    def take_over(self, checks: list[AnalyserCheck]) -> None:
        """Count on the spans that an interrupted run made."""
        for check in checks:
            for gas_range in self._bench.ranges.get(check.gas, ()):
                if gas_range.end_ppm == check.range_ppm:
                    self._checks[check.gas, gas_range.number] = check

    def forget(self) -> None:
        self._checks.clear()

    def keep_only(self, used: set[tuple[Gas, int]]) -> None:
        """Forget each range but these, given by gas and number."""
        self._checks = {key: check for key, check in self._checks.items() if key in used}

    @property
    def unread_at_recheck(self) -> set[Gas]:
        return {check.gas for check in self._checks.values() if None in (check.zero_after_ppm, check.span_after_ppm)}

    @property
    def is_empty(self) -> bool:
        return not self._checks

    async def span_or_refuse(self, ranges: Ranges, may_do_without: bool = False) -> Ranges:
        """Span these ranges while nothing is at stake yet, and return those that hold.

        Trouble holds the run for whoever attends it. With nobody there the run ends, and a vehicle keeps its soak.
        """
        waiting = dict(ranges)
        while troubles := await self.span(waiting, if_unusual="abandon"):
            cause = cause_of(troubles)
            choices: list[Choice] = ["span-again", "without-gas"] if may_do_without else ["span-again"]
            choice = (await hold(self._run, cause, choices, unattended="abandon")).choice
            if choice == "abandon":
                raise NotReadyError(cause)
            if choice == "without-gas":
                for gas, trouble in troubles.items():
                    self._run.note(facts.GAS_WITHHELD, WithheldGas(gas=gas, cause=trouble))
                break
            await self._bench.read_span_gases_again()
            waiting = {gas: ranges[gas] for gas in troubles}
        return {gas: gas_range for gas, gas_range in ranges.items() if self.has(gas, gas_range)}

    async def span(self, wanted: Ranges, if_unusual: Choice = "go-on") -> Troubles:
        """Zero, span, and zero again (1.2.14.2.2 to 1.2.14.2.4). Return what is wrong with the gases that failed.

        A range that is unlike its past holds the run. `if_unusual` is the choice when nobody answers.
        """
        bench = self._bench
        troubles = {gas: problem for gas, gas_range in wanted.items() if (problem := bench.unusable(gas, gas_range))}
        ranges = {gas: bench.as_it_stands(gas, one) for gas, one in wanted.items() if gas not in troubles}
        if ranges:
            troubles |= await self._judge_as_found(ranges, if_unusual)
        waiting = {gas: gas_range for gas, gas_range in ranges.items() if gas not in troubles}
        refusals: Troubles = {}
        for _ in range(ATTEMPTS):
            if waiting:
                refusals = await self._adjust(waiting)
                waiting = {gas: gas_range for gas, gas_range in waiting.items() if not self.has(gas, gas_range)}
        for gas, gas_range in waiting.items():
            unsteady = f"The {gas_range.end_ppm:g} ppm range of {GASES[gas].title} does not hold its zero and span"
            troubles[gas] = bench.reported_error(gas) or refusals.get(gas) or unsteady
        return troubles

    async def _judge_as_found(self, ranges: Ranges, otherwise: Choice) -> Troubles:
        """Read the span gas and then the zero gas, adjusting nothing, and note how each range was found."""
        span, zero = await self._read_unadjusted("span", ranges), await self._read_unadjusted("zero", ranges)
        found = {gas: self._as_found(gas, ranges[gas], zero[gas], span[gas]) for gas in ranges}
        troubles: Troubles = {}
        for gas, reading in found.items():
            if reading.zero_ppm is None or reading.span_ppm is None:
                point = "zero" if reading.zero_ppm is None else "span"
                troubles[gas] = self._bench.why_unread(gas, ranges[gas], f"its {point} gas")
            elif problem := beyond_its_limit(reading):
                troubles[gas] = sentence(problem)
        unusual = {
            gas: sentence(problem)
            for gas, reading in found.items()
            if gas not in troubles and (problem := unlike_its_past(reading))
        }
        accepted = False
        if unusual:
            try:
                decision = await hold(self._run, cause_of(unusual), ["span-again", "go-on"], otherwise)
                if decision.choice == "abandon":
                    raise NotReadyError(cause_of(unusual))
            except BaseException:
                self._note_as_found(found, left_alone=found, accepted=False)
                raise
            if decision.choice == "span-again":
                self._note_as_found(found, left_alone=found, accepted=False)
                return await self._judge_as_found(ranges, otherwise)
            accepted = decision.by is not None
        self._note_as_found(found, troubles, accepted)
        return troubles

    async def _read_unadjusted(self, source: Literal["zero", "span"], ranges: Ranges) -> Readings:
        readings = await self._bench.read(source, ranges)
        self._run.note(facts.BEFORE_ADJUSTING, facts.BeforeAdjusting(source, readings))
        return readings

    def _as_found(self, gas: Gas, gas_range: AnalyserRange, zero_ppm: float | None, span_ppm: float | None) -> AsFound:
        cell, job = self._run.cell, self._run.job
        bench = bench_name(cell.file, cell.identities.get("analyser", ""))
        usual = usual_pct(job.analyser_history, (cell.file.name, bench, gas, gas_range.end_ppm))
        cylinder = span_gases.cylinder_for(self._bench.register, gas, gas_range.end_ppm)
        return AsFound(
            use=self._use,
            gas=gas,
            range_ppm=gas_range.end_ppm,
            span_gas_ppm=gas_range.span_gas_ppm,
            zero_ppm=zero_ppm,
            span_ppm=None if span_ppm is None or zero_ppm is None else span_ppm - zero_ppm,
            zero_limit_pct=self._settings.as_found_zero_pct,
            span_limit_pct=self._settings.as_found_span_pct,
            usual_zero_pct=usual[0] if usual else None,
            usual_span_pct=usual[1] if usual else None,
            cylinder=cylinder.cylinder if cylinder else None,
            certificate=cylinder.source if cylinder else None,
        )

    def _note_as_found(self, found: Mapping[Gas, AsFound], left_alone: Mapping[Gas, object], accepted: bool) -> None:
        for gas, reading in found.items():
            outcome = {"adjusted": gas not in left_alone, "accepted": accepted}
            self._run.note(facts.AS_FOUND, reading.model_copy(update=outcome))

    async def _adjust(self, ranges: Ranges) -> Troubles:
        """Store zero and span, keep the checks of the ranges that then hold them, and return the bench's refusals."""
        bench, most = self._bench, self._run.job.edition.zero_recheck_pct / 100
        refusals = await bench.store("zero", ranges, self._settings.as_found_zero_pct)
        zeroed = {gas: gas_range for gas, gas_range in ranges.items() if gas not in refusals}
        refusals |= await bench.store("span", zeroed, self._settings.as_found_span_pct)
        span = await bench.read("span", ranges, same_gas=True)
        zero = await bench.read("zero", ranges)
        for gas, gas_range in ranges.items():
            zero_ppm, span_ppm = zero[gas], span[gas]
            if gas in refusals or zero_ppm is None or span_ppm is None:
                continue
            if _holds(gas_range, zero_ppm, span_ppm, most):
                check = AnalyserCheck(
                    use=self._use,
                    gas=gas,
                    range_ppm=gas_range.end_ppm,
                    span_gas_ppm=gas_range.span_gas_ppm,
                    zero_before_ppm=zero_ppm,
                    span_before_ppm=span_ppm,
                )
                self._checks[gas, gas_range.number] = check
                self._spanned_at_s[gas, gas_range.number] = now_s()
                self._run.note(facts.ANALYSER_CHECK, check)
        return refusals

    async def recheck(self) -> Troubles:
        """Read every range's zero and span gas again, with nothing adjusted (1.2.14.1.1 and 1.2.14.2.6)."""
        used: dict[Gas, list[AnalyserRange]] = {}
        for (gas, number), check in self._checks.items():
            gas_range = AnalyserRange(number=number, end_ppm=check.range_ppm, span_gas_ppm=check.span_gas_ppm)
            used.setdefault(gas, []).append(gas_range)
        troubles: Troubles = {}
        self.runaway_drift = None
        for ranges in in_rounds(used):
            zero = await self._bench.read("zero", ranges)
            span = await self._bench.read("span", ranges)
            for gas, gas_range in ranges.items():
                after = {"zero_after_ppm": zero[gas], "span_after_ppm": span[gas]}
                check = self._checks[gas, gas_range.number] = self._checks[gas, gas_range.number].model_copy(
                    update=after
                )
                self._run.note(facts.ANALYSER_CHECK, check)
                if None in after.values():
                    troubles[gas] = self._bench.why_unread(gas, gas_range, "its zero and span gas")
                elif max(drift or 0 for drift in drifts_pct(check)) >= self._run.job.edition.drift_pct:
                    troubles[gas] = f"The {GASES[gas].title} analyser has drifted past its limit"
                if gas == CO2.name and (
                    runaway := self._runaway(check, self._spanned_at_s.get((gas, gas_range.number)))
                ):
                    self.runaway_drift = runaway
                    troubles.setdefault(gas, runaway)
        return troubles

    @staticmethod
    def _runaway(check: AnalyserCheck, spanned_at_s: float | None) -> str | None:
        """Say so if the CO2 analyser drifts too fast.

        Checks that lie only a minute or two apart would let a runaway analyser pass the regulation's limit.
        """
        if spanned_at_s is None:
            return None
        minutes, drift_pct = (now_s() - spanned_at_s) / 60, min(drift or 0 for drift in drifts_pct(check))
        if drift_pct <= house_limits.CO2_DRIFT_PCT_PER_MIN * max(minutes, 1):
            return None
        return f"The CO2 analyser drifted by {drift_pct:.1f} % of its span gas in {minutes:.1f} minutes"


def _holds(gas_range: AnalyserRange, zero_ppm: float, span_ppm: float, most: float) -> bool:
    """Tell whether a range reads zero within `most` of its end, and its span gas within `most` of that gas."""
    return abs(zero_ppm) <= most * gas_range.end_ppm and abs(span_ppm / gas_range.span_gas_ppm - 1) <= most


def cause_of(troubles: Troubles) -> str:
    *others, last = dict.fromkeys(troubles.values())
    return " ".join([*(trouble if trouble.endswith("?") else f"{trouble}." for trouble in others), last])


def in_rounds(used: Mapping[Gas, list[AnalyserRange]]) -> list[Ranges]:
    """Group the ranges into rounds, so that each comes once, with as many gases at a time as can be."""
    rounds: list[dict[Gas, AnalyserRange]] = []
    for gas, ranges in used.items():
        for index, gas_range in enumerate(dict.fromkeys(ranges)):
            if index == len(rounds):
                rounds.append({})
            rounds[index][gas] = gas_range
    return list(rounds)
