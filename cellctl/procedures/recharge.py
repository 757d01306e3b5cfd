"""The mains energy that fills the battery again (Sub-Annex 8, 3.2.4.6 and 3.4.4.3; UN R101, Annex 7, 5.2.4)."""

import math
from collections import deque
from datetime import datetime

from cellctl.control.clock import now_s
from cellctl.control.run import Run
from cellctl.devices import MainsReading
from cellctl.errors import NotReadyError
from cellctl.files.cell import required_device
from cellctl.record import facts
from cellctl.regulations.electrified_rules import rules_of
from cellctl.results.electrified.rules import charge_due_s

PLUG_IN_LIMIT_S = 4 * 3600.0
TAPERED_SHARE = 0.5  # of the peak power. A charge that stops from more may have lost its mains
TAPER_SAMPLES = 5
COUNTER_SLACK_WH = 1.0
LOOK_S = 1.0  # as often as the meter is read


async def recharge(run: Run) -> None:
    """Meter the mains from plugging in until the battery is full."""
    if "mains" not in run.job.needed_devices:
        return await _by_eye(run)
    meter = _Meter(run)
    await run.cell.mains.command("count", run.cell.mains.driver.configure, lambda _: True)
    if not (run.job.interrupted and run.job.interrupted.facts(facts.CHARGE_BEGUN)):
        await _plug_in(run, meter)
    run.step("Charging", state="resting", cue="plug-in")
    await _until_due(run, meter)
    while True:
        while meter.is_charging(reading := await meter.next()):
            pass
        ended = facts.ChargeEnded(run.tick, reading.energy_wh)
        if await _is_full(run, meter):
            return run.note(facts.CHARGE_ENDED, ended)


class _Meter:
    """Follows the mains meter's readings: whether power flows, whether it has tapered, and its counter."""

    def __init__(self, run: Run) -> None:
        self._run, self.settings = run, required_device(run.cell.file.mains)
        self._counter_wh, self._peak_w = -math.inf, 0.0
        self._latest_w: deque[float] = deque(maxlen=TAPER_SAMPLES)
        if earlier := run.job.interrupted:
            index = earlier.columns.index("mains_energy_wh")
            self._counter_wh = max((sample[index] or -math.inf for sample in earlier.samples()), default=-math.inf)

    def is_charging(self, reading: MainsReading) -> bool:
        return reading.power_w > self.settings.end_below_w

    @property
    def tapered(self) -> bool:
        return bool(self._latest_w) and max(self._latest_w) < TAPERED_SHARE * self._peak_w

    async def next(self) -> MainsReading:
        """Wait for a fresh reading, however long the meter is silent: its counter goes on."""
        await self._run.next_sample()
        while (reading := self._run.cell.mains.fresh_at(now_s())) is None:
            await self._run.next_sample()
        if reading.energy_wh < self._counter_wh - COUNTER_SLACK_WH:
            self._run.report_finding(
                "mains-counter", "stop", "The mains meter's counter went back, so energy is unaccounted for"
            )
        self._counter_wh = reading.energy_wh
        if self.is_charging(reading):
            self._latest_w.append(reading.power_w)
            self._peak_w = max(self._peak_w, reading.power_w)
        return reading


async def _plug_in(run: Run, meter: _Meter) -> None:
    """Wait for the charge to begin, and record the counter from just before."""
    before, end_s = await meter.next(), now_s() + PLUG_IN_LIMIT_S
    if meter.is_charging(before):
        raise NotReadyError("mains: the vehicle is charging already, and the energy so far was not measured")
    run.step("Waiting for the vehicle to be plugged in", state="resting", cue="plug-in")
    while not meter.is_charging(reading := await meter.next()):
        before = reading
        if now_s() > end_s:
            raise NotReadyError(f"mains: no power flowed for {PLUG_IN_LIMIT_S / 3600:g} h")
    _note_begun(run, before.energy_wh)


def _due_s(run: Run) -> float | None:
    """Return how long from now the charge must go on, or None where the text does not end it by the clock."""
    now, after, earlier = run.cell.now(), run.job.after, run.job.interrupted
    noted = earlier.first(facts.CHARGE_BEGUN) if earlier else None
    begun = datetime.fromisoformat(noted.utc) if noted else now
    since_s = (begun - after.unplugged_utc).total_seconds() if after and after.unplugged_utc else None
    due_s = charge_due_s(since_s, rules_of(run.job.edition))
    return due_s and due_s - (now - begun).total_seconds()


async def _until_due(run: Run, meter: _Meter) -> None:
    """Meter until the text's time is up, since what a full vehicle draws until then counts too.

    To end sooner leaves the test unverified.
    """
    if (due_s := _due_s(run)) is None:
        return
    end_s = now_s() + due_s
    run.step(f"Charging, and metering for {due_s / 3600:.1f} h")

    def charging_again() -> str | None:
        reading = run.cell.mains.reading
        return "wait" if reading and meter.is_charging(reading) else None

    while now_s() < end_s:
        if not meter.is_charging(await meter.next()):
            question = f"No more power flows, with {(end_s - now_s()) / 3600:.1f} h to go. End now, unverified?"
            if await run.ask("end-early", question, ("end", "wait"), end_s - now_s(), charging_again, LOOK_S) == "end":
                return


async def _is_full(run: Run, meter: _Meter) -> bool:
    """Find out whether the power has stopped because the battery is full.

    The end of charge is what the instruments show (Appendix 4, 2.2.3.2). A taper to nothing counts as that.
    """

    def charging_again() -> str | None:
        reading = run.cell.mains.reading
        return "no" if reading and meter.is_charging(reading) else None

    question = "No more power flows. Does the vehicle show a full battery?"
    limit_s = meter.settings.end_after_s if meter.tapered else math.inf
    answer = await run.ask("full", question, ("yes", "no"), limit_s, charging_again)
    if answer == "no":
        run.step("Waiting for the charge to go on")
        while not meter.is_charging(await meter.next()):
            pass
        run.step("Charging")
    return answer == "yes" or (answer is None and run.cell.mains.reading is not None)


async def _by_eye(run: Run) -> None:
    """Have the operator read the mains meter before and after the charge."""
    run.step("Reading the mains meter", state="resting")
    if not (run.job.interrupted and run.job.interrupted.facts(facts.CHARGE_BEGUN)):
        question = "What does the mains meter show? Plug the vehicle in as you answer."
        _note_begun(run, await run.ask_number("meter-before", question, "Wh", (0, 1e12)))
    run.step("Charging", cue="plug-in")
    when = f"in {due_s / 3600:.1f} h, with the battery full" if (due_s := _due_s(run)) else "once the battery is full"
    after_wh = await run.ask_number("meter-after", f"What does it show {when}?", "Wh", (0, 1e12))
    run.note(facts.CHARGE_ENDED, facts.ChargeEnded(run.tick, after_wh))


def _note_begun(run: Run, counter_wh: float) -> None:
    run.note(facts.CHARGE_BEGUN, facts.ChargeBegun(run.tick, run.cell.utc(), counter_wh))
