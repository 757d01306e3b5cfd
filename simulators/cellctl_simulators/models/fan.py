"""A fan on a drive that follows the ABB Drives profile's state machine."""

from cellctl_simulators.models.curve import Curve
from cellctl_simulators.models.plc import RefusalError, SafetyCircuit, Signals, Watchdog

LAG_S = 0.5
SAFE_SPEED_PCT = 55.0
ON, ENABLE, RESET, REMOTE = 0x0001, 0x0008, 0x0080, 0x0400


class FanDrive:
    identity = "cellctl fan drive SIMULATOR"

    def __init__(self, air_speed: Curve, circuit: SafetyCircuit) -> None:
        self.watchdog = Watchdog()
        self.speed_pct = 0.0
        self.running = self.tripped = False
        self.was_reset = False
        self._air_speed, self._circuit = air_speed, circuit
        self._reference_pct = 0.0
        self._inhibited = True
        self._word = 0

    @property
    def air_speed_kmh(self) -> float:
        return self._air_speed.at(self.speed_pct)

    def step(self, dt_s: float) -> None:
        if self.tripped or "emergency_stop" in self._circuit.opened_by:
            self.running, self._inhibited = False, True
        self.watchdog.step(dt_s, at_work=self.running)
        wanted_pct = SAFE_SPEED_PCT if self.watchdog.tripped else self._reference_pct
        self.speed_pct += (wanted_pct * self.running - self.speed_pct) * dt_s / (LAG_S + dt_s / 2)

    def restart(self) -> None:
        self.running, self._inhibited, self._word, self._reference_pct = False, True, 0, 0.0

    def signals(self) -> Signals:
        return {
            "running": self.running,
            "tripped": self.tripped,
            "alarm": self.watchdog.tripped,
            "remote": True,
            "speed_pct": self.speed_pct,
            "communication_loss_action": 3 if self.watchdog.armed else 0,
        }

    def command(self, name: str, value: float | bool | str | None) -> None:
        if not isinstance(value, int | float):
            raise RefusalError
        self.watchdog.feed()
        if name == "speed_pct":
            self._reference_pct = min(max(value, 0.0), 100.0)
        elif int(value) & REMOTE:
            self._take_word(int(value))

    def _take_word(self, word: int) -> None:
        if word & RESET and not self._word & RESET:
            self._circuit.allow_start("a reset of the fan")
            self.tripped, self.was_reset = False, True
        self._word = word
        if not word & ON:
            self.running, self._inhibited = False, False
        elif word & ENABLE:
            self._circuit.allow_start("the fan")
            self.running = not (self._inhibited or self.tripped)
