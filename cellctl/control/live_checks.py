"""The result's own checks, applied during the drive, so that a lost test is known at once."""

from bisect import bisect_right

from cellctl.control.run import Run
from cellctl.control.sampling import Sample
from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Cycle
from cellctl.cycles.tolerance import ExcursionCounter, band
from cellctl.record.tally import Tally
from cellctl.results.checks import ambient_checks, excursion_check, fan_check


class LiveChecks:
    def __init__(self, run: Run, cycle: Cycle) -> None:
        self._run, self._edition = run, run.job.edition
        self._lower_kmh, self._upper_kmh = (limit.tolist() for limit in band(cycle.target_kmh, self._edition.trace))
        self._counter, self._tally = ExcursionCounter(), Tally(self._edition)
        self._failed: set[str] = set()
        self._phase_ends = [0, *(round(phase.end_s * SAMPLE_RATE_HZ) for phase in cycle.phases)]
        self._unbridged_s: dict[str, float] = {}

    def add(self, sample: Sample) -> None:
        index, speed_kmh = round(sample["time_s"] * SAMPLE_RATE_HZ), sample["speed_kmh"]
        self._tally.add(sample)
        if speed_kmh is not None:
            self._counter.add(sample["time_s"], not self._lower_kmh[index] <= speed_kmh <= self._upper_kmh[index])
        if self._run.job.measures_emissions:
            self._watch_currents(sample, index)
        if index % SAMPLE_RATE_HZ == 0:
            self._judge()

    def _watch_currents(self, sample: Sample, index: int) -> None:
        for name in self._run.job.vehicle.batteries:
            unbridged_s, sensor = sample[f"battery_{name}_unbridged_s"], self._run.cell.batteries[name]
            boundary = self._phase_ends[max(bisect_right(self._phase_ends, index) - 1, 0)]
            silent_over_boundary = sensor.reading is None and sensor.age_s > (index - boundary) / SAMPLE_RATE_HZ + 0.3
            grown = unbridged_s is not None and unbridged_s > self._unbridged_s.setdefault(name, unbridged_s)
            if grown or (silent_over_boundary and sensor.age_s > sensor.limits.age_s + 0.5):
                self._run.show_void(f"The current of battery {name} has a gap that cannot be bridged")

    def _judge(self) -> None:
        evidence, excursions = self._tally.evidence(), self._counter.excursions
        checks = [excursion_check(excursions, self._edition), fan_check(evidence, self._edition)]
        if self._run.job.measures_emissions:
            checks += ambient_checks(evidence, self._edition)
        self._run.feed.show(excursions=len(excursions))
        for check in checks:
            if check.status == "fail" and check.id not in self._failed:
                self._failed.add(check.id)
                self._run.event("error", check.message)
                self._run.show_void(check.message)
