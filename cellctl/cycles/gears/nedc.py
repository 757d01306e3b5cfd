"""The fixed shift points of the NEDC (UN Regulation 83, Annex 4a, Tables A4a/1 and A4a/2)."""

from collections.abc import Sequence
from typing import Literal

from cellctl.cycles.gears.schedule import Clutch, Schedule
from cellctl.errors import InputError, VehicleKeyError
from cellctl.model.vehicle import Gearbox, need

# "shift" names the gear that is being selected; "top" is gear 5, or a higher one at the manufacturer's request.
Operation = tuple[int, int, Literal["drive", "declutch", "shift", "top"]]

# Each operation's last moment in seconds, its gear, and what the driver does
URBAN: tuple[Operation, ...] = (
    *((6, 0, "drive"), (11, 1, "declutch"), (25, 1, "drive"), (28, 1, "declutch")),
    *((44, 0, "drive"), (49, 1, "declutch"), (54, 1, "drive"), (56, 2, "shift"), (93, 2, "drive"), (96, 2, "declutch")),
    *((112, 0, "drive"), (117, 1, "declutch"), (122, 1, "drive"), (124, 2, "shift"), (133, 2, "drive")),
    *((135, 3, "shift"), (176, 3, "drive"), (178, 2, "shift"), (185, 2, "drive"), (188, 2, "declutch")),
    (195, 0, "drive"),
)
EXTRA_URBAN: tuple[Operation, ...] = (
    *((20, 1, "declutch"), (25, 1, "drive"), (27, 2, "shift"), (36, 2, "drive"), (38, 3, "shift"), (46, 3, "drive")),
    *((48, 4, "shift"), (61, 4, "drive"), (115, 5, "drive"), (201, 4, "drive"), (286, 5, "drive"), (370, 5, "top")),
    *((380, 5, "declutch"), (400, 0, "drive")),
)
PARTS = {"urban": (URBAN,) * 4, "extra_urban": (EXTRA_URBAN,)}


def nedc_schedule(gearbox: Gearbox, seconds: int, parts: Sequence[str] = ("urban", "extra_urban")) -> Schedule:
    """Return the gear and the clutch for each second of these parts of the NEDC.

    A gearbox that lacks a gear stays in its highest, and the driver leaves the clutch alone.
    """
    gear_count = len(need(gearbox.rpm_per_kmh, "gearbox.rpm_per_kmh"))
    if gearbox.nedc_top_gear and gearbox.nedc_top_gear > gear_count:
        raise VehicleKeyError(
            f"gearbox.nedc_top_gear: {gearbox.nedc_top_gear} is more than the {gear_count} gears in rpm_per_kmh. "
            "Lower it, or leave it out"
        )
    gears: list[int] = []
    clutch: list[Clutch] = []
    for part in (operations for name in parts for operations in PARTS[name]):
        start_s = len(gears)
        for end_s, wanted, action in part:
            gear = min((gearbox.nedc_top_gear or wanted) if action == "top" else wanted, gear_count)
            pedal_down = action == "declutch" or (action == "shift" and gear != gears[-1])
            for _ in range(len(gears), start_s + end_s):
                gears.append(gear)
                clutch.append("disengaged" if pedal_down else "engaged")
    if seconds - 1 > len(gears):
        raise InputError(
            f"cycle: the NEDC's shift points fit its {len(gears)} s, and this trace lasts {seconds - 1} s. "
            "Drive it unchanged, or give a shift table"
        )
    return Schedule((*gears, gears[-1])[:seconds], (*clutch, clutch[-1])[:seconds])
