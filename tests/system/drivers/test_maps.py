"""Expected values are from the Modbus specification, IEEE 754 and the units' definitions."""

import shutil

import pytest

from cellctl.devices import DeviceError, Site
from cellctl.errors import InputError
from cellctl.files.shipped import CONFIG
from cellctl.files.validation import validate
from cellctl_drivers.dyno import ModbusDyno
from cellctl_drivers.register_map import RegisterMap, blocks
from support import edit, simulate


def codec(name="x", top=None, **keys):
    registers = validate(RegisterMap, {"read": {name: {"address": 0} | keys}} | (top or {}), "map")
    return registers.codecs(registers.read)[name]


@pytest.mark.parametrize(
    ("numbering", "keys", "place"),
    [
        (None, {"address": 5813}, ("holding", 5813)),
        (None, {"address": 400001}, ("holding", 0)),
        ("from-0", {"address": 40001}, ("holding", 40001)),
        ("from-1", {"address": 1, "table": "input"}, ("input", 0)),
        ("modicon", {"address": 40001}, ("holding", 0)),
        ("modicon", {"address": 30010}, ("input", 9)),
        ("modicon", {"address": 10001}, ("discrete", 0)),
        ("modicon", {"address": 465536}, ("holding", 65535)),
        ("modicon", {"address": 17, "table": "coil"}, ("coil", 16)),
    ],
)
def test_addresses(numbering, keys, place):
    signal = codec(top={"numbering": numbering}, **keys).signal
    assert (signal.table, signal.address) == place


@pytest.mark.parametrize(
    ("numbering", "keys", "words"),
    [
        (None, {"address": 40001}, "may be a manual's name for holding address 0"),
        ("modicon", {"address": 40000}, "no Modicon number"),
        ("modicon", {"address": 17}, "no Modicon number"),
        ("modicon", {"address": 30001, "table": "holding"}, 'lies in the table "input"'),
        ("modicon", {"address": 10001, "type": "float32"}, "one bit already"),
        ("from-1", {"address": 0}, "no register 0"),
        ("from-0", {"address": 400001}, "past the last register"),
        (None, {"source_unit": "lbf"}, "one of km/h, mph, m/s"),
    ],
)
def test_nothing_is_guessed(numbering, keys, words):
    with pytest.raises(InputError, match=f"read.speed_kmh: .*{words}"):
        codec("speed_kmh", {"numbering": numbering}, **keys)


@pytest.mark.parametrize(
    ("word_order", "byte_order", "registers"),
    [
        ("high-first", "high-first", [0x47F1, 0x2000]),
        ("low-first", "high-first", [0x2000, 0x47F1]),
        ("high-first", "low-first", [0xF147, 0x0020]),
        ("low-first", "low-first", [0x0020, 0xF147]),
    ],
)
def test_four_orders(word_order, byte_order, registers):
    orders = {"word_order": word_order, "byte_order": byte_order}
    for each in (codec(top=orders, type="float32"), codec(type="float32", **orders)):
        assert (each.decode(registers), each.encode(123456)) == (123456, registers)
    assert codec(top=orders, table="coil").encode(True) == [1]


@pytest.mark.parametrize(
    ("name", "unit", "value"),
    [
        ("speed_kmh", "mph", 160.9344),
        ("speed_kmh", "m/s", 360),
        ("force_n", "lbf", 444.82216),
        ("f1_n_per_kmh", "lbf/mph", 276.39968),
        ("f2_n_per_kmh2", "lbf/mph²", 171.74680),
        ("inertia_kg", "lb", 45.359237),
        ("distance_m", "miles", 160934.4),
        ("temperature_c", "°F", 37.777778),
        ("temperature_c", "K", -173.15),
        ("pressure_kpa", "hPa", 10),
        ("pressure_kpa", "psi", 689.47573),
        ("pressure_kpa", "inHg", 338.6389),
        ("flow_m3_per_min", "ft3/min", 2.8316847),
    ],
)
def test_source_units(name, unit, value):
    each = codec(name, scale=0.1, offset=-20, source_unit=unit)
    assert (each.decode([1200]), each.encode(value)) == (pytest.approx(value, rel=1e-6), [1200])


def dyno(folder, name):
    return ModbusDyno(ModbusDyno.Settings(address="127.0.0.1:1", map=name), Site(folder))


def test_neighbours_are_read_together():
    found = blocks(dyno(CONFIG, "maps/dyno-imperial.toml").readers)
    assert [(each.table, each.address, each.count) for each in found] == [("discrete", 0, 13), ("holding", 100, 15)]


async def test_a_dyno_reads_back_what_it_writes_or_is_set_by_hand(tmp_path):
    path = shutil.copy(CONFIG / "maps/dyno.toml", tmp_path / "map.toml")
    edit(path, 'f0_n             = { table = "input"', "# {")
    with pytest.raises(InputError, match="read: this device also needs f0_n"):
        dyno(tmp_path, "map.toml")
    path.write_text(path.read_text().partition("[write]")[0])
    with pytest.raises(DeviceError, match="set_by_hand"):
        await dyno(tmp_path, "map.toml").set_load(100, 0, 0.03, 1500)


def test_the_second_map_passes_the_same_type_1_test(tmp_path, monkeypatch):
    config = shutil.copytree(CONFIG, tmp_path / "config")
    edit(config / "cell.toml", 'map = "maps/dyno.toml"', 'map = "maps/dyno-imperial.toml"')
    monkeypatch.setattr("cellctl_simulators.cell.CONFIG", config)
    run = simulate(tmp_path / "run")
    assert run.record.start.cell["dyno"]["map"] == "maps/dyno-imperial.toml"
    assert (run.outcome.ended, run.result.verdict) == ("completed", "valid")
    assert run.co2_errors_pct() == pytest.approx([0, 0], abs=1)
    assert run.result.cycles[0].total.distance_km == pytest.approx(run.world.books.truth["distance_km"], rel=0.002)
