"""Approval under UN R101: paragraphs 5.5 and 7, and Annex 10."""

import pytest

from approval import nedc
from approval.campaigns import runs
from approval.nedc import approval, reported, type1
from cellctl.approval.campaign import Regeneration, Run
from cellctl.errors import InputError
from cellctl.reports.campaign import campaign_document, summary

CO2, FUEL = "co2_g_per_km", "fuel_l_per_100km"


@pytest.mark.parametrize(("regulation", "powertrain"), [("r101", "ice"), ("r101", "novc-hev"), ("r101-2005", "ice")])
@pytest.mark.parametrize(
    ("measured", "approved"),
    [
        ([100], 150),
        ([155.95], 150),
        ([156.05], None),
        ([158, 153.9], 150),
        ([158, 154.1], None),
        ([158, 157, 160], 158),
        ([158, 157, 144], 153),  # 5.5.3 has no margin, and no way back to the declared value
        ([155, 170], 150),
    ],
)
def test_the_4_percent_rule(regulation, powertrain, measured, approved):
    found = approval(*(type1(each, regulation, powertrain) for each in measured), co2_g_per_km=150)
    assert found.decision == ("accepted" if approved else "another-test")
    assert (reported(found) and reported(found)["cycle"][CO2]) == approved


def test_parts_and_fuel_are_means_of_the_tests_called_for():
    """The first two have 155.5 g/km. Annex 6, 1.4.3: 0.118 / 0.75 * 0.273 l/100 km for each g/km."""
    found = approval(type1(156.2), type1(154.8), type1(190), co2_g_per_km=150)
    assert reported(found) == {
        "cycle": {CO2: 150, FUEL: 6.7},
        "urban": {CO2: 210, FUEL: 9.0},
        "extra_urban": {CO2: 124, FUEL: 5.3},
    }
    assert "test 3 does not count" in summary(found)
    assert found.vehicles["H"].production == {CO2: 150}


def test_hydrogen_is_approved_as_measured():
    cycle = nedc.cycle()
    for phase, used_kg in zip(cycle["phases"], (0.0336, 0.0742), strict=True):
        phase["hydrogen"] = {"method": "weighing", "before_kg": 40, "after_kg": 40 - used_kg}
    found = approval(nedc.handoff("type1", "novc-fchv", [cycle]))
    assert [each["fuel_kg_per_100km"] for each in reported(found).values()] == [1.0, 0.8, 1.1]


@pytest.mark.parametrize(
    ("regulation", "category", "limit"), [("r101", "M1", 156), ("r101", "N1", 159), ("r101-2005", "N1", 156)]
)
def test_extension_margins(regulation, category, limit):
    within, beyond = (
        approval(type1(limit + by, regulation, category=category), extends={CO2: 150}) for by in (-0.05, 0.05)
    )
    assert (within.decision, reported(within)) == ("accepted", {"cycle": {CO2: 150}})
    assert (beyond.decision, reported(beyond)) == ("rejected", None)


@pytest.mark.parametrize(("measured", "decision"), [(148.5, "accepted"), (148.6, "another-test")])
def test_ki_comes_before_the_comparison(measured, decision):
    found = approval(type1(measured), corrections={"ki": {"kind": "factor", "co2": 1.05}}, co2_g_per_km=150)
    assert found.decision == decision


def system(without, during, cycles, regulation="r101", proportions=nedc.PROPORTIONS):
    tests = [
        *(type1(each, regulation) for each in without),
        *(type1(c, regulation, "ice", proportions) for c in during),
    ]
    named = [Run(f"ki {co2}", run.handoff) for co2, run in zip([*without, *during], runs(*tests), strict=True)]
    return Regeneration(named[: len(without)], named[len(without) :], cycles)


def test_each_part_has_its_own_ki():
    """Only the extra-urban part regenerates, at 1.5 times 112 g/km: (9 + 1.5) / 10. Combined: 140 + 56 * 7 / 110."""
    regenerating = system([138, 142], [140], 9, proportions=(1.35, 1.2))
    found = approval(type1(140), campaign={"regenerations": [regenerating]}, co2_g_per_km=140)
    assert [each[CO2] for each in reported(found).values()] == [140, 189, 118]
    ki = found.factors[0].corrections["ki"]
    assert [ki["co2"], ki["fuel"]] == pytest.approx([143.5636 / 140] * 2, rel=1e-5)
    assert found.vehicles["H"].judgements[0].comparisons[0].value == pytest.approx(143.5636, abs=0.02)
    assert campaign_document(found).sections


def test_ki_of_several_systems():
    """Annex 10, 3.4: Ms = (140 * 30 + 145 * 70) / 100; Mp = (14350 + 180 + 200 + 190) / 103."""
    systems = [system([138, 142], [180], 30), system([144, 146], [200, 190], 70)]
    found = approval(type1(140), campaign={"regenerations": systems}, co2_g_per_km=140)
    assert found.factors[0].corrections["ki"]["co2"] == pytest.approx(14920 / 103 / 143.5, rel=1e-6)
    with pytest.raises(InputError, match="one regenerating system only"):
        approval(type1(140, "r101-2005"), campaign={"regenerations": systems}, co2_g_per_km=140)


@pytest.mark.parametrize(
    ("tests", "given", "message"),
    [
        ([type1(140)], {FUEL: 6}, "this vehicle needs co2_g_per_km"),
        ([type1(140)], {CO2: 0}, "greater than 0"),
        ([type1(140 + each) for each in range(4)], {CO2: 140}, "at most 3"),
        ([type1(140)] * 2, {CO2: 130}, "the same run"),
        ([type1(140), type1(141, name="Another")], {CO2: 130}, "the vehicle is Another"),
        ([type1(140)], {CO2: 140, "extends": {CO2: 140}}, "keep one"),
        ([type1(140, category="N2")], {"extends": {CO2: 140}}, "M1 or N1"),
        ([nedc.handoff("range", "pev", [])], {"extends": {"mains_wh_per_km": 140}}, "no margin"),
    ],
)
def test_bad_campaigns(tests, given, message):
    with pytest.raises(InputError, match=message):
        approval(*tests, **given)
