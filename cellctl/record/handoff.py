"""From the record to the hand-off, and from nothing else."""

from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import ValidationError

from cellctl import regulations
from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Floats, Phase
from cellctl.devices import Identity
from cellctl.files.validation import validate
from cellctl.record import signals
from cellctl.record.amendments import as_amended, describe
from cellctl.record.measurements import measurements
from cellctl.record.reader import Record, column
from cellctl.record.tally import Tally
from cellctl.results.checks_gas import BAG_KEYS
from cellctl.results.handoff import Bag, Handoff
from cellctl.results.masses import PPM_PER_PCT

UNCLOSED = {"ended": "fault", "reason": "the record is not closed: the run is under way, or its controller died"}


def build_handoff(record: Record) -> Handoff:
    record = replace(record, start=as_amended(record))
    start, stop = record.start, record.stop or UNCLOSED
    drive = _Drive.of(record)
    return validate(
        Handoff,
        {
            "format": "cellctl.handoff/1",
            "regulation": start["regulation"],
            "procedure": start["procedure"],
            "vehicle": start["vehicle"],
            "simulated": start["simulated"],
            "ended": stop["ended"],
            "reason": stop["reason"],
            "methane_response_factor": start["cell"]["analyser"]["methane_response_factor"],
            "evidence": {**(drive.evidence() if drive else {}), **_noted_evidence(record)},
            "cycles": [drive.cycle()] if drive else [],
            **measurements(record),
        },
        record.folder,
    )


def _noted_evidence(record: Record) -> dict[str, Any]:
    # A calibration is noted when it is made, and again with its recheck.
    checks = {(check["use"], check["gas"], check["range_ppm"]): check for check in record.facts("analyser_check")}
    amendments = [
        {"id": "amendment", "consequence": "void" if each["void"] else "warn", "message": describe(each)}
        for each in record.amendments
    ]
    return {
        "bag_ages_s": [bags["age_s"] for bags in record.facts("bags")] or None,
        "bag_switch_delays_s": record.facts("bag_switch_delay_s") or None,
        "analyser_checks": list(checks.values()) or None,
        "dyno_setting_source": record.start["dyno_setting"]["source"],
        "overdue_calibrations": [item for item, each in record.start["calibrations"].items() if not each["holds"]],
        "findings": record.facts("finding") + amendments,
        "overrides": record.facts("override"),
    }


class _Drive:
    """The samples of the cycle, as far as it was driven."""

    def __init__(self, record: Record, samples: list[list[Any]], missing: int) -> None:
        self._record, self._samples, self._missing = record, samples, missing
        self._edition = regulations.edition(record.start["regulation"])
        self._last = len(samples) - 1
        self._speed_kmh = self._column("speed_kmh")
        self._flow_l_per_s = self._column("cvs_flow_m3_per_min") * 1000 / 60
        self._distance_m = signals.counted(self._column("distance_m"), self._speed_kmh / 3.6, resolution=1)
        self._volume_l = signals.counted(self._column("cvs_volume_l"), self._flow_l_per_s, resolution=10)
        self._phases = [phase for phase in record.cycle.phases if _index(phase.start_s) < self._last]
        self._batteries = [name for name in record.start["batteries"] if name in record.start["vehicle"]["batteries"]]

    @classmethod
    def of(cls, record: Record) -> "_Drive | None":
        columns, first = record.columns, record.start_tick
        tick, phase, speed = (columns.index(name) for name in ("tick", "phase", "speed_kmh"))
        taken = {sample[tick]: sample for sample in record.samples if sample[phase] is not None}
        if first is None or sum(sample[speed] is not None for sample in taken.values()) < 2:
            return None
        samples = [taken.get(each, [None] * len(columns)) for each in range(first, max(taken) + 1)]
        return cls(record, samples, missing=len(samples) - len(taken))

    def _column(self, name: str) -> Floats:
        return column(self._samples, self._record.columns, name)

    def cycle(self) -> dict[str, Any]:
        cycle, bags = self._record.cycle, {each["pair"]: each for each in self._record.facts("bags")}
        return {
            "name": cycle.name,
            "speed_trace": {
                "target_kmh": cycle.target_kmh[: self._last + 1].round(9).tolist(),
                "driven_kmh": signals.filled(self._speed_kmh).tolist(),
            },
            "phases": [self._phase(phase, bags.get(pair, {})) for pair, phase in enumerate(self._phases, 1)],
        }

    def _phase(self, phase: Phase, bags: dict[str, Any]) -> dict[str, Any]:
        first, last = _index(phase.start_s), min(_index(phase.end_s), self._last)
        inside = slice(first + 1, last + 1)

        def change(totals: Floats) -> float | None:
            return signals.measured(totals[last] - totals[first])

        distance_m, volume_l = change(self._distance_m), change(self._volume_l)
        ambient = ("temperature_c", "pressure_kpa", "relative_humidity_pct")
        return {
            "name": phase.name,
            "duration_s": (last - first) / SAMPLE_RATE_HZ,
            "complete": last == _index(phase.end_s),
            "distance_km": None if distance_m is None else max(distance_m, 0.0) / 1000,
            "ambient": {name: signals.mean(self._column(name)[inside]) for name in ambient},
            "cvs_volume_l": volume_l if volume_l and volume_l > 0 else None,
            "exhaust_bag": _bag(self._exhaust_ppm(bags.get("exhaust_ppm"), inside)),
            "air_bag": _bag(bags.get("air_ppm")),
            "continuous_co2_pct": _in_pct(self._flow_weighted_co2_ppm(inside)) if bags else None,
            "batteries": {
                name: {key: change(signals.filled(self._battery(name, key))) for key in ("charge_ah", "energy_wh")}
                for name in self._batteries
            },
        }

    def _battery(self, name: str, key: str) -> Floats:
        return self._column(f"battery_{name}_{key}")

    def _exhaust_ppm(self, bag_ppm: dict[str, Any] | None, inside: slice) -> dict[str, Any] | None:
        """A diesel's hydrocarbons condense in a bag, so they come from the heated FID (Sub-Annex 7, 3.2.2)."""
        fuel = self._edition.fuels.get(self._record.start["vehicle"].get("fuel", {}).get("type"))
        if bag_ppm and fuel and fuel.compression_ignition:
            return bag_ppm | {"thc": _unbroken_mean(self._column("thc_ppmc")[inside])}
        return bag_ppm

    def _flow_weighted_co2_ppm(self, inside: slice) -> float | None:
        flow = signals.filled(self._flow_l_per_s)[inside]
        return _unbroken_mean(self._column("co2_ppm")[inside] * flow / flow.mean()) if flow.mean() > 0 else None

    def evidence(self) -> dict[str, Any]:
        tally, columns = Tally(self._edition), self._record.columns
        for sample in self._samples:
            tally.add(dict(zip(columns, sample, strict=True)))
        return tally.evidence().model_dump(exclude_unset=True) | {
            "missing_samples": self._missing,
            "distance_counter_error_pct": _error_pct(self._distance_m, self._speed_kmh / 3.6),
            "volume_counter_error_pct": _error_pct(self._volume_l, self._flow_l_per_s),
            "dyno_force_error_n": self._force_error_n(),
            "current_sensors": {name: self._current_sensor(name) for name in self._batteries},
        }

    def _force_error_n(self) -> float | None:
        setting, speed_kmh = self._record.start["dyno_setting"], self._speed_kmh
        set_n = np.polyval([setting[key] for key in ("f2_n_per_kmh2", "f1_n_per_kmh", "f0_n")], speed_kmh)
        return signals.force_error_n(self._column("force_n"), speed_kmh, set_n, setting["inertia_kg"])

    def _current_sensor(self, name: str) -> dict[str, Any]:
        def growth(key: str) -> float:
            totals = signals.filled(self._battery(name, key))
            return signals.measured(totals[-1] - totals[0]) or 0.0

        # The sensor's counter bridges a gap, but cannot say how its charge divides over a boundary.
        boundaries = {0, *(min(_index(phase.end_s), self._last) for phase in self._phases)}
        gap_s = max(signals.gap_around_s(self._battery(name, "charge_ah"), index) for index in boundaries)
        section = self._record.start["cell"]["batteries"][name]
        approval, identity = section.get("approval"), self._record.start["identities"].get(f"batteries.{name}", "")
        if "simulat" in (approval or "").lower() and not Identity(identity).simulated:
            approval = None  # the example cell file's words approve no real sensor
        return {
            "kind": section["kind"],
            "approval": approval,
            "lost_frames": round(growth("lost_frames")),
            "unbridged_gap_s": round(max(growth("unbridged_s"), gap_s if gap_s > regulations.BRIEF_GAP_S else 0), 2),
        }


def _index(time_s: float) -> int:
    return round(time_s * SAMPLE_RATE_HZ)


def _error_pct(counted: Floats, rate_per_s: Floats) -> float | None:
    integrated = signals.integral(rate_per_s)[-1]
    return signals.measured(100 * (counted[-1] / integrated - 1)) if np.abs(integrated) > 1 else None


def _unbroken_mean(values: Floats) -> float | None:
    return signals.mean(signals.filled(values)) if signals.longest_gap_s(values) <= regulations.BRIEF_GAP_S else None


def _in_pct(ppm: float | None) -> float | None:
    return None if ppm is None else ppm / PPM_PER_PCT


def _bag(ppm: dict[str, float | None] | None) -> dict[str, float | None] | None:
    """A reading that no bag can hold counts as none."""
    if ppm is None:
        return None
    bag = {key: None if (value := ppm[gas]) is None else value / per_unit for gas, (key, per_unit) in BAG_KEYS.items()}
    try:
        Bag.model_validate(bag)
    except ValidationError as error:
        bag |= {str(problem["loc"][0]): None for problem in error.errors()}
    return bag
