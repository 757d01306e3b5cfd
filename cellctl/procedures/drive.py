"""Any cycle, without bags."""

from cellctl.control.run import Run
from cellctl.procedures.steps.driving import drive_cycle, start_signal
from cellctl.procedures.steps.vehicle import make_ready_for_vehicle


async def drive(run: Run) -> None:
    await make_ready_for_vehicle(run)
    await start_signal(run)
    await drive_cycle(run)
