"""The procedures, by the names that `cellctl run` takes."""

from dataclasses import dataclass

from cellctl.control.conduct import Procedure
from cellctl.errors import InputError
from cellctl.procedures import dyno_checks, gas_checks
from cellctl.procedures.drive import drive
from cellctl.procedures.set_dyno import set_dyno, verify_setting
from cellctl.procedures.type1 import type1

MOTORED, EITHER = ("fixed-run",), ("fixed-run", "iterative")
FOR_A_VEHICLE = ("dyno", "fan", "cvs")


@dataclass(frozen=True)
class Listing:
    steps: Procedure
    devices: tuple[str, ...]  # those that it needs; "batteries" stands for each of the vehicle's
    vehicle: bool = True
    test: bool = False  # gives figures for a certificate, so needs a proven setting and a calibrated cell
    coasts: bool = False
    methods: tuple[str, ...] = ()  # the first is the usual one
    own_cycle: bool = True  # drives the vehicle's cycle unless told another


PROCEDURES = {
    "type1": Listing(type1, (*FOR_A_VEHICLE, "analyser", "ambient", "batteries"), test=True),
    "drive": Listing(drive, FOR_A_VEHICLE),
    "set-dyno": Listing(set_dyno, (*FOR_A_VEHICLE, "ambient"), coasts=True, methods=EITHER),
    "coastdown": Listing(verify_setting, FOR_A_VEHICLE, coasts=True, methods=EITHER, own_cycle=False),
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
