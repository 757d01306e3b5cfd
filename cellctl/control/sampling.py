"""One 10 Hz sample: the latest fresh readings, under the record's column names."""

import math
from dataclasses import dataclass
from typing import Any

from cellctl.control.cell import Cell
from cellctl.control.clock import now_s
from cellctl.record import columns

Sample = dict[str, Any]


@dataclass(frozen=True)
class Place:
    """Where a sample lies in the run. All but `time_s` are None unless a cycle is being driven."""

    time_s: float | None = None
    phase: str | None = None
    target_speed_kmh: float | None = None
    cycle: int | None = None
    cycle_time_s: float | None = None


NOWHERE = Place()


def take_sample(cell: Cell, tick: int, place: Place = NOWHERE) -> Sample:
    """Return one row of the record. What was not measured near its deadline is None, never an old value."""
    due_s = cell.deadline_s(tick)
    sample: Sample = {"tick": tick, "late_s": round(max(now_s() - due_s, 0.0), 6), **vars(place)}
    _copy(sample, dyno := cell.dyno.fresh_at(due_s), columns.DYNO)
    if dyno and dyno.engine_running is None:
        sample["engine_running"] = cell.engine_running
    if cell.file.dyno and cell.file.dyno.axles == 2:
        sample["axle_difference_kmh"] = cell.axle_difference_kmh(tick)
        sample["axle_difference_before_kmh"] = cell.axle_difference_before_kmh
    fan = cell.fan.fresh_at(due_s)
    sample["fan_speed_pct"] = fan and fan.speed_pct
    sample["fan_air_speed_kmh"] = fan and round(cell.air_speed_kmh(fan.speed_pct), 4)
    _copy(sample, cvs := cell.cvs.fresh_at(due_s), columns.CVS)
    if cell.file.particulates:
        for name in columns.FILTER:
            value = getattr(cvs, name, None)
            sample[name] = value if value is not None and math.isfinite(value) else None
    if cell.file.particle_counter:
        _copy(sample, cell.particle_counter.fresh_at(due_s), columns.PARTICLE_COUNTER)
    analysed, fitted = cell.analyser.fresh_at(due_s), getattr(cell.analyser.driver, "gases", ())
    for column, gas in columns.GASES.items():
        if not gas.optional or gas.name in fitted:
            ppm = analysed.ppm.get(gas.name) if analysed else None
            sample[column] = ppm if ppm is not None and math.isfinite(ppm) else None
    _copy(sample, cell.ambient.fresh_at(due_s), columns.AMBIENT)
    _copy(sample, cell.mains.fresh_at(due_s), columns.MAINS)
    for name, sensor in cell.batteries.items():
        _copy(sample, sensor.fresh_at(due_s), columns.of_battery(name))
    for source, device in cell.channels.items():
        reading = device.fresh_at(due_s)
        for name in device.driver.names:
            value = reading.values.get(name) if reading else None
            # With its section's name and a dot, a lab's channel can take the place of no other column.
            column = name if name in columns.ACTED_ON and name not in sample else f"{source}.{name}"
            sample[column] = value if value is not None and math.isfinite(value) else None
    sample["analyser_input"], ranges_ppm = cell.bench_at(due_s)
    for column, gas in columns.RANGES.items():
        if gas.column in sample:
            sample[column] = ranges_ppm.get(gas.name)
    return sample


def _copy(sample: Sample, reading: object, fields: dict[str, str]) -> None:
    for column, field in fields.items():
        sample[column] = None if reading is None else getattr(reading, field)
