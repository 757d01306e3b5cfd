"""The check that the traction battery's current sensor is on its cable, and the right way round.

With the engine off, the work at the wheels comes from that battery, so it must show a discharge.
"""

from cellctl.control.run import Run
from cellctl.control.sampling import Sample
from cellctl.cycles.cycle import SAMPLE_RATE_HZ

BATTERY_DRIVEN = ("pev", "ovc-hev", "novc-hev")  # a fuel cell may be running unseen
ENOUGH_WORK_WH = 3.0
LEAST_SHARE = 0.3  # of that work, for a sensor that is on the right cable
MOST_SHARE = 6.0  # losses and consumers weigh much at so low a speed
LEAST_KMH = 5.0
ENGINE_OFF_SAMPLES = 2 * SAMPLE_RATE_HZ  # an engine that has just stopped may still be charging


class CurrentSign:
    """Judges the sign of the battery's current once, in the first acceleration with the engine off."""

    def __init__(self, run: Run) -> None:
        vehicle = run.job.vehicle
        volts = {name: battery.nominal_voltage_v for name, battery in vehicle.batteries.items()}
        self._run, self._name = run, max(volts, key=volts.__getitem__, default="")
        self._nominal_v = volts.get(self._name, 0.0)
        self._judged = not volts or vehicle.powertrain not in BATTERY_DRIVEN
        self._work_wh = self._battery_wh = 0.0
        self._samples_off = ENGINE_OFF_SAMPLES

    def add(self, sample: Sample) -> None:
        """Add a sample's work at the wheels and from the battery, and judge as soon as there is enough."""
        if self._judged:
            return
        off = sample["engine_running"] is False or not self._run.job.vehicle.has_engine
        self._samples_off = self._samples_off + 1 if off else 0
        speed_kmh, force_n, current_a = (
            sample["speed_kmh"],
            sample["force_n"],
            sample[f"battery_{self._name}_current_a"],
        )
        if None in (speed_kmh, force_n, current_a) or self._samples_off < ENGINE_OFF_SAMPLES:
            return
        if speed_kmh > LEAST_KMH and force_n > 0:
            hours = 1 / SAMPLE_RATE_HZ / 3600
            self._work_wh += force_n * speed_kmh / 3.6 * hours
            self._battery_wh += current_a * self._nominal_v * hours
        if self._work_wh >= ENOUGH_WORK_WH:
            self._judge()

    def _judge(self) -> None:
        self._judged, share, name = True, -self._battery_wh / self._work_wh, self._name
        if LEAST_SHARE <= share <= MOST_SHARE:
            self._run.event("info", f"The current of battery {name} has the right sign")
            return
        if share > MOST_SHARE:
            message = f"Battery {name} shows {share:.0f} times the work at the wheels. Is its current's unit right?"
        elif share < -LEAST_SHARE:
            message = (
                f"The current of battery {name} has the wrong sign: it shows charging while it drives the wheels. "
                "Turn the sensor round, or change its sign of discharge in the cell file"
            )
        else:
            message = f"Battery {name} shows next to no current while it drives the wheels. Is its sensor on the cable?"
        self._run.report_finding("current-sign", "stop", message, "Sub-Annex 8, Appendix 3, 2")
