import codecs
import shutil

import pytest

from cellctl.errors import InputError
from cellctl.files.cell import read_cell
from cellctl.files.documents import read_json
from cellctl.files.shipped import CONFIG
from cellctl.files.text import read_text
from cellctl.files.vehicle import read_vehicle
from cellctl.model.vehicle import Vehicle

VEHICLE, CELL, MAP = "vehicles/petrol.toml", "cell.toml", "maps/dyno.toml"
SECOND_SENSOR = """[batteries.hv]
driver = "ivt-s"
interface = "socketcand"
address = "127.0.0.1:15025"
channel = "can0"
discharge = "negative"
kind = "shunt"
[batteries.12v]"""


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(CONFIG, tmp_path / "Prüfstand 1")


def read(folder, file):
    if file == VEHICLE:
        return read_vehicle(str(folder / file)).model_dump()
    cell = read_cell(folder / CELL)
    return cell.model_dump(), cell.build_drivers()["dyno"].map.model_dump()


@pytest.mark.parametrize("file", [VEHICLE, CELL, MAP])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "cp1252"),
    ],
)
def test_as_notepad_saves_it(folder, file, newline, mark, encoding):
    clean = read(folder, file)
    text = "# 23 °C\n" + (folder / file).read_text("utf-8")
    (folder / file).write_bytes(mark + text.replace("\n", newline).encode(encoding))
    assert read(folder, file) == clean


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (VEHICLE, "test_mass_kg", "test_mass", "test_mass: unknown key. Did you mean test_mass_kg?"),
        (VEHICLE, "nominal_voltage_v", "nominal_volts", "batteries.12v.nominal_volts: unknown key. Did you mean nom"),
        (VEHICLE, "= 1480", "= nan", "test_mass_kg: should be a finite number"),
        (VEHICLE, "= 1480", "= -1480", "test_mass_kg: should be greater than or equal to 100, not -1480"),
        (VEHICLE, "= 1480", "= true", "test_mass_kg: should be a valid number"),
        (VEHICLE, "f0_n = 110\n", "", "road_load.f0_n: missing; this key is required: give a number"),
        (VEHICLE, "= 0.748", "= 0,748", "'density_kg_per_l = 0,748'. Write key = 1.5 with a decimal point"),
        (VEHICLE, "= 1480", "=\xa01480", "no-break space"),
        (VEHICLE, "= 1480", "= 1480\ntest_mass_kg = 1500", "'test_mass_kg = 1500'. Give each key"),
        (VEHICLE, "format = 1", "format = 2", "format: should be 1"),
        (CELL, "axles", "axels", "dyno.axels: unknown key. Did you mean axles?"),
        (CELL, "framing =", "framming =", "fan.framming: unknown key. Did you mean framing?"),
        (CELL, "factor = 1.08", "factor = nan", "analyser.methane_response_factor: should be a finite number"),
        (CELL, 'discharge = "negative"', "", "discharge: missing; this key is required: give 'negative' or 'pos"),
        (CELL, '"abb-fan"', '"abb"', "fan.driver: no driver named 'abb'"),
        (CELL, '"abb-fan"', '"modbus-dyno"', "fan.driver: modbus-dyno is a driver for [dyno]"),
        (CELL, "127.0.0.1:15020", "127.0.0.1", 'dyno.address: should be "host:port"'),
        (CELL, '"runs"', r'"D:\runs"', r"data_dir: 'D:\runs' holds a control character"),
        (CELL, "maps/fan", r"maps\fan", "forward slashes"),
        (CELL, "maps/dyno", r"maps\dyno", "forward slashes"),
        (CELL, ":15021", ":15020", "fan: shares 127.0.0.1:15020, so framing"),
        (CELL, "[batteries.12v]", SECOND_SENSOR, "batteries.12v: result_id 0x521 is another sensor's"),
        (MAP, "scale = 0.01", "scal = 0.01", "read.distance_m.scal: unknown key. Did you mean scale?"),
        (MAP, "scale = 0.01", "scale = nan", "read.distance_m.scale: should be a finite number"),
        (MAP, "\nforce_n", "\n#", "read: this device also needs force_n"),
        (MAP, "\nforce_n", "\nforce", "read.force: unknown signal. Did you mean force_n?"),
        (MAP, "bit = 12", "bit = 16", "read.fire_alarm: a uint16 has no bit 16"),
        (MAP, "{ address = 3,", "{ address = 2,", "write.f1_n_per_kmh: address 2 is write.f0_n's too"),
    ],
)
def test_mistake_names_file_key_and_remedy(folder, file, old, new, message):
    text = (folder / file).read_text("utf-8")
    assert old in text
    (folder / file).write_text(text.replace(old, new, 1), "utf-8")
    with pytest.raises(InputError) as caught:
        read(folder, file)
    assert str(folder / file) in str(caught.value)
    assert message in str(caught.value)


@pytest.mark.parametrize("file", [VEHICLE, CELL, MAP])
def test_size_limit_and_binary_files(folder, file):
    for data, message in [
        (b"#" * 1_000_001, "limit of 1 MB"),
        (b"PK\x03\x04\x14\x00 a spreadsheet", "not a text file"),
        (b"\xff\xfea\x00b", "Save it as UTF-8"),
    ]:
        (folder / file).write_bytes(data)
        with pytest.raises(InputError, match=message):
            read(folder, file)


@pytest.mark.parametrize(("name", "encoding"), [("Prüfling #1", "cp1252"), ("#2 Лада", "cp1251"), ("表示", "cp932")])
def test_a_name_in_a_code_page_is_not_guessed(tmp_path, name, encoding):
    (path := tmp_path / "car.toml").write_text(f'format = 1\nname = "{name}"', encoding)
    with pytest.raises(InputError, match=r"line 2, 'name = .*Save the file as UTF-8"):
        read_vehicle(str(path))
    path.write_text(f'name = "{name}"', "utf-8")
    assert read_vehicle(str(path)).name == name


def test_vehicle_by_name_or_path(tmp_path):
    assert read_vehicle("petrol").test_mass_kg == 1480
    with pytest.raises(InputError, match=r"not one of the examples: .*petrol"):
        read_vehicle("petrl")
    with pytest.raises(InputError, match="cannot be read"):
        read_vehicle(str(tmp_path))


@pytest.mark.parametrize(
    ("text", "message"),
    [('{"name": "a", "name": "b"}', "appears twice"), ('{"test_mass_kg": NaN}', "finite"), ("", "not valid JSON")],
)
def test_bad_json(tmp_path, text, message):
    (path := tmp_path / "file.json").write_text(text)
    with pytest.raises(InputError, match=message):
        read_json(path, Vehicle)


def test_a_file_of_another_kind_is_named():
    with pytest.raises(InputError, match="looks like a vehicle file"):
        read_cell(CONFIG / "vehicles" / "petrol.toml")
    with pytest.raises(InputError, match="looks like a cell file"):
        read_vehicle(str(CONFIG / "cell.toml"))


def test_a_file_that_is_replaced_as_it_is_opened_is_read_whole(tmp_path, monkeypatch):
    (path := tmp_path / "register.jsonl").write_text("one\n")
    (longer := tmp_path / "partial").write_text("one\ntwo\n")
    monkeypatch.setattr("cellctl.files.text._log_reading", lambda *_: longer.replace(path))
    assert read_text(path, 1) == "one\ntwo\n"
