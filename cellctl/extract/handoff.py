"""From the record to the hand-off, and from nothing else."""

from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from typing import Any

from cellctl import regulations
from cellctl.cycles.cycle import SAMPLE_RATE_HZ
from cellctl.devices import Identity
from cellctl.extract.amendments import as_amended, describe
from cellctl.extract.drive import Drive
from cellctl.extract.history import preparation
from cellctl.extract.measurements import measurements
from cellctl.extract.recharge import recharge
from cellctl.extract.tally import Tally
from cellctl.files.validation import validate
from cellctl.model.handoff import Handoff
from cellctl.model.vehicle import Vehicle
from cellctl.record.reader import Record
from cellctl.regulations.electrified_rules import rules_of

UNCLOSED = {"ended": "fault", "reason": "the record is not closed: the run is under way, or its controller died"}


def build_handoff(record: Record) -> Handoff:
    record = replace(record, start=as_amended(record))
    start, stop = record.start, record.stop or UNCLOSED
    validate(Vehicle, start["vehicle"], record.folder, "vehicle")  # as amended, before anything rests on it
    cycles, evidence = _driven(record)
    rules = rules_of(regulations.edition(start["regulation"]))
    charged = recharge(record) | start.get("recharge", {})
    return validate(
        Handoff,
        {
            "format": "cellctl.handoff/1",
            "regulation": start["regulation"],
            "procedure": start["procedure"],
            "atct": start["atct"],
            "vehicle": start["vehicle"],
            "simulated": _simulated(record),
            "ended": stop["ended"],
            "reason": stop["reason"],
            "method": start["method"] if start["procedure"] in rules.methods else None,
            "methane_response_factor": start["cell"].get("analyser", {}).get("methane_response_factor"),
            "methane": _methane(start["cell"].get("analyser", {})),
            "recharge_energy_wh": charged.pop("recharge_energy_wh", None),
            "second_recharge_energy_wh": charged.pop("second_recharge_energy_wh", None),
            "evidence": {"preparation": preparation(record)} | evidence | charged | _noted_evidence(record),
            "cycles": cycles,
            **measurements(record),
        },
        record.folder,
    )


def _methane(bench: dict[str, Any]) -> dict[str, Any] | None:
    efficiencies = {key: bench.get(key) for key in ("methane_efficiency", "ethane_efficiency")}
    return {"method": bench["methane_method"], **efficiencies} if "methane_method" in bench else None


def _simulated(record: Record) -> bool:
    starts = [record.start, *(each["start"] for each in record.facts("restart"))]
    identities = map(Identity, record.identities.values())
    return any(start["simulated"] for start in starts) or any(each.simulated for each in identities)


def _driven(record: Record) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """One cycle's samples are in memory at a time."""
    cycles, each, tally = [], [], Tally(regulations.edition(record.start["regulation"]))
    for driven in record.cycles:
        if drive := Drive.of(record, driven):
            cycles.append(drive.cycle())
            each.append(drive.evidence())
            drive.add_to(tally)
    if not cycles:
        return [], {}
    pauses = [(later.start_tick - earlier.end_tick) / SAMPLE_RATE_HZ for earlier, later in pairwise(record.cycles)]
    breaks = {"breaks_s": [pause_s for pause_s in pauses if pause_s > 0]}
    return cycles, tally.evidence().model_dump(exclude_unset=True) | _worst(each) | breaks


def _worst(each: list[Any], key: str = "") -> Any:
    """Of the cycles' evidence. A cycle that is too short for a figure has none."""
    known = [value for value in each if value is not None]
    if not known or isinstance(known[0], str):
        return next(iter(known), None)
    if isinstance(known[0], dict):
        return {name: _worst([value[name] for value in known], name) for name in known[0]}
    return sum(known) if key in ("missing_samples", "lost_frames") else max(known, key=abs)


def _noted_evidence(record: Record) -> dict[str, Any]:
    # A calibration is noted when it is made, and again with its recheck. Bags are read again after a restart.
    checks = _latest(record, "analyser_check", "use", "gas", "range_ppm")
    amendments = [
        {"id": "amendment", "consequence": "void" if each["void"] else "warn", "message": describe(each)}
        for each in record.amendments
    ]
    return {
        "bag_ages_s": [bags["age_s"] for bags in _latest(record, "bags", "pair")] or None,
        "bag_switch_delays_s": record.facts("bag_switch_delay_s") or None,
        "analyser_checks": checks or None,
        "dyno_setting_source": (record.start["dyno_setting"] or {}).get("source"),
        "stop_after_break_off_s": next(iter(record.facts("stop_after_break_off_s")), None),
        "engine_stop_s": next(iter(record.facts("engine_stop_s")), None),
        "unplugged_before_s": _unplugged_before_s(record),
        "fan_by_hand": any(each["device"] == "fan" for each in record.facts("set_by_hand")),
        "overdue_calibrations": [item for item, each in record.start["calibrations"].items() if not each["holds"]],
        "findings": record.facts("finding") + amendments,
        "overrides": record.facts("override"),
    }


def _unplugged_before_s(record: Record) -> float | None:
    unplugged = record.facts("unplugged_utc")
    if not unplugged or record.start_tick is None:
        return None
    return (record.utc_at(record.start_tick) - datetime.fromisoformat(unplugged[0])).total_seconds()


def _latest(record: Record, name: str, *keys: str) -> list[Any]:
    facts = (fact for fact in record.all_facts if fact["name"] == name)
    return list({(fact["cycle"], *(fact["value"][key] for key in keys)): fact["value"] for fact in facts}.values())
