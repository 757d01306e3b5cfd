"""What can go wrong during a run, and what follows from it: one table."""

from collections.abc import Callable
from dataclasses import dataclass

from cellctl.control.run import Consequence, Run
from cellctl.control.safety import symptoms
from cellctl.control.safety.symptoms import View
from cellctl.files.cell import required_device


@dataclass(frozen=True)
class Rule:
    id: str
    consequence: Consequence
    after_drive: Consequence  # once the cycle is driven: the driver is stopping anyway, and the bags are still good
    lasting_s: float
    broken: Callable[[View], object]  # a text to report, or anything true to report `message`
    message: str = ""
    paragraph: str | None = None


# fmt: off
RULES = (
    Rule("safety-circuit", "stop", "stop", 0, symptoms.safety_circuit),
    Rule("record", "stop", "stop", 0, symptoms.record_failing),
    Rule("dyno-silent", "stop", "warn", 0, lambda v: not v.expected.vehicle_parked and v.silent("dyno")),
    Rule("overspeed", "stop", "warn", 0,
         lambda v: v.dyno and v.dyno.speed_kmh > required_device(v.cell.file.dyno).max_speed_kmh,
         "The rollers are above the cell's max_speed_kmh"),
    Rule("speed-frozen", "stop", "warn", 0, symptoms.speed_frozen,
         "Roller speed no longer changes: its sensor is frozen"),
    Rule("dyno-watchdog", "stop", "warn", 0, lambda v: v.dyno and v.dyno.watchdog_tripped,
         "The dyno's watchdog tripped"),
    Rule("dyno-setting-changed", "stop", "warn", 0.1, symptoms.setting_changed,
         "The dyno's mode or coefficients changed"),
    Rule("enable-released", "stop", "stop", 0, lambda v: v.expected.motoring and v.dyno and not v.dyno.local_enable,
         "The dyno's local enable was let go while it was motoring"),
    Rule("rollers-held", "stop", "stop", 0,
         lambda v: v.run.driving and v.dyno and (v.dyno.brake_on or v.dyno.lift_up),
         "The roller brake or the lift came on"),
    Rule("fan-silent", "stop", "warn", 0, lambda v: not v.expected.vehicle_parked and v.silent("fan")),
    Rule("fan-stopped", "stop", "warn", 0.1, symptoms.fan_stopped,
         "The fan's drive has tripped, stopped or gone local"),
    Rule("fan-weak", "stop", "warn", 2, symptoms.fan_weak,
         "The fan gives less than 40 % of the air speed that it should"),
    Rule("fan-alarm", "warn", "warn", 0, lambda v: v.fan and v.fan.watchdog_tripped,
         "The fan's drive shows an alarm"),
    Rule("cvs-silent", "stop", "stop", 0, lambda v: v.silent("cvs")),
    Rule("cvs-watchdog", "stop", "stop", 0, lambda v: v.cvs and v.cvs.watchdog_tripped,
         "The CVS's watchdog tripped"),
    Rule("cvs-flow-lost", "stop", "stop", 0.2, symptoms.flow_lost,
         "The CVS has lost its flow: the exhaust is not extracted"),
    Rule("cvs-frozen", "stop", "stop", 0, symptoms.volume_frozen, "The CVS's volume counter no longer changes"),
    Rule("bag-overfilled", "stop", "stop", 0, symptoms.overfilled, "A bag is overfilled"),
    Rule("bag-valves", "void", "void", 0.1,
         lambda v: v.cvs and v.expected.filling_pair not in (None, v.cvs.filling_pair),
         "The bag valves moved by themselves"),
    Rule("bag-sample-flow", "void", "void", 0, symptoms.uneven_filling,
         "The bag did not fill in proportion to the CVS's flow"),
    Rule("engine-stopped", "void", "void", 0.5, lambda v: v.run.driving and symptoms.engine_is(v, running=False),
         "The engine stopped", "Sub-Annex 6, 1.2.6.9.1"),
    Rule("engine-early", "void", "void", 0.1, lambda v: symptoms.engine_is(v, running=True),
         "The engine ran before sampling began", "Sub-Annex 6, 1.2.12.4"),
    Rule("ambient-silent", "void", "void", 0, lambda v: v.run.driving and v.silent("ambient")),
    Rule("ambient-frozen", "void", "void", 0, symptoms.ambient_frozen, "The ambient readings no longer change"),
    Rule("current-silent", "warn", "warn", 0, symptoms.current_silent),
    Rule("current-frozen", "void", "void", 0, symptoms.current_frozen),
    Rule("analyser-silent", "warn", "warn", 0, lambda v: v.silent("analyser")),
    Rule("particle-counter", "warn", "warn", 0, symptoms.counter_unsound,
         "The particle counter is silent, off the tunnel, out of its range or in error. PN may be withheld"),
    Rule("mains-silent", "warn", "warn", 0, lambda v: v.silent("mains")),
    Rule("bag-ageing", "warn", "warn", 0, symptoms.bag_ageing),
)
# fmt: on


class Supervisor:
    def __init__(self, run: Run) -> None:
        self._view = View(run)
        self._broken_since_s: dict[str, float] = {}

    def look(self) -> None:
        view = self._view
        view.look()
        for rule in RULES:
            if not (broken := rule.broken(view)):
                self._broken_since_s.pop(rule.id, None)
            elif view.now_s - self._broken_since_s.setdefault(rule.id, view.now_s) >= rule.lasting_s - 1e-3:
                del self._broken_since_s[rule.id]
                consequence = rule.after_drive if view.expected.drive_is_over else rule.consequence
                view.run.report_finding(rule.id, consequence, rule.message or str(broken), rule.paragraph)
