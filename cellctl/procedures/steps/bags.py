"""The bag valves: preparing, filling and proving the bags (Sub-Annex 6, 1.2.9.1.1 and 1.2.12.5)."""

import asyncio

from cellctl.control.run import Run
from cellctl.devices import BagAction, DeviceError
from cellctl.errors import NotReadyError
from cellctl.files.cell import required_device
from cellctl.record import facts
from cellctl.regulations import house_limits

BAG_PAIRS = 4
EVACUATE_LIMIT_S = 300.0
PURGE_LIMIT_S = 120.0
PURGED_PCT = 20.0
SEAL_LIMIT_S = 30.0


def seal_when_done(run: Run) -> None:
    """Make sealing the bags a step of the safe state."""
    cvs = run.cell.cvs

    async def seal() -> None:
        run.expected.hold_valves_to(None)
        await cvs.command("seal the bags", lambda: cvs.driver.fill(0, 0), lambda reading: reading.filling_pair == 0)
        run.expected.hold_valves_to(0)
        await _condition(run, "none")
        await send_to_analyser(run, "tunnel")

    run.safe_state.register("bags", seal, SEAL_LIMIT_S)


async def prepare_bags(run: Run) -> None:
    """Evacuate, purge and leak-check the bags."""
    seal_when_done(run)
    await _evacuate(run)
    await _condition(run, "purge")
    if not await run.cell.cvs.shows(lambda reading: min(reading.bag_fill_pct) >= PURGED_PCT, PURGE_LIMIT_S):
        raise NotReadyError(f"cvs: the bags did not fill with purge air within {PURGE_LIMIT_S:g} s")
    if leak := await find_leak(run):
        raise NotReadyError(leak)


async def find_leak(run: Run) -> str | None:
    """Evacuate the bags, close them, and see whether the vacuum holds."""
    cvs, settings = run.cell.cvs, required_device(run.cell.file.cvs)
    await _evacuate(run)
    await _condition(run, "leak-check")
    before = await cvs.next_reading()
    await asyncio.sleep(settings.leak_check_s)
    after = await cvs.next_reading()
    await _condition(run, "none")
    rises_kpa = [late - early for early, late in zip(before.bag_pressure_kpa, after.bag_pressure_kpa, strict=True)]
    run.note(facts.LEAK_CHECK, facts.LeakCheck(settings.leak_check_s, rises_kpa))
    if (worst := max(rises_kpa)) <= settings.leak_limit_kpa:
        return None
    return (
        f"Bag pair {rises_kpa.index(worst) + 1} leaks: its pressure rose by {worst:.1f} kPa in "
        f"{settings.leak_check_s:g} s (limit: {settings.leak_limit_kpa:g} kPa)"
    )


async def fill_pair(run: Run, pair: int, duration_s: float) -> None:
    """Start filling a pair of bags. Pair 0 seals them all."""
    cvs = run.cell.cvs
    run.expected.hold_valves_to(None)
    await cvs.command(
        "switch bags", lambda: cvs.driver.fill(pair, duration_s), lambda reading: reading.filling_pair == pair
    )
    run.expected.hold_valves_to(pair)


async def switch_bags(run: Run, pair: int, boundary_s: float, duration_s: float = 0) -> None:
    """Switch to a pair at a phase's boundary, and record how late that was confirmed."""
    await fill_pair(run, pair, duration_s)
    delay_s = round(run.cell.cvs.read_at_s - run.moment_s(boundary_s), 3)
    run.note(facts.BAG_SWITCH_DELAY_S, delay_s)
    if delay_s > house_limits.BAG_SWITCH_DELAY_S:
        run.show_void(f"The bags were switched {delay_s:.1f} s after the phase's boundary", "bag-switch")


async def send_to_analyser(run: Run, source: str) -> None:
    cvs = run.cell.cvs
    await cvs.command(
        f"open {source}", lambda: cvs.driver.send_to_analyser(source), lambda reading: reading.to_analyser == source
    )


async def _evacuate(run: Run) -> None:
    vacuum_kpa = required_device(run.cell.file.cvs).vacuum_kpa
    await _condition(run, "evacuate")
    if not await run.cell.cvs.shows(lambda reading: max(reading.bag_pressure_kpa) <= vacuum_kpa, EVACUATE_LIMIT_S):
        raise DeviceError(f"cvs: the bags did not come down to {vacuum_kpa:g} kPa: one leaks, or the pump is weak")


async def _condition(run: Run, action: BagAction) -> None:
    cvs = run.cell.cvs
    await cvs.command(
        f"set the bags to {action}",
        lambda: cvs.driver.condition_bags(action),
        lambda reading: reading.bag_action == action,
    )
