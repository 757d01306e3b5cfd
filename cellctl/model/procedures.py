"""The table of procedures. Code asks a procedure for its traits, and never for its name.

A row names its functions as "module:function", so that the table can be read by every layer and by `--help`.
Steps and plans lie under `cellctl.procedures`, and evaluators under `cellctl.results`.
"""

from dataclasses import dataclass
from typing import Literal

from cellctl.errors import InputError

Group = Literal["Tests", "Around one", "Dyno load", "Equipment"]

FOR_A_VEHICLE = ("dyno", "fan")
FOR_A_TEST = (*FOR_A_VEHICLE, "ambient", "batteries")
FOR_A_CHARGE = ("mains", "ambient")
MOTORED = ("fixed-run",)
MOTORED_OR_DRIVEN = ("fixed-run", "iterative")


@dataclass(frozen=True, kw_only=True)
class ProcedureType:
    name: str  # as `cellctl run` takes it, and as records store it
    title: str
    group: Group

    steps: str
    evaluator: str
    plan: str | None = None  # completes the job, where the procedure has choices of its own to make
    take_up: str | None = None  # plans how an interrupted run goes on, or refuses it

    # What it needs
    devices: tuple[str, ...]  # "batteries" stands for each of the vehicle's
    optional_devices: tuple[str, ...] = ()  # those of them that a cell may lack, as it may the fan
    needs_vehicle: bool = True
    powertrains: tuple[str, ...] = ()  # those that it is for, unless any will do or the texts differ: see `suits`
    needs_proven_setting: bool = False  # of the dyno; every test does
    needs_soak: bool = False
    methods: tuple[str, ...] = ()  # unless they differ between the texts: see ElectrifiedRules.methods
    allows_atct: bool = False

    # How it is driven
    cycle: Literal["applicable", "preconditioning"] | None = None  # what it drives unless it is told another
    starts_cold: bool = False  # so its report shows the preconditioning and the soak
    several_cycles: bool = False
    may_break_off: bool = False  # it ends when the vehicle can no longer follow the trace
    trace_is_judged: bool = True
    coasts: bool = False
    at_rest: bool = False  # nothing moves for hours, so its devices are read once a second

    # What it gives
    is_test: bool = False  # figures for a certificate, so it needs a calibrated cell
    regulated: Literal["on its own cycle", "always", "never"] = "always"
    measures_fuel: bool = False  # by the CVS and the analysers, or a fuel cell's by the operator
    measures_range: bool = False
    logs_soak: bool = False
    finds_setting: bool = False
    verifies_setting: bool = False
    takes_sustaining_test: bool = False  # its result may be computed together with one
    takes_range_test: bool = False  # likewise, in a family that has conditions A and B

    # What it does to the traction battery. After one that depletes it, a recharge measures the energy.
    battery: Literal["sustains", "depletes", "discharges", "recharges"] | None = None
    battery_at_start: Literal["full", "sustaining", "empty"] = "full"  # as a simulated vehicle is brought to it

    @property
    def sustains_charge(self) -> bool:
        return self.battery == "sustains"

    @property
    def depletes(self) -> bool:
        return self.battery == "depletes"

    @property
    def depletes_with_fuel(self) -> bool:
        """Say whether it is a plug-in hybrid's test, which goes on until the engine or fuel cell has taken over."""
        return self.depletes and self.measures_fuel

    @property
    def discharges(self) -> bool:
        return self.battery == "discharges"

    @property
    def recharges(self) -> bool:
        return self.battery == "recharges"


TYPE1 = ProcedureType(
    name="type1",
    title="Type 1 test",
    group="Tests",
    steps="type1:type1",
    evaluator="procedures.by_family:evaluate_type1",
    devices=FOR_A_TEST,
    powertrains=("ice", "novc-hev", "ovc-hev", "novc-fchv", "ovc-fchv"),
    needs_proven_setting=True,
    needs_soak=True,
    allows_atct=True,
    cycle="applicable",
    starts_cold=True,
    is_test=True,
    regulated="on its own cycle",
    measures_fuel=True,
    battery="sustains",
    battery_at_start="sustaining",
)
RANGE = ProcedureType(
    name="range",
    title="Electric range",
    group="Tests",
    steps="electric_range:range_test",
    evaluator="procedures.by_family:evaluate_range",
    plan="electric_range:plan_range",
    take_up="range_restart:take_up",
    devices=FOR_A_TEST,
    needs_proven_setting=True,
    cycle="applicable",
    starts_cold=True,
    several_cycles=True,
    may_break_off=True,
    is_test=True,
    regulated="on its own cycle",
    measures_range=True,
    battery="depletes",
)
CHARGE_DEPLETING = ProcedureType(
    name="charge-depleting",
    title="Charge-depleting test",
    group="Tests",
    steps="charge_depleting:charge_depleting",
    evaluator="procedures.by_family:evaluate_depleting",
    plan="charge_depleting:plan_depleting",
    take_up="charge_depleting:take_up",
    devices=FOR_A_TEST,
    needs_proven_setting=True,
    needs_soak=True,
    cycle="applicable",
    starts_cold=True,
    several_cycles=True,
    may_break_off=True,
    is_test=True,
    regulated="on its own cycle",
    measures_fuel=True,
    takes_sustaining_test=True,
    takes_range_test=True,
    battery="depletes",
)
CONSUMPTION = ProcedureType(
    name="consumption",
    title="Electric energy consumption",
    group="Tests",
    steps="consumption:consumption",
    evaluator="r101.consumption_test:evaluate",
    devices=FOR_A_TEST,
    needs_proven_setting=True,
    cycle="applicable",
    several_cycles=True,
    is_test=True,
    regulated="on its own cycle",
    takes_range_test=True,
    battery="depletes",
)

TABLE = (
    TYPE1,
    RANGE,
    CHARGE_DEPLETING,
    CONSUMPTION,
    ProcedureType(
        name="discharge",
        title="Battery discharge",
        group="Around one",
        steps="discharge:discharge",
        evaluator="r101.discharge:evaluate",
        plan="discharge:plan_discharge",
        devices=FOR_A_VEHICLE,
        may_break_off=True,
        trace_is_judged=False,
        battery="discharges",
    ),
    ProcedureType(
        name="recharge",
        title="Recharge",
        group="Around one",
        steps="recharge:recharge",
        evaluator="electrified.recharge:evaluate",
        take_up="lookup:unless_void",
        devices=FOR_A_CHARGE,
        optional_devices=FOR_A_CHARGE,
        at_rest=True,
        battery="recharges",
        battery_at_start="empty",
    ),
    ProcedureType(
        name="precondition",
        title="Preconditioning",
        group="Around one",
        steps="drive:drive",
        evaluator="procedures.preparation:evaluate_preconditioning",
        devices=(*FOR_A_VEHICLE, "ambient"),
        needs_proven_setting=True,
        allows_atct=True,
        cycle="preconditioning",
        regulated="on its own cycle",
        battery_at_start="sustaining",
    ),
    ProcedureType(
        name="soak",
        title="Soak",
        group="Around one",
        steps="soak:soak",
        evaluator="procedures.preparation:evaluate_soak",
        take_up="lookup:unless_void",
        devices=("ambient",),
        allows_atct=True,
        at_rest=True,
        logs_soak=True,
        battery_at_start="sustaining",
    ),
    ProcedureType(
        name="drive",
        title="Drive without sampling",
        group="Around one",
        steps="drive:drive",
        evaluator="procedures.drive:evaluate",
        devices=FOR_A_VEHICLE,
        cycle="applicable",
        regulated="never",
    ),
    ProcedureType(
        name="set-dyno",
        title="Dyno setting",
        group="Dyno load",
        steps="set_dyno:set_dyno",
        evaluator="equipment.coastdowns:evaluate_setting",
        devices=(*FOR_A_VEHICLE, "ambient"),
        methods=MOTORED_OR_DRIVEN,
        cycle="applicable",
        coasts=True,
        regulated="on its own cycle",
        finds_setting=True,
    ),
    ProcedureType(
        name="coastdown",
        title="Coastdown check of the dyno setting",
        group="Dyno load",
        steps="set_dyno:verify_setting",
        evaluator="equipment.coastdowns:evaluate_verification",
        devices=FOR_A_VEHICLE,
        needs_proven_setting=True,
        methods=MOTORED_OR_DRIVEN,
        coasts=True,
        verifies_setting=True,
    ),
    ProcedureType(
        name="unloaded-coastdown",
        title="Unloaded coastdown",
        group="Equipment",
        steps="dyno_checks:unloaded_coastdown",
        evaluator="equipment.coastdowns:evaluate_unloaded",
        devices=("dyno",),
        needs_vehicle=False,
        methods=MOTORED,
        coasts=True,
    ),
    ProcedureType(
        name="parasitic-losses",
        title="Parasitic losses",
        group="Equipment",
        steps="dyno_checks:parasitic_losses",
        evaluator="equipment.instruments:evaluate_parasitic_losses",
        devices=("dyno",),
        needs_vehicle=False,
        methods=MOTORED,
        coasts=True,
    ),
    ProcedureType(
        name="propane-injection",
        title="Propane injection",
        group="Equipment",
        steps="gas_checks:propane_injection",
        evaluator="equipment.instruments:evaluate_propane_injection",
        devices=("cvs", "analyser"),
        needs_vehicle=False,
    ),
    ProcedureType(
        name="linearity",
        title="Analyser linearity",
        group="Equipment",
        steps="gas_checks:linearity",
        evaluator="equipment.instruments:evaluate_linearity",
        devices=("analyser",),
        needs_vehicle=False,
    ),
    ProcedureType(
        name="nox-converter",
        title="NOx converter efficiency",
        group="Equipment",
        steps="gas_checks:nox_converter",
        evaluator="equipment.instruments:evaluate_nox_converter",
        devices=("analyser",),
        needs_vehicle=False,
    ),
)
PROCEDURES = {procedure.name: procedure for procedure in TABLE}


def procedure_named(name: str) -> ProcedureType:
    if name not in PROCEDURES:
        raise InputError(f"procedure: {name!r} is not known. Use one of {', '.join(PROCEDURES)}")
    return PROCEDURES[name]


def names_with(trait: str) -> list[str]:
    """List the procedures that have a trait, for a message that says what would be right."""
    return [procedure.name for procedure in TABLE if getattr(procedure, trait)]
