"""PM and PN from hand-offs. The expected figures are worked out by hand from Sub-Annex 7, 3.3 and 4."""

import pytest

from cellctl import regulations
from cellctl.model.handoff import CycleData, Handoff
from cellctl.model.result import PhaseFigures
from cellctl.results.checks.particles import particle_checks
from cellctl.results.checks.verdict import verdict
from cellctl.results.formulas.particles import air_density_kg_per_m3, buoyancy_corrected_mg
from cellctl.results.measured import pm_mg_per_km, pn_per_km

AIR = {"temperature_c": 22, "pressure_kpa": 101.325, "relative_humidity_pct": 45}
BUOYANCY = 1.000369  # of that air, for 2300 kg/m³
PM = 200_000 * 0.1 * BUOYANCY / (1000 * 20)
PN = 100_000 * 50 * 100 * 1e3 / 10
SAMPLE = {
    "filter_volume_l": 1000,
    "returned": True,
    "filter_density_kg_per_m3": 2300,
    "tare": {"mg": 90.0, **AIR},
    "gross": {"mg": 90.1, **AIR},
    "used_after_h": 8,
    "returned_after_h": 1,
    "weighed_after_h": 2,
    "proportionality_error_pct": 5,
    "temperature_c": {"min": 20.1, "max": 51.9},
    "face_velocity_cm_per_s": {"min": 20, "max": 105},
    "valve_error_s": 1,
    "longest_gap_s": 3,
}
CHECKS = {"leak_per_cm3": 0.49, "zero_per_cm3": 0.2, "room_air_per_cm3": 100}
COUNT = {"mean_per_cm3": 50, "reduction_factor": 100, "checks": CHECKS, "longest_gap_s": 3}
FIGURES = [PhaseFigures(name="a", dilution_factor=20), PhaseFigures(name="b", dilution_factor=5)]


def references(*changes_ug):
    return {"references": [{"mg": 20.0, "mean_mg": 20 * BUOYANCY + ug / 1000} for ug in changes_ug]}


def cycle(sample=None, count=None):
    phase = {"duration_s": 600, "distance_km": 10, "cvs_volume_l": 100_000, "particle_count": COUNT | (count or {})}
    phases = [phase | {"name": name} for name in "ab"]
    return CycleData(name="own", phases=phases, particulate_sample=SAMPLE | references(4.9, -4.9) | (sample or {}))


def judged(data):
    handoff = Handoff.model_construct(cycles=[data])
    checks = particle_checks(handoff, regulations.edition("eu-2017"))
    return verdict(checks), {check.id for check in checks if check.status != "pass"}


def test_buoyancy():
    assert air_density_kg_per_m3(101.325, 22) == pytest.approx(1.19063, abs=1e-5)
    assert buoyancy_corrected_mg(1, 1.19063, 8000, 2300) == pytest.approx(BUOYANCY, abs=1e-6)


@pytest.mark.parametrize(
    ("sample", "expected"),
    [
        ({}, PM),
        ({"returned": False}, PM * 201 / 200),
        ({"filter_volume_l": 1500, "secondary_air_l": 500}, PM),
        ({"filter_volume_l": 1500, "secondary_air_l": 500, "returned": False}, PM * 201 / 200),
        ({"background_mg": 0.02, "background_volume_l": 2000}, PM - 0.1 * (1 - 1 / 8)),
        ({"background_mg": 0.3, "background_volume_l": 1000, "gross": {"mg": 90.3, **AIR}}, 3 * PM - 1),
        ({"background_mg": 0.1, "background_volume_l": 1000, "gross": {"mg": 90.01, **AIR}}, 0),
        # 3 % thinner air at the first weighing had carried 1 µg less of the filter.
        ({"tare": {"mg": 90.0, **AIR, "pressure_kpa": 0.97 * 101.325}}, PM + 10 * 90 * 0.03 * (BUOYANCY - 1)),
        (references(1, 1, 9), PM),
        (references(1, 8.9) | {"weighed_after_h": 80}, PM),
    ],
)
def test_pm(sample, expected):
    assert pm_mg_per_km(cycle(sample), FIGURES) == pytest.approx(expected, rel=2e-5)
    assert judged(cycle(sample)) == ("valid", set())


@pytest.mark.parametrize(
    ("count", "expected"),
    [
        ({}, PN),
        ({"calibration_factor": 1.05}, 1.05 * PN),
        ({"background_per_cm3": 0.4, "background_reduction_factor": 50}, PN * (1 - 20 / 5000)),
        ({"background_per_cm3": 9}, PN * (1 - 0.5 / 50)),
        ({"background_per_cm3": 0.4, "mean_per_cm3": 0.3}, 0),
    ],
)
def test_pn(count, expected):
    assert pn_per_km(cycle(count=count).phases[0]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("check", "sample"),
    [
        ("pm-weights", {"gross": {}}),
        ("pm-flow", {"proportionality_error_pct": -5.1}),
        ("pm-temperature", {"temperature_c": {"min": 30, "max": 52}}),
        ("pm-temperature", {"temperature_c": {"min": 20, "max": 30}}),
        ("pm-velocity", {"face_velocity_cm_per_s": {"min": 90, "max": 105.1}}),
        ("pm-valve", {"valve_error_s": 1.1}),
        ("pm-gap", {"longest_gap_s": 3.1}),
        ("pm-used", {"used_after_h": 8.1}),
        ("pm-returned", {"returned_after_h": 1.1, "weighed_after_h": 3}),
        ("pm-conditioned", {"weighed_after_h": 1.9}),
        ("pm-weighed", {"weighed_after_h": 80.1}),
        ("pm-gain", {"tare": {"mg": 90.2, **AIR}}),
        ("pm-background", {"background_mg": 0.01}),
        ("pm-background", {"background_mg": 2, "background_volume_l": 1500}),  # µg
        ("pm-background", {"background_mg": 0.002, "background_volume_l": 1.5}),  # m³
        ("pm-references", references(1, 5.1)),
        ("pm-references", references(6, 6)),
        ("pm-references", references(1, 9.1) | {"weighed_after_h": 80}),
    ],
)
def test_a_doubtful_pm_is_withheld_and_the_test_stands(check, sample):
    assert pm_mg_per_km(cycle(sample), FIGURES) is None
    assert judged(cycle(sample)) == ("valid", {check})


@pytest.mark.parametrize(
    ("check", "count"),
    [
        ("pn-leak", {"checks": CHECKS | {"leak_per_cm3": 0.5}}),
        ("pn-zero", {"checks": CHECKS | {"zero_per_cm3": 0.21}}),
        ("pn-response", {"checks": CHECKS | {"room_air_per_cm3": 99}}),
        ("pn-gap", {"longest_gap_s": 3.1}),
        ("pn-counting", {"fault": "no working liquid", "checks": {}}),
    ],
)
def test_a_doubtful_pn_is_withheld_and_the_test_stands(check, count):
    assert pn_per_km(cycle(count=count).phases[0]) is None
    assert judged(cycle(count=count)) == ("valid", {check})


def test_what_touches_the_verdict():
    assert judged(cycle(references(6, 6) | {"weighed_after_h": 80})) == ("void", {"pm-references"})
    assert judged(cycle(references(1))) == ("unverified", {"pm-references"})
    assert judged(cycle(count={"longest_gap_s": None})) == ("unverified", {"pn-gap"})


def test_a_damp_weighing_room_only_warns():
    damp = cycle({"gross": {"mg": 90.1, **AIR, "relative_humidity_pct": 54}})
    assert judged(damp) == ("valid", {"pm-room-humidity"})
    assert pm_mg_per_km(damp, FIGURES) == pytest.approx(PM, rel=2e-5)
