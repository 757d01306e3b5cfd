"""What the record is told when a run begins."""

import platform
from typing import Any

from pydantic import BaseModel

from cellctl import __version__
from cellctl.control.cell import Cell
from cellctl.control.job import Job
from cellctl.control.readiness import calibrations, readiness
from cellctl.control.sampling import take_sample
from cellctl.control.soak_history import preparation_of
from cellctl.cycles.cycle import describe_cycle
from cellctl.record.format import FORMAT


def start_row(cell: Cell, job: Job) -> dict[str, Any]:
    setting = job.dyno_setting
    load = setting.load.model_dump() | {"inertia_kg": setting.inertia_kg, "source": setting.source}
    maps = {name: getattr(device.driver, "map", None) for name, device in cell.devices.items()}
    return {
        "format": FORMAT,
        "run": job.folder.resolve().name,
        "utc": cell.utc(),
        "software": f"cellctl {__version__}, Python {platform.python_version()}",
        "procedure": job.procedure,
        "regulation": job.edition.name,
        "atct": job.edition.atct,
        "regulated": job.regulated,
        "preparation": preparation_of(cell, job),
        "operator": job.operator,
        "odometer_km": job.odometer_km,
        "vehicle": job.vehicle.model_dump(mode="json", exclude_none=True),
        "cycle": job.cycle and describe_cycle(job.cycle),
        "gears": job.gears and {"gear": job.gears.gear, "clutch": job.gears.clutch, "source": job.gears_source},
        "method": job.method,
        "after": job.after and job.after.model_dump(mode="json"),
        "dyno_setting": load if "dyno" in job.needed_devices else None,
        "cell": cell.file.model_dump(mode="json", exclude_none=True),
        "maps": {
            name: each.model_dump(mode="json", exclude_defaults=True)
            for name, each in maps.items()
            if isinstance(each, BaseModel)  # a lab's own driver may keep anything under that name
        },
        "identities": cell.identities,
        "simulated": cell.simulated,
        "readiness": {item.name: item.text for item in readiness(cell, job)},
        "calibrations": {
            each.item: {
                "holds": each.holds,
                "status": each.status,
                "last": each.last and each.last.model_dump(mode="json"),
            }
            for each in calibrations(cell, job.register, job.needed_devices)
        },
        "by_hand": job.by_hand,
        "needed_devices": job.needed_devices,
        "batteries": list(cell.batteries),
        "columns": list(take_sample(cell, 0)),
    }
