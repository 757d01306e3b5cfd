"""Expected values are hand arithmetic, given beside each."""

import math
import tomllib

import pytest
from pytest import approx

from cellctl.errors import InputError
from cellctl.files.cvs_readings import read_cvs_readings
from cellctl.flow.calibration import calibrate
from cellctl.flow.meters import Cfv, Meter, Pdp, Ssv, reynolds
from cellctl.flow.volume import VolumeCounter
from support import cellctl, cellctl_json

PDP = "reference_flow_m3_per_min,temperature_c,pressure_kpa,pump_speed_rpm,pump_outlet_pressure_kpa"
CFV = "reference_flow_m3_per_min,temperature_k,pressure_kpa"
SSV = "reference_flow_m3_per_s,temperature_k,pressure_kpa,pressure_drop_pa,throat_diameter_mm,pipe_diameter_m"
UFM = "reference_flow_m3_per_min,temperature_c,meter_flow_m3_per_min"


@pytest.fixture
def table(tmp_path):
    def write(heading, rows):
        path = tmp_path / "readings.csv"
        path.write_text("\n".join([heading, *(",".join(map(str, row)) for row in rows)]), encoding="utf-8")
        return path

    return write


def calibrated(kind, path):
    return calibrate(kind, read_cvs_readings(path, kind)[0])


def failed(found):
    return [check.id for check in found.checks if check.status == "fail"]


def pump_rows(d0=0.01, rpm=1000):
    """M = 2 m³/min, B = 2 rpm/kPa. At 0 °C, and with the outlet at 100 kPa, the root is a round number."""
    for root in (0.1, 0.14, 0.17, 0.2, 0.22, 0.25):
        rise = 100 * root**2
        speed = rpm - 2 * rise
        yield [(d0 * speed - 2 * root) * (100 - rise) / 101.325, 0, 100 - rise, speed, 100]


def venturi_rows(kvs):
    """The root of 289 K is 17."""
    return [[kv * (99 - step) / 17, 289, 99 - step] for step, kv in enumerate(kvs)]


def bernoulli_rows():
    """Cd = 0.98, at drops small enough for the expansion to be 1 - 0.75 dp / (1.4 p)."""
    for drop_pa in range(200, 1800, 100):
        density = 100_000 / (287.05 * 300)
        kg_per_s = 0.98 * math.pi / 4 * 0.1**2 * math.sqrt(2 * density * drop_pa / (1 - 0.2**4))
        yield [kg_per_s * (1 - 0.75 * drop_pa / 140_000) / 1.2923, 300, 100, drop_pa, 100, 0.5]


def test_pump_gives_back_both_lines(table):
    found = calibrated("pdp", table(PDP, pump_rows()))
    pump = found.fits[0].constants
    assert (pump.d0_m3_per_rev, pump.m_m3_per_min, pump.a_rpm, pump.b_rpm_per_kpa) == approx((0.01, 2, 1000, 2))
    assert found.passed and "recalled" in found.unconfirmed[0]


def test_repeats_at_one_restrictor_setting_count_once(table):
    rows = [[9 + nth / 1000, 25, 98 - nth / 100, 1000, 101] for nth in range(6)]
    count = calibrated("pdp", table(PDP, rows)).checks[0]
    assert (count.id, count.status, count.value) == ("pdp-points", "fail", 1)


def test_pump_flow():
    # (10 - 2 * 0.2) * 273.15 / 300 * 96 / 101.325
    pump = Pdp(flow_choice=1, d0_m3_per_rev=0.01, m_m3_per_min=2)
    signals = {"temperature_c": 26.85, "pressure_kpa": 96, "pump_outlet_pressure_kpa": 100, "pump_speed_rpm": 1000}
    assert pump.flow_m3_per_min(signals) == approx(8.28144, abs=1e-5)
    assert pump.flow_m3_per_min(signals | {"pump_speed_rpm": 0}) == 0


def test_pump_point_off_the_line_is_named(table):
    rows = list(pump_rows())
    rows[2][0] *= 1.01
    found = calibrated("pdp", table(PDP, rows))
    assert failed(found) == ["pdp-fit"] and "repeat row 4" in found.checks[1].message


@pytest.mark.parametrize(("slow_d0", "status"), [(0.0101, "pass"), (0.0099, "warn")])
def test_intercept_rises_as_the_pump_slows(table, slow_d0, status):
    rows = [[*row, 1] for row in pump_rows(slow_d0, 600)] + [[*row, 2] for row in pump_rows()]
    found = calibrated("pdp", table(PDP + ",Flow choice", rows))
    assert [fit.constants.d0_m3_per_rev for fit in found.fits] == approx([slow_d0, 0.01])
    assert found.checks[-1].status == status


def test_unchoked_points_are_left_out(table):
    found = calibrated("cfv", table(CFV, venturi_rows([1.501, 1.499] * 4 + [1.48, 1.4])))
    fit = found.fits[0]
    assert (fit.constants.kv_m3_sqrt_k_per_min_kpa, fit.constants.min_pressure_kpa) == approx((1.5, 92))
    assert [point.row for point in fit.points if not point.used] == [10, 11]
    assert found.passed and found.checks[1].value == approx(100 * 0.001 * math.sqrt(8 / 7) / 1.5)


@pytest.mark.parametrize(
    ("kvs", "check"),
    [([1.5] * 7 + [1.4], "cfv-points"), ([1.5] * 3 + [1.48] + [1.5] * 4, "cfv-deviation"), ([1.5, 1], "cfv-points")],
)
def test_venturi_criteria(table, kvs, check):
    assert failed(calibrated("cfv", table(CFV, venturi_rows(kvs)))) == [check]


def test_only_a_choked_venturi_has_a_flow():
    venturi = Cfv(flow_choice=1, kv_m3_sqrt_k_per_min_kpa=1.7, max_pressure_ratio=0.8, min_pressure_kpa=90)
    signals = {"temperature_c": 15.85, "pressure_kpa": 100, "venturi_outlet_pressure_kpa": 70}
    assert venturi.flow_m3_per_min(signals) == approx(10)
    assert venturi.flow_m3_per_min(signals | {"venturi_outlet_pressure_kpa": 81}) == 0
    assert venturi.flow_m3_per_min(signals | {"pressure_kpa": 89}) == 0


def test_subsonic_venturi_agrees_with_bernoulli(table):
    rows = list(bernoulli_rows())
    found = calibrated("ssv", table(SSV, rows))
    venturi = found.fits[0].constants
    assert found.passed and venturi.cd(2.5e5) == approx(0.98, abs=3e-4)
    signals = {"temperature_c": 26.85, "pressure_kpa": 100, "pressure_drop_kpa": 1.0}
    assert venturi.flow_m3_per_min(signals) == approx(60 * rows[8][0], rel=1e-4)
    assert venturi.flow_m3_per_min(signals | {"pressure_drop_kpa": -0.01}) == 0
    rows[7][0] *= 1.01
    assert failed(calibrated("ssv", table(SSV, rows[1:]))) == ["ssv-points", "ssv-fit"]


def test_reynolds_number_is_that_of_the_mass_flow():
    # 4 * 0.12923 kg/s / (pi * 0.05 m * 1.846e-5 Pa s)
    assert reynolds(6, 50, {"temperature_c": 26.85}) == approx(178_270, rel=1e-3)


@pytest.mark.parametrize(("hot", "failures"), [(10.22, []), (10.24, ["ufm-variation"])])
def test_ultrasonic_variation(table, hot, failures):
    found = calibrated("ufm", table(UFM, [[10.2, 23, 10], [hot, 80, 10]]))
    assert found.fits[0].constants.kv == approx((10.2 + hot) / 20) and failed(found) == failures


def test_volume_crosses_a_gap_by_trapezoid():
    counter = VolumeCounter()  # 6 m³/min is 100 l/s
    assert [counter.add(*each) for each in [(50, 6), (50.1, 6), (52.1, 12)]] == approx([0, 10, 310])


@pytest.mark.parametrize(
    "heading",
    [
        "Reference Flow [m³/h],INLET TEMPERATURE (°C),Pressure_mbar",
        "Reference flow,Temperature,Pressure\nm³/h,°C,mbar",
        "reference_flow_m3_per_h,temperature_c,pressure_mbar\nm3/h,°C,mbar",
    ],
)
def test_headings_in_any_case_and_unit(table, heading):
    path = table(heading, [[600, 15.85, 1000], [540, 15.85, 900]])
    assert calibrated("cfv", path).fits[0].constants.kv_m3_sqrt_k_per_min_kpa == approx(1.7)


@pytest.mark.parametrize(
    ("kind", "heading", "row", "message"),
    [
        ("pdp", CFV, [9, 289, 98], "no column pump_speed_rpm, pump_outlet_pressure_kpa. The table for pdp needs ref"),
        ("cfv", CFV.removesuffix("_kpa"), [9, 289, 98], "'pressure' names no known unit"),
        ("cfv", CFV.replace("kpa", "psi"), [9, 289, 14], "'pressure_psi' names no known unit"),
        ("cfv", CFV + ",pressure_bar", [9, 289, 98, 1], "both give pressure"),
        ("cfv", CFV, [9, 23, 98], "row 2, 'temperature_k': 23 is outside 253.15 to 523.15"),
        ("cfv", CFV, [9, 289, -2], "row 2, .* absolute"),
        ("cfv", CFV, [9, 289, "high"], "row 2, .* should be a number"),
        ("cfv", CFV + ",flow_choice", [9, 289, 98, 1.5], "row 2, .* whole number"),
        ("pdp", PDP, [9, 20, 98, 1000, 97], "row 2, .* below the inlet's"),
        ("pdp", PDP, [9, 20, 98, 1000, 100], "different pressures"),
        ("ssv", SSV, [0.1, 300, 100, 50_000, 100, 0.5], "row 2, .* sonic"),
        ("ufm", UFM, [9, 20, 0], "row 2, .* outside"),
    ],
)
def test_bad_tables(table, kind, heading, row, message):
    with pytest.raises(InputError, match=message):
        calibrated(kind, table(heading, [row] * 3))


def test_bad_constants():
    with pytest.raises(ValueError, match="twice"):
        Meter(ufm=[{"flow_choice": 1, "kv": 1.0}] * 2)
    with pytest.raises(ValueError, match="one of"):
        Meter()
    with pytest.raises(ValueError, match="less than"):
        Ssv(
            flow_choice=1, throat_diameter_mm=9, pipe_diameter_mm=9, cd_coefficients=[1], min_reynolds=1, max_reynolds=2
        )


def test_command_prints_a_block_to_paste(table):
    done = cellctl("calibrate-cvs", "PDP", table(PDP, pump_rows()), "--flow-choice", 3)
    pump = Meter(**tomllib.loads(done.stdout)["cvs"]["meter"]).pdp[0]
    assert (done.returncode, pump.flow_choice, pump.d0_m3_per_rev) == (0, 3, approx(0.01))
    assert "3.4.2.7" in done.stdout and "Unconfirmed" in done.stdout


def test_command_gives_the_figures_of_a_failure(table):
    found = cellctl_json("calibrate-cvs", "cfv", table(CFV, venturi_rows([1.5] * 5)), status=3)
    assert found["meter"]["cfv"][0]["kv_m3_sqrt_k_per_min_kpa"] == approx(1.5)
    assert "FAILED" in found["toml"] and "Take 3 more" in found["checks"][0]["message"]


def test_command_names_the_file_of_bad_input(table):
    done = cellctl("calibrate-cvs", "pdp", table(PDP, [[9, 20, 98, 1000, 100]] * 6))
    assert done.returncode == 2 and "readings.csv: flow choice 1, from row 2" in done.stderr
