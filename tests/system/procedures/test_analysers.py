"""Analysers that are wrong in the cell, and the holds in which a person can mend them."""

import asyncio
import csv
import io
from datetime import date, timedelta

import pytest

from cellctl.app.span_gases import enter_span_gas
from cellctl.files.analyser_history import PastSpan, add_to_history, read_history, usual_pct
from cellctl.files.cell import read_cell
from cellctl.files.register import SpanGasEntry, add_to_register
from cellctl.model.evidence import AsFound
from cellctl.record import facts
from cellctl.reports.export.samples import write_csv
from cellctl_simulators.faults import EFFECTS
from support import cellctl, cellctl_json, new_cell, simulate, slow

BENCH = "cellctl analyser bench SIMULATOR"
NEXT_YEAR = date.today() + timedelta(days=365)


def attending(*decisions, then=lambda world, feed, operator: None):
    """An operator who meets each hold with the next (fault to mend, choice). `held` collects what the screen showed."""

    def arrange(world, feed, operator):
        waiting = list(decisions)

        def see(topic, state):
            prompt = state["prompt"] if topic == "state" else None
            if prompt and prompt["name"] == "hold" and prompt not in [held["prompt"] for held in arrange.held]:
                arrange.held.append(state | {"valves": (world.cvs.filling_pair, world.cvs.to_analyser)})
                fault, choice = waiting.pop(0)
                if fault:
                    EFFECTS[fault](world, False)
                asyncio.get_running_loop().call_later(15, operator.answer, "hold", choice, "console")

        operator.attendants.add("a console")
        feed.subscribe(see)
        then(world, feed, operator)

    arrange.held = []
    return arrange


def at_step(step, action, after_s=0):
    """Do something once, when the run announces this step."""

    def arrange(world, feed, operator):
        done = []

        def see(topic, event):
            if topic == "event" and event["message"].startswith(step) and not done:
                done.append(asyncio.get_running_loop().call_later(after_s, action, world, operator))

        feed.subscribe(see)

    return arrange


def fault(name):
    return lambda world, _: EFFECTS[name](world, True)


def from_the_start(name):
    return lambda world, *_: EFFECTS[name](world, True)


def assert_meets_the_books(run):
    truth, total = run.world.books.truth, run.result.cycles[0].total
    assert (run.result.verdict, run.outcome.ended, run.world.rules.breaches) == ("valid", "completed", [])
    assert max(map(abs, run.co2_errors_pct())) < 0.75
    assert total.co_g_per_km * total.distance_km == pytest.approx(truth["co_g"], rel=0.02)
    assert total.nox_g_per_km / run.result.cycles[0].phases[0].kh * total.distance_km == pytest.approx(
        truth["nox_g"], rel=0.03
    )


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("co2-bottle-weak", "range of CO2 read its span gas -"),
        ("nox-bottle-empty", "range of NOx read its span gas -100"),
        ("no-mode-stuck", "does not go to NOx mode"),
        ("co-nox-swapped", "Is its channel right?"),
        ("oven-error", "error 3 (oven temperature) for THC"),
        ("converter-error", "error 4 (converter temperature) for NOx"),
    ],
)
def test_it_is_refused_before_the_vehicle_is_started(tmp_path, name, cause):
    run = simulate(tmp_path / "run", arrange=from_the_start(name))
    assert run.outcome.ended == "fault" and cause in run.outcome.reason
    assert run.world.books.start_s is None
    if "bottle" in name:  # or the next test would find nothing wrong
        assert run.world.bench.channels[name.partition("-")[0]].ranges[-1].factor == 1


@pytest.mark.slow
def test_an_analyser_that_was_left_in_no_mode_is_switched(tmp_path):
    run = simulate(tmp_path, arrange=from_the_start("no-mode"))
    assert_meets_the_books(run)
    assert all(3 <= abs(found.span_pct) <= 5.1 for found in run.handoff.evidence.as_found[:5])  # the simulated gains

    write_csv(run.record, file := io.StringIO())
    rows = list(csv.DictReader(io.StringIO(file.getvalue())))
    spanning = [row for row in rows if row["analyser_input"] == "span" and row["co2_range_ppm"] == "120000"]
    assert all(row["co2_ppm"] == "" for row in spanning) and float(spanning[-1]["calibration_co2_ppm"]) > 100_000
    assert max(float(row["co2_ppm"] or 0) for row in rows) < 50_000
    assert {row["analyser_input"] for row in rows if row["phase"]} == {"sample"}


def test_swapped_hydrocarbon_channels_void_the_test(tmp_path):
    run = simulate(tmp_path, arrange=from_the_start("thc-ch4-swapped"))
    assert run.failed == ["methane-share"]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "gas"), [("co-over-range", "co"), ("converter-error", "nox")])
def test_unattended_only_the_affected_gas_is_withheld(tmp_path, name, gas):
    run = simulate(tmp_path, f"{name}@10")
    total = run.result.cycles[0].total
    assert (run.result.verdict, run.outcome.ended) == ("unverified", "completed")
    assert [one for one in ("co2", "co", "thc", "nox") if getattr(total, f"{one}_g_per_km") is None] == [gas]
    assert max(map(abs, run.co2_errors_pct())) < 0.75
    assert run.result.reasons[0].id == "gas-withheld"
    assert {hold.by for hold in run.record.facts(facts.HOLD)} == {None}


@pytest.mark.parametrize(
    ("step", "name", "choice", "cause"),
    [
        ("Zeroing and spanning the analysers", "co2-bottle-weak", "span-again", "Does the bottle hold 108000 ppm"),
        slow("Finding the analyser ranges", "nox-bottle-empty", "span-again", "NOx read its span gas -100"),
        slow("Reading bag pair 2", "co-over-range", "read-again", "the exhaust bag of pair 2"),
        slow("Reading bag pair 1", "analyser-silent", "read-again", "analyser: "),
        slow("Rechecking zero and span", "co2-bottle-weak", "span-again", "CO2 analyser has drifted"),
    ],
)
def test_a_held_test_that_is_mended_ends_valid(tmp_path, step, name, choice, cause):
    operator = attending((name, choice), then=at_step(step, fault(name)))
    run = simulate(tmp_path, arrange=operator, operator="Shift A")
    assert_meets_the_books(run)
    (shown,), (hold,) = operator.held, run.record.facts(facts.HOLD)
    assert shown["state"] == "holding" and cause in shown["prompt"]["question"] and shown["valves"] == (0, "tunnel")
    assert shown["hold_left_s"] is None if step.startswith("Zeroing") else 1400 < shown["hold_left_s"] < 1800
    assert (hold.choice, hold.by) == (choice, "Shift A at the console") and "hold" in run.warned


def weaken_one_range(world, _):
    channel = world.bench.channels["co2"]
    world.every_step.append(lambda _: setattr(channel, "bottle_share", 0.8 if channel.range.end_ppm < 2e4 else 1))


@pytest.mark.slow
def test_a_range_whose_bottle_is_wrong_can_be_changed(tmp_path):
    run = simulate(tmp_path, arrange=attending((None, "change-range"), then=at_step("Finding", weaken_one_range)))
    assert_meets_the_books(run)
    assert {bags.range_ppm["co2"] for bags in run.record.facts(facts.BAGS)} == {30_000}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("choice", "ended", "verdict"), [("without-gas", "completed", "unverified"), ("abandon", "aborted", "void")]
)
def test_going_on_without_a_gas_is_never_valid(tmp_path, choice, ended, verdict):
    run = simulate(tmp_path, arrange=attending((None, choice), then=from_the_start("nox-bottle-empty")))
    assert (run.outcome.ended, run.result.verdict) == (ended, verdict)
    assert all(cycle.total.nox_g_per_km is None for cycle in run.result.cycles)


def abort(_, operator):
    operator.abort("a slip")


@pytest.mark.parametrize(
    "step",
    [
        slow("Checking the continuous"),
        slow("Zeroing and spanning the ranges"),
        "Reading bag pair 2",
        slow("Leak-checking the bags"),
    ],
)
def test_an_abort_with_the_cycle_complete_holds_and_the_test_can_go_on(tmp_path, step):
    operator = attending((None, "go-on"), then=at_step(step, abort, after_s=3))
    run = simulate(tmp_path, arrange=operator)
    assert_meets_the_books(run)
    assert operator.held[0]["valves"] == (0, "tunnel") and "aborted" in operator.held[0]["prompt"]["question"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "arrange",
    [
        at_step("Reading bag pair 1", abort),
        attending((None, "abandon"), then=at_step("Reading bag pair 1", abort)),
        attending(then=at_step("Driving phase road", abort, after_s=5)),
    ],
)
def test_any_other_abort_voids_the_test(tmp_path, arrange):
    run = simulate(tmp_path, arrange=arrange)
    assert (run.outcome.ended, run.result.verdict) == ("aborted", "void")


@pytest.mark.slow
def test_a_double_tap_on_the_drivers_button_is_one_abort(tmp_path):
    def tap_twice(world, _):
        for after_s, pressed in ((0, True), (0.4, False), (0.8, True), (1.2, False)):
            asyncio.get_running_loop().call_later(after_s, EFFECTS["driver-abort"], world, pressed)

    operator = attending((None, "go-on"), then=at_step("Reading bag pair 1", tap_twice, after_s=1))
    assert_meets_the_books(simulate(tmp_path, arrange=operator))
    assert "the driver pressed abort" in operator.held[0]["prompt"]["question"]


@pytest.mark.slow
def test_the_drift_of_a_range_that_was_left_does_not_count(tmp_path):
    operator = attending((None, "span-again"), (None, "change-range"), then=at_step("Rechecking", weaken_one_range))
    assert_meets_the_books(simulate(tmp_path, arrange=operator))


@pytest.mark.slow
def test_a_console_at_which_nobody_answers_does_not_run_the_bags_out(tmp_path):
    def walk_away(world, feed, operator):
        operator.attendants.add("a console")
        at_step("Finding", fault("co2-bottle-weak"))(world, feed, operator)

    run = simulate(tmp_path, arrange=walk_away)
    assert 1500 < max(run.handoff.evidence.bag_ages_s) < 1800
    assert (run.result.verdict, run.result.reasons[0].id) == ("unverified", "gas-withheld")


@pytest.mark.slow
def test_a_gap_in_a_diesels_hydrocarbons_withholds_them_alone(tmp_path):
    run = simulate(tmp_path, "oven-error@10+5", vehicle="diesel")
    assert (run.result.verdict, run.result.reasons[0].id) == ("unverified", "gas-withheld")
    assert run.result.cycles[0].total.thc_g_per_km is None and max(map(abs, run.co2_errors_pct())) < 0.75


@pytest.mark.slow
@pytest.mark.parametrize(("choice", "failed"), [("go-on", ["injection-drift"]), ("span-again", ["injection"])])
def test_an_analysers_drift_does_not_hide_a_leak_of_propane(tmp_path, choice, failed):
    def read_high(world, _):
        for gas_range in world.bench.channels["thc"].ranges:
            gas_range.factor *= 1.04  # which is what the leak takes

    def arrange(world, feed, operator):
        attending((None, choice), then=at_step("Reading bag pair 1", read_high))(world, feed, operator)
        EFFECTS["propane-leak"](world, True)

    assert simulate(tmp_path, procedure="propane-injection", cycle=None, arrange=arrange).failed == failed


def register(tmp_path, **keys):
    """Put one cylinder in the simulated cell's register, which lies under the current folder."""
    entry = {"gas": "co2", "range_ppm": 120_000, "ppm": 108_000, "expires": NEXT_YEAR} | keys
    cell = read_cell(new_cell(tmp_path / "lab")).model_copy(update={"data_dir": str(tmp_path.cwd() / "runs")})
    add_to_register(cell, SpanGasEntry(cell="sim-cell", day=date.today(), source="C-1", cylinder="B-77", **entry))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"ppm": 104_000}, "stores 108000 ppm as the span gas of the 120000 ppm range of CO2, but cylinder B-77"),
        ({"expires": date(2020, 1, 1)}, "expired on 2020-01-01"),
        ({"gas": "nox", "range_ppm": 10_000, "ppm": 9000}, "Are two channels swapped?"),
    ],
)
def test_the_bench_is_held_against_the_register(tmp_path, keys, cause):
    register(tmp_path, **keys)
    run = simulate(tmp_path / "run")
    assert run.outcome.folder is None and cause in run.outcome.reason


@pytest.mark.slow
def test_the_register_serves_where_the_bench_stores_no_span_gas(tmp_path):
    register(tmp_path)

    def forget(world, *_):
        world.bench.channels["co2"].ranges[-1].tells_span_gas = False

    run = simulate(tmp_path / "run", arrange=forget)
    assert_meets_the_books(run)
    found = run.handoff.evidence.as_found[0]
    assert (found.range_ppm, found.span_gas_ppm, found.cylinder, found.certificate) == (120_000, 108_000, "B-77", "C-1")


@pytest.mark.slow
@pytest.mark.parametrize(("attended", "verdict"), [(False, None), (True, "valid")])
def test_a_range_that_is_unlike_its_history_needs_a_word_from_the_operator(tmp_path, monkeypatch, attended, verdict):
    past = PastSpan(cell="sim-cell", bench=BENCH, gas="co2", range_ppm=120_000, run="a", zero_pct=0, span_pct=0.1)
    monkeypatch.setattr("cellctl.procedures.steps.spanning.usual_pct", lambda _, key: usual_pct([past] * 3, key))
    run = simulate(tmp_path, arrange=attending((None, "go-on")) if attended else None)
    if attended:
        assert run.result.verdict == verdict and "analyser-history" in run.warned
    else:
        assert "usually reads it +0.1 % off" in run.outcome.reason and run.world.books.start_s is None


def test_the_history_keeps_the_last_spans_of_each_range(tmp_path):
    cell, found = read_cell(new_cell(tmp_path)), AsFound(use="bags", gas="co", range_ppm=50, span_gas_ppm=40)
    for number in range(25):
        readings = [found.model_copy(update={"zero_ppm": 0.5, "span_ppm": 40 + number / 10, "adjusted": number != 24})]
        add_to_history(cell, "A bench", f"run {number}", readings)
    history = read_history(cell)
    assert [span.run for span in history] == [f"run {number}" for number in range(4, 24)]
    assert usual_pct(history, (cell.name, "A bench", "co", 50)) == pytest.approx((1, 100 * 1.35 / 40))
    assert usual_pct(history, (cell.name, "Another bench", "co", 50)) is None


def test_entering_listing_and_removing_a_cylinder(tmp_path):
    cell = new_cell(tmp_path)
    keys = {"cylinder": "B-1", "certificate": "C-1", "expires": str(NEXT_YEAR)}
    enter_span_gas(cell, "co2", 30_000, ppm=27_000, **keys)
    given = ("span-gas", "--cell", cell, "CO2", "--range-ppm", 30_000)
    flags = ("--cylinder", "B-2", "--certificate", "C-2", "--expires", NEXT_YEAR)
    assert [entry["cylinder"] for entry in cellctl_json(*given, "--ppm", 26_800, *flags)["span_gases"]] == ["B-2"]
    assert "1 % is 10000" in cellctl(*given, "--ppm", 2.68, *flags).stderr
    assert "B-2, C-2" in cellctl("span-gas", "--cell", cell).stdout
    assert cellctl_json(*given, "--remove") == {"span_gases": []}
