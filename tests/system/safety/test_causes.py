"""A stop names its cause, in the lab's words, and nothing that merely follows from it is listed."""

import asyncio
from io import StringIO

import pytest
from rich.console import Console

from cellctl.model.causes import EFFECTS, follows_from
from cellctl.reports.export.summary import result_row
from cellctl.reports.render.html import render_html
from cellctl.reports.run_report import run_report
from cellctl.reports.terminal import print_result
from cellctl_simulators.world import STEP_S
from support import PROGRAM_TEXT, program_text_in, simulate, slow


def watched(folder, *faults, meddle=lambda world: None, **more):
    """The run, and the state that the screens and MQTT were left with."""
    feeds = []

    def arrange(world, feed, _):
        feeds.append(feed)
        meddle(world)

    return simulate(folder, *faults, arrange=arrange, **more), feeds[0].state


def findings(run):
    return [check.id for check in run.result.findings]


def frozen(at_s, for_s):
    """The cell goes on, and the controller's clock is found to have jumped."""

    def meddle(world):
        def freeze():
            for _ in range(round(for_s / STEP_S)):
                world.now_s += STEP_S
                world.step()
            asyncio.get_running_loop()._pass_time(for_s)

        def look(now_s):
            if world.books.start_s and now_s >= world.books.start_s + at_s:
                world.before_step.remove(look)
                asyncio.get_running_loop().call_soon(freeze)

        world.before_step.append(look)

    return meddle


@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        slow(["emergency-stop@12"], "safety-circuit"),
        (["fan-trip@12", "emergency-stop@12.6"], "safety-circuit"),
        slow(["fan-trip@12"], "fan-stopped"),
        slow(["dyno-silent@12+10"], "dyno-silent"),
        slow(["dyno-frozen@12"], "speed-frozen"),
        slow(["overspeed@12+1"], "overspeed"),
        slow(["cvs-silent@12"], "cvs-silent"),
        slow(["cvs-flow-lost@12"], "cvs-flow-lost"),
        (["driver-abort@1+0.2"], "completion"),
    ],
)
def test_the_cause_alone_is_listed(tmp_path, faults, cause):
    run, state = watched(tmp_path, *faults)
    assert (run.result.verdict, run.result.cause, findings(run)) == ("void", cause, [cause])
    assert run.outcome.reason == state["reason"]
    assert run.outcome.reason in run.result.findings[0].message
    assert [text.removeprefix("Aborted: ") for text in state["void_reasons"]] == [run.outcome.reason]
    assert state["alarms"] == ([] if cause == "completion" else [run.outcome.reason])
    assert program_text_in(run.result) == []
    assert [event.message for event in run.record.events if PROGRAM_TEXT.search(event.message)] == []


def test_the_emergency_stop_is_the_cause_even_if_the_dyno_tells_it_late(tmp_path):
    run = simulate(tmp_path, "dyno-silent@11.9+1", "emergency-stop@12")
    assert [finding.id for finding in run.handoff.evidence.findings][:2] == ["fan-stopped", "safety-circuit"]
    assert findings(run) == ["safety-circuit", "speed-gap"]


def test_a_fault_of_its_own_is_still_listed_after_the_cause(tmp_path):
    run = simulate(tmp_path, "cell-hot@2+5", "fan-trip@12", "emergency-stop@16")
    assert findings(run)[:4] == ["fan-stopped", "temperature", "humidity", "safety-circuit"]


@pytest.mark.parametrize(("at_s", "for_s"), [(12, 3), (12, 8), (48.5, 8)])
def test_a_stalled_controller_blames_no_device(tmp_path, at_s, for_s):
    run, state = watched(tmp_path, meddle=frozen(at_s, for_s))
    assert findings(run) == ["controller-stalled"]
    assert state["alarms"] == state["void_reasons"] == [run.outcome.reason]
    assert float(run.outcome.reason.split()[4]) == pytest.approx(for_s, abs=0.11)


def test_a_brief_stall_warns_and_excuses_no_later_silence(tmp_path):
    run = simulate(tmp_path, "dyno-silent@13+10", arrange=lambda world, *_: frozen(12, 1.2)(world))
    assert findings(run) == ["dyno-silent", "controller-late"]


@pytest.mark.parametrize(
    "asked",
    [
        {"procedure": "type1", "cycle": None},
        {"procedure": "range", "vehicle": "electric", "cycle": None},
        {"procedure": "charge-depleting", "vehicle": "plug-in", "cycle": None},
        {"procedure": "type1", "cycle": None, "regulation": "r101"},
    ],
    ids=str,
)
def test_an_abort_is_all_that_is_said_of_an_aborted_test(tmp_path, asked):
    run = simulate(tmp_path, "driver-abort@14+0.2", **asked)
    listed = [id for id in findings(run) if id != "road-load-source"]  # which the example vehicle warns of on the NEDC
    assert (run.result.verdict, listed, program_text_in(run.result)) == ("void", ["completion"], [])
    problem = "Completion: the run was aborted (the driver pressed abort)"
    assert result_row(run.handoff, run.result)["problem"] == problem
    print_result(Console(file=(terminal := StringIO()), width=200), run.result, "")
    report = render_html(run_report(run.handoff, run.result, run.record), with_plots=False)
    for text in (terminal.getvalue(), report):
        assert problem in text
        assert [words for words in ("IWR:", "IWR -", ": not measured", "regulated test") if words in text] == []


def test_no_finding_follows_from_itself():
    for cause in EFFECTS:
        effects = {cause}
        for _ in EFFECTS:
            assert not follows_from(cause, effects)
            effects |= {other for other in EFFECTS if follows_from(other, effects)}
