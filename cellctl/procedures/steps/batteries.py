"""The vehicle's batteries, as a procedure needs them to decide how to go on."""

from typing import Any

from cellctl.control.run import Run
from cellctl.model.vehicle import need
from cellctl.regulations.electrified_rules import rules_of
from cellctl.results.electrified.rules import discharged_share, traction_battery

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


def is_at_least_charge(run: Run, before: Totals) -> bool:
    """Whether this cycle shows that the one before reached the minimum (UN R101, Annex 8, 3.2.3.2.2)."""
    name, most = traction_battery(run.job.vehicle) or "", rules_of(run.job.edition).least_charge_share
    capacity_ah = need(run.job.vehicle.batteries[name].capacity_ah, "batteries.capacity_ah")
    share = discharged_share(totals(run)[name]["charge_ah"] - before[name]["charge_ah"], capacity_ah)
    verdict = "so the test ends" if share <= most else f"more than {100 * most:g} %, so another follows"
    run.event("info", f"Cycle {run.cycle_number} discharged {100 * share:.1f} % of the capacity, {verdict}")
    return share <= most


def counted_change_wh(run: Run, before: Totals) -> float | None:
    """By the sensors' own counters, which outlive a controller."""
    pairs = {name: (before[name]["counter_ah"], now["counter_ah"]) for name, now in totals(run).items()}
    if any(None in pair for pair in pairs.values()):
        return None
    return float(sum((late - early) * _nominal_v(run, name) for name, (early, late) in pairs.items()))


def _nominal_v(run: Run, name: str) -> float:
    return run.job.vehicle.batteries[name].nominal_voltage_v
