"""The range test (Sub-Annex 8, 3.4.4; UN R101, Annex 7, 5.2.3 and Annex 9, 4.2)."""

import math
from dataclasses import replace

from cellctl.control.cycles import follow_with, replan
from cellctl.control.job import Job
from cellctl.control.run import Run
from cellctl.cycles.constant_speed import RISING_S, STANDING_S, constant_speed
from cellctl.cycles.cycle import Cycle
from cellctl.cycles.library import CHECKSUMS, first_phases
from cellctl.errors import FieldError, VehicleKeyError
from cellctl.extract.interruptions import Progress, breaks_s
from cellctl.model.vehicle import need
from cellctl.procedures.discharge import require_engine_signal, stop_at_engine_start
from cellctl.procedures.range_restart import bridge_gap, is_past_middle, middle_km
from cellctl.procedures.steps.batteries import (
    Totals,
    change_wh,
    has_reached_minimum_charge,
    require_capacity,
    start_current_sensors,
    totals,
)
from cellctl.procedures.steps.break_off import break_off, confirm_empty
from cellctl.procedures.steps.driving import begin_phase, drive_cycle, start_signal
from cellctl.procedures.steps.pauses import Breaks
from cellctl.procedures.steps.vehicle import make_ready_for_vehicle, release_vehicle
from cellctl.regulations.electrified_rules import cite, rules_of
from cellctl.results.electrified.rules import break_budget_s, city_cycle, range_method

# Half-way to the limit, so that the estimated range may be about 5 % off either way.
AIMED_OF_END_SHARE = 0.55
HELD_FROM_S = STANDING_S + RISING_S
NOTICE_S = 20  # the driver's aid shows this far ahead, and what it shows must not change
RECOVERED_SHARE = 0.5
DRIVE_EFFICIENCY = 0.8  # for the first plan of a segment, until its power is measured
SURE_SHARE = 0.8  # of the planned way, which falls short if the vehicle takes more power than so far


def plan_range(job: Job, asked_method: str | None) -> Job:
    """Choose the method and how the test ends (Sub-Annex 8, Table A8/3; UN R101, Annex 7, 1.1 and Annex 9)."""
    assert job.cycle
    rules = rules_of(job.edition)
    if job.vehicle.has_engine:
        if asked_method == "shortened":
            raise FieldError("method", "a hybrid's range is always consecutive")
        if rules.electric_range_to == "engine-start":
            return replace(job, ends_at_engine_start=True)
        require_capacity(job)
        return job
    if not rules.shortened_from_cycles:
        return job
    estimated_km = need(job.vehicle.estimated_range_km, "estimated_range_km")
    due = range_method(estimated_km, job.cycle, rules)
    method = asked_method or due
    city = job.cycle
    if rules.segment_ends_with == "city":
        city = city_cycle(job.vehicle, job.edition) if job.cycle.name in CHECKSUMS else _first_half(job.cycle)
    if method == "shortened" and estimated_km < (least_km := _shortest_km(job.cycle, city)):
        raise VehicleKeyError(
            f"estimated_range_km: {estimated_km:g} is too short for the shortened procedure, whose segments "
            f"take {least_km:.0f} km. Use --method consecutive"
        )
    return replace(job, method=method, city_cycle=city, regulated=job.regulated and method == due)


def _first_half(cycle: Cycle) -> Cycle:
    """Return the first half of a lab's own cycle, which stands for its city cycle."""
    return replace(first_phases(cycle, max(len(cycle.phases) // 2, 1)), name=f"{cycle.name}-city")


async def range_test(run: Run) -> None:
    """Drive until the battery is empty, by consecutive cycles or by the shortened procedure."""
    if run.job.vehicle.has_engine:
        require_engine_signal(run)
    breaks, progress = _breaks(run), run.job.progress
    if progress:
        if not await bridge_gap(run, progress):
            return
        await make_ready_for_vehicle(run)
        await _go_on(run, breaks, progress)
    elif run.job.interrupted:  # after its break-off
        return await confirm_empty(run)
    else:
        await make_ready_for_vehicle(run)
        await start_current_sensors(run)
        await start_signal(run)
        breaks.offer()
        await (_shortened if run.job.method == "shortened" else _consecutive)(run, breaks)
    if run.engine_started:
        return await stop_at_engine_start(run)
    if run.broke_off:
        await break_off(run)
    release_vehicle(run)


def _breaks(run: Run) -> Breaks:
    """Return the breaks that the text allows the driver in this test."""
    rules, vehicle = rules_of(run.job.edition), run.job.vehicle
    if run.job.method == "shortened":  # its distance is planned later
        return Breaks(run, break_budget_s(0, rules), may_grow=True)
    if fixed := rules.consecutive_breaks.get(vehicle.powertrain or ""):
        return Breaks(run, fixed.total_s, fixed.count)
    return Breaks(run, break_budget_s(vehicle.estimated_range_km or 0, rules))


async def _go_on(run: Run, breaks: Breaks, progress: Progress) -> None:
    """Take the test up with a new cycle, or with a new piece of its constant-speed segment."""
    job, legs = run.job, progress.legs
    assert job.cycle
    breaks.take_over(breaks_s(legs), legs[-1].break_tick)
    if job.method != "shortened":
        await breaks.go_on_with(job.cycle)
        return await _consecutive(run, breaks)
    breaks.allow(sure_break_budget_s(job, middle_km(legs), 0))
    if is_past_middle(legs):
        return await _constant_segment(run, breaks, totals(run), math.inf)
    cycle_wh, dynamic_wh, so_far_wh = progress.given_wh
    left_wh = _middle_ends_at_wh(job, cycle_wh, dynamic_wh) - so_far_wh + progress.gap.change_wh
    await _constant_segment(run, breaks, totals(run), left_wh, middle_km(legs))
    await _second_half(run, breaks)


async def _consecutive(run: Run, breaks: Breaks) -> None:
    """Drive the cycle again and again until the break-off (3.4.4.1).

    A hybrid goes on to its minimum state of charge, unless its engine's start ends the test.
    """
    assert run.job.cycle
    to_minimum_charge = run.job.vehicle.has_engine and not run.job.ends_at_engine_start
    while True:
        before = totals(run)
        await drive_cycle(run)
        if run.broke_off or (to_minimum_charge and has_reached_minimum_charge(run, before)):
            return
        await breaks.go_on_with(run.job.cycle)


async def _shortened(run: Run, breaks: Breaks) -> None:
    """Drive the shortened procedure's four segments: DS1, CSS M, DS2 and CSS E (3.4.4.2)."""
    full = totals(run)
    cycle_wh = await _dynamic_segment(run)
    if not run.broke_off:
        await _constant_segment(run, breaks, full, _middle_ends_at_wh(run.job, cycle_wh, -change_wh(run, full)))
    await _second_half(run, breaks)


def _middle_ends_at_wh(job: Job, cycle_wh: float, dynamic_wh: float) -> float:
    """Return the energy that is used by the end of CSS M, from what the first cycle and DS1 took.

    It goes by energy, since a kilometre at constant speed does not cost what one of the cycle does.
    """
    assert job.cycle
    usable_wh = need(job.vehicle.estimated_range_km, "estimated_range_km") * cycle_wh / job.cycle.distance_km
    return (1 - AIMED_OF_END_SHARE * rules_of(job.edition).end_segment_share) * usable_wh - dynamic_wh


async def _second_half(run: Run, breaks: Breaks) -> None:
    """Drive DS2 and CSS E."""
    job = run.job
    assert job.cycle
    if not run.broke_off:
        await breaks.go_on_with(job.cycle)
        await _dynamic_segment(run)
    if run.broke_off:
        message = "The battery was empty before the last segment: the vehicle's estimated range is too high"
        run.report_finding("early-break-off", "void", message, cite(job.edition, "early-break-off"))
    else:
        await _constant_segment(run, breaks, totals(run), math.inf)


async def _dynamic_segment(run: Run) -> float:
    """Drive the cycle that has just begun, then the city cycle or the same again.

    Return the energy in Wh that the first took.
    """
    before = totals(run)
    await drive_cycle(run)
    cycle_wh = -change_wh(run, before)
    if run.job.city_cycle and not run.broke_off:
        follow_with(run, run.job.city_cycle)
        await drive_cycle(run)
    return cycle_wh


def sure_break_budget_s(job: Job, driven_km: float, planned_km: float) -> float | None:
    """Return the time for breaks that is sure to be allowed, from the middle segment's way so far and to come.

    The table goes by the distance, which is not the range.
    """
    assert job.cycle and job.city_cycle
    rules = rules_of(job.edition)
    dynamic_km = 2 * (job.cycle.distance_km + job.city_cycle.distance_km) if rules.breaks_by == "test" else 0
    return break_budget_s(dynamic_km + driven_km + SURE_SHARE * planned_km, rules)


async def _constant_segment(run: Run, breaks: Breaks, since: Totals, until_wh: float, earlier_km: float = 0.0) -> None:
    """Drive at constant speed until `until_wh` is used since these totals, unless `earlier_km` have used it already.

    The segment's length is planned again as its power is measured. A break cuts it in two.
    """
    vehicle = run.job.vehicle
    speed_kmh = min(
        vehicle.constant_speed_kmh or rules_of(run.job.edition).constant_speed_kmh, vehicle.max_speed_kmh or math.inf
    )
    power_w = need(vehicle.road_load, "road_load").force_n(speed_kmh) * speed_kmh / 3.6 / DRIVE_EFFICIENCY

    # Braking at the segment's end gives some back.
    until_wh += RECOVERED_SHARE * need(vehicle.test_mass_kg, "test_mass_kg") * (speed_kmh / 3.6) ** 2 / 2 / 3600

    def left_s() -> int:
        return round(min((until_wh + change_wh(run, since)) * 3600 / power_w, 600 if until_wh == math.inf else 36_000))

    def allow_breaks(driven_km: float) -> None:
        if until_wh < math.inf:
            breaks.allow(sure_break_budget_s(run.job, driven_km, max(left_s(), 0) * speed_kmh / 3600))

    while not (run.broke_off or (earlier_km and left_s() < 2 * HELD_FROM_S)):
        allow_breaks(earlier_km)
        held_s = max(left_s() - HELD_FROM_S, 2 * NOTICE_S)
        await breaks.go_on_with(segment := constant_speed(speed_kmh, held_s))
        await begin_phase(run, segment.phases[0])
        await run.reach(HELD_FROM_S)
        before, second = totals(run), 0
        while not run.broke_off and second + NOTICE_S < held_s:
            await run.reach(HELD_FROM_S + (second := second + 1))
            if second >= NOTICE_S - 1:
                power_w = max(-change_wh(run, before) * 3600 / second, power_w / 2)
                allow_breaks(earlier_km + second * speed_kmh / 3600)
            wanted_s = second + (NOTICE_S if run.break_asked else max(left_s(), NOTICE_S))
            if abs(wanted_s - held_s) > max(3, (held_s - second) / 4):
                replan(run, segment := constant_speed(speed_kmh, held_s := wanted_s))
        await run.reach(segment.duration_s)
        earlier_km += segment.distance_km


def _shortest_km(cycle: Cycle, city: Cycle) -> float:
    """Return the distance of the two dynamic segments and the least constant-speed segment."""
    return 2 * (cycle.distance_km + city.distance_km) + constant_speed(100, 2 * NOTICE_S).distance_km
