"""A range test that is interrupted and taken up, against the same test uninterrupted and the simulator's books."""

import shutil
import time
from datetime import timedelta

import pytest

from cellctl.app.run_folder import derive_or_explain, recover_run
from cellctl.errors import InputError
from cellctl.model.handoff import Handoff
from cellctl.results.pipeline import compute
from support import (
    SHORT,
    cellctl,
    cellctl_json,
    program_text_in,
    simulate,
    slow,
    small,
    started,
    wait_for,
)

USABLE_WH = 250  # about six short cycles


@pytest.fixture(scope="module")
def car(tmp_path_factory):
    return small(tmp_path_factory.mktemp("car"), "electric", USABLE_WH)


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory, car):
    known = {}

    def figures(regulation=None):
        if regulation not in known:
            folder = tmp_path_factory.mktemp("whole")
            known[regulation] = simulate(folder, procedure="range", vehicle=car, regulation=regulation).result.electric
        return known[regulation]

    return figures


@pytest.fixture(scope="module")
def aborted(tmp_path_factory, car):
    """At 50 km/h in cycle 3."""
    return simulate(tmp_path_factory.mktemp("aborted") / "alone", "driver-abort@131+1", procedure="range", vehicle=car)


@pytest.fixture(scope="module")
def resumed(tmp_path_factory, car, aborted):
    return take_up(tmp_path_factory.mktemp("resumed") / "alone", aborted, vehicle=car)


def take_up(folder, earlier, *faults, **asked):
    return simulate(folder, *faults, procedure="range", after=earlier.outcome.folder, **asked)


def true_usable_wh(*parts):
    """All that the earlier worlds' batteries gave, and the last one's until its break-off."""
    earlier_wh = sum(battery.change_wh for part in parts[:-1] for battery in part.world.car.batteries.values())
    return -earlier_wh - parts[-1].world.books.truth["battery_change_wh"]


def message(result, check_id):
    return next(check.message for check in result.checks if check.id == check_id)


def assert_like(run, whole):
    """The battery fades over a few seconds' energy, so where the break-off comes moves the range a little.

    UN R101 also weights a last whole cycle that fades, and takes a tenth less. Here that is a quarter of the weight.
    """
    fading = 0.025 if run.result.edition == "r101" else 0
    assert run.result.verdict == "valid", run.result.reasons
    assert run.result.electric.dc_wh_per_km == pytest.approx(whole.dc_wh_per_km, rel=0.01 + fading)
    assert run.result.electric.range_km == pytest.approx(whole.range_km, rel=0.02 + fading)
    assert "interruption" in run.warned and program_text_in(run.result) == []
    assert run.world.rules.breaches == []


def test_a_cut_cycle_gives_its_energy_and_has_no_weight(aborted, resumed, uninterrupted):
    assert_like(resumed, uninterrupted())
    electric, cycles = resumed.result.electric, resumed.handoff.cycles
    assert electric.usable_energy_wh == pytest.approx(true_usable_wh(aborted, resumed), rel=0.003)
    assert [cycle.interruption is not None for cycle in cycles[:4]] == [False, False, True, False]
    assert len(electric.weights) <= len(cycles) - 2 and sum(electric.weights) == pytest.approx(1)
    first_wh = -sum(phase["battery_change_wh"] for phase in aborted.world.books.truth["phases"][:2])
    assert electric.weights[0] == pytest.approx(first_wh / electric.usable_energy_wh, rel=0.003)
    assert any("Cycle 3 was cut" in note for note in resumed.result.notes)
    assert ["Cycle 3 was cut" in text for text in resumed.result.deviations] == [True]


def test_once_it_has_gone_on_the_first_part_is_neither_taken_up_again_nor_changed(tmp_path, car, aborted, resumed):
    first = shutil.copytree(aborted.outcome.folder, tmp_path / "first")
    shutil.copytree(resumed.outcome.folder, tmp_path / "second")
    with pytest.raises(InputError, match="second took it up, and has driven on"):
        simulate(tmp_path / "third", procedure="range", vehicle=car, after=first)
    derive_or_explain(first)
    refused = cellctl("amend", first, "--void", "--by", "me", "--why", "wrong tyre pressure")
    assert refused.returncode == 2 and "second" in refused.stderr


def test_a_clock_that_is_behind_the_end_of_the_first_part_is_refused(tmp_path, car, aborted, monkeypatch):
    monkeypatch.setattr("cellctl.app.prepare.BETWEEN_RUNS", timedelta(seconds=-10))
    with pytest.raises(InputError, match="the clock is 10 s behind"):
        take_up(tmp_path / "b", aborted, vehicle=car)


def test_the_break_runs_from_the_last_driven_sample_to_the_new_start(resumed):
    places = list(zip(resumed.channel("tick"), resumed.channel("cycle"), strict=True))
    last, first = max(tick for tick, cycle in places if cycle == 3), min(tick for tick, cycle in places if cycle == 4)
    assert resumed.handoff.evidence.breaks_s == [(first - last) / 10] and first - last > 1200


@pytest.mark.parametrize(
    ("regulation", "faults"),
    [
        (None, ["driver-break@60+100", "driver-abort@110+1"]),
        slow("r101", ["emergency-stop@82"]),
        slow(None, ["dyno-silent@130"]),
        slow(None, ["dyno-frozen@125"]),
        slow(None, ["fan-trip@98"]),
        slow(None, ["driver-abort@69.9+1"]),
        slow("eu-2017", ["driver-abort@101+1"]),
        slow("r101", ["driver-break@60+100", "driver-abort@110+1"]),
    ],
)
def test_it_gives_what_the_uninterrupted_test_gives(tmp_path, car, uninterrupted, regulation, faults):
    asked = {"vehicle": car, "regulation": regulation}
    first = simulate(tmp_path / "a", *faults, procedure="range", **asked)
    assert first.result.verdict == "void"
    run = take_up(tmp_path / "b", first, **asked)
    assert_like(run, uninterrupted(regulation))
    assert run.result.electric.usable_energy_wh == pytest.approx(true_usable_wh(first, run), rel=0.003)
    assert len(run.handoff.evidence.breaks_s) == 1 and run.record.is_sound


@pytest.mark.slow
def test_a_range_that_is_a_distance_has_the_way_to_the_standstill(tmp_path, car):
    asked = {"vehicle": car, "regulation": "r101-2005"}
    first = simulate(tmp_path / "a", "driver-abort@131+1", procedure="range", **asked)
    run = take_up(tmp_path / "b", first, **asked)
    assert run.result.verdict == "valid", run.result.reasons
    true_km = first.world.dyno.rollers.distance_m / 1000 + run.world.books.truth["distance_km"]
    assert run.result.electric.range_km == pytest.approx(true_km, rel=0.002)


@pytest.mark.slow
def test_it_is_taken_up_after_a_kill_and_its_recovery(tmp_path, car, uninterrupted):
    arguments, log = ("run", "range", "--vehicle", car, "--simulate", "--cycle", SHORT), tmp_path / "log"
    with started(*arguments, "--time-scale", 20, "--out", tmp_path / "a", log=log):
        wait_for(lambda: "road of cycle 3" in log.read_text())
        time.sleep(0.8)
    assert recover_run(tmp_path / "a")[1].verdict == "void"
    result = cellctl_json(*arguments, "--after", tmp_path / "a", "--out", tmp_path / "b")["result"]
    assert result["electric"]["range_km"] == pytest.approx(uninterrupted().range_km, rel=0.02)
    assert result["electric"]["usable_energy_wh"] == pytest.approx(uninterrupted().usable_energy_wh, rel=0.005)
    assert cellctl_json("verify", tmp_path / "b")["ok"]
    assert cellctl("results", tmp_path / "b", "--explain", "range_km").returncode == 0


@pytest.mark.slow
def test_the_shortened_procedure_goes_on_in_both_constant_speed_segments(tmp_path):
    asked = {"vehicle": small(tmp_path, "electric", 1500), "method": "shortened"}
    whole = simulate(tmp_path / "whole", procedure="range", **asked).result.electric
    first = simulate(tmp_path / "a", "driver-abort@150+1", procedure="range", **asked)

    def abort_in_last_segment(world, feed, desk):
        def see(topic, sample):
            if topic == "sample" and (sample["cycle"], sample["cycle_time_s"]) == (7, 10):
                desk.abort("update")

        feed.subscribe(see)

    second = take_up(tmp_path / "b", first, arrange=abort_in_last_segment, **asked)
    run = take_up(tmp_path / "c", second, **asked)
    assert_like(run, whole)
    assert "".join(cycle.name[0] for cycle in run.result.cycles) == "ssccsscc" and run.result.deviations == []
    assert run.result.electric.usable_energy_wh == pytest.approx(true_usable_wh(first, second, run), rel=0.003)
    assert run.result.electric.end_segment_share == pytest.approx(whole.end_segment_share, abs=0.03)


@pytest.mark.slow
def test_a_hybrid_goes_on_from_a_break_alone(tmp_path):
    asked = {"vehicle": small(tmp_path, "plug-in", 150), "regulation": "r101"}
    whole = simulate(tmp_path / "whole", procedure="range", **asked).result.charge_depleting
    first = simulate(tmp_path / "a", "driver-break@10+100", "driver-abort@60+1", procedure="range", **asked)
    run = take_up(tmp_path / "b", first, **asked)
    assert run.result.verdict == "valid", run.result.reasons
    assert run.result.charge_depleting.aer_km == pytest.approx(whole.aer_km, rel=0.04)
    with pytest.raises(InputError, match="did not end in a break"):
        take_up(tmp_path / "d", simulate(tmp_path / "c", "driver-abort@60", procedure="range", **asked), **asked)


def test_after_its_break_off_only_the_reason_is_asked_for(tmp_path, car, uninterrupted):
    def abort_at_question(world, feed, desk):
        feed.subscribe(lambda topic, state: topic == "state" and state["cue"] == "confirm-empty" and desk.abort("slip"))

    first = simulate(tmp_path / "a", procedure="range", vehicle=car, arrange=abort_at_question)
    run = take_up(tmp_path / "b", first, vehicle=car)
    assert (first.result.verdict, run.result.verdict) == ("void", "valid")
    assert run.result.electric == uninterrupted()


@pytest.mark.parametrize(
    ("fault", "cause"), [("charged-in-gap@-100", "was charged"), ("current-restart@-100", "sensor was restarted")]
)
def test_a_charge_or_a_restarted_sensor_stops_it_before_the_start(tmp_path, car, aborted, fault, cause):
    run = take_up(tmp_path / "b", aborted, fault, vehicle=car)
    assert (run.result.verdict, run.result.cause) == ("void", "interruption") and cause in run.outcome.reason
    assert run.world.dyno.rollers.distance_m == 0
    with pytest.raises(InputError, match=cause):
        take_up(tmp_path / "c", run, vehicle=car)


@pytest.mark.slow
def test_without_a_counter_it_is_unverified(tmp_path, car, aborted, monkeypatch):
    monkeypatch.setattr("cellctl_drivers.ivt.PERIODS_MS", {0: 20, 1: 20})
    result = take_up(tmp_path / "b", aborted, vehicle=car).result
    assert result.verdict == "unverified" and "no counter" in message(result, "interruption")


def test_a_gap_that_is_too_long_is_refused(tmp_path, car, aborted, monkeypatch):
    monkeypatch.setattr("cellctl.app.prepare.BETWEEN_RUNS", timedelta(minutes=10))
    with pytest.raises(InputError, match="counts as a break, and 600 s were left"):
        take_up(tmp_path / "b", aborted, vehicle=car)
    assert not (tmp_path / "b").exists()


@pytest.mark.slow
def test_a_gap_that_grows_too_long_is_counted_down_and_voids(tmp_path, car, aborted, monkeypatch):
    monkeypatch.setattr("cellctl.app.prepare.BETWEEN_RUNS", timedelta(seconds=560))
    shown = []

    def watch(world, feed, desk):
        feed.subscribe(lambda topic, state: topic == "state" and shown.append(state["break_left_s"]))

    run = take_up(tmp_path / "b", aborted, "driver-break@-100+50", vehicle=car, arrange=watch)
    assert run.failed == ["breaks"] and "interruption" in message(run.result, "breaks")
    assert 5 in shown and 0 in shown


@pytest.mark.slow
def test_r101_has_no_fourth_break(tmp_path, car):
    asked = {"vehicle": car, "regulation": "r101"}
    breaks = [f"driver-break@{at_s}+5" for at_s in (10, 70, 125)]
    first = simulate(tmp_path / "a", *breaks, "driver-abort@185+1", procedure="range", **asked)
    with pytest.raises(InputError, match="has had the 3"):
        take_up(tmp_path / "b", first, **asked)


@pytest.mark.parametrize(("method", "at_s", "why"), [("consecutive", 30, "first cycle"), ("shortened", 58, "dynamic")])
def test_what_cannot_be_mended_is_refused(tmp_path, method, at_s, why):
    asked = {"vehicle": small(tmp_path, "electric", 1500), "method": method}
    first = simulate(tmp_path / "a", f"driver-abort@{at_s}", procedure="range", **asked)
    with pytest.raises(InputError, match=why):
        take_up(tmp_path / "b", first, **asked)


@pytest.mark.parametrize(
    ("change", "verdict", "cause"),
    [
        ({"rest_change_wh": 30.0}, "void", "charged"),
        ({"rest_change_wh": 30.0, "rest_from_kmh": 50.0}, "valid", "bridged"),  # 44 Wh of motion
        ({"rest_change_wh": -200.0}, "unverified", "left on"),
        ({"rest_change_wh": -400.0}, "void", "driven"),
        ({"unbridged": {"12v": "counter-restarted"}}, "void", "restarted"),
        ({"unbridged": {"traction": "no-counter"}}, "unverified", "no counter"),
        ({"batteries": {}}, "unverified", "not known"),
    ],
)
def test_the_result_judges_the_gap_whichever_release_began_the_run(resumed, change, verdict, cause):
    handoff = resumed.handoff.model_dump() | {"recorded_by": "0.1.0"}
    handoff["cycles"][2]["interruption"] |= change
    result = compute(Handoff.model_validate(handoff))
    assert result.verdict == verdict and cause in message(result, "interruption")
