"""The sampling loop's work."""

import math

from cellctl.control.drive_checks import DriveChecks
from cellctl.control.live.watch import SAMPLES_PER_DEVICES_MESSAGE, device_states, show_speed
from cellctl.control.run import Run
from cellctl.control.safety.supervision import Supervisor
from cellctl.control.sampling import Place, take_sample
from cellctl.cycles.cycle import SAMPLE_RATE_HZ

ONE_PRESS_S = 2.0  # a button that is held, bounces or is tapped twice within this time is pressed once


class SampleLoop:
    """Samples, supervises and takes the operator's requests, twenty times a second. It waits for nothing."""

    def __init__(self, run: Run) -> None:
        self._run, self._supervisor = run, Supervisor(run)
        self._checks = DriveChecks(run)
        self._shown = False
        self._abort_pressed_tick = -math.inf  # when the driver's button was last seen pressed

    def __call__(self, tick: float) -> None:
        try:
            self._run.expect_sampling(self._run.cell.deadline_s(tick + self._run.cell.ticks_per_call))
            if tick.is_integer():
                self._sample(int(tick))
            else:
                self._run.cell.sample_axles(tick)
            if not self._shown:  # the trace must move on through a silence
                self._show_speed(tick)
            self._shown = False
            self._take_requests()
        except Exception as error:  # the loop must go on: the safe state depends on it
            self._run.report_bug(error)

    def _sample(self, tick: int) -> None:
        """Take and keep one sample, and judge it."""
        run = self._run
        run.advance_to(tick)
        time_s, place = run.time_s, Place(run.elapsed_s)
        if run.driving and run.cycle and time_s is not None:
            phase = next(phase.name for phase in run.cycle.phases if time_s <= phase.end_s + 1e-6)
            place = Place(run.elapsed_s, phase, round(run.target_kmh(time_s), 9), run.cycle_number, time_s)
        sample = take_sample(run.cell, tick, place)
        run.keep_sample(sample)
        # A warm-up is not judged by its trace.
        if sample["phase"] is not None and run.cycle and not run.job.reference_speeds_kmh:
            self._checks.add(sample, run.cycle)
        self._supervisor.look()
        if tick % SAMPLES_PER_DEVICES_MESSAGE == 0:
            run.feed.publish("devices", {"devices": device_states(run.cell), "checklist": []})

    def show_reading(self) -> None:
        """Show the speed as soon as the dyno has answered: the driver should not wait for the next sample."""
        try:
            cell = self._run.cell
            self._show_speed((cell.dyno.read_at_s - cell.deadline_s(0)) * SAMPLE_RATE_HZ)
            self._shown = True
        except Exception as error:  # the polling must go on
            self._run.report_bug(error)

    def _show_speed(self, tick: float) -> None:
        run = self._run
        time_s = None if run.start_tick is None else round((tick - run.start_tick) / SAMPLE_RATE_HZ, 4)
        show_speed(run.cell, run.feed, tick, time_s)

    def _take_requests(self) -> None:
        """Act on an abort or a request for a break, from the operator or from the driver's buttons."""
        run, dyno = self._run, self._run.cell.dyno.last
        pressed_anew = False
        if dyno and dyno.abort_button:
            pressed_anew = run.tick - self._abort_pressed_tick > ONE_PRESS_S * SAMPLE_RATE_HZ
            self._abort_pressed_tick = run.tick
        if reason := run.operator.take_abort() or (pressed_anew and "the driver pressed abort"):
            if run.ended is None:
                run.event("error", f"Aborted: {reason}")
                run.stop("aborted", reason)
                run.show_void(f"Aborted: {reason}")
            else:
                run.stop("aborted", reason)  # which interrupts the reading of a void test's bags
        if run.operator.take_break_request() or (dyno and dyno.key_off_button):
            run.ask_for_break()
