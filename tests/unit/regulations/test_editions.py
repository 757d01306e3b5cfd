import pytest
from pytest import approx

from cellctl import regulations
from cellctl.errors import InputError
from cellctl.regulations.rounding import round_half_up


@pytest.mark.parametrize(
    ("value", "places", "rounded"),
    [
        (1.234, 2, 1.23),
        (1.235, 2, 1.24),
        (1.5, 0, 2),
        (2.5, 0, 3),
        (1.005, 2, 1.01),
        (1.2349, 2, 1.23),
        (1e300, 2, 1e300),
    ],
)
def test_rounding_is_decimal_with_halves_up_in_one_step(value, places, rounded):
    assert round_half_up(value, places) == rounded


def test_binary_noise_does_not_move_a_half():
    assert round_half_up(1.15 * 3, 1) == 3.5  # 3.4499999999999997


def test_rounding_gives_no_negative_zero():
    assert str(round_half_up(-0.01, 1)) == "0.0"


def test_an_unknown_edition_names_the_known_ones():
    with pytest.raises(InputError, match="r154-1a, r154-1b, eu-2017"):
        regulations.edition("r155")


@pytest.mark.parametrize(("speed_kmh", "tolerance_kmh"), [(10, 5), (50, 5), (120, 12)])
def test_fan_tolerance_is_the_greater_of_5_kmh_and_10_pct(speed_kmh, tolerance_kmh):
    assert regulations.edition("eu-2017").fan.tolerance_kmh(speed_kmh) == approx(tolerance_kmh)


@pytest.mark.parametrize(
    ("name", "h", "o"),
    [("e10", 1.93, 0.033), ("b7", 1.86, 0.007), ("lpg", 2.525, 0), ("ng", 4, 0), ("e85", 2.74, 0.385)],
)
def test_fuel_constants_follow_from_the_composition(name, h, o):
    """Sub-Annex 7, 3.1.3, 3.2.1.1.2 and 6.12, each to the places printed."""
    fuel = regulations.edition("eu-2017").fuels[name]
    molar_mass = 12.011 + 1.008 * h + 15.999 * o
    assert fuel.thc_density_g_per_l == approx(molar_mass / 22.413, abs=6e-4)
    assert fuel.dilution_numerator == approx(100 / (1 + h / 2 + 3.76 * (1 + h / 4 - o / 2)), abs=0.05)
    assert fuel.consumption_factor == approx(molar_mass / 120.11, abs=5e-5)
    assert fuel.hc_carbon_share == approx(12.011 / molar_mass, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "natural", "charged", "kwh_per_l"),
    [
        ("e10", 174, 184, 8.64),
        ("b7", 161, 161, 9.79),
        ("e85", 169, 179, 6.41),
        ("lpg", 155, 164, None),
        ("ng", 129, 137, None),
    ],
)
def test_willans_factors_and_heating_values(name, natural, charged, kwh_per_l):
    fuel = regulations.edition("eu-2017").fuels[name]
    assert fuel.willans_g_per_mj == {"natural": natural, "pressure-charged": charged}
    assert fuel.heating_value_kwh_per_l == kwh_per_l
