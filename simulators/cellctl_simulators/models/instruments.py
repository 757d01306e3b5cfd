"""What a lab may wire to a PLC's registers: a battery's transducers, further sensors, and the dyno's actuators."""

import math
from collections.abc import Callable

from cellctl_simulators.models.car import Car
from cellctl_simulators.models.dyno import DynoPlc
from cellctl_simulators.models.plc import RefusalError, Signals


class BatteryMonitor:
    identity = "cellctl battery monitor SIMULATOR"

    def __init__(self, car: Car, name: str, sign: int) -> None:
        self._battery, self._sign = car.batteries.get(name), sign
        self.charge_ah = self.energy_wh = 0.0

    def _now(self) -> tuple[float, float]:
        return (self._sign * self._battery.current_a, self._battery.voltage_v) if self._battery else (0.0, 0.0)

    def step(self, dt_s: float) -> None:
        current_a, voltage_v = self._now()
        self.charge_ah += current_a * dt_s / 3600
        self.energy_wh += current_a * voltage_v * dt_s / 3600

    def signals(self) -> Signals:
        current_a, voltage_v = self._now()
        return {
            "current_a": current_a,
            "voltage_v": voltage_v,
            "charge_ah": self.charge_ah,
            "energy_wh": self.energy_wh,
        }

    def command(self, name: str, value: float | bool | str | None) -> None:
        raise RefusalError


class SensorInputs:
    """A device with further sensors. A signal that it does not know reads 0."""

    identity = "cellctl input module SIMULATOR"
    ROOM_C, WARM_C, WARMING_S = 23.0, 90.0, 300.0

    def __init__(self, car: Car, pedal: Callable[[], float]) -> None:
        self._car, self._pedal = car, pedal
        self._engine_c = self.ROOM_C

    def step(self, dt_s: float) -> None:
        if self._car.engine_running:
            self._engine_c += (self.WARM_C - self._engine_c) * -math.expm1(-dt_s / self.WARMING_S)

    def signals(self) -> Signals:
        return {"pedal_pct": 100 * self._pedal(), "oil_c": self._engine_c, "coolant_c": self._engine_c}

    def command(self, name: str, value: float | bool | str | None) -> None:
        raise RefusalError


class DynoWithActuators:
    """A dyno whose brake and lift can be commanded.

    It obeys at any speed, so that only the controller's own care can keep them still.
    """

    def __init__(self, dyno: DynoPlc) -> None:
        self._dyno, self.identity, self.signals = dyno, dyno.identity, dyno.signals

    def command(self, name: str, value: float | bool | str | None) -> None:
        if name in ("brake_on", "lift_up"):
            setattr(self._dyno, name, bool(value))
        else:
            self._dyno.command(name, value)
