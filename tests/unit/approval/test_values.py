"""From hand-offs to approval values, against the equation sheets' examples."""

import pytest
from pytest import approx

from approval.campaigns import COMBINED, PHASES, approved, as_vehicle, assert_ends_equal_h_and_l, engine, member, runs
from cellctl.approval.campaign import Regeneration
from cellctl.approval.factors import regeneration_means
from cellctl.errors import InputError
from cellctl.results.pipeline import compute
from results import electrified_handoffs as built

THEORETICAL_KM = (3.0945, 4.7559, 7.1617, 8.2541)
DECLARED = {"co2_g_per_km": 145.0, "co2_cd_g_per_km": 19.0, "mains_cd_wh_per_km": 170.0, "aer_km": 32.0}


def step(approval, name, role="H"):
    return next(each for each in approval.vehicles[role].steps if each.name.startswith(name))


def test_phases_combine_to_the_declared_value_and_a_tie_goes_up():
    approval, _ = approved(H=member(engine("H"), co2_g_per_km=144.5))
    values = approval.vehicles["H"].values
    phases = [values[name]["co2_g_per_km"] for name in built.NAMES]
    assert phases == approx(PHASES * 144.5 * sum(THEORETICAL_KM) / (PHASES @ THEORETICAL_KM), rel=2e-5)
    assert values["cycle"]["fuel_l_per_100km"] == approx(0.1206 / 0.748 * 0.273 * 144.5)
    assert approval.vehicles["H"].production == {"co2_g_per_km": 145}


def test_a_fallen_declared_value_leaves_plain_means():
    approval, _ = approved(H=member(*(engine("H", COMBINED + each) for each in (-1, 0, 1)), co2_g_per_km=130))
    assert approval.vehicles["H"].values["cycle"]["co2_g_per_km"] == round(COMBINED, 2)
    assert approval.vehicles["H"].values["low"]["co2_g_per_km"] == approx(155)


@pytest.mark.parametrize(("powertrain", "reported"), [("ice", 6.4), ("novc-hev", 6.3)])
def test_only_a_combustion_vehicle_is_rounded_twice_without_l(powertrain, reported):
    """R154, Table A7/1, step 9 against Table A8/6, step 2. 144.26 g/km are 6.3497 l/100 km."""
    approval, _ = approved(H=member(engine("H", 130, powertrain=powertrain), co2_g_per_km=144.26))
    assert approval.vehicles["H"].reported["cycle"]["fuel_l_per_100km"] == reported


def test_no_values_before_acceptance():
    approval, _ = approved(H=member(engine("H"), co2_g_per_km=141))
    assert (approval.decision, approval.vehicles["H"].reported, approval.emissions) == ("another-test", None, None)
    assert approved(H=member(engine("H", nox_ppm=8), co2_g_per_km=150))[0].decision == "rejected"


def test_level_1b_declares_fuel_efficiency():
    high, low = (
        member(engine(r, co2, "r154-1b"), fuel_km_per_l=km) for r, co2, km in (("H", 150, 15), ("L", 135, 16.5))
    )
    approval, line = approved(["unjudged"], H=high, L=low)
    assert approval.vehicles["H"].values["cycle"]["co2_g_per_km"] == approx(
        100 / 15 * 0.748 / 0.1206 / 0.273, abs=0.005
    )
    assert approval.vehicles["H"].values["cycle"]["fuel_km_per_l"] == 15
    assert_ends_equal_h_and_l(approval, line)


@pytest.mark.parametrize(("regulation", "factor"), [("r154-1a", 330 / 339.776), ("eu-2017", 1)])
def test_electric(regulation, factor):
    high, low = (as_vehicle(built.shortened() | {"regulation": regulation}, role) for role in "HL")
    members = {
        "H": member(high, range_km=330, mains_wh_per_km=180),
        "L": member(low, range_km=339, mains_wh_per_km=174),
    }
    approval, line = approved(["mismatched"], **members)
    values = step(approval, "Approved").values
    assert values["city"]["range_km"] == approx(419.474 * factor, rel=1e-4)
    production = 3700 / 23.267 * 180 / 173.644 if regulation == "r154-1a" else 0
    assert values["cycle"].get("dc_cop_wh_per_km", 0) == approx(production, rel=1e-4)
    assert_ends_equal_h_and_l(approval, line)


def test_fuel_cell():
    approval, _ = approved(H=member(built.fuel_cell(), fuel_kg_per_100km=0.875))  # 0.8596 measured
    assert approval.vehicles["H"].reported == {"cycle": {"fuel_kg_per_100km": 0.88}}


def plug_in(role, regulation="r154-1a", co2=COMBINED, data=None, **declared):
    data = data or built.depleting(regulation, 3 if regulation == "r154-1b" else 4)
    sustaining, corrections = engine(role, co2, regulation, "ovc-hev"), {"k_co2_g_per_wh": 0.5675}
    return member(sustaining, depleting=[as_vehicle(data, role)], corrections=corrections, **declared)


def test_a_plug_in_follows_its_declared_values():
    approval, _ = approved(H=plug_in("H", **DECLARED))
    cycle, share, ratio = approval.vehicles["H"].values["cycle"], 0.734111, 19 / 17.570
    mean_co2 = (60 * 7.162 + 150 * 8.254) / 46.534
    assert cycle["co2_weighted_g_per_km"] == approx(share * 19 + (1 - share) * 145, rel=1e-4)
    assert cycle["fuel_weighted_l_per_100km"] == approx(0.1206 / 0.748 * 0.273 * cycle["co2_weighted_g_per_km"])
    assert cycle["mains_weighted_wh_per_km"] == approx(share * 170, rel=1e-4)
    assert cycle["eaer_km"] == approx((1 - ratio * mean_co2 / 145) * 46.534, rel=1e-4)
    assert cycle["dc_cop_wh_per_km"] == approx(4050 / 23.267 * 170 / 167.602, rel=1e-4)
    assert any("EAER" in text for text in approval.unconfirmed)


def test_under_the_eu_text_weighted_values_are_measured_ones():
    cycle = approved(H=plug_in("H", "eu-2017", **DECLARED))[0].vehicles["H"].values["cycle"]
    assert cycle["co2_weighted_g_per_km"] == approx(0.734111 * 17.570 + 0.265889 * 145, rel=1e-3)
    assert cycle["mains_weighted_wh_per_km"] == approx(123.038, rel=1e-4)


def test_a_level_1b_plug_in_declares_its_consumption():
    declared = {"fuel_km_per_l": 15, "mains_wh_per_km": 300, "fuel_cd_km_per_l": 200}
    approval, _ = approved(["unjudged"], H=plug_in("H", "r154-1b", **declared))
    cycle = approval.vehicles["H"].values["cycle"]
    assert (cycle["mains_wh_per_km"], cycle["fuel_cd_km_per_l"]) == approx((300, 200))
    assert cycle["eaer_km"] == approx(6800 / 300)


def test_h_sums_as_many_cycles_as_l():
    changes = ([-480, -700, -1120, -1750], [-470, -690, -1100, -1700], [-450, -680, -600, -100], [-20, 10, -30, -20])
    co2 = ([0] * 4, [0] * 4, [0, 0, 60, 150], [150, 120, 120, 150])
    longer = built.handoff("charge-depleting", "ovc-hev", list(map(built.wltc, changes, co2)), recharge_wh=11_000)
    low = plug_in("L", co2=130, data=longer, **DECLARED | {"co2_g_per_km": 133})
    approval, line = approved(H=plug_in("H", **DECLARED | {"co2_cd_g_per_km": 40}), L=low)
    mean = step(approval, "Mean of the charge-depleting").values["cycle"]
    assert (
        mean["utility_factor"] == step(approval, "Mean of the charge-depleting", "L").values["cycle"]["utility_factor"]
    )
    added = mean["utility_factor"] - 0.734111
    # The confirmation cycle emits 141 g/km, and K times its 2.6 Wh/km more.
    assert mean["co2_cd_g_per_km"] == approx((0.734111 * 17.570 + added * 141.5) / mean["utility_factor"], rel=5e-3)
    assert mean["r_cdc_km"] == approx(46.534)
    assert_ends_equal_h_and_l(approval, line)


@pytest.mark.parametrize(
    ("second", "flaws"),
    [
        (lambda: engine("H", 139) | {"simulated": True}, ["simulated"]),
        (lambda: engine("H", 139) | {"evidence": {}}, ["unverified"]),
        (lambda: engine("H", 139) | {"atct": True}, ["mismatched", "void"]),
        (lambda: engine("H", 139, "eu-2017"), ["mismatched"]),
        (lambda: engine("H", 139, id="another"), ["mismatched"]),
        (lambda: engine("H", 139, test_mass_kg=1601), ["mismatched"]),
        (lambda: engine("L", 139, test_mass_kg=1600), ["mismatched"]),
        (lambda: engine("H"), ["mismatched"]),
    ],
)
def test_a_flawed_run_is_refused_or_marked(second, flaws):
    high = member(engine("H"), second(), co2_g_per_km=150)
    with pytest.raises(InputError, match=f"test 2: {flaws[0]}"):
        approved(H=high)
    assert approved(flaws, H=high)[0].marked == flaws


def test_ki_of_several_systems():
    found = regeneration_means([([100, 102], [130], 20), ([104, 106], [150, 160], 60)])
    assert found == approx({"without": 104, "during": 440 / 3, "overall": (8320 + 440) / 83})


def test_a_factor_that_one_vehicle_lacks_is_noted_by_its_name():
    high = member(engine("H"), corrections={"family_factor": 1.02}, co2_g_per_km=150)
    notes = approved(H=high, L=member(engine("L", 130), co2_g_per_km=135))[0].notes
    assert [note[:20] for note in notes if "ATCT" in note] == ["Vehicle L: No family"]
    assert "The pollutants carry no deterioration factors." in notes


def test_a_compound_without_a_factor_gets_an_offset():
    without, during = runs(engine("H", 100), engine("H", 130, nox_ppm=1))
    approval, _ = approved(
        H=member(engine("H"), co2_g_per_km=150), regenerations=[Regeneration([without], [during], 9)]
    )
    ki, nox_mg_per_km = approval.factors[0].corrections["ki"], compute(during.handoff).pollutants.nox_mg_per_km
    assert (ki["kind"], ki["co2"], ki["nox_mg_per_km"]) == ("mixed", 1.03, approx(nox_mg_per_km / 10, abs=1e-4))


def test_determined_factors_reach_the_tests():
    system = Regeneration(runs(engine("H", 100), engine("H", 102)), runs(*[engine("H", 131)] * 3)[2:], 29)
    atct = runs(engine("H", 103) | {"atct": True}, engine("H", 100))
    given = {"regenerations": [system], "ki_kind": "offset", "atct": atct}
    approval, _ = approved(["void"], H=member(engine("H"), co2_g_per_km=150), **given)
    assert approval.factors[0].corrections["ki"]["co2_g_per_km"] == 1
    assert approval.factors[1].corrections == {"family_factor": 1.03}
    assert step(approval, "Mean").values["cycle"]["co2_g_per_km"] == approx((COMBINED + 1) * 1.03)
