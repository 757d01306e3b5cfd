"""The three screens in Chromium."""

import json
import re
import shutil
import signal
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from brokers import listen
from cellctl.files.shipped import CONFIG
from support import SHORT, edit, http, printed_link, small, started, wait_for

expect.set_options(timeout=60_000)
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def open_page(browser):
    errors = []

    def open_page(link):
        page = browser.new_page(viewport={"width": 1024, "height": 700})
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: "//127.0.0.1:" in request.url or errors.append(request.url))
        page.goto(link)
        return page

    yield open_page
    assert errors == []


def reach(aid, time_s):
    aid.wait_for_function("least => document.getElementById('chart').dataset.timeS > least", arg=time_s)


def painted(aid, test):
    """How many of the chart's pixels pass this test of their r, g, b and a."""
    return aid.evaluate(f"""() => {{
        const chart = document.getElementById('chart');
        const data = chart.getContext('2d').getImageData(0, 0, chart.width, chart.height).data;
        let count = 0;
        for (let at = 0; at < data.length; at += 4) {{
            const [r, g, b, a] = data.subarray(at, at + 4);
            count += {test};
        }}
        return count;
    }}""")


BAND, DRIVEN = "a > 40 && g > r + 80 && g > b + 40", "a > 200 && b > r + 120"


@pytest.mark.slow
def test_a_short_test_from_the_console(tmp_path, open_page):
    for folder, file in (("cycles", SHORT), ("vehicles", CONFIG / "vehicles" / "petrol.toml")):
        (tmp_path / folder).mkdir()
        shutil.copy(file, tmp_path / folder)
    edit(tmp_path / "vehicles" / "petrol.toml", "Compact petrol", MARKUP)
    log, board_log = tmp_path / "log", tmp_path / "board.log"
    with (
        started("serve", "--simulate", "--time-scale", 8, log=log, cwd=tmp_path) as serve,
        started("dashboard", "--broker", printed_link(log, "MQTT"), log=board_log),
    ):
        console, aid = open_page(printed_link(log, "Console")), open_page(printed_link(log, "Driver's aid"))
        board = open_page(printed_link(board_log, "Dashboard"))
        expect(console.locator("#checklist")).to_contain_text("✓Rollers at rest")
        expect(board.locator(".tile")).to_contain_text("online")
        console.select_option("[name=cycle]", "short.csv")
        console.fill("[name=operator]", "Shift A")
        console.fill("[name=odometer_km]", "4321")
        console.click("#start")

        reach(aid, 10)
        assert painted(aid, BAND) > 500  # not a regulated test
        expect(board.locator(".tile")).to_contain_text(MARKUP)
        expect(console.locator("#bags")).to_contain_text("reading")
        aid.close()
        expect(console.locator("#outcome")).to_contain_text("Validsimulated, not a regulated test")
        expect(board.locator(".tile")).to_contain_text("Last result: ✓ Valid")
        expect(console.locator("#past")).to_contain_text(MARKUP)
        assert console.locator("img").count() == board.locator("img").count() == 0
        with console.expect_popup() as report:
            console.click("text=Open the report")
        expect(report.value.locator("body")).to_contain_text("Shift A")
        expect(report.value.locator("body")).to_contain_text("4321 km")
        assert console.input_value("[name=odometer_km]") == ""  # it is not the next vehicle's

        aid = open_page(printed_link(log, "Driver's aid"))
        expect(aid.locator("#cue")).to_contain_text("Valid")
        serve.terminate()
        assert serve.wait(30) == 0
        expect(board.locator(".tile")).to_contain_text("offline")
        expect(console.locator("#lost")).to_be_visible()
        expect(aid.locator("#stale")).to_be_visible()  # or its driver would wait in vain for the next run


def test_a_refusal_marks_its_input_until_it_is_edited(tmp_path, open_page):
    (tmp_path / "cycles").mkdir()
    shutil.copy(SHORT, tmp_path / "cycles")
    with started("serve", "--simulate", log=tmp_path / "log", cwd=tmp_path):
        console = open_page(printed_link(tmp_path / "log", "Console"))
        cycle, error = console.locator("[name=cycle]"), console.locator("#order-error")
        cycle.select_option("short.csv")
        console.fill("[name=operator]", "Shift A")
        (tmp_path / "cycles" / "short.csv").unlink()
        console.click("#start")
        expect(error).to_contain_text("Cycle: 'short.csv' is not a known cycle")
        expect(cycle).to_have_attribute("aria-invalid", "true")
        assert "✕" in cycle.evaluate("input => getComputedStyle(input.parentElement, '::after').content")
        cycle.select_option("wltc-3b")
        expect(console.locator("[aria-invalid]")).to_have_count(0)
        expect(error).to_be_empty()


@pytest.mark.slow
def test_the_aid_in_a_regulated_test(tmp_path, open_page):
    options = ("--no-browser", "--time-scale", 6, "--out", tmp_path / "run", "--json")
    with started("demo", *options, log=(log := tmp_path / "log")) as demo:
        aid = open_page(printed_link(log, "Driver's aid"))
        reach(aid, 25)
        assert painted(aid, BAND) == 0
        assert painted(aid, DRIVEN) > 200

        demo.send_signal(signal.SIGSTOP)  # the link stays open, and falls silent
        expect(aid.locator("#stale")).to_be_visible()
        held_s = aid.get_attribute("#chart", "data-time-s")
        frames = []
        aid.on("websocket", lambda link: link.on("framereceived", lambda text: frames.append(json.loads(text))))
        aid.wait_for_timeout(2500)
        assert (aid.get_attribute("#chart", "data-time-s"), aid.inner_text("#speed")) == (held_s, "–")  # noqa: RUF001
        demo.send_signal(signal.SIGCONT)
        reach(aid, float(held_s) + 1)
        expect(aid.locator("#stale")).to_be_hidden()

        frames.clear()
        aid.reload()
        reach(aid, float(held_s) + 2)
        greeting = next(frame for frame in frames if "hello" in frame)
        assert greeting["driven"]["rows"][0][0] == 0
        assert greeting["trace"]["band"] is None
        assert "excursions" not in greeting["state"]

        aid.click("#abort")
        run = json.loads(demo.communicate(timeout=90)[0])
    assert (demo.returncode, run["ended"], run["reason"]) == (4, "aborted", "the driver pressed abort")


@pytest.mark.slow
def test_a_person_drives_by_keyboard_and_is_scored(tmp_path, open_page):
    cycle = tmp_path / "cycle.csv"
    cycle.write_text("time_s,speed_kmh\n0,0\n20,0\n21,3\n22,0\n")
    options = ("--drive", "--no-browser", "--time-scale", 3, "--cycle", cycle, "--out", tmp_path / "run")
    with started("demo", *options, log=(log := tmp_path / "log")) as demo:
        aid = open_page(printed_link(log, "Driver's aid"))
        expect(aid.locator("#start")).to_be_visible()
        aid.keyboard.press("Enter")
        aid.keyboard.down("ArrowUp")
        aid.wait_for_function("() => Number(document.getElementById('speed').textContent) > 15")
        aid.keyboard.up("ArrowUp")
        aid.keyboard.press("Space")
        expect(aid.locator("#prompt")).to_contain_text("Void")
        expect(aid.locator("#score")).to_contain_text("RMSSE")
        assert demo.wait(30) == 3


@pytest.mark.slow
def test_the_console_says_at_once_that_a_test_is_lost(tmp_path, open_page):
    options = ("--time-scale", 10, "--fault", "driver-asleep@0", "--out", tmp_path / "run")
    with started("run", "drive", "--vehicle", "petrol", "--simulate", *options, log=(log := tmp_path / "log")) as run:
        console = open_page(printed_link(log, "Console"))
        expect(console.locator("#void-reasons")).to_contain_text("Trace excursions")
        console.click("#abort")
        assert run.wait(60) == 4


@pytest.mark.slow
def test_fifty_cells_on_one_mosquitto(tmp_path, mosquitto, open_page):
    mosquitto.start()
    with started("dashboard", "--broker", mosquitto.url, log=(log := tmp_path / "log")):
        board = open_page(link := printed_link(log, "Dashboard"))
        with listen(mosquitto.port) as other:
            other.publish("cellctl/broken/state", "{not json", qos=1, retain=True).wait_for_publish()
        publisher = [sys.executable, SHORT.parents[1] / "benchmarks" / "fleet.py", str(mosquitto.port), "50", "10"]
        with subprocess.Popen(publisher, stdout=subprocess.DEVNULL):
            expect(board.locator("#counts")).to_have_text("50 online")
            board.click(".tile:has-text('cell-12')")
            expect(board.locator("#doing")).to_contain_text("Car 12")
        expect(board.locator("#counts")).to_have_text("50 offline")
        assert wait_for(lambda: json.loads(http(link + "api/cells")[1])["messages"] >= 5050)


@pytest.mark.slow
def test_a_range_test_with_a_break_and_its_recharge_from_the_console(tmp_path, open_page):
    for folder, file in (("cycles", SHORT), ("vehicles", small(tmp_path, "electric", 150))):
        (tmp_path / folder).mkdir()
        shutil.copy(file, tmp_path / folder)
    with started("serve", "--simulate", "--time-scale", 30, log=(log := tmp_path / "log"), cwd=tmp_path):
        console = open_page(printed_link(log, "Console"))
        for name, value in (("vehicle", "small-electric"), ("procedure", "range"), ("cycle", "short.csv")):
            console.select_option(f"[name={name}]", value)
        console.fill("[name=operator]", "Shift A")
        console.click("#start")
        console.get_by_text("Ask for a break").click()
        expect(console.locator("#outcome")).to_contain_text("km range")
        expect(console.locator("#events")).to_contain_text("Taking a break")
        console.close()
    (tested,) = (tmp_path / "runs").glob("*-range-*")
    with started("serve", "--simulate", "--time-scale", "max", log=log, cwd=tmp_path):
        console = open_page(printed_link(log, "Console"))
        for name, value in (("vehicle", "small-electric"), ("cycle", "short.csv"), ("procedure", "recharge")):
            console.select_option(f"[name={name}]", value)
        expect(console.locator("#checklist")).to_contain_text("Mains")
        expect(console.locator("#checklist")).not_to_contain_text("Dyno")
        console.fill("[name=operator]", "Shift A")
        questions = []
        console.on("dialog", lambda dialog: questions.append(dialog.message) or dialog.dismiss())
        console.click("#start")
        assert "added to no test" in questions[0]
        console.select_option("[name=after]", tested.name)
        console.click("#start")
        expect(console.locator("#outcome")).to_contain_text("kWh recharged")
        expect(console.locator("#past tr")).to_contain_text(["kWh recharged", "Wh/km from the mains"])
    assert json.loads((tested / "result.json").read_text())["electric"]["mains_wh_per_km"] > 0


@pytest.mark.slow
def test_a_held_test_is_mended_at_the_console(tmp_path, open_page):
    options = ("--time-scale", 25, "--fault", "co-over-range@40+200", "--cycle", SHORT, "--out", tmp_path / "run")
    with started("run", "type1", "--vehicle", "petrol", "--simulate", *options, log=(log := tmp_path / "log")) as run:
        console = open_page(printed_link(log, "Console"))
        expect(console.locator("#prompt")).to_contain_text("CO is over its range")
        expect(console.locator("#hold")).to_contain_text(re.compile(r"Test held · 2[0-5]:\d\d left to read the bags"))
        console.click("#prompt button:has-text('Read again')")
        assert run.wait(120) == 0
    assert "The operator at the console chose to read again" in (tmp_path / "run" / "report.html").read_text("utf-8")
