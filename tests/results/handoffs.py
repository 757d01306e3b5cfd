"""Hand-offs for tests, as the plain data that a file would hold."""

import json
from pathlib import Path

import numpy as np

from cellctl.cycles.library import named_cycle
from cellctl.model.handoff import Handoff
from cellctl.results.pipeline import compute

CASES = Path(__file__).parent / "cases"
CASE_NAMES = sorted(path.name.removesuffix(".handoff.json") for path in CASES.glob("wltp-*.handoff.json"))
ABSENT = object()
RANGES_PPM = {"co2": 30_000, "co": 100, "thc": 50, "ch4": 20, "nox": 10}


def case(name, kind="handoff"):
    return json.loads((CASES / f"{name}.{kind}.json").read_text(encoding="utf-8"))


def result_of(data):
    return compute(Handoff.model_validate(data))


def changed(data, changes):
    """Sets each dotted key, such as "cycles.0.name", in place."""
    for path, value in changes.items():
        *parents, last = [int(key) if key.isdecimal() else key for key in path.split(".")]
        table = data
        for key in parents:
            table = table[key]
        if value is ABSENT:
            del table[last]
        else:
            table[last] = value
    return data


def _analyser_check(use, gas):
    span_ppm = 0.9 * RANGES_PPM[gas]
    return {
        "use": use,
        "gas": gas,
        "range_ppm": RANGES_PPM[gas],
        "span_gas_ppm": span_ppm,
        "zero_before_ppm": 0,
        "span_before_ppm": span_ppm,
        "zero_after_ppm": 0,
        "span_after_ppm": span_ppm,
    }


def valid(regulation="r154-1a"):
    """A perfectly driven class 3b test with all its evidence. Analyser checks 0 to 4 are the bags'."""
    data = case("wltp-r154-petrol")
    cycle = data["cycles"][0]
    if regulation == "r154-1b":
        del cycle["phases"][3]
    count = len(cycle["phases"])
    for phase, distance_km in zip(cycle["phases"], (3.0945, 4.7559, 7.1617, 8.2541), strict=False):
        phase["distance_km"] = distance_km
        phase["continuous_co2_pct"] = phase["exhaust_bag"]["co2_pct"]
    target = named_cycle("wltc-3b").target_kmh[: 10 * sum(phase["duration_s"] for phase in cycle["phases"]) + 1]
    cycle["speed_trace"] = {"target_kmh": target.tolist(), "driven_kmh": target.tolist()}
    evidence = {
        "start_temperature_c": 23,
        "temperature_c": {"min": 22, "max": 25},
        "humidity_g_per_kg": {"min": 7, "max": 11},
        "longest_ambient_gap_s": 0,
        "longest_fan_deviation_s": 0,
        "missing_samples": 0,
        "longest_speed_gap_s": 0,
        "distance_counter_error_pct": 0.01,
        "volume_counter_error_pct": -0.02,
        "bag_ages_s": [1500, 1200, 900, 700][:count],
        "bag_switch_delays_s": [0.1] * (count + 1),
        "analyser_checks": [_analyser_check(use, gas) for use in ("bags", "continuous") for gas in RANGES_PPM],
        "current_sensors": {"12v": {"kind": "clamp-on"}},
        "overdue_calibrations": [],
        "preparation": {
            "preconditioning": "the day before",
            "soak_h": 12,
            "soak_min_c": 22,
            "soak_max_c": 24,
            "oil_c": 23,
            "coolant_c": 23,
        },
        "dyno_setting_source": "a coastdown",
    }
    return {**data, "regulation": regulation, "ended": "completed", "evidence": evidence}


def driven_off(data, offset_kmh, *stretches):
    """Adds to the driven speed for each (start_s, duration_s)."""
    trace = data["cycles"][0]["speed_trace"]
    driven = np.array(trace["driven_kmh"])
    for start_s, duration_s in stretches:
        driven[round(10 * start_s) : round(10 * (start_s + duration_s))] += offset_kmh
    trace["driven_kmh"] = driven.tolist()
    return data


def with_particles(data, per_cm3=50.0, gain_mg=0.1):
    """Each cycle's filter takes 1000 l, and the counter reads behind a reduction factor of 100."""
    air = {"temperature_c": 22, "pressure_kpa": 100}
    for cycle in data["cycles"]:
        cycle["particulate_sample"] = {
            "filter_volume_l": 1000,
            "returned": True,
            "filter_density_kg_per_m3": 2300,
            "tare": {"mg": 100, **air},
            "gross": {"mg": 100 + gain_mg, **air},
        }
        for phase in cycle["phases"]:
            phase["particle_count"] = {"mean_per_cm3": per_cm3, "reduction_factor": 100}
    return data


def hydrogen_engine(tank=None):
    """100 m3 in each phase, with 1 % more water than the air has: DF is 35.03 / 1.01."""
    data = valid()
    data["vehicle"]["fuel"] = {"type": "hydrogen"}
    data["cycles"][0]["hydrogen"] = tank
    for phase in data["cycles"][0]["phases"]:
        phase["cvs_volume_l"] = 100_000
        phase["ambient"] = {"temperature_c": 23, "pressure_kpa": 100, "relative_humidity_pct": 50}
        phase["exhaust_bag"] = {"h2o_pct": 2.4, "h2_ppm": 100, "nox_ppm": 1}
        phase["air_bag"] = {"h2o_pct": 1.4, "h2_ppm": 0, "nox_ppm": 0}
    return data
