"""Working out the trace and the gears to drive, and judging any lab's speed log."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cellctl import regulations
from cellctl.app import Tell
from cellctl.app.destinations import not_a_record, writing
from cellctl.cycles.applicable import cycle_to_drive, for_edition
from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Cycle, Phase
from cellctl.cycles.gears.schedule import Schedule
from cellctl.cycles.library import NAMES, named_cycle
from cellctl.errors import FieldError, FieldsError
from cellctl.files.cycle import read_cycle
from cellctl.files.log import read_log
from cellctl.files.tables.columns import Hints, NoUnitError
from cellctl.files.vehicle import naming_file, read_vehicle
from cellctl.model.vehicle import Vehicle
from cellctl.regulations import Edition
from cellctl.reports.traces import write_cycle_csv
from cellctl.results.logs.battery import Discharge
from cellctl.results.logs.channel import Log
from cellctl.results.logs.judgement import Judgement, driven_kmh, judge, logged_cycle_kmh

DISCHARGE_SIGNS: dict[str | None, Discharge | None] = {None: None, "positive": "positive", "negative": "negative"}
PLOT_HEIGHT_IN = 4.3


@dataclass(frozen=True)
class CycleChoice:
    """Which cycle is meant: one by its name or file, or else the vehicle's."""

    cycle: str | None = None
    vehicle: str | None = None
    regulation: str | None = None
    downscale: float | None = None
    cap_kmh: float | None = None


@dataclass(frozen=True)
class Trace:
    cycle: Cycle
    vehicle: Vehicle | None
    edition: Edition
    gears: Schedule | None = None

    @property
    def unmodified(self) -> Cycle | None:
        """Return the regulation's cycle before any downscaling or cap, if this is one of them."""
        return for_edition(named_cycle(self.cycle.name), self.edition) if self.cycle.name in NAMES else None


@dataclass(frozen=True)
class JudgedLog:
    judgement: Judgement
    cycle: Cycle
    read_as: list[str]  # which columns and units were taken


def trace_to_drive(choice: CycleChoice, hints: Hints, tell: Tell) -> Trace:
    """Return the speed trace, downscaled and capped as the vehicle needs. `hints` say how to read its file."""
    edition = regulations.edition(choice.regulation or regulations.DEFAULT)
    vehicle = read_vehicle(choice.vehicle) if choice.vehicle else None
    cycle, notes = read_cycle(choice.cycle, hints) if choice.cycle else (None, [])
    if notes:
        tell(f"{choice.cycle}: {'; '.join(notes)}")
    with naming_file(choice.vehicle):
        return Trace(cycle_to_drive(cycle, vehicle, edition, choice.downscale, choice.cap_kmh), vehicle, edition)


def trace_with_gears(
    choice: CycleChoice,
    *,
    shifts: Path | None = None,
    speed_unit: str | None = None,
    sheet: str | None = None,
    tell: Tell,
) -> Trace:
    """Return the trace with the regulation's gears, or with a shift table's. `sheet` is then of that table."""
    from cellctl.cycles.gears.choice import choose_gears  # here, so that a trace alone does not wait for them
    from cellctl.files.shifts import read_shifts

    trace = trace_to_drive(choice, Hints(sheet=None if shifts else sheet, speed_unit=speed_unit), tell)
    if trace.vehicle is None:
        raise FieldError("vehicle", "missing. The gears depend on it")
    with naming_file(choice.vehicle):
        if shifts:
            gears = read_shifts(shifts, trace.cycle, trace.vehicle, Hints(sheet))
        else:
            gears = choose_gears(trace.vehicle, trace.cycle, trace.edition.gear_rules)
    return replace(trace, gears=gears)


def save_trace(trace: Trace, *, out: Path | None = None, plot: Path | None = None) -> None:
    """Write the trace as CSV to `out`, and draw it to `plot`."""
    if plot:
        from cellctl.reports.render import plots  # slow to import

        with plots.new_figure(PLOT_HEIGHT_IN) as figure:
            plots.draw_cycle(figure, trace.cycle, trace.unmodified, trace.gears.gear if trace.gears else None)
            plots.save(figure, plot)
    if out:
        with writing(out), not_a_record(out).open("w", encoding="utf-8", newline="") as file:
            write_cycle_csv(trace.cycle, trace.gears, file)


def judge_log(
    path: Path,
    choice: CycleChoice,
    hints: Hints,
    *,
    start_s: float | None = None,
    discharge: str | None = None,
    cycle_speed_unit: str | None = None,
    plot: Path | None = None,
    tell: Tell,
) -> JudgedLog:
    """Judge a speed log against the chosen cycle, or else against its own target. `hints` say how to read it."""
    if discharge not in DISCHARGE_SIGNS:
        raise FieldError("discharge", f"should be positive or negative, not {discharge!r}")
    if start_s is not None and not abs(start_s) < 1e12:
        raise FieldError("start", f"should be a time in seconds, not {start_s}")
    trace = None
    if choice.cycle or choice.vehicle:
        try:
            trace = trace_to_drive(choice, Hints(speed_unit=cycle_speed_unit), tell)
        except NoUnitError:
            # Then the speed unit is meant for the cycle's file, and must not overrule a log that names its own.
            trace = trace_to_drive(choice, Hints(speed_unit=hints.speed_unit), tell)
            hints = replace(hints, speed_unit=None, speed_unit_if_unnamed=hints.speed_unit)
    elif choice.downscale or choice.cap_kmh is not None:
        raise FieldsError("{downscale} and {cap}: the log's own target is taken as it is. Name a cycle with {cycle}")
    log, read_as = read_log(path, hints)
    if trace is None:
        trace, start_s = _logged_target(log, choice.regulation, start_s)
    judgement = judge(log, trace.cycle, trace.edition, start_s, trace.vehicle, DISCHARGE_SIGNS[discharge])
    if plot:
        _plot_drive(log, trace, judgement, plot)
    return JudgedLog(judgement, trace.cycle, list(read_as))


def _logged_target(log: Log, regulation: str | None, start_s: float | None) -> tuple[Trace, float]:
    """Return the log's own target as a trace, and the log's time at its start."""
    start_s, speed_kmh = logged_cycle_kmh(log, start_s)
    time_s = np.arange(len(speed_kmh)) / SAMPLE_RATE_HZ
    cycle = Cycle("the log's target", time_s, speed_kmh, (Phase("cycle", 0.0, float(time_s[-1])),))
    return Trace(cycle, None, regulations.edition(regulation or regulations.DEFAULT)), start_s


def _plot_drive(log: Log, trace: Trace, judgement: Judgement, path: Path) -> None:
    from cellctl.reports.render import plots  # slow to import

    cycle, excursions = trace.cycle, judgement.excursions or []
    with plots.new_figure(PLOT_HEIGHT_IN) as figure:
        driven = driven_kmh(log, cycle, judgement.start_s)
        plots.draw_drive(figure, cycle.target_kmh, driven, cycle.phases, excursions, trace.edition.trace)
        plots.save(figure, path)
