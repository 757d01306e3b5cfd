"""NEDC hand-offs whose parts emit or draw what the test asks for. They lack evidence, and so are unverified."""

from approval.campaigns import approved, runs
from cellctl.approval.campaign import Member
from results import electrified_handoffs as built

PARTS = {"urban": (780, 4.0), "extra_urban": (400, 7.0)}
PROPORTIONS = (1.35, 0.8)  # 4 km at 1.35 and 7 km at 0.8 make 11 km at 1


def cycle(co2=None, change_wh=0.0, proportions=PROPORTIONS, name="nedc-automatic"):
    phases = []
    for (part, (seconds, km)), proportion in zip(PARTS.items(), proportions, strict=True):
        battery = {"energy_wh": change_wh * km / 11, "charge_ah": change_wh * km / 11 / 350}
        phases.append({"name": part, "duration_s": seconds, "distance_km": km, "batteries": {"traction": battery}})
        if co2 is not None:
            phases[-1] |= {
                "ambient": {"temperature_c": 23, "pressure_kpa": 100, "relative_humidity_pct": 50},
                "cvs_volume_l": built.VOLUME_L,
                "air_bag": dict(built.AIR),
                "exhaust_bag": built.exhaust(co2 * proportion, km),
            }
    return {"name": name, "phases": phases}


def handoff(procedure, powertrain, cycles, regulation="r101", recharge_wh=None, **vehicle):
    vehicle = {
        "name": "Invented",
        "category": "M1",
        "powertrain": powertrain,
        "mass_in_running_order_kg": 1300,
        "rated_power_kw": 100,
        "max_speed_kmh": 180,
        "gearbox": {"type": "automatic"},
        "batteries": {"traction": {"nominal_voltage_v": 350, "capacity_ah": 30}},
        **({} if powertrain in ("pev", "novc-fchv") else {"fuel": {"type": "e5", "density_kg_per_l": 0.75}}),
        **vehicle,
    }
    given = {"regulation": regulation, "procedure": procedure, "vehicle": vehicle, "cycles": cycles}
    return {"format": "cellctl.handoff/1", **given, "recharge_energy_wh": recharge_wh}


def type1(co2, regulation="r101", powertrain="ice", proportions=PROPORTIONS, **vehicle):
    return handoff("type1", powertrain, [cycle(co2, proportions=proportions)], regulation, **vehicle)


def electric_cycles(*drawn_wh):
    return [cycle(change_wh=-each, name="nedc-electric") for each in drawn_wh]


def range_test(range_km, wh_per_km, regulation="r101"):
    """Four whole cycles and a part, all at 150 Wh/km: whatever the weights, the range is the distance."""
    cycles = electric_cycles(*[1650] * 4, 1650)
    last, km = cycles[-1]["phases"].pop(0), range_km - 44
    last |= {
        "complete": False,
        "duration_s": 700,
        "distance_km": km,
        "batteries": {"traction": {"energy_wh": -150 * km}},
    }
    cycles[-1]["phases"] = [last]
    return handoff("range", "pev", cycles, regulation, range_km * wh_per_km)


def approval(*tests, extends=None, depleting=(), ranges=(), corrections=None, campaign=None, **declared):
    member = Member(runs(*tests), declared, runs(*depleting), corrections or {}, None, runs(*ranges), extends)
    return approved(["unverified"], H=member, **(campaign or {}))[0]


def reported(found):
    return found.vehicles["H"].reported
