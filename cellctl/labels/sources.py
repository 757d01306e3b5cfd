"""The label's figures from an approval or from one test, with all that speaks against them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import get_args

from cellctl.approval import pipeline
from cellctl.approval.admission import Gate
from cellctl.approval.campaign import Campaign, Flaw, Role, Run
from cellctl.approval.values import CYCLE, Values, known
from cellctl.errors import FieldError, InputError
from cellctl.labels import rule
from cellctl.labels.content import CO2, ENERGY, RANGE, Drive, drive_of
from cellctl.model import procedures
from cellctl.model.result import Consumption
from cellctl.model.vehicle import Vehicle

FLAWS = (*get_args(Flaw), "unapproved")
# A label's keys, as an approval has them. A plug-in's are the weighted ones (Appendix B, Annex 8).
ELECTRIC_KEYS = {ENERGY: "mains_wh_per_km", RANGE: "range_km"}
PLUG_IN_KEYS = {
    ENERGY: "mains_weighted_wh_per_km",
    RANGE: "aer_km",
    CO2: "co2_weighted_g_per_km",
    **{f"fuel_{unit}_per_100km": f"fuel_weighted_{unit}_per_100km" for unit in ("l", "m3", "kg")},
}
PARTS = ("extra_urban", "urban")


@dataclass(frozen=True)
class Objection:
    flaw: str
    run: str
    why: str


@dataclass(frozen=True)
class Source:
    edition: str | None
    values: dict[str, float] = field(default_factory=dict)
    marks: list[Objection] = field(default_factory=list)
    unconfirmed: list[str] = field(default_factory=list)


def edition_objections(drive: Drive, edition: str, name: str) -> list[Objection]:
    if edition in drive.editions:
        return []
    if edition in rule.WLTP:
        raise InputError(
            f"{edition} gives WLTP values, and this label needs NEDC ones, from tests under {drive.editions[0]}. "
            f"Nothing converts them: Appendix C of {rule.TITLE} is empty"
        )
    if edition not in rule.NEDC + rule.SUPERSEDED:
        raise FieldError("regulation", f"{edition!r} is not known. Use {', '.join(drive.editions)}")
    clause = rule.WORDING[drive.kind].clause
    why = f"clause {clause}.1 takes values of {', '.join(drive.editions)}, not of {edition}"
    return [Objection("mismatched", name, why)]


def _vehicle_objections(drive: Drive, vehicle: Vehicle, run: Run) -> list[Objection]:
    tested = run.handoff.vehicle
    theirs = drive_of(tested)
    ours = Drive("novc-fchv", drive.fuel) if drive.powertrain == "fcv" else drive  # a record has no word for it
    if theirs != ours:
        raise InputError(
            f"it tested powertrain {theirs.powertrain} on {theirs.fuel}, "
            f"but the label is for {drive.powertrain} on {drive.fuel}"
        )
    pairs = {"the vehicle": (tested.key, vehicle.key)}
    if tested.gearbox and vehicle.gearbox:
        pairs["the gearbox"] = (tested.gearbox.type, vehicle.gearbox.type)
    return [
        Objection("mismatched", run.name, f"{what} is {was}, but {wanted} on the label")
        for what, (was, wanted) in pairs.items()
        if was != wanted
    ]


def _picked(drive: Drive, values: Values) -> dict[str, float]:
    names = {"pev": ELECTRIC_KEYS, "ovc-hev": PLUG_IN_KEYS, "ovc-fchv": PLUG_IN_KEYS}.get(drive.powertrain, {})
    flat = values[CYCLE] | {f"{part}_{key}": value for part in PARTS for key, value in values.get(part, {}).items()}
    wanted = {field.key: names.get(field.key, field.key) for field in drive.fields if not field.always_zero}
    return {key: flat[name] for key, name in wanted.items() if name in flat}


def _role(campaign: Campaign, vehicle: Vehicle) -> Role:
    """Return which of a family's tested vehicles is meant. H stands for all that were not tested."""
    for role, member in campaign.members.items():
        tested = member.tests[0].handoff.vehicle
        if (tested.key, tested.test_mass_kg, tested.road_load) == (
            vehicle.key,
            vehicle.test_mass_kg,
            vehicle.road_load,
        ):
            return role
    return "H"


def of_campaign(campaign: Campaign, drive: Drive, vehicle: Vehicle) -> Source:
    role = _role(campaign, vehicle)
    edition = campaign.regulation or campaign.members["H"].tests[0].handoff.regulation
    marks = edition_objections(drive, edition, campaign.name)
    marks += _vehicle_objections(drive, vehicle, campaign.members[role].tests[0])
    # Every flaw passes here, so that refuse_unless_allowed names them together with the label's own.
    approval, _ = pipeline.approve(replace(campaign, allowed=frozenset(get_args(Flaw))))
    values = approval.vehicles[role].values  # not the reported ones, which would be rounded twice
    if approval.decision != "accepted" or values is None:
        raise InputError("\n".join([f"it is not accepted ({approval.decision}), so has no values", *approval.reasons]))
    marks += [Objection(mark.flaw, mark.run, mark.why) for mark in approval.marks]
    return Source(edition, _picked(drive, values), marks, approval.unconfirmed)


def of_run(run: Run, drive: Drive, vehicle: Vehicle) -> Source:
    edition = run.handoff.regulation
    marks = edition_objections(drive, edition, run.name) + _vehicle_objections(drive, vehicle, run)
    if drive.kind == "energy" and drive.powertrain != "pev":
        raise InputError("a plug-in's values are weighted from several tests. Name their campaign")
    gate = Gate(edition, frozenset())
    result = gate.admit(run, procedures.RANGE if drive.powertrain == "pev" else procedures.TYPE1, {}).result
    if result.electric:
        values = {CYCLE: known(result.electric, ELECTRIC_KEYS.values())}
    elif result.corrected:
        parts = {CYCLE: result.corrected, **{phase.name: phase for phase in result.corrected.phases}}
        values = {name: known(figures, Consumption.model_fields) for name, figures in parts.items()}
    else:
        raise InputError("it gives no final figures. `cellctl results` on it says what it lacks")
    marks += [Objection(mark.flaw, mark.run, mark.why) for mark in gate.marks]
    marks.append(Objection("unapproved", run.name, "it is a single test, and no campaign has approved its values"))
    return Source(edition, _picked(drive, values), marks, result.unconfirmed)


def refuse_unless_allowed(marks: Sequence[Objection], allowed: Collection[str]) -> None:
    if refused := [mark for mark in marks if mark.flaw not in allowed]:
        flags = " ".join(f"--allow {flaw}" for flaw in dict.fromkeys(mark.flaw for mark in refused))
        lines = [f"{mark.run}: {mark.flaw}: {mark.why}" for mark in refused]
        advice = f"Use other values, or give {flags}: the label is then marked"
        raise InputError("\n".join(["these values are refused:", *lines, advice]))
