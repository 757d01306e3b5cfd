"""The vehicle's batteries, as a procedure needs them to decide how to go on."""

from cellctl.control.job import Job
from cellctl.control.run import Run
from cellctl.errors import VehicleKeyError
from cellctl.model.vehicle import need
from cellctl.record.facts import BatteryTotals
from cellctl.regulations.electrified_rules import rules_of
from cellctl.results.electrified.rules import discharged_share, traction_battery

Totals = dict[str, BatteryTotals]


async def start_current_sensors(run: Run) -> None:
    for name in run.job.vehicle.batteries:
        sensor = run.cell.batteries[name]
        await sensor.command("be configured", sensor.driver.configure, lambda _: True)


def totals(run: Run) -> Totals:
    """Return each battery's charge and energy so far."""
    counted = {}
    for name in run.job.vehicle.batteries:
        reading = run.cell.batteries[name].last
        assert reading, "a run starts only when its sensors have answered"
        counted[name] = BatteryTotals(reading.charge_ah, reading.energy_wh, reading.counter_ah)
    return counted


def change_wh(run: Run, before: Totals) -> float:
    """Return the batteries' change of energy since `before`, negative on discharge.

    Where the voltage is not measured, the nominal one is used.
    """
    total_wh = 0.0
    for name, now in totals(run).items():
        if now.energy_wh is None or (earlier_wh := before[name].energy_wh) is None:
            total_wh += (now.charge_ah - before[name].charge_ah) * _nominal_v(run, name)
        else:
            total_wh += now.energy_wh - earlier_wh
    return total_wh


def has_reached_minimum_charge(run: Run, before: Totals) -> bool:
    """Return whether this cycle shows that the one before reached the minimum (UN R101, Annex 8, 3.2.3.2.2)."""
    name, most = traction_battery(run.job.vehicle) or "", rules_of(run.job.edition).least_charge_share
    capacity_ah = need(run.job.vehicle.batteries[name].capacity_ah, "batteries.capacity_ah")
    share = discharged_share(totals(run)[name].charge_ah - before[name].charge_ah, capacity_ah)
    verdict = "so the test ends" if share <= most else f"more than {100 * most:g} %, so another follows"
    run.event("info", f"Cycle {run.cycle_number} discharged {100 * share:.1f} % of the capacity, {verdict}")
    return share <= most


def counted_change_wh(run: Run, before: Totals) -> float | None:
    """Return the change of energy by the sensors' own counters, which outlive a controller. None without them."""
    total_wh = 0.0
    for name, now in totals(run).items():
        if now.counter_ah is None or (earlier_ah := before[name].counter_ah) is None:
            return None
        total_wh += (now.counter_ah - earlier_ah) * _nominal_v(run, name)
    return total_wh


def _nominal_v(run: Run, name: str) -> float:
    return run.job.vehicle.batteries[name].nominal_voltage_v


def require_capacity(job: Job) -> None:
    """Refuse a vehicle whose minimum state of charge could not be told."""
    name = traction_battery(job.vehicle)
    if name and job.vehicle.batteries[name].capacity_ah is None:
        raise VehicleKeyError(
            f"batteries.{name}.capacity_ah: missing. It tells the minimum state of charge. Add, say, capacity_ah = 40"
        )
