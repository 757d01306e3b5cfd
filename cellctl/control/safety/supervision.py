"""What can go wrong during a run, and what follows from it: one table."""

from collections.abc import Callable
from dataclasses import dataclass

from cellctl.control.run import Consequence, Run
from cellctl.control.safety import symptoms
from cellctl.control.safety.symptoms import Snapshot
from cellctl.files.cell import required_device


@dataclass(frozen=True)
class Rule:
    """A symptom, how long it must last, and what then follows."""

    id: str
    consequence: Consequence
    after_drive: Consequence  # once the cycle is driven: the driver is stopping anyway, and the bags are still good
    lasting_s: float
    broken: Callable[[Snapshot], object]  # a text to report, or anything true to report `message`
    message: str = ""
    paragraph: str | None = None


# fmt: off
RULES = (
    Rule("safety-circuit", "stop", "stop", 0, symptoms.safety_circuit),
    Rule("record", "stop", "stop", 0, symptoms.record_failing),
    Rule("dyno-silent", "stop", "warn", 0, lambda now: not now.expected.vehicle_parked and now.silent("dyno")),
    Rule("overspeed", "stop", "warn", 0,
         lambda now: now.dyno and now.dyno.speed_kmh > required_device(now.cell.file.dyno).max_speed_kmh,
         "The rollers are above the cell's top speed"),
    Rule("speed-frozen", "stop", "warn", 0, symptoms.speed_frozen,
         "Roller speed no longer changes: its sensor is frozen"),
    Rule("dyno-watchdog", "stop", "warn", 0, lambda now: now.dyno and now.dyno.watchdog_tripped,
         "The dyno's watchdog tripped"),
    Rule("dyno-setting-changed", "stop", "warn", 0.1, symptoms.setting_changed,
         "The dyno's mode or coefficients changed"),
    Rule("enable-released", "stop", "stop", 0,
         lambda now: now.expected.motoring and now.dyno and not now.dyno.local_enable,
         "The dyno's local enable was let go while it was motoring"),
    Rule("rollers-held", "stop", "stop", 0,
         lambda now: now.run.driving and now.dyno and (now.dyno.brake_on or now.dyno.lift_up),
         "The roller brake or the lift came on"),
    Rule("fan-silent", "stop", "warn", 0, lambda now: not now.expected.vehicle_parked and now.silent("fan")),
    Rule("fan-stopped", "stop", "warn", 0.1, symptoms.fan_stopped,
         "The fan's drive has tripped, stopped or gone local"),
    Rule("fan-weak", "stop", "warn", 2, symptoms.fan_weak,
         "The fan gives less than 40 % of the air speed that it should"),
    Rule("fan-alarm", "warn", "warn", 0, lambda now: now.fan and now.fan.watchdog_tripped,
         "The fan's drive shows an alarm"),
    Rule("cvs-silent", "stop", "stop", 0, lambda now: now.silent("cvs")),
    Rule("cvs-watchdog", "stop", "stop", 0, lambda now: now.cvs and now.cvs.watchdog_tripped,
         "The CVS's watchdog tripped"),
    Rule("cvs-flow-lost", "stop", "stop", 0.2, symptoms.flow_lost,
         "The CVS has lost its flow: the exhaust is not extracted"),
    Rule("cvs-flow-off", "stop", "warn", 2, symptoms.flow_off),
    Rule("cvs-frozen", "stop", "stop", 0, symptoms.volume_frozen, "The CVS's volume counter no longer changes"),
    Rule("bag-overfilled", "stop", "stop", 0, symptoms.overfilled, "A bag is overfilled"),
    Rule("bag-valves", "void", "void", 0.1,
         lambda now: now.cvs and now.expected.filling_pair not in (None, now.cvs.filling_pair),
         "The bag valves moved by themselves"),
    Rule("bag-sample-flow", "void", "void", 0, symptoms.uneven_filling,
         "The bag did not fill in proportion to the CVS's flow"),
    Rule("engine-stopped", "void", "void", 0.5, lambda now: now.run.driving and symptoms.engine_is(now, running=False),
         "The engine stopped", "Sub-Annex 6, 1.2.6.9.1"),
    Rule("engine-early", "void", "void", 0.1, lambda now: symptoms.engine_is(now, running=True),
         "The engine ran before sampling began", "Sub-Annex 6, 1.2.12.4"),
    Rule("ambient-silent", "void", "void", 0, lambda now: now.run.driving and now.silent("ambient")),
    Rule("ambient-frozen", "void", "void", 0, symptoms.ambient_frozen, "The ambient readings no longer change"),
    Rule("current-silent", "warn", "warn", 0, symptoms.current_silent),
    Rule("current-frozen", "void", "void", 0, symptoms.current_frozen),
    Rule("analyser-silent", "warn", "warn", 0, lambda now: now.silent("analyser")),
    Rule("analyser-error", "warn", "warn", 0, symptoms.analyser_error),
    Rule("particle-counter", "warn", "warn", 0, symptoms.counter_unsound,
         "The particle counter is silent, off the tunnel, out of its range or in error. PN may be withheld"),
    Rule("dyno-slow", "warn", "warn", 2, lambda now: symptoms.slow_link(now, ["dyno"])),
    Rule("link-slow", "warn", "warn", 2,
         lambda now: symptoms.slow_link(now, (name for name in now.run.job.needed_devices if name != "dyno"))),
    Rule("mains-silent", "warn", "warn", 0, lambda now: now.silent("mains")),
    Rule("bag-ageing", "warn", "warn", 0, symptoms.bag_ageing),
)
# fmt: on


class Supervisor:
    def __init__(self, run: Run) -> None:
        self._snapshot = Snapshot(run)
        self._broken_since_s: dict[str, float] = {}

    def look(self) -> None:
        """Try every rule on the latest readings, and report those that have been broken for long enough."""
        snapshot = self._snapshot
        snapshot.refresh()
        for rule in RULES:
            if not (broken := rule.broken(snapshot)):
                self._broken_since_s.pop(rule.id, None)
            elif (
                snapshot.moment_s - self._broken_since_s.setdefault(rule.id, snapshot.moment_s) >= rule.lasting_s - 1e-3
            ):
                del self._broken_since_s[rule.id]
                consequence = rule.after_drive if snapshot.expected.drive_is_over else rule.consequence
                snapshot.run.report_finding(rule.id, consequence, rule.message or str(broken), rule.paragraph)
