"""Any cycle, without bags."""

from cellctl.control.run import Run
from cellctl.procedures.driving import drive_phase, start_signal
from cellctl.procedures.vehicle_steps import make_ready_for_vehicle


async def drive(run: Run) -> None:
    await make_ready_for_vehicle(run)
    await start_signal(run)
    for phase in run.cycle.phases if run.cycle else ():
        await drive_phase(run, phase)
