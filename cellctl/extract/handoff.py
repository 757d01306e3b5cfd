"""Builds the hand-off from the record, and from nothing else."""

from dataclasses import replace
from datetime import datetime
from itertools import zip_longest
from typing import Any

from cellctl.devices import Identity
from cellctl.extract.analysers import all_withheld, as_found, standing_checks
from cellctl.extract.drive import Drive
from cellctl.extract.interruptions import Balance, breaks_s, legs_of
from cellctl.extract.measurements import measurements
from cellctl.extract.recharge import recharge
from cellctl.extract.soak import preparation
from cellctl.extract.tally import Tally
from cellctl.files.validation import validate
from cellctl.model.evidence import EmptySamples
from cellctl.model.handoff import Handoff
from cellctl.model.stored import as_stored
from cellctl.model.vehicle import Vehicle
from cellctl.record import facts
from cellctl.record.amendments import RECHARGE_KEYS, SECOND_RECHARGE_KEYS, as_amended, describe, entries
from cellctl.record.reader import Record
from cellctl.record.schema import AnalyserSettings, Stop
from cellctl.regulations.electrified_rules import rules_of
from cellctl.release import release_in, spelled

UNCLOSED = Stop(ended="fault", reason="the record is not closed: the run is under way, or its controller died")
COUNTS = ("missing_samples", "lost_frames", "steps", "agreeing_steps", *EmptySamples.model_fields)


def build_handoff(record: Record) -> Handoff:
    """Return the hand-off of a record, with its amendments applied."""
    record = replace(record, start=as_amended(record))
    start, stop = record.start, record.stop or UNCLOSED
    validate(Vehicle, start.vehicle, record.folder, "vehicle")  # as amended, before anything rests on it
    cycles, evidence = _driven(record)
    rules = rules_of(start.edition)
    entered = {key: value for key, value in entries(record).items() if key in (*RECHARGE_KEYS, *SECOND_RECHARGE_KEYS)}
    charged, analyser = recharge(record) | entered, start.cell_settings.analyser
    return validate(
        Handoff,
        {
            "format": "cellctl.handoff/1",
            "regulation": start.regulation,
            "procedure": start.procedure,
            "atct": start.atct,
            "vehicle": start.vehicle,
            "simulated": _simulated(record),
            "ended": stop.ended,
            "reason": stop.reason,
            "method": start.method if start.procedure in rules.methods else None,
            "methane_response_factor": analyser.methane_response_factor,
            "methane": _methane(analyser),
            "recharge_energy_wh": charged.pop("recharge_energy_wh", None),
            "second_recharge_energy_wh": charged.pop("second_recharge_energy_wh", None),
            "evidence": {"preparation": preparation(record).for_handoff()}
            | evidence
            | charged
            | _noted_evidence(record)
            | {"withheld_gases": as_stored(all_withheld(record, cycles))},
            "cycles": cycles,
            **measurements(record),
            "recorded_by": spelled(release_in(start.software)),
        },
        record.folder,
    )


def _methane(analyser: AnalyserSettings) -> dict[str, Any] | None:
    if analyser.methane_method is None:
        return None
    return {
        "method": analyser.methane_method,
        "methane_efficiency": analyser.methane_efficiency,
        "ethane_efficiency": analyser.ethane_efficiency,
    }


def _simulated(record: Record) -> bool:
    """Tell whether any device, at any time of the run, was a simulator."""
    starts = [record.start, *(restart.start for restart in record.facts(facts.RESTART))]
    identities = map(Identity, record.identities.values())
    return any(start.simulated for start in starts) or any(identity.simulated for identity in identities)


def _driven(record: Record) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """Return the hand-off's cycles, and the evidence from their samples.

    One cycle's samples are in memory at a time.
    """
    cycles, evidence_by_cycle, tally = [], [], Tally(record.start.edition)
    legs = legs_of(record)
    for leg, following in zip_longest(legs, legs[1:]):
        if drive := Drive.of(record, leg.driven, leg.last_tick if leg.is_cut else None):
            cycles.append(drive.cycle())
            if leg.interrupted and following:
                cycles[-1]["interruption"] = Balance(record, leg.last_tick, following.driven.start_tick).interruption()
            evidence_by_cycle.append(drive.evidence())
            drive.add_to(tally)
    if not cycles:
        return [], {}
    cycles[-1].pop("interruption", None)  # the run ended again in the next cycle's countdown
    breaks = {"breaks_s": breaks_s(legs)}
    return cycles, tally.evidence().model_dump(exclude_unset=True) | _worst(evidence_by_cycle) | breaks


def _worst(by_cycle: list[Any], key: str = "") -> Any:
    """Merge the cycles' evidence: counts add up, and of other figures the largest stands.

    A cycle that is too short for a figure has none.
    """
    known = [value for value in by_cycle if value is not None]
    if not known or isinstance(known[0], str):
        return next(iter(known), None)
    if isinstance(known[0], dict):
        return {name: _worst([value[name] for value in known], name) for name in known[0]}
    return sum(known) if key in COUNTS else max(known, key=abs)


def _noted_evidence(record: Record) -> dict[str, Any]:
    """Return the evidence that the record holds as facts and amendments, and not as samples."""
    bag_ages_s = {(cycle, bags.pair): bags.age_s for cycle, bags in record.facts_with_cycles(facts.BAGS)}
    amendments = [
        {"id": "amendment", "consequence": "void" if amendment.void else "warn", "message": describe(amendment)}
        for amendment in record.amendments
    ]
    setting, calibrations = record.start.dyno_setting, record.start.calibrations
    overdue = None if calibrations is None else [item for item, status in calibrations.items() if not status.holds]
    return {
        "bag_ages_s": list(bag_ages_s.values()) or None,
        "bag_switch_delays_s": record.facts(facts.BAG_SWITCH_DELAY_S) or None,
        "analyser_checks": as_stored(standing_checks(record)) or None,
        "as_found": as_stored(as_found(record)) or None,
        "dyno_setting_source": setting and setting.source,
        "chosen_flow": _chosen_flow(record),
        "stop_after_break_off_s": record.first(facts.STOP_AFTER_BREAK_OFF_S),
        "engine_stop_s": record.first(facts.ENGINE_STOP_S),
        "unplugged_before_s": _unplugged_before_s(record),
        "fan_by_hand": any(confirmed.device == "fan" for confirmed in record.facts(facts.SET_BY_HAND)),
        "overdue_calibrations": overdue,
        "findings": as_stored(record.findings) + amendments,
        "deviations": [amendment.deviation for amendment in record.amendments if amendment.deviation],
        "overrides": record.facts(facts.OVERRIDE),
    }


def _chosen_flow(record: Record) -> dict[str, float] | None:
    cvs = record.start.cell_settings.cvs
    if "cvs" not in record.start.needed_devices or cvs.flow_m3_per_min is None:
        return None
    return {"flow_m3_per_min": cvs.flow_m3_per_min, "tolerance_pct": cvs.flow_tolerance_pct}


def _unplugged_before_s(record: Record) -> float | None:
    unplugged = record.first(facts.UNPLUGGED_UTC)
    if not unplugged or record.start_tick is None:
        return None
    return (record.utc_at(record.start_tick) - datetime.fromisoformat(unplugged)).total_seconds()
