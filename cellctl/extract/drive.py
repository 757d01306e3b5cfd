"""One driven cycle of a record, as the hand-off holds it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from cellctl import regulations
from cellctl.cycles.applicable import compression_ignition
from cellctl.cycles.cycle import SAMPLE_RATE_HZ, Floats, Phase
from cellctl.devices import Identity
from cellctl.extract import battery_signals, signals
from cellctl.extract.analysers import standing_bags, withheld_gases
from cellctl.extract.axles import axle_differences
from cellctl.extract.channels import Channels
from cellctl.extract.particles import particle_count, particulate_sample
from cellctl.extract.tally import Tally
from cellctl.extract.tunnel import Tunnel
from cellctl.model.gases import CO2, GASES, PPM_PER_PCT, THC
from cellctl.model.handoff import Bag
from cellctl.model.stored import as_stored
from cellctl.record import facts
from cellctl.record.facts import BagPair
from cellctl.record.reader import DrivenCycle, Record
from cellctl.regulations import house_limits
from cellctl.results.electrified.rules import has_conditions, traction_battery

# Above the dilution air's CO2. An idling engine adds several times as much.
BURNING_CO2_PPM = 300.0
DISTANCE_RESOLUTION_M, VOLUME_RESOLUTION_L = 1.0, 10.0


class Drive:
    """The samples of the cycle, as far as it was driven."""

    def __init__(self, record: Record, driven: DrivenCycle, channels: Channels, is_cut: bool = False) -> None:
        self._is_cut = is_cut  # by an interruption
        self._record, self._driven, self._channels = record, driven, channels
        self._edition = record.start.edition
        self._vehicle = record.start.tested_vehicle
        self._last = len(channels) - 1
        self._speed_kmh = self._column("speed_kmh")
        self._flow_l_per_s = self._column("cvs_flow_m3_per_min") * 1000 / 60
        self._odometer = self._column("distance_m"), self._speed_kmh / 3.6, DISTANCE_RESOLUTION_M
        self._flow_meter = self._column("cvs_volume_l"), self._flow_l_per_s, VOLUME_RESOLUTION_L
        self._distance_m, self._volume_l = signals.counted(*self._odometer), signals.counted(*self._flow_meter)
        self._phases = [phase for phase in driven.cycle.phases if _index(phase.start_s) < self._last]
        self._batteries = [name for name in record.start.batteries if name in self._vehicle.batteries]
        self._diluted = "cvs" in record.start.needed_devices
        self._burning = self._engine_running()
        sampled = self._diluted and "analyser" in record.start.needed_devices
        self._tunnel = Tunnel(record, driven.start_tick, channels) if sampled else None

    @classmethod
    def of(cls, record: Record, driven: DrivenCycle, cut_at_tick: int | None = None) -> "Drive | None":
        """Read a cycle's samples, or return None if fewer than two have a speed."""
        last_tick = cut_at_tick or min(driven.end_tick, record.last_tick)
        channels = Channels(record, driven.start_tick, max(last_tick, driven.start_tick))
        of_this_cycle = channels["cycle"] == driven.number
        if np.count_nonzero(of_this_cycle & ~np.isnan(channels["speed_kmh"])) < 2:
            return None
        channels.end_at(np.flatnonzero(of_this_cycle)[-1])
        return cls(record, driven, channels, cut_at_tick is not None)

    def _column(self, name: str) -> Floats:
        return self._channels[name]

    def _engine_running(self) -> NDArray[np.bool_]:
        """Tell for each sample whether the engine ran: by its signal or, where none came, by the tunnel's CO2."""
        running, co2_ppm = self._column("engine_running") == 1, signals.filled(self._column(CO2.column))
        return running if running.any() else co2_ppm > np.median(co2_ppm[:SAMPLE_RATE_HZ]) + BURNING_CO2_PPM

    def cycle(self) -> dict[str, Any]:
        """Return the cycle as the hand-off holds it."""
        cycle, number = self._driven.cycle, self._driven.number
        bags = standing_bags(self._record, number)
        return {
            "name": cycle.name,
            "speed_trace": {
                "target_kmh": cycle.target_kmh[: self._last + 1].round(9).tolist(),
                "driven_kmh": signals.filled(self._speed_kmh).tolist(),
                **self._for_electric_range(),
            },
            "full_accelerator_s": self._full_accelerator_s(),
            "hydrogen": as_stored(self._record.first(facts.HYDROGEN, number)),
            "particulate_sample": self._tunnel and particulate_sample(self._record, number, self._tunnel),
            "phases": [self._phase(phase, bags.get(pair)) for pair, phase in enumerate(self._phases, 1)],
        }

    def _full_accelerator_s(self) -> list[list[float]] | None:
        """Return the start and end of each period at full accelerator, or None without a pedal signal."""
        pedal_pct = self._column("pedal_pct")
        if np.isnan(pedal_pct).all():
            return None
        # A lost reading between two at full travel is full too, unless the gap is long.
        brief = signals.longest_gap_s(pedal_pct[np.flatnonzero(~np.isnan(pedal_pct))[0] :]) <= regulations.BRIEF_GAP_S
        full = (signals.filled(pedal_pct) if brief else pedal_pct) >= house_limits.FULL_PEDAL_PCT
        edges = np.flatnonzero(np.diff(np.concatenate(([0], full.astype(int), [0]))))
        periods: list[list[float]] = (edges.reshape(-1, 2) / SAMPLE_RATE_HZ).tolist()
        return periods

    def _for_electric_range(self) -> dict[str, Any]:
        """Return the traces from which UN R101 counts a plug-in hybrid's electric range (Annex 9, 4.2.2.1.3)."""
        name, depletes = traction_battery(self._vehicle), self._record.start.procedure_type.depletes
        if not (depletes and has_conditions(self._vehicle, self._edition) and name and name in self._batteries):
            return {}
        charge_ah = signals.filled(self._battery(name, "charge_ah"))
        if np.isnan(charge_ah).any():
            return {}
        # A sample without a reading is no stop and restart of the engine.
        running = (signals.filled(self._column("engine_running")) > 0) | self._burning
        return {"engine_running": running.tolist(), "charge_ah": (charge_ah - charge_ah[0]).round(6).tolist()}

    def _phase(self, phase: Phase, bags: BagPair | None) -> dict[str, Any]:
        """Return one phase as the hand-off holds it."""
        first, last = _index(phase.start_s), min(_index(phase.end_s), self._last)
        inside = slice(first + 1, last + 1)

        def change(totals: Floats) -> float | None:
            return signals.measured(totals[last] - totals[first])

        distance_m, volume_l = change(self._distance_m), change(self._volume_l)
        burning = first + 1 + np.flatnonzero(self._burning[inside])
        start_m = signals.measured(self._distance_m[burning[0]] - self._distance_m[first]) if len(burning) else None
        withheld = withheld_gases(self._record, self._driven.number, bags.pair) if bags else set()
        ambient = ("temperature_c", "pressure_kpa", "relative_humidity_pct")
        return {
            "name": phase.name,
            "duration_s": (last - first) / SAMPLE_RATE_HZ,
            # A cycle that is cut just as a phase ends must not look whole.
            "complete": last == _index(phase.end_s) and not (self._is_cut and last == self._last),
            "distance_km": None if distance_m is None else max(distance_m, 0.0) / 1000,
            "ambient": {name: signals.mean(self._column(name)[inside]) for name in ambient},
            "cvs_volume_l": volume_l if volume_l and volume_l > 0 and self._diluted else None,
            "cvs_inlet": self._cvs_inlet(inside),
            "exhaust_bag": bags and _bag(self._exhaust_ppm(bags.exhaust_ppm, inside), withheld),
            "air_bag": bags and _bag(bags.air_ppm, withheld),
            "continuous_co2_pct": _in_pct(self._flow_weighted_co2_ppm(inside)) if bags else None,
            "particle_count": self._tunnel and particle_count(self._record, self._driven.number, self._tunnel, inside),
            "engine_on_s": len(burning) / SAMPLE_RATE_HZ,
            "engine_start_km": None if start_m is None else max(start_m, 0.0) / 1000,
            "batteries": {
                name: {key: change(signals.filled(self._battery(name, key))) for key in ("charge_ah", "energy_wh")}
                for name in self._batteries
            },
        }

    def _cvs_inlet(self, inside: slice) -> dict[str, float | None] | None:
        means = {name: signals.mean(self._column(f"cvs_{name}")[inside]) for name in ("temperature_c", "pressure_kpa")}
        return means if self._diluted and None not in means.values() else None

    def _battery(self, name: str, key: str) -> Floats:
        """Return a battery's column, turned round where an amendment says that its sensor was reversed."""
        values = self._column(f"battery_{name}_{key}")
        is_reversed = self._record.start.cell_settings.batteries[name].reversed == "yes"
        return -values if is_reversed and key in ("current_a", "charge_ah", "energy_wh") else values

    def _exhaust_ppm(self, bag_ppm: facts.Readings, inside: slice) -> facts.Readings:
        """Return the exhaust bag's readings.

        A diesel's hydrocarbons condense in a bag, so they come from the heated FID (Sub-Annex 7, 3.2.2).
        """
        if compression_ignition(self._vehicle, self._edition) and self._tunnel:
            return {**bag_ppm, THC.name: self._heated_fid_ppmc(self._tunnel, inside)}
        return bag_ppm

    def _heated_fid_ppmc(self, tunnel: Tunnel, inside: slice) -> float | None:
        """Return the phase's mean of the heated FID, or None if it was over its range or had a long gap."""
        delay_s = self._record.start.cell_settings.analyser.heated_fid_delay_s
        thc, co2 = tunnel.aligned(THC.column, delay_s), tunnel.aligned(CO2.column, delay_s)
        # Missing while the bench answers, it is over its range: bridging that gap would cut off the peak.
        over_range = (np.isnan(thc) & ~np.isnan(co2))[inside].any()
        if over_range or signals.longest_gap_s(thc[inside]) > regulations.BRIEF_GAP_S:
            return None
        return tunnel.mean(thc, inside)

    def _flow_weighted_co2_ppm(self, inside: slice) -> float | None:
        flow = signals.filled(self._flow_l_per_s)[inside]
        return _unbroken_mean(self._column(CO2.column)[inside] * flow / flow.mean()) if flow.mean() > 0 else None

    def add_to(self, tally: Tally) -> None:
        for sample in self._channels.samples(tally.COLUMNS):
            tally.add(sample)

    def evidence(self) -> dict[str, Any]:
        """Return what this cycle shows of its samples, its counters, the dyno and the current sensors."""
        too_short = self._is_cut and self._distance_m[-1] < signals.LEAST_WORK_M  # for a reading's lag not to show
        return {
            "missing_samples": int(np.isnan(self._column("tick")).sum()),
            "distance_counter_error_pct": None if too_short else signals.counter_error_pct(*self._odometer),
            "volume_counter_error_pct": signals.counter_error_pct(*self._flow_meter) if self._diluted else None,
            "empty_samples": self._empty_samples(),
            "dyno_force_error_n": self._against_the_setting(signals.force_error_n),
            "dyno_inertia_error_pct": self._against_the_setting(signals.inertia_error_pct),
            "battery_signals": {name: self._battery_signals(name) for name in self._batteries},
            "axle_differences": axle_differences(self._channels),
            "current_sensors": {name: self._current_sensor(name) for name in self._batteries},
        }

    def _empty_samples(self) -> dict[str, int]:
        taken, needed = ~np.isnan(self._column("tick")), self._record.start.needed_devices
        currents = [self._battery(name, "current_a") for name in self._batteries if f"batteries.{name}" in needed]

        def without(values: Floats) -> int:
            return int((taken & np.isnan(values)).sum())

        return {
            "samples": int(taken.sum()),
            "without_speed": without(self._speed_kmh),
            "without_flow": without(self._flow_l_per_s) if self._diluted else 0,
            "without_current": max(map(without, currents), default=0),
        }

    def _battery_signals(self, name: str) -> dict[str, Any]:
        current_a = self._battery(name, "current_a")
        shown = battery_signals.over_the_cycle(current_a, self._battery(name, "voltage_v"))
        starts_vehicle = self._driven.number == 1 and not self._burning[0]
        switch_on = battery_signals.at_switch_on(current_a, self._speed_kmh) if starts_vehicle else {}
        return {"switch_on_a": None, "swing_a": None} | shown | switch_on

    def _against_the_setting(self, error: Callable[[Floats, Floats, Floats, float], float | None]) -> float | None:
        setting, speed_kmh = self._record.start.dyno_setting, self._speed_kmh
        if setting is None:
            return None
        set_n = (setting.f2_n_per_kmh2 * speed_kmh + setting.f1_n_per_kmh) * speed_kmh + setting.f0_n
        return error(self._column("force_n"), speed_kmh, set_n, setting.inertia_kg)

    def _current_sensor(self, name: str) -> dict[str, Any]:
        """Describe a battery's sensor, with the frames that it lost and the gap that cannot be bridged."""

        def growth(key: str) -> float:
            totals = signals.filled(self._battery(name, key))
            return signals.measured(totals[-1] - totals[0]) or 0.0

        # The sensor's counter bridges a gap, but cannot say how its charge divides over a boundary.
        boundaries = {0, *(min(_index(phase.end_s), self._last) for phase in self._phases)}
        gap_s = max(signals.gap_around_s(self._battery(name, "charge_ah"), index) for index in boundaries)
        section = self._record.start.cell_settings.batteries[name]
        approval, identity = section.approval, self._record.identities.get(f"batteries.{name}", "")
        if "simulat" in (approval or "").lower() and not Identity(identity).simulated:
            approval = None  # the example cell file's words approve no real sensor
        return {
            "kind": section.kind,
            "approval": approval,
            "lost_frames": round(growth("lost_frames")),
            "unbridged_gap_s": round(max(growth("unbridged_s"), gap_s if gap_s > regulations.BRIEF_GAP_S else 0), 2),
        }


def _index(time_s: float) -> int:
    return round(time_s * SAMPLE_RATE_HZ)


def _unbroken_mean(values: Floats) -> float | None:
    """Return the mean, or None if the values have more than a brief gap."""
    return signals.mean(signals.filled(values)) if signals.longest_gap_s(values) <= regulations.BRIEF_GAP_S else None


def _in_pct(ppm: float | None) -> float | None:
    return None if ppm is None else ppm / PPM_PER_PCT


def _bag(ppm: facts.Readings, withheld: set[str]) -> dict[str, float | None]:
    """Turn readings into a bag's keys and units. A reading that no bag can hold counts as none."""
    bag = {
        gas.bag_key: None if (value := ppm.get(name)) is None or name in withheld else value / gas.ppm_per_bag_unit
        for name, gas in GASES.items()
    }
    try:
        Bag.model_validate(bag)
    except ValidationError as error:
        bag |= {str(problem["loc"][0]): None for problem in error.errors()}
    return bag
