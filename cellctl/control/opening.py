"""What the record and the live feed are told when a run begins."""

import platform
from typing import Any

from cellctl import __version__
from cellctl.control.cell import Cell
from cellctl.control.job import Job
from cellctl.control.readiness import calibrations, readiness
from cellctl.control.sampling import take_sample
from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Cycle, describe_cycle
from cellctl.cycles.tolerance import band
from cellctl.record.format import FORMAT


def start_row(cell: Cell, job: Job) -> dict[str, Any]:
    setting = job.dyno_setting
    maps = {name: getattr(device.driver, "map", None) for name, device in cell.devices.items()}
    return {
        "format": FORMAT,
        "run": job.folder.resolve().name,
        "utc": cell.utc(),
        "software": f"cellctl {__version__}, Python {platform.python_version()}",
        "procedure": job.procedure,
        "regulation": job.edition.name,
        "operator": job.operator,
        "odometer_km": job.odometer_km,
        "vehicle": job.vehicle.model_dump(mode="json", exclude_none=True),
        "cycle": job.cycle and describe_cycle(job.cycle),
        "gears": job.gears and {"gear": job.gears.gear, "clutch": job.gears.clutch, "source": job.gears_source},
        "dyno_setting": setting.load.model_dump() | {"inertia_kg": setting.inertia_kg, "source": setting.source},
        "cell": cell.file.model_dump(mode="json", exclude_none=True),
        "maps": {name: each.model_dump(mode="json", exclude_defaults=True) for name, each in maps.items() if each},
        "identities": {name: device.identity.text for name, device in cell.devices.items() if device.identity},
        "simulated": cell.simulated,
        "readiness": {item.name: item.text for item in readiness(cell, job)},
        "calibrations": {
            each.item: {
                "holds": each.holds,
                "status": each.status,
                "last": each.last and each.last.model_dump(mode="json"),
            }
            for each in calibrations(cell, job.register)
        },
        "batteries": list(cell.batteries),
        "columns": list(take_sample(cell, 0)),
    }


def trace_message(job: Job, cycle: Cycle) -> dict[str, Any]:
    """The driver of a regulated test must not see the band (Sub-Annex 6, 1.2.6.6), so it is not even sent."""
    lower, upper = band(cycle.target_kmh, job.edition.trace)
    limits = (
        None
        if job.regulated and job.is_test
        else {"lower_kmh": lower.round(2).tolist(), "upper_kmh": upper.round(2).tolist()}
    )
    return describe_cycle(cycle) | {"band": limits} | _gear_cues(job, cycle)


def _gear_cues(job: Job, cycle: Cycle) -> dict[str, Any]:
    if job.gears is None:
        return {"shifts": None, "clutch_down": None}
    gears, speeds_kmh = job.gears.gear, cycle.target_kmh[::SAMPLE_RATE_HZ].tolist()
    shifts = [
        {"time_s": second, "speed_kmh": speeds_kmh[second], "gear": gear}
        for second, gear in enumerate(gears)
        if second == 0 or gear != gears[second - 1]
    ]
    return {"shifts": shifts, "clutch_down": [state == "disengaged" for state in job.gears.clutch]}
