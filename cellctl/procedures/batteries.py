"""The vehicle's batteries, as a procedure needs them to decide how to go on."""

from typing import Any

from cellctl.control.run import Run

Totals = dict[str, dict[str, Any]]  # for each battery; plain, so that the record can keep it


async def start_current_sensors(run: Run) -> None:
    for name in run.job.vehicle.batteries:
        sensor = run.cell.batteries[name]
        await sensor.command("be configured", sensor.driver.configure, lambda _: True)


def totals(run: Run) -> Totals:
    readings = {name: run.cell.batteries[name].last for name in run.job.vehicle.batteries}
    keys = ("charge_ah", "energy_wh", "counter_ah")
    return {name: {key: getattr(reading, key) for key in keys} for name, reading in readings.items()}


def change_wh(run: Run, before: Totals) -> float:
    """Negative on discharge. Where the voltage is not measured, by the nominal one."""
    total_wh = 0.0
    for name, now in totals(run).items():
        if None in (now["energy_wh"], before[name]["energy_wh"]):
            total_wh += (now["charge_ah"] - before[name]["charge_ah"]) * _nominal_v(run, name)
        else:
            total_wh += now["energy_wh"] - before[name]["energy_wh"]
    return total_wh


def counted_change_wh(run: Run, before: Totals) -> float | None:
    """By the sensors' own counters, which outlive a controller."""
    pairs = {name: (before[name]["counter_ah"], now["counter_ah"]) for name, now in totals(run).items()}
    if any(None in pair for pair in pairs.values()):
        return None
    return float(sum((late - early) * _nominal_v(run, name) for name, (early, late) in pairs.items()))


def _nominal_v(run: Run, name: str) -> float:
    return run.job.vehicle.batteries[name].nominal_voltage_v
