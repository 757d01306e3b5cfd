"""What the record is told when a run begins."""

import platform

from pydantic import BaseModel

from cellctl import __version__
from cellctl.control.cell import Cell
from cellctl.control.job import Job
from cellctl.control.readiness import calibrations, readiness
from cellctl.control.sampling import take_sample
from cellctl.record.schema import Start, StoredCalibration, StoredCycle, StoredSetting


def start_row(cell: Cell, job: Job) -> Start:
    """Describe the job and the cell as they are at the start."""
    load, gears = job.dyno_setting.load, job.gears
    setting = StoredSetting(*load.coefficients, job.dyno_setting.inertia_kg, job.dyno_setting.source)
    maps = {name: getattr(device.driver, "map", None) for name, device in cell.devices.items()}
    return Start(
        run=job.folder.resolve().name,
        utc=cell.utc(),
        software=f"cellctl {__version__}, Python {platform.python_version()}",
        procedure=job.procedure.name,
        regulation=job.edition.name,
        atct=job.edition.atct,
        regulated=job.regulated,
        preparation=job.history,
        operator=job.operator,
        odometer_km=job.odometer_km,
        vehicle=job.vehicle.model_dump(mode="json", exclude_none=True),
        cycle=StoredCycle.of(job.cycle) if job.cycle else None,
        gears={"gear": gears.gear, "clutch": gears.clutch, "source": job.gears_source} if gears else None,
        method=job.method,
        after=job.after,
        dyno_setting=setting if "dyno" in job.needed_devices else None,
        cell=cell.file.model_dump(mode="json", exclude_none=True),
        maps={
            name: device_map.model_dump(mode="json", exclude_defaults=True)
            for name, device_map in maps.items()
            if isinstance(device_map, BaseModel)  # a lab's own driver may keep anything under that name
        },
        identities=cell.identities,
        simulated=cell.simulated,
        readiness={item.name: item.text for item in readiness(cell, job)},
        calibrations={
            standing.item: StoredCalibration(
                standing.holds, standing.status, standing.last.model_dump(mode="json") if standing.last else None
            )
            for standing in calibrations(cell, job.register, job.needed_devices)
        },
        by_hand=job.by_hand,
        needed_devices=job.needed_devices,
        batteries=list(cell.batteries),
        number=job.number,
        columns=list(take_sample(cell, 0)),
    )
