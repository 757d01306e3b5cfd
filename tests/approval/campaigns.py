"""Campaigns on hand-offs whose phases emit what the test asks for."""

import copy

import numpy as np

from cellctl.approval.campaign import Campaign, Member, Run
from cellctl.approval.pipeline import approve
from cellctl.approval.wltp.individuals import Individuals, interpolate
from cellctl.files.individuals import BOUNDS
from cellctl.model.handoff import Handoff
from results import electrified_handoffs as built

LOADS = {"H": (130, 0.6, 0.034, 1600), "M": (115, 0.6, 0.032, 1500), "L": (100, 0.5, 0.03, 1400)}
LOAD_KEYS = ("f0_n", "f1_n_per_kmh", "f2_n_per_kmh2")
PHASES = np.array([155.0, 128.0, 122.0, 158.0])
COMBINED = float(PHASES @ built.DISTANCES_KM / sum(built.DISTANCES_KM))


def as_vehicle(data, role, **keys):
    *road_load, mass_kg = LOADS[role]
    vehicle = data["vehicle"] | {"test_mass_kg": mass_kg, "mass_in_running_order_kg": 1300, **keys}
    vehicle["road_load"] = dict(zip(LOAD_KEYS, road_load, strict=True))
    if "engine" in vehicle:
        vehicle["engine"] = vehicle["engine"] | {"direct_injection": False}
    return {**data, "vehicle": vehicle}


def engine(role, co2=COMBINED, regulation="r154-1a", powertrain="novc-hev", nox_ppm=0.0, **keys):
    """The phases keep their proportions."""
    phases = PHASES[: 3 if regulation == "r154-1b" else 4] * co2 / COMBINED
    data = built.sustaining(co2=phases.tolist(), regulation=regulation)
    for phase in data["cycles"][0]["phases"]:
        phase["exhaust_bag"]["nox_ppm"] = nox_ppm
        phase["batteries"]["traction"]["charge_ah"] = 0.0
    return as_vehicle(data, role, powertrain=powertrain, **keys)


def runs(*tests):
    return [Run(f"test {number}", Handoff.model_validate(copy.copy(data))) for number, data in enumerate(tests, 1)]


def member(*tests, depleting=(), rolling=None, corrections=None, **declared):
    return Member(runs(*tests), declared, runs(*depleting), corrections or {}, rolling)


def approved(allow=(), **given):
    members = {role: given.pop(role) for role in "HML" if role in given}
    return approve(Campaign("Family", members, allowed=frozenset(allow), **given))


def pair(high=150.0, low=135.0, regulation="r154-1a", powertrain="novc-hev", **given):
    return approved(
        H=member(engine("H", high - 9, regulation, powertrain), co2_g_per_km=high, rolling=8.4),
        L=member(engine("L", low - 9.5, regulation, powertrain), co2_g_per_km=low, rolling=7.1),
        **given,
    )


def individuals(line, *rows):
    """A row is a vehicle's f0, f1, f2 and test mass, or a table of columns."""
    rows = [row if isinstance(row, dict) else dict(zip((*LOAD_KEYS, "test_mass_kg"), row, strict=True)) for row in rows]
    columns = {key: np.array([row.get(key, np.nan) for row in rows], dtype=float) for key in BOUNDS}
    table = interpolate(Individuals(list(range(len(rows))), [""] * len(rows), columns), line)
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]


def assert_ends_equal_h_and_l(approval, line):
    for role, row in zip("HL", individuals(line, LOADS["H"], LOADS["L"]), strict=True):
        wanted = {
            key if period == "cycle" else f"{period}_{key}": value
            for period, figures in approval.vehicles[role].reported.items()
            for key, value in figures.items()
            if not key.startswith("r_cd")
        }
        assert row["status"] == "ok"
        assert {key: row[key] for key in wanted} == wanted
