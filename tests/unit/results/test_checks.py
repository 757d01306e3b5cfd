"""A valid hand-off, with one thing changed at a time."""

import re
from pathlib import Path

import numpy as np
import pytest

from results.handoffs import ABSENT, changed, driven_off, result_of, valid

VERDICTS = {"pass": "valid", "warn": "valid", "fail": "void", "not-measured": "unverified"}
LOW = "cycles.0.phases.0"
SENSOR = "evidence.current_sensors.12v"
BAG_CO = "evidence.analyser_checks.1"  # a range of 100 ppm, and span gas of 90 ppm
CONTINUOUS_CO = "evidence.analyser_checks.6"


def assert_only(result, id, status):
    assert {check.id: check.status for check in result.reasons} == ({} if status == "pass" else {id: status})
    assert id in [check.id for check in result.checks]
    assert result.verdict == VERDICTS[status]


def status_of(result, id):
    return next(check.status for check in result.checks if check.id == id)


@pytest.mark.parametrize("regulation", ["r154-1a", "r154-1b", "eu-2017"])
def test_full_evidence_is_valid(regulation):
    result = result_of(valid(regulation))
    assert (result.verdict, result.regulated, result.reasons) == ("valid", True, [])
    assert all(check.paragraph and check.limit for check in result.checks)
    assert bool([text for text in result.unconfirmed if "Euro 6" not in text]) == (regulation != "eu-2017")


def test_every_check_is_documented():
    text = (Path(__file__).resolve().parents[3] / "docs" / "reference" / "checks.md").read_text(encoding="utf-8")
    text = text.partition("## Electrified")[0].partition("## Particles")[0]
    documented = set(re.findall(r"^\| `([a-z0-9-]+)`", text, flags=re.MULTILINE))
    where_known = {"override", "dyno-force", "axle-distance", "axle-speed", "full-accelerator"}
    where_known |= {"analyser-as-found", "analyser-history", "gas-withheld"}
    where_known |= {"battery-sensor", "cvs-flow", "cvs-pressure", "dyno-inertia", "empty-samples", "soak-extremes"}
    assert documented == {check.id for check in result_of(valid()).checks} | where_known


@pytest.mark.parametrize(
    ("id", "key", "on_the_limit", "beyond"),
    [
        ("start-temperature", "start_temperature_c", 20, 19.9),
        ("start-temperature", "start_temperature_c", 26, 26.1),
        ("temperature", "temperature_c", {"min": 18, "max": 28}, {"min": 17.9, "max": 28}),
        ("temperature", "temperature_c", {"min": 18, "max": 28}, {"min": 18, "max": 28.1}),
        ("humidity", "humidity_g_per_kg", {"min": 5.5, "max": 12.2}, {"min": 5.49, "max": 12.2}),
        ("humidity", "humidity_g_per_kg", {"min": 5.5, "max": 12.2}, {"min": 5.5, "max": 12.21}),
        ("fan", "longest_fan_deviation_s", 5, 5.1),
        ("missing-samples", "missing_samples", 0, 1),
        ("speed-gap", "longest_speed_gap_s", 0, 3.1),
        ("ambient-gap", "longest_ambient_gap_s", 0, 6.1),
        ("distance-counter", "distance_counter_error_pct", 1, -1.1),
        ("volume-counter", "volume_counter_error_pct", -2, 2.1),
        ("bag-age", "bag_ages_s", [1800, 1, 1, 1], [1, None, 1, 1801]),
        ("bag-switch", "bag_switch_delays_s", [1, 1, 1], [0, 1.1, 0]),
    ],
)
def test_evidence_on_the_limit_beyond_it_and_absent(id, key, on_the_limit, beyond):
    for value, status in ((on_the_limit, "pass"), (beyond, "fail"), (ABSENT, "not-measured")):
        assert_only(result_of(changed(valid(), {f"evidence.{key}": value})), id, status)


@pytest.mark.parametrize(
    ("id", "status", "changes"),
    [
        ("speed-gap", "warn", {"evidence.longest_speed_gap_s": 3}),
        ("ambient-gap", "warn", {"evidence.longest_ambient_gap_s": 6}),
        ("bag-age", "not-measured", {"evidence.bag_ages_s": [1, 1, 1]}),
        ("bag-switch", "not-measured", {"evidence.bag_switch_delays_s": [0, None, 0]}),
        ("dyno-setting", "not-measured", {"evidence.dyno_setting_source": " "}),
        ("override", "not-measured", {"evidence.overrides": ["the soak was short"]}),
        ("humidity", "fail", {f"{LOW}.ambient.relative_humidity_pct": 90}),
        ("temperature", "fail", {f"{LOW}.ambient.temperature_c": 17}),
        ("battery-current", "fail", {f"{SENSOR}.unbridged_gap_s": 0.5}),
        ("battery-current", "warn", {f"{SENSOR}.lost_frames": 3}),
        ("battery-current", "not-measured", {SENSOR: ABSENT}),
        ("battery-current", "not-measured", {f"{SENSOR}.kind": "shunt"}),
        ("battery-current", "pass", {f"{SENSOR}.kind": "shunt", f"{SENSOR}.approval": "letter 12"}),
        ("drift-bags", "pass", {f"{BAG_CO}.span_after_ppm": 91.79}),
        ("drift-bags", "fail", {f"{BAG_CO}.span_after_ppm": 91.8}),
        ("drift-bags", "fail", {f"{BAG_CO}.zero_after_ppm": -1.8}),
        ("drift-bags", "not-measured", {f"{BAG_CO}.span_after_ppm": None}),
        ("drift-bags", "not-measured", {BAG_CO: ABSENT}),
        ("drift-continuous", "fail", {f"{CONTINUOUS_CO}.span_after_ppm": 88.2}),
        ("drift-continuous", "not-measured", {f"{CONTINUOUS_CO}.zero_after_ppm": None}),
        ("drift-continuous", "pass", {"evidence.analyser_checks.7": ABSENT}),
        (
            "drift-continuous",
            "not-measured",
            {"evidence.analyser_checks.7": ABSENT, "vehicle.fuel": {"type": "b7", "density_kg_per_l": 0.835}},
        ),
        ("span-gas", "pass", {f"{BAG_CO}.range_ppm": 90}),
        ("span-gas", "fail", {f"{BAG_CO}.range_ppm": 89}),
        ("span-gas", "fail", {f"{BAG_CO}.range_ppm": 129}),
        ("analyser-zero", "pass", {f"{BAG_CO}.zero_before_ppm": 2, f"{BAG_CO}.zero_after_ppm": 2}),
        ("analyser-zero", "fail", {f"{BAG_CO}.zero_before_ppm": 2.1, f"{BAG_CO}.zero_after_ppm": 2.1}),
        ("analyser-span", "fail", {f"{BAG_CO}.span_before_ppm": 92, f"{BAG_CO}.span_after_ppm": 92}),
        ("bag-range", "fail", {f"{LOW}.exhaust_bag.co_ppm": 101}),
        ("bag-against-continuous", "warn", {f"{LOW}.continuous_co2_pct": 0.35}),
        ("bag-co2", "warn", {"vehicle.fuel.type": "ng", "cycles.0.phases.3.exhaust_bag.co2_pct": 1.5}),
        ("plausibility", "fail", {f"{LOW}.distance_km": 3.14}),
        ("plausibility", "fail", {f"{LOW}.cvs_volume_l": 87.8}),
        ("plausibility", "fail", {f"{LOW}.air_bag.co2_pct": 0}),
        ("plausibility", "fail", {f"{LOW}.air_bag.co2_pct": 0.25}),
        ("plausibility", "fail", {f"{LOW}.batteries.12v.charge_ah": 2.76}),
        ("plausibility", "pass", {f"{LOW}.batteries.12v": {"charge_ah": -0.1, "energy_wh": 3}}),
        ("plausibility", "warn", {f"{LOW}.air_bag.nox_ppm": 2.5}),
        ("plausibility", "not-measured", {f"{LOW}.air_bag.nox_ppm": 5}),
        ("data", "not-measured", {"methane_response_factor": ABSENT}),
        ("data", "not-measured", {"vehicle.fuel.density_kg_per_l": ABSENT}),
        ("data", "not-measured", {"vehicle.engine": ABSENT}),
        ("data", "not-measured", {f"{LOW}.ambient": ABSENT}),
        ("data", "not-measured", {f"{LOW}.air_bag": ABSENT}),
        ("data", "not-measured", {f"{LOW}.cvs_volume_l": None}),
        ("data", "not-measured", {f"{LOW}.distance_km": None}),
    ],
)
def test_one_change(id, status, changes):
    assert_only(result_of(changed(valid(), changes)), id, status)


@pytest.mark.parametrize(("consequence", "status"), [("warn", "warn"), ("void", "fail"), ("stop", "fail")])
def test_findings(consequence, status):
    finding = {"id": "fan-trip", "consequence": consequence, "message": "The fan tripped", "time_s": 12}
    assert_only(result_of(changed(valid(), {"evidence.findings": [finding]})), "fan-trip", status)


@pytest.mark.parametrize(
    ("changes", "ids"),
    [
        (
            {"evidence.analyser_checks": ABSENT},
            "drift-continuous drift-bags span-gas analyser-zero analyser-span bag-range",
        ),
        ({"cycles.0.speed_trace": ABSENT}, "excursions iwr rmsse data"),
        ({f"{LOW}.batteries": {}}, "battery-current data"),
        ({"vehicle.fuel": ABSENT}, "plausibility data"),
    ],
)
def test_one_lack_that_several_checks_feel(changes, ids):
    result = result_of(changed(valid(), changes))
    assert {check.id: check.status for check in result.reasons} == dict.fromkeys(ids.split(), "not-measured")


@pytest.mark.parametrize(
    ("stretches", "status"),
    [
        ([(1250, 1.0)], "pass"),
        ([(1250, 1.1)], "fail"),
        ([(1240 + 2 * n, 0.2) for n in range(10)], "pass"),
        ([(1240 + 2 * n, 0.2) for n in range(11)], "fail"),
    ],
)
def test_excursions(stretches, status):
    assert_only(result_of(driven_off(valid("eu-2017"), 4, *stretches)), "excursions", status)


@pytest.mark.parametrize(
    ("regulation", "factor", "iwr", "rmsse"),
    [
        # IWR is the factor squared, less 1. RMSSE is 0.589 km/h for each per cent, or about 0.45 without Extra High.
        ("r154-1a", 1.019, "pass", "pass"),
        ("r154-1a", 1.021, "fail", "pass"),
        ("r154-1a", 1.023, "fail", "fail"),
        ("r154-1a", 0.991, "pass", "pass"),
        ("r154-1a", 0.989, "fail", "pass"),
        ("r154-1b", 1.015, "pass", "pass"),
        ("r154-1b", 1.019, "pass", "fail"),
    ],
)
def test_indices(regulation, factor, iwr, rmsse):
    data = valid(regulation)
    trace = data["cycles"][0]["speed_trace"]
    trace["driven_kmh"] = (factor * np.array(trace["target_kmh"])).tolist()
    result = result_of(data)
    assert (status_of(result, "iwr"), status_of(result, "rmsse")) == (iwr, rmsse)


def test_eu_2017_reports_the_indices_without_limits():
    result = result_of(valid("eu-2017"))
    assert result.cycles[0].trace.iwr_pct == 0
    assert not {"iwr", "rmsse"} & {check.id for check in result.checks}


@pytest.mark.parametrize(
    "changes", [{"ended": "aborted"}, {"ended": "fault"}, {"cycles": []}, {"cycles.0.phases.3.complete": False}]
)
def test_an_unfinished_run_is_void_and_reports_nothing(changes):
    result = result_of(changed(valid(), changes))
    assert (status_of(result, "completion"), result.verdict, result.reported) == ("fail", "void", None)


def test_a_failure_outranks_a_lack():
    assert result_of(changed(valid(), {"evidence": {"missing_samples": 1}})).verdict == "void"


@pytest.mark.parametrize(
    "changes",
    [
        {"procedure": "drive"},
        {"cycles.0.name": "wltc-3a"},
        {"regulation": "r154-1b"},
        {"vehicle.rated_power_kw": 40},
        {"vehicle.max_speed_kmh": 125},
        {"vehicle.max_speed_kmh": ABSENT},
        {"cycles.0.speed_trace.target_kmh.5": 0.1},
    ],
)
def test_another_trace_or_method_is_not_regulated(changes):
    result = result_of(changed(valid(), changes))
    assert not result.regulated
    assert result.notes[0].startswith("Not a regulated test")
