"""Labels from campaigns and single tests."""

import json
from pathlib import Path

import pytest
from pypdf import PdfReader

from approval import nedc
from approval.campaigns import as_vehicle, engine
from cellctl.cycles.library import named_cycle
from cellctl.errors import InputError
from labels.labelling import said, texts
from results import electrified_handoffs as built

DRAW = "--transmission Automatic --out label.svg"
FLAWED = "--allow unverified,unregulated"  # the invented cases lack a cell's evidence


def campaign(handoff, declared, more="", **others):
    Path("test.json").write_text(json.dumps(handoff))
    member = f'[H]\ntests = ["test.json"]\ndeclared = {{ {declared} }}\n'
    for key, other in others.items():
        Path(f"{key}.json").write_text(json.dumps(other))
        member += f'{key} = ["{key}.json"]\n'
    Path("campaign.toml").write_text(f'format = "cellctl.campaign/1"\n{more}\n{member}')


@pytest.fixture
def petrol(shared):
    """147.74 g/km and 6.500 l/100 km, by the case's own answers."""
    return json.loads((shared / "cases" / "nedc-petrol-e10.handoff.json").read_text())


def test_the_label_has_the_declared_co2_and_the_measured_consumption(petrol):
    campaign(petrol, "co2_g_per_km = 145")
    answer = said(f"campaign.toml {FLAWED} {DRAW}")
    assert (answer["co2_number_g_per_km"], answer["edition"]) == (145, "r101")
    # 6.500 l/100 km at 147.74 g/km gives 7.1 at 161.60 and 6.1 at 139.72.
    assert [each for each in texts() if each[0].isdigit()] == ["6.5", "7.1", "6.1", "145"]


def test_a_campaign_that_is_not_accepted_is_refused(petrol):
    campaign(petrol, "co2_g_per_km = 140")
    with pytest.raises(InputError, match=r"not accepted \(another-test\)"):
        said(f"campaign.toml {FLAWED} {DRAW}")


def test_a_flaw_must_be_named_and_is_then_on_the_label(petrol):
    campaign(petrol | {"simulated": True}, "co2_g_per_km = 145", 'allow = ["simulated"]')
    assert "simulated" in said(f"campaign.toml {FLAWED}")["marked"]
    with pytest.raises(InputError, match="--allow simulated --allow unapproved"):
        said(f"test.json {FLAWED} {DRAW}")
    for out in ("label.svg", "label.pdf"):
        assert said(f"test.json {FLAWED},simulated,unapproved {DRAW} --out {out}")["co2_number_g_per_km"] == 148
    for mark in ("SIMULATED", "UNAPPROVED"):
        assert mark in texts()
        assert mark in PdfReader("label.pdf").pages[0].extract_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--co2-g-per-km 120", "the tests give this value already"),
        ("--fuel diesel", "tested powertrain ice on petrol"),
        ("--vehicle other.toml", "mismatched: the vehicle is"),
        ("--regulation r154-1a", "is under r101"),
    ],
)
def test_approved_values_are_not_changed_or_given_to_another_vehicle(petrol, flags, message):
    campaign(petrol, "co2_g_per_km = 145")
    Path("other.toml").write_text('name = "Other"\ncategory = "M1"\nfuel = { type = "e10" }')
    with pytest.raises(InputError, match=message):
        said(f"campaign.toml {FLAWED} {flags}")


@pytest.mark.parametrize("source", ["campaign.toml", "test.json"])
def test_wltp_fuel_consumption_is_refused(source):
    campaign(engine("H"), "co2_g_per_km = 150")
    with pytest.raises(InputError, match="needs NEDC ones"):
        said(f"{source} {FLAWED},mismatched,unapproved")


def test_an_electric_vehicle_may_show_wltp_values():
    """Clause 7.4."""
    campaign(as_vehicle(built.consecutive(), "H"), "range_km = 50, mains_wh_per_km = 200")
    answer = said(f"campaign.toml {FLAWED} {DRAW}")
    assert answer["values"] == {"energy_wh_per_km": 200, "range_km": 50, "fuel_l_per_100km": 0, "co2_g_per_km": 0}


def test_the_hydrogen_label_shows_wltp_values():
    """Clause 5.7.1. The test used 0.2 kg in 23.3 km."""
    campaign(as_vehicle(built.fuel_cell(), "H"), "fuel_kg_per_100km = 0.96")
    assert said(f"campaign.toml {FLAWED} {DRAW}")["values"] == {"fuel_kg_per_100km": 1.0, "co2_g_per_km": 0}


def test_a_hybrid_campaign():
    """0.118 / 0.75 * 0.273 * 100 g/km = 4.30 l/100 km, of which the parts have 1.35 and 0.8."""
    campaign(nedc.type1(100, powertrain="novc-hev"), "co2_g_per_km = 98")
    assert list(said(f"campaign.toml {FLAWED} {DRAW}")["values"].values()) == [4.3, 5.8, 3.4, 98]
    assert "Petrol/Electric Hybrid" in texts()


def test_an_electric_campaign_and_its_single_test():
    campaign(nedc.range_test(47, 160), "range_km = 46, mains_wh_per_km = 170")
    assert list(said(f"campaign.toml {FLAWED} {DRAW}")["values"].values()) == [170, 46, 0, 0]
    assert list(said(f"test.json {FLAWED},unapproved")["values"].values()) == [160, 47, 0, 0]


def test_nedc_values_are_marked_on_the_hydrogen_label():
    """0.11 kg in 11 km."""
    cycle = nedc.cycle()
    for phase, used_kg in zip(cycle["phases"], (0.04, 0.07), strict=True):
        phase["hydrogen"] = {"method": "weighing", "before_kg": 40, "after_kg": 40 - used_kg}
    campaign(nedc.handoff("type1", "novc-fchv", [cycle]), "")
    with pytest.raises(InputError, match=r"clause 5\.7\.1"):
        said(f"campaign.toml {FLAWED}")
    assert said(f"campaign.toml {FLAWED},mismatched {DRAW}")["values"]["fuel_kg_per_100km"] == 1.0
    assert "MISMATCHED" in texts()


def test_a_plug_in_shows_its_weighted_values():
    """(43 * 20 + 25 * 150) / 68 = 67.8 g/km, or 2.91 l/100 km; (43 * 200 + 25 * 10) / 68 = 130.1 Wh/km."""

    def cycle(co2, change_wh, engine_on_s):
        data = nedc.cycle(co2, change_wh)
        engine = {"engine_on_s": engine_on_s, "engine_start_km": 0 if engine_on_s else None}
        return data | {"phases": [phase | engine for phase in data["phases"]]}

    def sampled(change_wh, engine_on_s):
        target = named_cycle("nedc-automatic").target_kmh
        samples = {"engine_running": [engine_on_s > 0] * len(target), "charge_ah": [0.0] * len(target)}
        data = cycle(None, change_wh, engine_on_s) | {"speed_trace": built.traced(target) | samples}
        data["phases"][1]["distance_km"] = 6.9  # as the trace has it
        return data

    a = nedc.handoff("charge-depleting", "ovc-hev", [cycle(20, -1800, 100)], recharge_wh=2200)
    b = nedc.handoff("type1", "ovc-hev", [cycle(150, 0, 100)], recharge_wh=9110) | {"second_recharge_energy_wh": 9000}
    ranged = nedc.handoff("range", "ovc-hev", [*[sampled(-1800, 0)] * 4, sampled(0, 400)])
    declared = "co2_weighted_g_per_km = 66, mains_weighted_wh_per_km = 128, aer_km = 43"
    campaign(b, declared, depleting=a, range=ranged)
    assert list(said(f"campaign.toml {FLAWED} {DRAW}")["values"].values()) == [128, 43, 2.9, 66]
    with pytest.raises(InputError, match="Name their campaign"):
        said(f"test.json {FLAWED},unapproved")
