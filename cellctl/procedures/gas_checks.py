"""Checks of the CVS and the analysers (Sub-Annex 5, 3.5, 5.2 and 5.5). The operator works the gases by hand."""

import asyncio

from cellctl.control.clock import now_s
from cellctl.control.run import Run
from cellctl.procedures.steps.bag_analysis import BagAnalysis
from cellctl.procedures.steps.bags import fill_pair, prepare_bags
from cellctl.procedures.steps.bench import Bench, Ranges
from cellctl.procedures.steps.extraction import start_dilution
from cellctl.procedures.steps.spanning import Spanning, in_rounds
from cellctl.record import facts

INJECT_S, FLUSH_TUNNEL_S, BY_HAND_S = 300.0, 10.0, 120.0
DIVIDER_PCT = (20, 40, 60, 80, 100)


async def _by_hand(run: Run, name: str, instruction: str) -> None:
    await run.ask(name, instruction, ("done",))


async def propane_injection(run: Run) -> None:
    """Inject a weighed mass of propane, to find it again in the bag (3.5.1.1.2)."""
    run.expected.park()
    await start_dilution(run)
    run.step("Purging, evacuating and leak-checking the bags")
    await prepare_bags(run)
    await _by_hand(run, "propane-ready", "Weigh the propane cylinder, and connect it to the tunnel, closed.")
    await fill_pair(run, 1, INJECT_S + FLUSH_TUNNEL_S + BY_HAND_S)
    first_tick = run.tick
    run.safe_state.register("propane", lambda: _remind(run, "Close the propane cylinder, if it is open"), 1)
    await _by_hand(run, "propane-open", "Open the propane.")
    run.step(f"Injecting for {INJECT_S:g} s", state="analysing")
    await asyncio.sleep(INJECT_S)
    await _by_hand(run, "propane-close", "Close the propane.")
    await asyncio.sleep(FLUSH_TUNNEL_S)
    await fill_pair(run, 0, 0)
    last_tick = run.tick
    await BagAnalysis(run, Bench(run), [now_s()]).go_on()
    injected_g = await run.ask_number("propane-mass", "How much lighter is the cylinder?", "g", (0.1, 1000))
    run.note(facts.INJECTION, facts.Injection(first_tick, last_tick, injected_g))


async def _remind(run: Run, text: str) -> None:
    """Warn of what the operator must put back by hand, if the check was cut short."""
    if run.ended != "completed":
        run.report_finding("by-hand", "warn", text)


async def linearity(run: Run) -> None:
    """Read five points on every range, from its span gas through a gas divider (5.2.2)."""
    bench = Bench(run)
    bench.close_when_done()
    run.safe_state.register("divider", lambda: _remind(run, "Set the gas divider back to 100 %"), 1)
    rounds = in_rounds(bench.ranges)
    await _by_hand(run, "divider-100", "Set the gas divider to 100 %.")
    run.step("Zeroing and spanning every range", state="analysing")
    for ranges in rounds:
        await Spanning(run, bench, "bags").span_or_refuse(ranges)
    for pct in DIVIDER_PCT:
        await _by_hand(run, f"divider-{pct}", f"Set the gas divider to {pct} %.")
        run.step(f"Reading every range at {pct} % of its span gas")
        for ranges in rounds:
            for gas, ppm in (await bench.read("span", ranges)).items():
                nominal_ppm = pct / 100 * ranges[gas].span_gas_ppm
                run.note(facts.LINEARITY_POINT, facts.LinearityPoint(gas, ranges[gas].end_ppm, nominal_ppm, ppm))


# Each reading's name, whether the gas passes the converter, and what the operator does first (5.5.1.1 to 5.5.1.6).
CONVERTER_STEPS = (
    ("first", False, None),
    ("c", False, ("oxygen-on", "Add oxygen until the NO reading is about 10 % lower.")),
    ("d", False, ("ozone-on", "Switch the ozonator on, and bring NO down to 20 % of the first reading.")),
    ("a", True, None),
    ("b", True, ("ozone-off", "Switch the ozonator off.")),
    ("last", True, ("oxygen-off", "Shut the oxygen off.")),
)


async def nox_converter(run: Run) -> None:
    """Take the readings that give the NOx converter's efficiency (5.5)."""
    bench = Bench(run)
    ranges: Ranges = {"nox": bench.ranges["nox"][0]}

    bench.close_when_done()
    await bench.select("zero", ranges)
    run.safe_state.register("converter", lambda: bench.use_converter(True), 30)
    await bench.use_converter(False)
    run.step("Zeroing and spanning in NO mode", state="analysing")
    await Spanning(run, bench, "bags").span_or_refuse(ranges)
    for name, through_converter, instruction in CONVERTER_STEPS:
        await bench.use_converter(through_converter)
        if instruction:
            await _by_hand(run, *instruction)
        run.note(facts.CONVERTER_READING, (name, (await bench.read("span", ranges))["nox"]))
