"""Each fault has its stated consequence, and leaves the cell safe."""

import pytest

import campaign
from cellctl.control.device_limits import LIMITS
from support import SHORT, cellctl, cellctl_json, simulate, slow


def finding(run, id):
    return next(each for each in run.handoff.evidence.findings if each.id == id)


@pytest.mark.parametrize(
    ("fault", "rule", "noticed_s"),
    [
        ("dyno-silent@12", "dyno-silent", LIMITS["dyno"].age_s),
        slow("cvs-silent@12", "cvs-silent", LIMITS["cvs"].age_s),
        slow("fan-garbled@12", "fan-silent", LIMITS["fan"].age_s),
        slow("dyno-exception@12+10", "dyno-silent", LIMITS["dyno"].age_s),
        ("fan-trip@12", "fan-stopped", 0),
        ("emergency-stop@12+1", "safety-circuit", 0),
        slow("gas-alarm@12", "safety-circuit", 0),
        slow("overspeed@12+1", "overspeed", 0),
        ("dyno-coefficients@12", "dyno-setting-changed", 0),
        slow("dyno-restart@12", "dyno-setting-changed", 0),
        slow("dyno-frozen@1", "speed-frozen", 10),
        slow("dyno-frozen@12", "speed-frozen", 3),
        ("cvs-flow-lost@12", "cvs-flow-lost", 0.3),
        slow("bag-overfill@0", "bag-overfilled", 19.4),
    ],
)
def test_a_stopping_fault(tmp_path, fault, rule, noticed_s):
    told_s = []

    def watch(world, feed, _):
        feed.subscribe(lambda topic, state: topic == "state" and state["cue"] == "stop" and told_s.append(world.now_s))

    run = simulate(tmp_path, fault, arrange=watch)
    assert (run.outcome.ended, run.result.verdict) == ("fault", "void")
    assert finding(run, rule).consequence == "stop"
    assert told_s[0] - run.world.books.start_s <= 12 * ("@12" in fault) + noticed_s + 0.5
    assert run.world.rules.breaches == list(campaign.unsafe_ending(run)) == []


@pytest.mark.parametrize(
    ("fault", "check"),
    [
        ("cvs-silent@21.9+2", "bag-switch"),
        slow("analyser-drift@0", "drift-rate"),
        slow("current-silent@30", "battery-current"),
        slow("ambient-frozen@5", "ambient-frozen"),
        slow("ambient-silent@5+20", "ambient-silent"),
        slow("cell-hot@5+5", "temperature"),
        ("driver-asleep@26", "excursions"),
        slow("engine-stall@44", "engine-stopped"),
        slow("cvs-restart@30", "bag-valves"),
        ("bag-leak@10", "bag-leak"),
        slow("bag-overfill@38+1", "bag-sample-flow"),
    ],
)
def test_a_voiding_fault(tmp_path, fault, check):
    run = simulate(tmp_path, fault)
    assert (run.outcome.ended, run.result.verdict) == ("completed", "void")
    assert check in run.failed


@pytest.mark.parametrize(
    "faults",
    [
        ("dyno-silent@28+2", "cvs-silent@8+2", "fan-silent@5+2", "analyser-silent@80+2", "ambient-silent@9+2"),
        slow(
            ("dyno-truncated@8+1", "fan-late@26+1.5", "cvs-garbled@30+1", "analyser-exception@70+5", "dyno-duplicate@0")
        ),
        slow(
            ("current-silent@25+10", "counter-wrap@8", "clock-step@12", "analyser-no-values@100+3", "dyno-silent@-10+2")
        ),
    ],
)
def test_what_is_brief_or_bridged_costs_no_test_and_is_recorded(tmp_path, faults):
    run = simulate(tmp_path, *faults)
    assert run.result.verdict == "valid", run.result.reasons
    assert list(campaign.off_the_books(run, drifting=False)) == []
    assert any("answers again" in event.message for event in run.record.events)


@pytest.mark.slow
def test_without_roller_speed_the_fan_the_road_and_the_blower_stay_on(tmp_path):
    run = simulate(tmp_path, "dyno-silent@35")
    world = run.world
    assert world.fan.running and world.fan.air_speed_kmh == pytest.approx(80, abs=1)
    assert world.cvs.blower_on
    assert {"safe-state-fan", "safe-state-blower", "safe-state-dyno"} <= set(run.warned)


def test_after_an_abort_the_car_is_cooled_and_the_bags_may_be_read(tmp_path):
    def operate(world, feed, desk):
        desk.attendants.add("an operator")
        feed.subscribe(
            lambda *_: (feed.state["prompt"] or {}).get("name") == "read-bags" and desk.answer("read-bags", "yes")
        )

    run = simulate(tmp_path, "driver-abort@35+0.2", arrange=operate)
    assert (run.outcome.ended, run.result.verdict, run.result.reported) == ("aborted", "void", None)
    assert abs(run.co2_errors_pct()[0]) < 1
    assert [phase.complete for phase in run.handoff.cycles[0].phases] == [True, False]
    rows = list(zip(*map(run.channel, ("time_s", "speed_kmh", "fan_air_speed_kmh")), strict=True))
    stood_s = max(time_s for time_s, speed_kmh, _ in rows if speed_kmh > 0.2)
    assert min(air_kmh for time_s, _, air_kmh in rows if time_s and stood_s < time_s < stood_s + 20) > 29
    assert (run.world.bench.source, run.world.cvs.to_analyser, run.world.fan.running) == ("standby", "tunnel", False)


def from_time(time_s, action):
    def arrange(world, *_):
        world.before_step.append(lambda now_s: now_s - (world.books.start_s or 1e9) > time_s and action(world))

    return arrange


def test_a_dyno_that_only_claims_its_road_load(tmp_path):
    run = simulate(tmp_path, arrange=from_time(0, lambda world: setattr(world.dyno.rollers, "coefficients", (0, 0, 0))))
    assert run.failed == ["dyno-force"]


def test_a_fan_that_runs_but_does_not_blow(tmp_path):
    run = simulate(tmp_path, arrange=from_time(0, lambda world: setattr(world.fan, "speed_pct", 0)))
    assert finding(run, "fan-weak").consequence == "stop"


@pytest.mark.slow
def test_an_engine_that_restarts_gets_its_extraction_back(tmp_path):
    def restart(world):
        world.after_driver = lambda: setattr(world.driver.controls, "key_on", True)

    run = simulate(tmp_path, arrange=from_time(90, restart))
    assert ("engine-restarted" in run.warned, run.world.cvs.blower_on) == (True, True)


@pytest.mark.slow
def test_a_driven_test_survives_its_wind_down(tmp_path):
    assert simulate(tmp_path, "fan-trip@48.3", "guard-open@90").result.verdict == "valid"


@pytest.mark.parametrize("fault", [slow("cvs-silent@21.9+2"), "current-silent@20+8"])
def test_a_lost_test_is_told_while_it_is_driven(tmp_path, fault):
    told = []
    simulate(tmp_path, fault, arrange=lambda _, feed, __: feed.subscribe(lambda *_: told.append(feed.state)))
    assert any(state["void_reasons"] and state["state"] == "driving" for state in told)


def test_faults_through_the_command(tmp_path):
    arguments = ("run", "drive", "--vehicle", "petrol", "--simulate", "--cycle", SHORT, "--out", tmp_path / "run")
    refused = cellctl(*arguments, "--fault", "fan-trap@3")
    assert (refused.returncode, "Did you mean fan-trip?" in refused.stderr) == (2, True)
    run = cellctl_json(*arguments, "--fault", "emergency-stop@10", status=4)
    assert (run["ended"], run["result"]["verdict"], run["safety_breaches"]) == ("fault", "void", [])


@pytest.mark.parametrize("number", [0, 87, 174, *map(slow, range(261, 1000, 87))])
def test_a_sample_of_the_campaign(number):
    label, _, troubles = campaign.trial(number)
    assert troubles == [], label
