"""The result's own checks, applied during the drive, so that a lost test is known at once."""

from bisect import bisect_right

from cellctl.control.current_sign import CurrentSign
from cellctl.control.run import Run
from cellctl.control.sampling import Sample
from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Cycle
from cellctl.cycles.tolerance import ExcursionCounter, band
from cellctl.extract.tally import Tally
from cellctl.model.check import Check
from cellctl.model.result import Excursion
from cellctl.regulations import house_limits
from cellctl.regulations.electrified_rules import rules_of
from cellctl.results.checks.driving import ambient_checks, excursion_check, fan_check
from cellctl.results.electrified.rules import break_off_of, hourly_tolerance
from cellctl.results.r101.trace_violations import overshoot_check


class DriveChecks:
    """Judges the samples of the cycles as they come, and sees when the vehicle breaks off."""

    def __init__(self, run: Run) -> None:
        self._run, self._edition = run, run.job.edition
        self._tally, self._sign = Tally(self._edition), CurrentSign(run)
        self._hourly = hourly_tolerance(run.job.procedure, run.job.vehicle, self._edition)
        self._failed: set[str] = set()
        self._unbridged_s: dict[str, float] = {}
        self._cycle: Cycle | None = None
        self._number = self._samples_below = 0

    def add(self, sample: Sample, cycle: Cycle) -> None:
        """Take one sample of the cycle. Once a second, judge all so far."""
        self._follow(cycle, sample["cycle"])
        time_s, speed_kmh = sample["cycle_time_s"], sample["speed_kmh"]
        index = round(time_s * SAMPLE_RATE_HZ)
        self._tally.add(sample)
        if speed_kmh is not None:
            below = bool(speed_kmh < self._lower_kmh[index])
            # A vehicle that falls behind may be nearing the proper end of its test. Only the result can tell.
            fading = below and self._run.job.breaks_off
            floored = (sample.get("pedal_pct") or 0) >= house_limits.FULL_PEDAL_PCT
            excused = fading or floored
            self._run.see_accelerator(floored, falling_behind=self._samples_below > 0)
            self._counter.add(time_s, (below and not excused) or bool(speed_kmh > self._upper_kmh[index]))
            self._watch_break_off(fading and bool(speed_kmh < self._break_off.below_kmh))
        if self._run.job.ends_at_engine_start and sample["engine_running"]:
            self._run.break_off(by_engine_start=True)
        if self._run.job.procedure.is_test:
            self._watch_currents(sample, index)
            self._sign.add(sample)
        if index % SAMPLE_RATE_HZ == 0:
            self._judge()

    def _watch_break_off(self, failing: bool) -> None:
        """Break the cycle off once the vehicle has been below the band for long enough."""
        below_s = self._samples_below / SAMPLE_RATE_HZ
        if not failing and below_s > self._edition.trace.max_duration_s and not self._hourly:
            message = f"{below_s:.1f} s below the band, which voids the test unless the battery is nearly empty"
            self._run.event("warning", message)
        self._samples_below = self._samples_below + 1 if failing else 0
        if self._samples_below >= self._break_off.after_s * SAMPLE_RATE_HZ:
            self._run.break_off()

    def _trace_checks(self, excursions: list[Excursion]) -> list[Check]:
        """Return the checks of the speed trace that can be decided during the drive."""
        if not self._run.job.procedure.trace_is_judged:
            return []
        if self._hourly is None:
            target_kmh = self._cycle.target_kmh if self._cycle else None
            return [excursion_check(excursions, self._edition, target_kmh)]
        if not (self._cycle and self._run.job.breaks_off):  # then any may be behind, which full accelerator excuses
            return []
        return [overshoot_check(excursions, self._cycle, self._hourly, self._edition)]

    def _follow(self, cycle: Cycle, number: int) -> None:
        """Take up a new cycle's band and phases, and count its excursions afresh."""
        if cycle is not self._cycle:
            self._cycle = cycle
            self._break_off = self._run.job.break_off or break_off_of(cycle.name, rules_of(self._edition))
            self._lower_kmh, self._upper_kmh = band(cycle.target_kmh, self._edition.trace)
            self._phase_ends = [0, *(round(phase.end_s * SAMPLE_RATE_HZ) for phase in cycle.phases)]
        if number != self._number:
            self._number, self._counter = number, ExcursionCounter()

    def _watch_currents(self, sample: Sample, index: int) -> None:
        """Show the test as void if a battery's current has a gap that cannot be bridged."""
        for name in self._run.job.vehicle.batteries:
            unbridged_s, sensor = sample[f"battery_{name}_unbridged_s"], self._run.cell.batteries[name]
            boundary = self._phase_ends[max(bisect_right(self._phase_ends, index) - 1, 0)]
            silent_over_boundary = sensor.reading is None and sensor.age_s > (index - boundary) / SAMPLE_RATE_HZ + 0.3
            grown = unbridged_s is not None and unbridged_s > self._unbridged_s.setdefault(name, unbridged_s)
            if grown or (silent_over_boundary and sensor.age_s > sensor.limits.age_s + 0.5):
                self._run.show_void(
                    f"The current of battery {name} has a gap that cannot be bridged", "battery-current"
                )

    def _judge(self) -> None:
        """Make the checks on the evidence so far, and announce each failure once."""
        evidence, excursions = self._tally.evidence(), self._counter.excursions
        # A driver who is shown the speed late is not to blame for the trace.
        checks = [] if self._run.cell.dyno.slowness else self._trace_checks(excursions)
        if "fan" not in self._run.job.by_hand:
            checks.append(fan_check(evidence, self._edition))
        if self._run.job.procedure.is_test:
            checks += ambient_checks(evidence, self._edition)
        self._run.feed.show(excursions=len(excursions))
        for check in checks:
            if check.status == "fail" and check.id not in self._failed:
                self._failed.add(check.id)
                self._run.event("error", check.message)
                self._run.show_void(check.message, check.id)
