"""The procedures, by the names that `cellctl run` takes."""

from collections.abc import Callable
from dataclasses import dataclass

from cellctl.control.runner import Procedure
from cellctl.errors import InputError
from cellctl.procedures import dyno_checks, gas_checks
from cellctl.procedures.charge_depleting import charge_depleting, was_soaking
from cellctl.procedures.consumption import consumption
from cellctl.procedures.discharge import discharge
from cellctl.procedures.drive import drive
from cellctl.procedures.electric_range import range_test
from cellctl.procedures.recharge import recharge
from cellctl.procedures.set_dyno import set_dyno, verify_setting
from cellctl.procedures.soak import soak
from cellctl.procedures.type1 import type1
from cellctl.record.reader import Record

MOTORED, EITHER = ("fixed-run",), ("fixed-run", "iterative")
FOR_A_VEHICLE = ("dyno", "fan")
FOR_A_TEST = (*FOR_A_VEHICLE, "ambient", "batteries")
FOR_A_CHARGE = ("mains", "ambient")


@dataclass(frozen=True)
class Listing:
    steps: Procedure
    devices: tuple[str, ...]  # those that it needs; "batteries" stands for each of the vehicle's
    vehicle: bool = True
    test: bool = False  # gives figures for a certificate, so needs a proven setting and a calibrated cell
    proven_setting: bool = False  # of another procedure: the same need of a setting
    coasts: bool = False
    methods: tuple[str, ...] = ()  # unless they differ between the texts: see ElectrifiedRules.methods
    own_cycle: bool = True  # drives the vehicle's cycle unless told another
    burns: bool = False  # measures the fuel: by the CVS and the analysers, or a fuel cell's by the operator
    breaks_off: bool = False
    resting: bool = False  # its devices are read once a second
    does_without: tuple[str, ...] = ()  # those of its devices that a cell may lack, as it may the fan
    resumable: Callable[[Record], bool] | None = None  # whether an interrupted run of it can go on


PROCEDURES = {
    "type1": Listing(type1, FOR_A_TEST, test=True, burns=True),
    "range": Listing(range_test, FOR_A_TEST, test=True, breaks_off=True),
    "charge-depleting": Listing(
        charge_depleting, FOR_A_TEST, test=True, burns=True, breaks_off=True, resumable=was_soaking
    ),
    "consumption": Listing(consumption, FOR_A_TEST, test=True),
    "discharge": Listing(discharge, FOR_A_VEHICLE, own_cycle=False, breaks_off=True),
    "recharge": Listing(
        recharge, FOR_A_CHARGE, own_cycle=False, resting=True, does_without=FOR_A_CHARGE, resumable=lambda _: True
    ),
    "precondition": Listing(drive, (*FOR_A_VEHICLE, "ambient"), proven_setting=True),
    "soak": Listing(soak, ("ambient",), own_cycle=False, resting=True, resumable=lambda _: True),
    "drive": Listing(drive, FOR_A_VEHICLE),
    "set-dyno": Listing(set_dyno, (*FOR_A_VEHICLE, "ambient"), coasts=True, methods=EITHER),
    "coastdown": Listing(
        verify_setting, FOR_A_VEHICLE, coasts=True, methods=EITHER, own_cycle=False, proven_setting=True
    ),
    "unloaded-coastdown": Listing(
        dyno_checks.unloaded_coastdown, ("dyno",), False, coasts=True, methods=MOTORED, own_cycle=False
    ),
    "parasitic-losses": Listing(
        dyno_checks.parasitic_losses, ("dyno",), False, coasts=True, methods=MOTORED, own_cycle=False
    ),
    "propane-injection": Listing(gas_checks.propane_injection, ("cvs", "analyser"), False, own_cycle=False),
    "linearity": Listing(gas_checks.linearity, ("analyser",), False, own_cycle=False),
    "nox-converter": Listing(gas_checks.nox_converter, ("analyser",), False, own_cycle=False),
}


def listing(name: str) -> Listing:
    if name not in PROCEDURES:
        raise InputError(f"procedure: {name!r} is not known. Use one of {', '.join(PROCEDURES)}")
    return PROCEDURES[name]
