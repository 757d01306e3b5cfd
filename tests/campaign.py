"""A random fault or abort at a random moment of every step: python tests/campaign.py [RUNS]"""

import asyncio
import math
import random
import sys
import tempfile
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import pairwise
from multiprocessing import Pool
from pathlib import Path

from cellctl.app.execute import on_simulated_cell
from cellctl.app.prepare import prepare
from cellctl.app.request import Request, Simulation
from cellctl.control.live.feed import LiveFeed
from cellctl.control.operator import Operator
from cellctl.extract.corrections import changes_for
from cellctl.extract.handoff import build_handoff
from cellctl.record import facts
from cellctl.record.reader import read_record
from cellctl.record.schema import Amendment
from cellctl.results.pipeline import compute
from cellctl_simulators.faults import EFFECTS, Fault, inject
from cellctl_simulators.virtual import VirtualLoop
from support import SHORT, Simulated

# A test cannot see these; the equipment checks are there to find them.
DEFECTS = ("dyno-friction", "enable-released", "propane-leak", "analyser-nonlinear", "converter-worn")
ELECTRIFIED = ("driver-break", "axles-", "charge-", "charged-", "mains-")
FAULTS = [name for name in EFFECTS if not name.startswith((*DEFECTS, *ELECTRIFIED))]
# These are errors in how a cell is set up, which the checks judge over a whole cycle. They begin before it, and last.
SET_UP = (
    *("dyno-inertia", "dyno-reads-fast", "cvs-reads-high", "cvs-reads-low", "low-voltage-reversed"),
    *("low-voltage-off-cable", "current-reversed", "current-tenfold", "voltage-doubled"),
)
HANGING_S = 3000  # an unattended hold tries each range twice
FAR_S = 1e6
# On so short a cycle, the gas that is still in the pipe at its end weighs more than on a WLTC.
CO2_PCT = 0.75
POLLUTANTS_PCT = 3.0
PARTICLES_PCT = 2.0
BRIDGED_PCT = 10.0  # a gap or a late valve that the limits allow, on so short a cycle
UNSEEN_VOLTAGE_WH = 0.1  # a counter of charge bridges a gap, but cannot show the sag while the starter turns
PROMPT_SWITCH_S = 0.25
DRIFT_ALLOWED = 0.02  # of the span gas (Sub-Annex 6, 1.2.14.2.6)


def run_once(seed, *faults):
    """The run, what went wrong in the loop, and when each step began."""
    with tempfile.TemporaryDirectory() as folder:
        cell = Simulation(seed=seed)
        prepared = prepare(Request(procedure="type1", vehicle="petrol", cell=cell, cycle=str(SHORT), out=Path(folder)))
        world, feed, desk, troubles, steps = prepared.world, LiveFeed(), Operator(), [], {}
        feed.subscribe(lambda topic, message: topic == "state" and steps.setdefault(message["step"], world.now_s))
        aborts_s = [fault.start_s for fault in faults if fault.name == "abort"]
        if aborts_s:
            at_s = min(aborts_s)
            world.before_step.append(lambda now_s: at_s <= now_s < at_s + 0.02 and desk.abort("the campaign"))
        in_the_cell = [replace(fault, start_s=fault.start_s - FAR_S) for fault in faults if fault.name != "abort"]
        inject(world, in_the_cell, expected_start_s=FAR_S)

        async def watched():
            asyncio.get_running_loop().set_exception_handler(lambda _, context: troubles.append(str(context)))
            async with asyncio.timeout(HANGING_S):
                outcome = await on_simulated_cell(prepared, world, feed, desk)
            troubles.extend(f"leaked {task}" for task in asyncio.all_tasks() - {asyncio.current_task()})
            return outcome

        with asyncio.Runner(loop_factory=lambda: VirtualLoop(None)) as runner:
            outcome = runner.run(watched())
        record = outcome.folder and read_record(outcome.folder)  # which checks the chain
        handoff = record and build_handoff(record)
        run = Simulated(outcome, world, record, handoff, handoff and compute(handoff))
        if run.result and run.result.verdict == "valid":  # while the record is still there
            troubles += particles_off_the_books(
                run, disturbed=any(fault.name.startswith(("pn-", "pm-", "cvs-")) for fault in faults)
            )
        return run, troubles, steps


@cache
def step_times():
    run, _, steps = run_once(0)
    spans = list(pairwise(sorted({*steps.values(), run.world.now_s})))
    driving = [
        span for span in spans if any(at_s == span[0] and "Driving" in (step or "") for step, at_s in steps.items())
    ]
    return spans + 4 * driving  # where most can go wrong


def trial(number):
    """What was thrown, how it came out, and what is wrong with that."""
    rng, names, steps = random.Random(number), [*FAULTS, "abort", "abort", "abort"], step_times()
    faults = []
    for step in [steps[number % len(steps)], *rng.choices(steps, k=rng.randrange(3))]:
        duration_s = rng.choice([rng.uniform(0.1, 2), rng.uniform(2, 20), math.inf])
        name = rng.choice(names)
        faults.append(
            Fault(name, rng.uniform(0, 30)) if name in SET_UP else Fault(name, rng.uniform(*step), duration_s)
        )
    run, troubles, _ = run_once(number, *faults)
    label = f"{number}: " + ", ".join(f"{one.name} at {one.start_s:.2f} s for {one.duration_s:.2f} s" for one in faults)
    drawn = {fault.name for fault in faults}
    troubles += [*run.world.rules.breaches, *unsafe_ending(run)]
    if run.result is None:
        return label, "not started", troubles
    ticks = run.channel("tick")
    troubles += ["a sample is missing"] * (ticks != list(range(ticks[0], ticks[-1] + 1)) if ticks else 0)
    troubles += ["an internal error"] * any(check.id == "internal-error" for check in run.result.checks)
    if run.result.verdict == "valid":
        troubles += off_the_books(run, drifting="analyser-drift" in drawn, gap="current-silent" in drawn)
        troubles += pollutants_off_the_books(run, drifting="analyser-drift" in drawn)
    elif all(name.startswith(("pn-", "pm-")) for name in drawn):
        troubles.append(f"a particle fault cost the test: {run.failed}")
    elif (
        len(faults) == 1
        and faults[0].name.endswith("-silent")
        and faults[0].duration_s <= 2
        and run.failed != ["bag-switch"]
    ):
        troubles.append(f"a brief silence cost the test: {run.failed}")
    return label, run.result.verdict if run.outcome.ended == "completed" else run.outcome.ended, troubles


def unsafe_ending(run):
    world = run.world
    if world.dyno.rollers.speed_kmh > 0.5 or world.car.ready:
        yield "the controller left a running car"
    if world.cvs.filling_pair:
        yield "a bag was left filling"
    if world.cvs.filter.open and not world.cvs.filter.stuck:
        yield "the PM filter was left sampling"


def off_the_books(run, drifting, gap=False):
    truth, cycle = run.world.books.truth, run.result.cycles[0]
    phases = zip(run.co2_errors_pct(), run.handoff.cycles[0].phases, run.record.facts(facts.BAGS), strict=True)
    late_s = run.record.facts(facts.BAG_SWITCH_DELAY_S)
    for number, (error_pct, phase, bags) in enumerate(phases):
        # A valid bag switch may be 1 s late, which on so short a phase is a share that shows.
        late_pct = 100 * sum(each for each in late_s[number : number + 2] if each > PROMPT_SWITCH_S) / phase.duration_s
        drift_pct = 100 * DRIFT_ALLOWED * bags.range_ppm["co2"] / (phase.exhaust_bag.co2_pct * 1e4) * drifting
        if abs(error_pct) > CO2_PCT + drift_pct + late_pct:
            yield f"CO2 is {error_pct:.2f} % off in {phase.name}"
    if abs(cycle.total.distance_km / truth["distance_km"] - 1) > 0.001:
        yield f"distance is {cycle.total.distance_km}, not {truth['distance_km']}"
    allowed_wh = 0.01 * truth["battery_throughput_wh"] + UNSEEN_VOLTAGE_WH * gap
    if abs(cycle.total.battery_change_wh - truth["battery_change_wh"]) > allowed_wh:
        yield f"battery energy is {cycle.total.battery_change_wh}, not {truth['battery_change_wh']}"


def pollutants_off_the_books(run, drifting):
    """Each phase's CO and NOx, as a wrong mode, bottle or channel would spoil them."""
    late_s = max(run.record.facts(facts.BAG_SWITCH_DELAY_S))
    if drifting or late_s > PROMPT_SWITCH_S:  # either may be most of so small a mass; CO2 has its own allowance
        return
    for phase, truth in zip(run.result.cycles[0].phases, run.world.books.truth["phases"], strict=True):
        for gas, g_per_km in (("co", phase.co_g_per_km), ("nox", phase.nox_g_per_km / phase.kh)):
            if abs(error_pct := 100 * (g_per_km * phase.distance_km / truth[f"{gas}_g"] - 1)) > POLLUTANTS_PCT:
                yield f"{gas} is {error_pct:.1f} % off in {phase.name}"


def weighed(run, **changed):
    """The result, once the simulated balance's figures are entered."""
    entries = run.world.books.truth["weighings"] | {f"filter.1.{key}": value for key, value in changed.items()}
    changes = changes_for(run.record, {key: str(value) for key, value in entries.items()})
    amendment = Amendment(utc="", by="a test", why="weighed", changes=changes)
    return compute(build_handoff(replace(run.record, amendments=[amendment])))


def particles_off_the_books(run, disturbed):
    """A figure may be withheld, but one that is given must be right."""
    truth, total = run.world.books.truth, weighed(run).cycles[0].total
    for key, per_km in (("pm_mg", total.pm_mg_per_km), ("pn", total.pn_per_km)):
        error_pct = 0 if per_km is None else 100 * (per_km * total.distance_km / truth[key] - 1)
        if abs(error_pct) > (BRIDGED_PCT if disturbed else PARTICLES_PCT):
            yield f"{key} is {error_pct:.2f} % off"


def _reported(number):
    try:
        return trial(number)
    except Exception as error:
        return str(number), "crashed", [repr(error)]


if __name__ == "__main__":
    counts, wrong = Counter(), 0
    with Pool() as pool:
        for label, outcome, troubles in pool.imap_unordered(
            _reported, range(int(sys.argv[1]) if sys.argv[1:] else 300)
        ):
            counts[outcome] += 1
            wrong += bool(troubles)
            if troubles:
                print(label, outcome, troubles, flush=True)
    print(f"{len(set(step_times()))} steps, {len(FAULTS)} faults: {dict(counts)}; {wrong} runs broke a rule")
    sys.exit(bool(wrong))
