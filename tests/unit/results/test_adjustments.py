"""Steps 4a to 5 and the emission limits. Expected values follow from the figures as measured and Table A7/1."""

import pytest
from pydantic import ValidationError
from pytest import approx

from cellctl.model.handoff import Handoff
from cellctl.model.vehicle import Vehicle
from cellctl.regulations import edition
from cellctl.results.final.limits import limits_for, within_limit
from cellctl.results.pipeline import compute
from results import electrified_handoffs as built
from results.handoffs import ABSENT, changed, result_of, valid, with_particles

ASSIGNED = {"kind": "assigned"}


def pair(data, **corrections):
    """The result without these corrections, and with them."""
    plain = result_of(data)
    data["vehicle"]["corrections"] = data["vehicle"].get("corrections", {}) | corrections
    return plain, result_of(data)


def phases(result):
    return [phase.co2_g_per_km for phase in result.corrected.phases]


def test_the_steps_come_in_the_tables_order():
    ki = {"kind": "offset", "co2_g_per_km": 3, "nox_mg_per_km": 4}
    run_in = {"co2": 0.98, "nox": 1.1}
    plain, result = pair(valid(), ki=ki, run_in=run_in, family_factor=1.02, deterioration=ASSIGNED)
    co2, before, after = plain.corrected.co2_g_per_km, plain.pollutants, result.pollutants
    assert [step.co2_g_per_km for step in result.steps[-4:]] == approx(
        [co2 + 3, co2 + 3, (co2 + 3) * 0.98, (co2 + 3) * 0.98 * 1.02]
    )
    assert phases(result) == approx([each * (co2 + 3) / co2 * 1.02 for each in phases(plain)])
    assert after.nox_mg_per_km == approx((before.nox_mg_per_km + 4) * 1.1 * 1.6)
    assert after.co_mg_per_km == approx(before.co_mg_per_km * 1.5)
    assert after.thc_nox_mg_per_km == approx(before.thc_mg_per_km * 1.3 + after.nox_mg_per_km)
    assert result.reported.nox_mg_per_km == approx(after.nox_mg_per_km, abs=0.05)
    carbon = (0.829 * after.thc_mg_per_km + 0.429 * after.co_mg_per_km) / 1000 + 0.273 * result.corrected.co2_g_per_km
    density = valid()["vehicle"]["fuel"]["density_kg_per_l"]
    assert result.corrected.fuel_l_per_100km == approx(0.1206 / density * carbon)
    assert any("production check" in note for note in result.notes)
    assert any("Ki is given: it counts as 1" in note for note in plain.notes)


def test_each_compound_may_have_its_own_kind_of_ki():
    plain, result = pair(valid(), ki={"kind": "mixed", "co2": 1.05, "nox_mg_per_km": 4})
    assert result.corrected.co2_g_per_km == approx(1.05 * plain.corrected.co2_g_per_km)
    assert result.pollutants.nox_mg_per_km == approx(plain.pollutants.nox_mg_per_km + 4)


def test_thc_and_nox_together_may_have_their_own_factor():
    plain, result = pair(valid(), ki={"kind": "factor", "nox": 2, "thc_nox": 1.5})
    assert result.pollutants.thc_nox_mg_per_km == approx(1.5 * plain.pollutants.thc_nox_mg_per_km)
    assert phases(result) == phases(plain)


def test_level_1b_runs_in_its_fuel_efficiency_and_has_no_family_factor():
    run_in = {"fuel_efficiency": 1.02, "co2": 0.98}
    plain, result = pair(valid("r154-1b"), run_in=run_in, family_factor=1.1, deterioration=ASSIGNED)
    assert result.corrected.fuel_km_per_l == approx(1.02 * plain.corrected.fuel_km_per_l)
    assert result.corrected.co2_g_per_km == plain.corrected.co2_g_per_km
    assert sum("not applied" in note for note in result.notes) == 2
    assert result.limits == []


def test_the_test_at_14_c_takes_no_family_factor():
    plain, result = pair(valid() | {"atct": True}, family_factor=1.1)
    assert result.corrected == plain.corrected


@pytest.mark.parametrize(("regulation", "factor"), [("eu-2017", 1.1), ("r154-1a", 1)])
def test_a_fuel_cells_family_factor(regulation, factor):
    plain, result = pair(built.fuel_cell() | {"regulation": regulation}, family_factor=1.1)
    assert result.corrected.fuel_kg_per_100km == approx(factor * plain.corrected.fuel_kg_per_100km)


def test_pollutants_do_not_wait_for_co2():
    result = result_of(changed(valid(), {"cycles.0.speed_trace": ABSENT}))
    assert result.corrected is None
    assert result.pollutants.co_mg_per_km == approx(1000 * result.cycles[0].total.co_g_per_km)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"corrections": {"ki": {"kind": "offset", "nox": 1.1}}}, "Use nox_mg_per_km"),
        ({"corrections": {"ki": {"kind": "factor", "co2_g_per_km": 1}}}, "Use co2,"),
        ({"corrections": {"ki": {"kind": "mixed", "co": 1.1, "co_mg_per_km": 1}}}, "co and co_mg_per_km are both"),
        ({"corrections": {"ki": {"kind": "factor", "pn": 1.1}}}, "pn"),
        ({"corrections": {"deterioration": {"kind": "factor", "co": 0.9}}}, "co is below 1"),
        ({"corrections": {"deterioration": ASSIGNED}, "fuel": {"type": "b7"}}, "none are assigned to a diesel"),
    ],
)
def test_wrong_factors_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        Vehicle.model_validate(keys)


@pytest.mark.parametrize(
    ("category", "running_order_kg", "fuel", "nox"),
    [
        ("M1", 2000, "e10", 60),
        ("N1", 1280, "e10", 60),
        ("N1", 1281, "e10", 75),
        ("N1", 1735, "b7", 105),
        ("N1", 1736, "b7", 125),
        ("N2", None, "e10", 82),
        ("N1", None, "e10", None),
        (None, 1300, "e10", None),
    ],
)
def test_limit_classes(category, running_order_kg, fuel, nox):
    vehicle = Vehicle(category=category, mass_in_running_order_kg=running_order_kg, fuel={"type": fuel})
    assert limits_for(vehicle, edition("r154-1a")).get("nox") == nox


@pytest.mark.parametrize(("direct", "limited"), [(True, True), (None, True), (False, False)])
def test_particle_limits_bind_direct_injection(direct, limited):
    vehicle = Vehicle(category="M1", fuel={"type": "e10"}, engine={"direct_injection": direct})
    assert ("pn" in limits_for(vehicle, edition("eu-2017"))) == limited


def test_a_limit_is_apart_from_the_verdict():
    _, result = pair(valid(), deterioration={"kind": "offset", "nox_mg_per_km": 60})
    met = {row.compound: row.met for row in result.limits}
    assert met == {"co": True, "thc": True, "nmhc": True, "nox": False, "pm": None, "pn": None}
    assert result.verdict == "valid"
    assert within_limit(60.0, 60) and not within_limit(60.001, 60)


def test_a_plug_in_is_judged_by_cycle_and_weighted_from_step_5():
    sustaining = with_particles(built.sustaining(), per_cm3=100, gain_mg=0.2)
    sustaining["vehicle"]["corrections"]["deterioration"] = {"kind": "factor", "pm": 1.5}
    result = compute(*(Handoff.model_validate(each) for each in (with_particles(built.depleting()), sustaining)))
    # 360 m3 over 23.267 km; 0.1 mg in 1000 l, with 0.04 % for buoyancy; 5000 particles in each cm3.
    pm, pn, share = 36 / 23.267, 5e6 * 360_000 / 23.267, 0.734111
    rows = [row for row in result.limits if row.compound == "pn"]
    assert [(row.cycle, row.value, row.met) for row in rows] == [(n, approx(pn), True) for n in (1, 2, 3)]
    weighted = result.charge_depleting.weighted
    assert weighted.pm_mg_per_km == approx(share * pm + (1 - share) * 3 * pm, rel=1e-3)
    factors = (0.096010, 0.127769, 0.154594, 0.134275, 0.040833, 0.054570, 0.066784, 0.059277)
    depleting = sum(uf * 5e6 * 90_000 / km for uf, km in zip(factors, built.DISTANCES_KM * 2, strict=True))
    assert weighted.pn_per_km == approx(depleting + (1 - share) * 2 * pn, rel=1e-4)
    assert result.reported.charge_depleting.weighted.pn_per_km == float(f"{weighted.pn_per_km:.2e}")
