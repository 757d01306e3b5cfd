"""Which devices a procedure needs, and how a cell meets that."""

from dataclasses import dataclass

from cellctl.files.cell import CellFile
from cellctl.model.procedures import ProcedureType
from cellctl.model.vehicle import Vehicle


@dataclass(frozen=True)
class DeviceNeeds:
    devices: list[str]  # by their sections' names; these must answer
    lacking: list[str]  # those of them that the cell has not
    by_hand: list[str]  # what the operator sets or reads in their place


def device_needs(procedure: ProcedureType, cell: CellFile, vehicle: Vehicle | None = None) -> DeviceNeeds:
    """Work out which devices a procedure needs of this cell.

    Without a vehicle, assume one that has the cell's batteries, and an engine only if the procedure burns fuel.
    """
    wanted = [name for name in procedure.devices if name != "batteries"]
    if procedure.measures_fuel and not (vehicle and vehicle.has_fuel_cell):
        wanted += ["cvs", "analyser"]
    elif "fan" in wanted and vehicle and vehicle.powertrain != "pev" and cell.cvs:
        wanted.append("cvs")  # as the extraction
    if "batteries" in procedure.devices:
        wanted += [f"batteries.{name}" for name in (vehicle or cell).batteries]
        if vehicle is None and not cell.batteries:
            wanted.append("batteries")
    absent = [name for name in wanted if name not in cell.devices]
    spared = [name for name in absent if name == "fan" or name in procedure.optional_devices]
    set_by_hand = ["dyno"] if "dyno" in wanted and cell.dyno and cell.dyno.set_by_hand else []
    return DeviceNeeds(
        devices=[name for name in wanted if name not in spared],
        lacking=[name for name in absent if name not in spared],
        by_hand=set_by_hand + [name for name in spared if name != "ambient"],
    )
