"""NMHC through a cutter, and engines that burn hydrogen."""

import pytest
from pydantic import ValidationError
from pytest import approx

from cellctl.errors import InputError
from cellctl.model.handoff import Methane
from cellctl.model.vehicle import Vehicle
from cellctl.regulations import edition
from cellctl.results.refusals import require_vehicle
from results.electrified_handoffs import statuses
from results.handoffs import ABSENT, case, changed, hydrogen_engine, result_of


# 5 ppm of methane and 15 ppm of other hydrocarbons, on a FID whose response to methane is 1.1.
@pytest.mark.parametrize(
    ("method", "em", "ee", "reading"),
    [
        ("gc", None, None, 5),
        ("cutter-propane", 0.1, 0.9, 5.5 * 0.9 + 15 * 0.1),
        ("cutter-propane", 0.1, 0.98, 5.5 * 0.9),  # EE counts as 1
        ("cutter-methane", None, 0.9, 5 + 15 * 0.1 / 1.1),
        ("cutter-methane", 0.1, 0.99, 5),  # and EM as 0
    ],
)
def test_each_method_finds_the_same_nmhc(method, em, ee, reading):
    data = case("wltp-r154-petrol") | {"methane_response_factor": 1.1}
    data["methane"] = {"method": method, "methane_efficiency": em, "ethane_efficiency": ee}
    phase = data["cycles"][0]["phases"][0]
    phase["exhaust_bag"] |= {"thc_ppmc": 20.5, "ch4_ppmc": reading}
    phase["air_bag"] |= {"thc_ppmc": 0, "ch4_ppmc": 0}
    figures = result_of(data).cycles[0].phases[0]
    assert figures.nmhc_g_per_km == approx(figures.thc_g_per_km * 15 / 20.5)


def test_a_cutter_needs_its_efficiencies():
    with pytest.raises(ValidationError, match="needs methane_efficiency"):
        Methane(method="cutter-propane", ethane_efficiency=0.99)


def test_hydrogen_by_its_emissions():
    result = result_of(hydrogen_engine())
    assert result.cycles[0].phases[0].dilution_factor == approx(35.03 / 1.01)
    # Of 400 m3, 1.04037 % is the engine's water and 0.01 % unburnt: each mole held 2.016 g of hydrogen.
    kg = 400_000 * 0.0105037 / 22.413 * 2.016 / 1000
    assert result.corrected.fuel_kg_per_100km == approx(100 * kg / 23.2662, rel=2e-4)
    assert result.pollutants.nox_mg_per_km == approx(400 * 2.05 * 0.9422 / 23.2662, rel=1e-4)
    assert (result.corrected.co2_g_per_km, result.reported.fuel_kg_per_100km) == (None, 1.62)
    assert (result.verdict, statuses(result)) == ("valid", {"hydrogen": "warn"})
    assert [(row.compound, row.met) for row in result.limits] == [("nox", True)]


@pytest.mark.parametrize("changes", [{}, {"cycles.0.speed_trace": ABSENT}])
def test_hydrogen_by_its_tank(changes):
    before, after = ({"pressure_kpa": kpa, "temperature_c": 19.85} for kpa in (70_000, 60_000))
    tank = {"method": "pressure", "tank_volume_l": 100, "before": before, "after": after}
    result = result_of(changed(hydrogen_engine(tank), changes))
    # Table A7/2 at 293 K, and the class 3b cycle's own length.
    assert result.corrected.fuel_kg_per_100km == approx(0.024 * 0.1 / 23.2663 * (7e7 / 1.457 - 6e7 / 1.39) / 293, 1e-5)
    assert "hydrogen" not in statuses(result)
    assert result.corrected.phases[0].fuel_kg_per_100km is None


def test_hydrogen_without_its_water_is_unverified():
    result = result_of(changed(hydrogen_engine(), {"cycles.0.phases.1.air_bag.h2o_pct": ABSENT}))
    assert (result.verdict, result.corrected, result.limits[0].met) == ("unverified", None, None)


def test_the_cell_does_not_start_a_test_that_it_cannot_measure():
    with pytest.raises(InputError, match="from a hand-off"):
        require_vehicle(Vehicle.model_validate(hydrogen_engine()["vehicle"]), edition("r154-1a"))
