"""Emptying the battery at a steady speed (UN R101, Annex 8, 3.2.1.1 and 4.2.2.1)."""

from dataclasses import replace

from cellctl.control.clock import until
from cellctl.control.job import Job
from cellctl.control.run import Run
from cellctl.cycles.constant_speed import FALLING_S, RISING_S, constant_speed
from cellctl.cycles.cycle import SAMPLE_RATE_HZ
from cellctl.errors import FieldError, NotReadyError
from cellctl.model.vehicle import need
from cellctl.procedures.steps.break_off import break_off
from cellctl.procedures.steps.driving import drive_cycle, start_signal
from cellctl.procedures.steps.parking import STANDSTILL_LIMIT_S
from cellctl.procedures.steps.vehicle import make_ready_for_vehicle, release_vehicle
from cellctl.record import facts
from cellctl.regulations.electrified_rules import BreakOff, rules_of

LONGEST_S = 6 * 3600  # 300 km, beyond any plug-in hybrid's range


def plan_discharge(job: Job, asked_method: str | None) -> Job:
    """Choose the method, and the steady speed and the ending that go with it."""
    rules, vehicle = rules_of(job.edition), job.vehicle
    if job.cycle:
        raise FieldError("cycle", "discharge drives a steady speed")
    if (asked_method or ("engine-start" if vehicle.has_engine else "thirty-minute")) == "engine-start":
        if not vehicle.has_engine:
            raise FieldError("method", "this vehicle has no engine to start. Use thirty-minute")
        cycle = constant_speed(rules.discharge_kmh, LONGEST_S)
        return replace(job, method="engine-start", cycle=cycle, ends_at_engine_start=True)
    top_kmh = need(vehicle.thirty_minute_speed_kmh, "thirty_minute_speed_kmh")
    held_kmh, least_kmh = (share * top_kmh for share in rules.discharge_shares)
    held_s = round(3600 * rules.discharge_km / held_kmh - (RISING_S + FALLING_S) / 2)
    ending = BreakOff(rules.constant_break_off.after_s, least_kmh)
    cycle = constant_speed(held_kmh, held_s)
    # A hybrid that leaves its pure electric mode by itself would drive the rest of the 100 km on its engine.
    return replace(job, method="thirty-minute", cycle=cycle, break_off=ending, ends_at_engine_start=vehicle.has_engine)


def require_engine_signal(run: Run) -> None:
    """Refuse a cell that cannot see the engine start.

    Without bags nothing else shows the engine. A further channel may stay silent until the key is on.
    """
    if run.cell.dyno.reading and run.cell.engine_running is None and not run.cell.channels:
        raise NotReadyError(
            f"dyno: {run.job.procedure.name} must see the engine start. "
            "Give the dyno's map an engine_running input, or the cell a channel with engine_speed_rpm"
        )


async def discharge(run: Run) -> None:
    """Drive at the steady speed until the engine starts, the vehicle falls behind or the distance is done."""
    if run.job.method == "engine-start":
        require_engine_signal(run)
    run.expected.hold_engine_to(False)
    await make_ready_for_vehicle(run)
    await start_signal(run)
    await drive_cycle(run)
    if run.engine_started:
        return await stop_at_engine_start(run)
    if run.broke_off:
        await break_off(run)
    release_vehicle(run)


async def stop_at_engine_start(run: Run) -> None:
    """Have the vehicle stopped and switched off, and record how long each took.

    The engine must not charge the battery, so it has to be off within 10 s.
    """
    tick, dyno = run.tick, run.cell.dyno
    run.step("The engine has started: stop and switch off at once", cue="stop", phase=None)
    run.offer_breaks(False, None)
    release_vehicle(run)
    await until(lambda: dyno.reading and not run.cell.engine_running, STANDSTILL_LIMIT_S)
    run.note(facts.ENGINE_STOP_S, (run.tick - tick) / SAMPLE_RATE_HZ)
    await until(lambda: run.cell.standing, STANDSTILL_LIMIT_S)
    run.note(facts.STANDSTILL_TICK, run.tick)
