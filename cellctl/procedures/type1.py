"""The Type 1 test."""

from cellctl.control.run import Run
from cellctl.control.waiting import now_s, together
from cellctl.procedures.bag_analysis import analyse_bags
from cellctl.procedures.bags import prepare_bags, send_to_analyser, switch_bags
from cellctl.procedures.bench import Bench
from cellctl.procedures.driving import drive_phase, start_signal
from cellctl.procedures.vehicle_steps import make_ready_for_vehicle, release_vehicle


async def type1(run: Run) -> None:
    """One emission test: prepare, drive, read the bags (Sub-Annex 6, 1.2.8 to 1.2.14)."""
    bench, cycle = Bench(run), run.cycle
    assert cycle
    run.expected.engine_running = False
    await make_ready_for_vehicle(run)

    run.step("Purging, evacuating and leak-checking the bags")
    await together(prepare_bags(run), _start_current_sensors(run))
    run.step("Zeroing and spanning the analysers")
    bench.close_when_done()
    continuous = await bench.calibrate("continuous", bench.widest_ranges)
    await send_to_analyser(run, "tunnel")
    await bench.select("sample", bench.widest_ranges)

    await start_signal(run)
    sealed_at_s: list[float] = []
    run.salvage = lambda: analyse_bags(run, bench, [min(moment_s, now_s()) for moment_s in sealed_at_s])
    for pair, phase in enumerate(cycle.phases, 1):
        sealed_at_s.append(run.moment_s(phase.end_s))
        run.expected.unread_bag_since_s = sealed_at_s[0]
        await switch_bags(run, pair, phase.start_s, phase.end_s - phase.start_s)
        await drive_phase(run, phase)
    release_vehicle(run)
    await switch_bags(run, 0, cycle.duration_s)

    run.step("Checking the continuous analysers' drift", state="analysing", phase=None)
    await bench.recheck(continuous, bench.widest_ranges)
    await analyse_bags(run, bench, sealed_at_s)


async def _start_current_sensors(run: Run) -> None:
    for name in run.job.vehicle.batteries:
        sensor = run.cell.batteries[name]
        await sensor.command("be configured", sensor.driver.configure, lambda _: True)
