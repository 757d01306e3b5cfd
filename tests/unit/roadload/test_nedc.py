"""Road load and inertia for the NEDC. Expected values are worked from UN R101, Annex 7, Appendices 1 and 2."""

import json

import pytest
from pytest import approx

from cellctl import regulations
from cellctl.app.prepare import prepare
from cellctl.app.request import Request, Simulation
from cellctl.errors import InputError
from cellctl.model.vehicle import Vehicle
from cellctl.regulations.nedc_load import INERTIA_CLASSES
from cellctl.roadload import dyno
from cellctl.roadload.target import target_of
from support import cellctl

R101 = regulations.edition("r101")
WLTP = {"test_mass_kg": 1500, "road_load": {"f0_n": 120, "f1_n_per_kmh": 0.515, "f2_n_per_kmh2": 0.0309}}
CONVERTED = {"source": "from-wltp", "min_tyre_pressure_kpa": 220, "max_tyre_pressure_kpa": 280}


def target(running_order_kg, nedc, edition=R101, **keys):
    vehicle = {"mass_in_running_order_kg": running_order_kg, "nedc_road_load": nedc, **keys}
    return target_of(Vehicle.model_validate(vehicle), edition)


@pytest.mark.parametrize(
    ("running_order_kg", "category", "inertia_kg", "a_n"),
    [(1395, "M1", 1360, 7.1), (1396, "M1", 1470, 7.4), (1675, "N1", 1700, 7.9), (1676, "N1", 1700, 1.3 * 7.9)],
)
def test_classes_include_their_upper_bound(running_order_kg, category, inertia_kg, a_n):
    found = target(running_order_kg, {"source": "tabulated"}, category=category)
    assert (found.mass_kg, found.load.f0_n) == (inertia_kg, approx(a_n))
    assert found.unconfirmed


def test_the_table_gives_its_printed_forces_at_80_kmh():
    printed_n = "171 185 194 203 212 221 230 252 270 284 302 315 329 338 351 365 378 387 396 405 423 441"
    assert [each.a_n + 6400 * each.b_n_per_kmh2 for each in INERTIA_CLASSES] == approx(
        list(map(float, printed_n.split())), abs=1
    )


def test_conversion_from_the_wltp():
    # 120 * 0.9 * (250 / 220) ^ -0.4 / 1.03 - 2.6487
    assert target(1325, CONVERTED, **WLTP).load.coefficients == approx((96.979, 0.5, 0.03), rel=1e-4)
    with pytest.raises(InputError, match="r101-2005 has no conversion"):
        target(1325, CONVERTED, regulations.edition("r101-2005"), **WLTP)
    with pytest.raises(ValueError, match="does not take f0_n"):
        target(1325, CONVERTED | {"f0_n": 100}, **WLTP)


def test_a_load_is_assumed_only_in_a_simulation(tmp_path):
    job = prepare(Request(procedure="set-dyno", vehicle="petrol", cell=Simulation(), regulation="r101")).job
    assert (job.reference_speeds_kmh, job.dyno_setting.inertia_kg) == ([20, 40, 60, 80, 100, 120], 1360)
    assert job.vehicle.road_load.f0_n == 110  # the record keeps the WLTP's
    assert cellctl("init", tmp_path).returncode == 0
    with pytest.raises(InputError, match="nedc_road_load: missing"):
        prepare(Request(procedure="set-dyno", vehicle="petrol", cell=tmp_path / "cell.toml", regulation="r101"))


@pytest.mark.parametrize(("speed_kmh", "allowed_n"), [(20, 20), (40, 10)])
def test_the_setting_is_within_5_percent_or_10_at_20_kmh(speed_kmh, allowed_n):
    assert dyno.tightest((200 + allowed_n, 0, 0), (200, 0, 0), [speed_kmh], R101.setting) == approx((1, allowed_n))


def test_an_electric_vehicles_coastdown(tmp_path):
    (vehicle := tmp_path / "v.toml").write_text("mass_in_running_order_kg = 1475\nmax_speed_kmh = 150\n")
    forces_n = {speed: 130 + 0.03 * speed**2 for speed in (20, 40, 60, 80, 100, 120)}
    rows = [
        ",".join(
            map(str, [speed, *(1545 * 10 / 3.6 / force * s * way for s in (0.99, 1.01) * 2 for way in (0.9, 1.1))])
        )
        for speed, force in forces_n.items()
    ]
    (table := tmp_path / "t.csv").write_text("\n".join(["speed_kmh,a1,b1,a2,b2,a3,b3,a4,b4", *rows]))
    given = "--mass-kg 1500 --rotating-mass-kg 45 --temperature-c 10 --pressure-kpa 98 --humidity-pct 60 --json "
    given += "--wind-m-per-s 2 --peak-wind-m-per-s 4 --cross-wind-m-per-s 1"
    done = cellctl("roadload", "nedc-coastdown", table, "--vehicle", vehicle, *given.split())
    found = json.loads(done.stdout)
    assert (done.returncode, found["verdict"]) == (0, "valid")
    assert list(found["measured"].values()) == approx([130, 0, 0.03], abs=1e-6)
    assert found["points"][0]["precision_pct"] == approx(1.6 * 1.1547, rel=1e-4)
    assert found["corrections"]["k_at_80_kmh"] == approx(0.5075 * 0.964 + 0.4925 / (0.98 * 293 / 283))
    assert "Sub-Annex" not in done.stdout
    assert cellctl("roadload", "nedc-coastdown", table, "--vehicle", vehicle, "--reject-pair", 4).returncode == 3
