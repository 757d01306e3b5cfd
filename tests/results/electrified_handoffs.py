"""Hand-offs of electrified vehicles with all their evidence, built on the equation sheet's worked examples."""

from copy import deepcopy

import numpy as np

from cellctl.cycles.library import named_cycle
from results.handoffs import valid

NAMES = ("low", "medium", "high", "extra_high")
DURATIONS_S = (589, 433, 455, 323)
DISTANCES_KM = (3.095, 4.756, 7.162, 8.254)
AIR = {"co2_pct": 0.04, "co_ppm": 0.0, "thc_ppmc": 0.0, "ch4_ppmc": 0.0, "nox_ppm": 0.0}
VOLUME_L = 90_000
BASE = valid()


def exhaust(co2_g_per_km, distance_km):
    """Sub-Annex 7, 3.2.1 solved for the bag's reading, with DF = 13.4 / CO2."""
    net_pct = co2_g_per_km * distance_km / (VOLUME_L * 1.964) * 100
    return {**AIR, "co2_pct": (net_pct + AIR["co2_pct"]) / (1 + AIR["co2_pct"] / 13.4)}


def traced(target):
    return {"target_kmh": target.tolist(), "driven_kmh": target.tolist()}


def wltc(changes_wh, co2=None, name="wltc-3b", trace=True):
    """As many phases as there are energy changes."""
    phases = [
        {"name": phase, "duration_s": seconds, "distance_km": km, "batteries": {"traction": {"energy_wh": wh}}}
        for phase, seconds, km, wh in zip(NAMES, DURATIONS_S, DISTANCES_KM, changes_wh, strict=False)
    ]
    for phase, g_per_km in zip(phases, co2 or [], strict=False):
        phase["ambient"] = {"temperature_c": 23, "pressure_kpa": 100, "relative_humidity_pct": 50}
        phase |= {
            "cvs_volume_l": VOLUME_L,
            "air_bag": dict(AIR),
            "exhaust_bag": exhaust(g_per_km, phase["distance_km"]),
        }
        phase |= {"engine_on_s": 100, "engine_start_km": 1.5} if g_per_km else {"engine_on_s": 0}
    target = named_cycle("wltc-3b").target_kmh[: 10 * sum(DURATIONS_S[: len(phases)]) + 1]
    return {"name": name, "phases": phases, "speed_trace": traced(target) if trace else None}


def constant(change_wh, seconds, speed_kmh=100, ramp_s=30):
    time_s = np.arange(10 * seconds + 1) / 10
    target = np.interp(time_s, [0, ramp_s, seconds - 30, seconds], [0, speed_kmh, speed_kmh, 0])
    phase = {"name": "constant_speed", "duration_s": seconds, "distance_km": float(target.sum()) / 36_000}
    phase["batteries"] = {"traction": {"energy_wh": change_wh}}
    return {"name": "constant-speed", "phases": [phase], "speed_trace": traced(target)}


def too_slow(cycle, start_s, duration_s, by_kmh=20):
    driven = cycle["speed_trace"]["driven_kmh"]
    for sample in range(round(10 * start_s), round(10 * (start_s + duration_s))):
        driven[sample] -= by_kmh
    return cycle


def broken_off(cycle, into_last_phase_s=200, outside_s=4.0, by_kmh=20):
    last = cycle["phases"][-1]
    last |= {"complete": False, "duration_s": into_last_phase_s, "distance_km": last["distance_km"] / 2}
    end_s = sum(phase["duration_s"] for phase in cycle["phases"])
    for speeds in cycle["speed_trace"].values():
        del speeds[10 * end_s + 1 :]
    return too_slow(cycle, end_s + 0.1 - outside_s, outside_s, by_kmh)


def handoff(procedure, powertrain, cycles, regulation="r154-1a", recharge_wh=None):
    base = deepcopy({**BASE, "cycles": []})  # tests change what they are given
    vehicle = {**base["vehicle"], "powertrain": powertrain, "batteries": {"traction": {"nominal_voltage_v": 350}}}
    vehicle |= {"max_speed_kmh": 180, "rated_power_kw": 150, "corrections": {}}
    phases = sum(len(cycle["phases"]) for cycle in cycles)
    evidence = {**base["evidence"], "current_sensors": {"traction": {"kind": "closed"}}, "stop_after_break_off_s": 20}
    evidence |= {"bag_ages_s": [900] * phases, "bag_switch_delays_s": [0.1] * (phases + len(cycles))}
    evidence["breaks_s"] = [1200] * (len(cycles) - 1) if procedure == "charge-depleting" else []
    if not powertrain.endswith("-hev"):
        del vehicle["fuel"], vehicle["engine"]
        for key in ("bag_ages_s", "bag_switch_delays_s", "analyser_checks", "volume_counter_error_pct"):
            del evidence[key]
    if recharge_wh:
        evidence |= {"recharge_delay_s": 600, "longest_mains_gap_s": 0}
    given = {"procedure": procedure, "vehicle": vehicle, "cycles": cycles, "evidence": evidence}
    return {**base, **given, "regulation": regulation, "recharge_energy_wh": recharge_wh}


def consecutive(regulation="r154-1a"):
    """9000 Wh in all, with whole cycles of 3700 and 3550 Wh."""
    cycles = [wltc([-450, -600, -1050, -1600]), wltc([-400, -570, -1000, -1580]), broken_off(wltc([-410, -560, -780]))]
    return handoff("range", "pev", cycles, regulation, recharge_wh=10_200)


def shortened(end_wh=3000):
    """52,000 Wh in all; cycles of 3700 and 3550 Wh; city cycles of 1050, 980, 970 and 965 Wh."""
    cycles = [
        wltc([-450, -600, -1050, -1600]),
        wltc([-410, -570], name="wltc-3b-city"),
        constant(end_wh - 42_805, 6000),
        wltc([-400, -570, -1000, -1580]),
        wltc([-400, -565], name="wltc-3b-city"),
        broken_off(constant(-end_wh, 900), 500),
    ]
    return handoff("range", "pev", cycles, recharge_wh=59_000)


def depleting(regulation="r154-1a", phases=4):
    changes = ([-480, -700, -1120, -1750], [-450, -680, -600, -100], [-20, 10, -30, -20])
    co2 = ([0, 0, 0, 0], [0, 0, 60, 150], [155, 128, 122, 158])
    cycles = [wltc(wh[:phases], g) for wh, g in zip(changes, co2, strict=True)]
    return handoff("charge-depleting", "ovc-hev", cycles, regulation, recharge_wh=6800)


def sustaining(change_wh=0.0, co2=(155, 128, 122, 158), k=0.5675, regulation="r154-1a"):
    cycle = wltc([change_wh / len(co2)] * len(co2), co2)
    data = handoff("type1", "ovc-hev", [cycle], regulation)
    data["vehicle"]["corrections"] = {"k_co2_g_per_wh": k}
    return data


def fuel_cell(change_wh=0.0, **hydrogen):
    cycle = wltc([change_wh / 4] * 4)
    cycle["hydrogen"] = hydrogen or {"method": "weighing", "before_kg": 40.2, "after_kg": 40.0}
    return handoff("type1", "novc-fchv", [cycle])


def recharge():
    return handoff("recharge", "pev", [], recharge_wh=10_250)


def statuses(result):
    """Of the checks that did not simply pass."""
    return {check.id: check.status for check in result.reasons}
