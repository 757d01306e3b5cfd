"""A table as people save it gives the clean file's cycle; one that is in doubt gives a message."""

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellctl.cycles.library import named_cycle
from cellctl.errors import InputError
from cellctl.files.cycle import read_cycle
from cellctl.files.shifts import read_shifts
from cellctl.files.tables import rows
from cellctl.files.tables.columns import Hints

TIMES, SPEEDS = [0, 1, 2, 1000], [0, 12.5, 36, 0]
BODY = "0,0\n1,12.5\n2,36\n1000,0\n"


def read(folder, text, encoding="utf-8", **hints):
    (path := folder / "cycle.txt").write_bytes(text.encode(encoding))
    return read_cycle(str(path), Hints(**hints))[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "time_s,speed_kmh\n" + BODY,
        "TIME_S,SPEED_KMH,\r\n\r\n" + BODY.replace("\n", ",\r\n,,\r\n"),
        "Prüfstand 3, 2024\nrun of 5 May\n\nTime,Speed\ns,km/h\n" + BODY + "End of data\n",
        "sep=;\nZeit [s];Geschwindigkeit [km/h]\n0;0\n1;12,5\n2;36,0\n1.000;0\n",
        '"Time (s)","Speed (km/h)"\n"0","0"\n"1","12,5"\n"2","36"\n"1000","0"\n',
        "# a comment\n# time [s]  speed [km/h]\n" + BODY.replace(",", "   "),
        "speed_kph\tfan speed (km/h)\tt\n0\t1\t0\n12.5\t1\t1\n36\t1\t2\n0\t1\t1,000\n",
        "Time [ms],Speed [m/s]\n0,0\n1000,3.472222222222\nTime [ms],Speed [m/s]\n2e3,10\n1000000,0\n",
        "Time,v [km/h]\n00:00:00,0\n00:00:01,12.5\n00:00:02,36\n00:16:40,0\n",
        "time_s,speed_kmh\n0,0\n# part 2\n1,12.5\n#1.5,20\n2,36\n1000,0\nRows: 4\n",
        "Test Time, secs Target Speed, km/h\n" + BODY,
    ],
)
def test_as_people_save_it(tmp_path, text, encoding):
    cycle = read(tmp_path, text, encoding)
    assert (cycle.time_s.tolist(), cycle.speed_kmh.tolist()) == (TIMES, SPEEDS)


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Only a cover"])
    for name in ("Cycle", "Other"):
        sheet = book.create_sheet(name)
        for row in (
            ["A title"],
            [],
            [None, "Time", "Speed"],
            [None, "s", "km/h"],
            *zip([None] * 4, TIMES, SPEEDS, strict=True),
        ):
            sheet.append(row)
        book.save(tmp_path / f"{name}.xlsx")
    assert read_cycle(str(tmp_path / "Cycle.xlsx"))[0].speed_kmh.tolist() == SPEEDS
    with pytest.raises(InputError, match="--sheet: Cycle, Other"):
        read_cycle(str(tmp_path / "Other.xlsx"))
    assert read_cycle(str(tmp_path / "Other.xlsx"), Hints(sheet="Other"))[0].time_s.tolist() == TIMES


@pytest.mark.parametrize(
    ("text", "words", "settled_by"),
    [
        (BODY, "column 2 names no known unit of speed. Give --speed-unit", {"speed_unit": "km/h"}),
        ("time,speed\n" + BODY, "--speed-unit", {"speed_unit": "kmh"}),
        ("time_s,a_kmh,b_kmh\n" + BODY.replace("\n", ",5\n"), "--speed-column", {"speed_column": "A_KMH"}),
        ("time_s,speed_kmh\n0,0\n2,5\n1,5\n", "row 4, 'time_s': time runs backwards", None),
        ("time_s,speed_kmh\n0,0\n1,fast\n2,5\n", "row 3, 'speed_kmh': 'fast' should be a number", None),
        ("time_s,speed_kmh\n0,0\nl,1\n2,5\n3,5\n4,5\n", "row 3, 'time_s': needs a number", None),
        ("time_s,speed_kmh\n0,0\n#REF!,1\n2,5\n3,5\n4,5\n", "row 3, 'time_s': needs a number", None),
        ("time_s,speed_kmh\n0,0\n1,nan\n2,5\n", "row 3", None),
        ("time_s,speed_kmh\n0,0\n1,-5\n2,5\n", "row 3", None),
        ("time_s,speed_kmh\n0,0\n1,12,5\n2,5\n", "row 3 has more cells", None),
        ("time_s,speed_kmh\n", "no table of numbers", None),
    ],
)
def test_what_is_in_doubt(tmp_path, text, words, settled_by):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)
    assert not settled_by or read(tmp_path, text, **settled_by).speed_kmh.tolist() == SPEEDS


def test_a_cycle_ends_on_a_sample(tmp_path):
    cycle = read(tmp_path, "time_s,speed_kmh\n0.1,0\n5,10\n22.26,0\n")
    assert cycle.duration_s == cycle.phases[-1].end_s == 22.2


def test_the_row_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(rows, "LIMIT_ROWS", 3)
    with pytest.raises(InputError, match="limit of 3 rows"):
        read(tmp_path, "time_s,speed_kmh\n" + BODY)


@given(
    st.lists(
        st.sampled_from([*'0125,;.\n\n\t "-:e', "time_s", "km/h", "speed", "phase", "1,2\n", "3,4\n"]), max_size=40
    )
)
def test_any_text_is_read_or_refused(tmp_path_factory, pieces):
    try:
        cycle = read(tmp_path_factory.getbasetemp(), "".join(pieces), speed_unit="km/h")
    except InputError:
        return
    assert cycle.duration_s >= 1 and cycle.speed_kmh.min() >= 0


def test_a_shift_table_by_its_changes(tmp_path):
    (path := tmp_path / "shifts.csv").write_text("Time [s];Gear;Clutch\n2;1;Disengaged\n3;1;\n5;N;\n")
    shifts = read_shifts(path, named_cycle("wltc-1"), None)
    assert (shifts.gear[:7], len(shifts.gear)) == ((0, 0, 1, 1, 1, 0, 0), 1612)
    assert shifts.clutch[1:4] == ("engaged", "disengaged", "engaged")
