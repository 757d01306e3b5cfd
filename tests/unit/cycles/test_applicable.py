import numpy as np
import pytest
from pytest import approx

from cellctl.cycles.applicable import applicable_cycle, cycle_class
from cellctl.cycles.cap import capped
from cellctl.cycles.downscale import downscale_factor, downscaled, required_power_kw
from cellctl.cycles.library import named_cycle
from cellctl.errors import InputError
from cellctl.model.vehicle import Vehicle
from cellctl.regulations import edition


def vehicle(**keys):
    road_load = {"f0_n": 100, "f1_n_per_kmh": 0.5, "f2_n_per_kmh2": 0.03}
    usual = {"test_mass_kg": 1500, "mass_in_running_order_kg": 1000, "rated_power_kw": 40, "max_speed_kmh": 160}
    return Vehicle.model_validate({"powertrain": "ice", "road_load": road_load, **usual, **keys})


@pytest.mark.parametrize(
    ("regulation", "keys", "name"),
    [
        ("eu-2017", {"rated_power_kw": 22}, "wltc-1"),
        ("eu-2017", {"rated_power_kw": 22.01}, "wltc-2"),
        ("eu-2017", {"rated_power_kw": 34}, "wltc-2"),
        ("eu-2017", {"rated_power_kw": 34.01}, "wltc-3b"),
        ("eu-2017", {"max_speed_kmh": 119.9}, "wltc-3a"),
        ("eu-2017", {"max_speed_kmh": 120}, "wltc-3b"),
        ("r154-1a", {"rated_power_kw": 31.45}, "wltc-2"),  # 34 W/kg of 925 kg
        ("r154-1a", {"rated_power_kw": 31.46}, "wltc-3b"),
        ("r154-1a", {"rated_power_kw": 10, "powertrain": "pev"}, "wltc-3b"),
    ],
)
def test_class(regulation, keys, name):
    assert cycle_class(vehicle(**keys), edition(regulation)) == name


def test_downscaling_factor():
    assert required_power_kw(vehicle(), "wltc-3b") == approx(40.536, abs=5e-4)
    assert downscale_factor(vehicle(), "wltc-3b") == 0.086
    assert applicable_cycle(vehicle(), edition("r154-1a")).downscale_factor == 0.086


@pytest.mark.parametrize(
    ("name", "power_kw", "factor"),
    [
        ("wltc-3b", 100, 0),
        ("wltc-3b", 45.83, 0),  # 0.588 * 40.536 / 45.83 - 0.510 = 0.0101, which rounds to 0.010
        ("wltc-3b", 45.75, 0.011),
        ("wltc-2", 30, 0.137),  # (517.29 + 556.2) N at 109.9 km/h is 32.771 kW
        ("wltc-1", 9, 0.087),  # (243.80 + 339.9) N at 61.4 km/h is 9.955 kW
    ],
)
def test_factor_for_each_class_and_only_above_0_010(name, power_kw, factor):
    assert downscale_factor(vehicle(rated_power_kw=power_kw), name) == factor


@pytest.mark.parametrize(("name", "total"), [("wltc-1", 40723.69), ("wltc-2", 80503.61), ("wltc-3b", 82629.27)])
def test_downscaled_sums(name, total):
    assert downscaled(named_cycle(name), 0.1, rounded=False).checksum == approx(total, abs=0.005)


def test_downscaled_speeds_are_rounded():
    assert downscaled(named_cycle("wltc-3b"), 0.1).speed_kmh[1724] == 124.2  # 60 + 0.9 * 71.3 = 124.17


@pytest.mark.parametrize(("cap_kmh", "added"), [(140, [0, 0, 0, 0]), (120, [0, 0, 0, 5]), (90, [0, 0, 4, 58])])
def test_a_capped_cycle_keeps_its_distance(cap_kmh, added):
    cycle = capped(named_cycle("wltc-3b"), cap_kmh)
    assert [phase.end_s - phase.start_s for phase in cycle.phases] == list(np.add([589, 433, 455, 323], added))
    assert cycle.speed_kmh.max() == min(cap_kmh, 131.3)
    assert cycle.distance_km == approx(23.2663, abs=cap_kmh / 3600)


def test_the_cap_follows_the_downscaling():
    # 60 + 0.914 * 71.3 = 125.2 km/h is the downscaled peak, so a cap of 126 km/h changes nothing.
    assert applicable_cycle(vehicle(max_speed_kmh=126), edition("r154-1a")).duration_s == 1800
    assert applicable_cycle(vehicle(max_speed_kmh=120), edition("r154-1a")).speed_kmh.max() == 120


def test_level_1b_ends_after_high_and_so_is_not_downscaled():
    cycle = applicable_cycle(vehicle(), edition("r154-1b"))
    assert (cycle.duration_s, cycle.checksum, cycle.downscale_factor) == (1477, 54043.7, 0)


@pytest.mark.parametrize("value", [-0.1, float("nan")])
@pytest.mark.parametrize("change", [capped, downscaled])
def test_nonsense_is_refused(change, value):
    with pytest.raises(InputError, match="such as"):
        change(named_cycle("wltc-3b"), value)


def test_a_missing_key_is_named():
    with pytest.raises(InputError, match="rated_power_kw: missing"):
        applicable_cycle(vehicle(rated_power_kw=None), edition("r154-1a"))
