"""A fan or a dyno that cellctl cannot command: the operator sets it, and the record keeps what was confirmed."""

from cellctl.control.job import DynoSetting
from cellctl.control.run import Run
from cellctl.control.safety.symptoms import shows_setting
from cellctl.errors import NotReadyError
from cellctl.procedures.steps.motoring import checklist
from cellctl.record import facts

FAN = {"fan-by-hand": "Is the cooling fan running, and set as the regulation asks? cellctl cannot see it."}
SHOWN_WITHIN_S = 3.0


async def confirm_fan(run: Run) -> None:
    await checklist(run, FAN)
    run.note(facts.SET_BY_HAND, facts.SetByHand("fan", run.job.operator))


async def confirm_load(run: Run, setting: DynoSetting) -> None:
    """Have the operator set the dyno's road load, and confirm it.

    Where the dyno tells its coefficients, they are held to. Otherwise its measured force is the only witness.
    """
    dyno, (f0, f1, f2) = run.cell.dyno, setting.load.coefficients
    wanted = f"f0 {f0:.2f} N, f1 {f1:.4f} N/(km/h), f2 {f2:.6f} N/(km/h)², inertia {setting.inertia_kg:.1f} kg"
    await checklist(run, {"dyno-by-hand": f"Does the dyno simulate the road with {wanted}?"})
    run.note(facts.SET_BY_HAND, facts.SetByHand("dyno", run.job.operator, wanted))
    run.report_finding("dyno-by-hand", "warn", "The dyno was set by hand")
    if dyno.last and dyno.last.mode is not None and dyno.last.f0_n is not None:
        if not await dyno.shows(
            lambda reading: reading.mode == "road" and shows_setting(reading, setting), SHOWN_WITHIN_S
        ):
            raise NotReadyError(f"dyno: its readings do not show road simulation with {wanted}")
        run.expected.hold_dyno_to(setting)
