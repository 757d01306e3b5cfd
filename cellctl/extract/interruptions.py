"""A range test that was taken up: how far each cycle was driven, and what passed until the next one began."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from cellctl.cycles.cycle import SAMPLE_RATE_HZ
from cellctl.model.handoff import BatteryChange, Interruption, Unbridged
from cellctl.record import columns, facts
from cellctl.record.reader import DrivenCycle, Record
from cellctl.regulations import house_limits

Sample = Mapping[str, Any]
BRIEF_TICKS = round(house_limits.BRIEF_GAP_S * SAMPLE_RATE_HZ)
STANDING_KMH = 0.2


@dataclass(frozen=True)
class Leg:
    """One cycle, as far as it counts."""

    driven: DrivenCycle
    last_tick: int
    break_tick: int  # from which the time until the next cycle counts as a break
    interrupted: bool = False  # in this cycle, or before the next

    @property
    def is_cut(self) -> bool:
        return self.last_tick < self.driven.end_tick

    @property
    def planned_km(self) -> float:
        target_kmh = self.driven.cycle.target_kmh[: self.last_tick - self.driven.start_tick + 1]
        return float(target_kmh.sum()) / SAMPLE_RATE_HZ / 3600


def legs_of(record: Record, to_take_up: bool = False) -> list[Leg]:
    """List the cycles. One that was interrupted as it began is left out, and joins the gap after the one before."""
    restarted = {
        number for number, _ in record.facts_with_cycles(facts.RESTART) if record.start.procedure_type.measures_range
    }
    legs: list[Leg] = []
    for driven in record.cycles:
        if not (to_take_up if driven is record.cycles[-1] else driven.number in restarted):
            legs.append(Leg(driven, driven.end_tick, driven.end_tick))
            continue
        driven_to = _last_driven_tick(record, driven)
        last_tick = driven_to - _suspect_ticks(record, driven, driven_to)
        if last_tick - driven.start_tick > BRIEF_TICKS:
            legs.append(Leg(driven, last_tick, driven_to, interrupted=True))
        elif legs:
            break_tick = legs[-1].break_tick + driven_to - driven.start_tick
            legs[-1] = replace(legs[-1], break_tick=break_tick, interrupted=True)
    return legs


def breaks_s(legs: list[Leg]) -> list[float]:
    ticks = (later.driven.start_tick - earlier.break_tick for earlier, later in pairwise(legs))
    return [count / SAMPLE_RATE_HZ for count in ticks if count > 0]


def _samples(record: Record, first_tick: int, last_tick: int) -> Iterator[Sample]:
    names = record.columns
    return (dict(zip(names, values, strict=True)) for values in record.samples(first_tick, last_tick))


def _last_driven_tick(record: Record, driven: DrivenCycle) -> int:
    tick = driven.start_tick
    for sample in _samples(record, tick + 1, driven.end_tick):
        if sample["cycle"] != driven.number:
            break
        tick = sample["tick"]
    return tick


def _suspect_ticks(record: Record, driven: DrivenCycle, driven_to: int) -> int:
    """Return for how long a fault that cut the cycle may have lasted before it was seen."""
    rows = (row for row in record.fact_rows if row.name == facts.FINDING.name)
    stopped = any(
        finding.consequence == "stop" and row.cycle == driven.number and (row.tick or 0) <= driven_to + 1
        for row, finding in zip(rows, record.facts(facts.FINDING), strict=True)
    )
    return round(house_limits.FAULT_SEEN_WITHIN_S * SAMPLE_RATE_HZ) if stopped and driven_to < driven.end_tick else 0


class _Battery:
    """Adds up one battery's change: by the controller's totals, and across a restart by the sensor's counter."""

    def __init__(self, name: str, nominal_v: float, sign: int) -> None:
        self._columns, self._sign = columns.of_battery(name), sign
        self._nominal_v = self._voltage_v = nominal_v
        self._last: dict[str, Any] | None = None
        self._counted: tuple[float, float, float] | None = None  # the counter, and our charge and energy by then
        self._awaits_counter = False
        self.charge_ah = self.energy_wh = 0.0
        self._unbridged: Unbridged | None = None

    @property
    def unbridged(self) -> Unbridged | None:
        return self._unbridged or ("no-counter" if self._awaits_counter else None)

    def restart(self) -> None:
        self._last, self._awaits_counter = None, True

    def add(self, sample: Sample) -> None:
        now: dict[str, Any] = {field: sample.get(column) for column, field in self._columns.items()}
        if now["charge_ah"] is None:
            return
        if last := self._last:
            charge_ah = now["charge_ah"] - last["charge_ah"]
            measured = None not in (now["energy_wh"], last["energy_wh"])
            self.charge_ah += self._sign * charge_ah
            self.energy_wh += self._sign * (
                now["energy_wh"] - last["energy_wh"] if measured else charge_ah * self._voltage_v
            )
            if now["unbridged_s"] > last["unbridged_s"]:
                self._unbridged = self._unbridged or "no-readings"
        self._last, earlier_v = now, self._voltage_v
        # With its contactors open, a traction battery may show no voltage.
        if (now["voltage_v"] or 0) >= house_limits.BATTERY_VOLTAGE_SHARE[0] * self._nominal_v:
            self._voltage_v = now["voltage_v"]
        if now["counter_ah"] is not None:
            if self._awaits_counter:
                self._bridge(now["counter_ah"], (earlier_v + self._voltage_v) / 2)
            self._counted, self._awaits_counter = (now["counter_ah"], self.charge_ah, self.energy_wh), False

    def _bridge(self, counter_ah: float, voltage_v: float) -> None:
        if self._counted is None:
            self._unbridged = self._unbridged or "no-counter"
            return
        before_ah, charge_ah, energy_wh = self._counted
        if _began_anew(before_ah, counter_ah, voltage_v):
            self._unbridged = "counter-restarted"
        else:
            step_ah = self._sign * (counter_ah - before_ah)
            self.charge_ah, self.energy_wh = charge_ah + step_ah, energy_wh + step_ah * voltage_v


def _began_anew(before_ah: float, after_ah: float, voltage_v: float) -> bool:
    """Tell whether a counter has fallen back towards zero, or through it from further off than a 12 V one wanders."""
    if abs(after_ah) < abs(before_ah) / 2:
        return abs(before_ah) > house_limits.COUNTER_AT_ZERO_AH
    return after_ah * before_ah < 0 and abs(before_ah) * voltage_v > house_limits.RESTING_WH


class Balance:
    """The batteries' change and the rollers' way from one tick on, through any restarts."""

    def __init__(self, record: Record, first_tick: int, last_tick: int) -> None:
        start = record.start
        self._batteries = {
            name: _Battery(
                name, battery.nominal_voltage_v, -1 if start.cell_settings.batteries[name].reversed == "yes" else 1
            )
            for name, battery in start.tested_vehicle.batteries.items()
        }
        self._first_tick = self._tick = self._rest_tick = first_tick
        self._origin = dict.fromkeys(self._batteries, (0.0, 0.0))
        self._first_m: float | None = None
        self._last_m: float | None = None
        self._top_kmh = self._rest_kmh = self._rest_wh = 0.0
        self._is_stopping = True
        restarts = [
            row.tick
            for row in record.fact_rows
            if row.name == facts.RESTART.name and row.tick and row.tick > first_tick
        ]
        # From a little before, in case a reading is missing at the first tick.
        for sample in _samples(record, first_tick - BRIEF_TICKS, last_tick):
            while restarts and sample["tick"] >= restarts[0]:
                self.restart()
                del restarts[0]
            self.add(sample)

    def restart(self) -> None:
        """Take the samples that follow as another controller's, whose totals begin at zero."""
        self._is_stopping = False
        for battery in self._batteries.values():
            battery.restart()

    def add(self, sample: Sample) -> None:
        self._tick, speed_kmh = sample["tick"], sample["speed_kmh"]
        for battery in self._batteries.values():
            battery.add(sample)
        if sample["distance_m"] is not None:
            self._last_m = sample["distance_m"]
        if self._tick <= self._first_tick:
            self._origin = {name: (battery.charge_ah, battery.energy_wh) for name, battery in self._batteries.items()}
            self._first_m, self._top_kmh = self._last_m, speed_kmh or 0.0
        self._top_kmh = max(self._top_kmh, speed_kmh or 0.0)
        if self._is_stopping or sample["cycle_time_s"]:
            self._rest_tick, self._rest_wh = self._tick, self.change_wh
            self._rest_kmh = self._rest_kmh if speed_kmh is None else abs(speed_kmh)
            self._is_stopping = sample["cycle"] is not None or self._rest_kmh >= STANDING_KMH

    @property
    def change_wh(self) -> float:
        return sum(battery.energy_wh - self._origin[name][1] for name, battery in self._batteries.items())

    def _distance_km(self) -> float | None:
        """Return the way by the dyno's counter, unless that has run backwards or further than a vehicle coasts."""
        if self._top_kmh < STANDING_KMH:
            return 0.0
        if self._first_m is None or self._last_m is None:
            return None
        distance_km = (self._last_m - self._first_m) / 1000
        return distance_km if 0 <= distance_km <= self._top_kmh * house_limits.COASTING_S / 3600 else None

    def interruption(self) -> Interruption:
        return Interruption(
            batteries={
                name: BatteryChange(
                    charge_ah=battery.charge_ah - self._origin[name][0],
                    energy_wh=battery.energy_wh - self._origin[name][1],
                )
                for name, battery in self._batteries.items()
            },
            unbridged={name: battery.unbridged for name, battery in self._batteries.items() if battery.unbridged},
            distance_km=self._distance_km(),
            rest_s=(self._tick - self._rest_tick) / SAMPLE_RATE_HZ,
            rest_from_kmh=self._rest_kmh,
            rest_change_wh=self.change_wh - self._rest_wh,
        )


@dataclass(frozen=True)
class Progress:
    """How far an interrupted range test had come. It is read before the run, so as to hold up no sample."""

    legs: list[Leg]
    gap: Balance  # from the last leg to the record's end
    given_wh: list[float]  # in the shortened procedure: by the end of the first cycle, the second, and the last leg


def progress_of(record: Record) -> Progress:
    legs = legs_of(record, to_take_up=True)
    ends = [*legs[:2], legs[-1]] if record.start.method == "shortened" else []
    given_wh = [-Balance(record, legs[0].driven.start_tick, leg.last_tick).change_wh for leg in ends]
    return Progress(legs, Balance(record, legs[-1].last_tick, record.last_tick), given_wh)
