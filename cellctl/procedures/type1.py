"""The Type 1 test. For a hybrid or a fuel-cell vehicle it is the charge-sustaining one."""

from cellctl.control.run import Run
from cellctl.procedures.steps.batteries import start_current_sensors
from cellctl.procedures.steps.driving import start_signal
from cellctl.procedures.steps.metering import metering
from cellctl.procedures.steps.vehicle import make_ready_for_vehicle, release_vehicle


async def type1(run: Run) -> None:
    """Run one emission test: prepare, drive, read the bags (Sub-Annex 6, 1.2.8 to 1.2.14)."""
    meter = metering(run)
    run.expected.hold_engine_to(False)
    await make_ready_for_vehicle(run)
    await start_current_sensors(run)
    await meter.prepare()
    await start_signal(run)
    await meter.drive()
    release_vehicle(run)
    await meter.read(ends_the_test=True)
