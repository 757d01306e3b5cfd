from importlib.resources import files

import pytest
from pytest import approx

from cellctl.cycles.library import named_cycle, parse_table
from cellctl.errors import InputError

TABLE = (files("cellctl.cycles") / "tables" / "wltc-3b.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "sums", "total", "distance_km", "ends_s"),
    [
        ("wltc-1", [11988.4, 17162.8, 11988.4], 41139.6, 11.4277, [589, 1022, 1611]),
        ("wltc-2", [11162.2, 17054.3, 24450.6, 28869.8], 81536.9, 22.6491, [589, 1022, 1477, 1800]),
        ("wltc-3a", [11140.3, 16995.7, 25646.0, 29714.9], 83496.9, 23.1936, [589, 1022, 1477, 1800]),
        ("wltc-3b", [11140.3, 17121.2, 25782.2, 29714.9], 83758.6, 23.2663, [589, 1022, 1477, 1800]),
    ],
)
def test_table_a1_13(name, sums, total, distance_km, ends_s):
    cycle = named_cycle(name)
    assert [phase.end_s for phase in cycle.phases] == ends_s
    assert [cycle.speed_kmh[int(each.start_s) + 1 : int(each.end_s) + 1].sum() for each in cycle.phases] == approx(sums)
    assert cycle.checksum == total
    assert cycle.distance_km == approx(distance_km, abs=5e-5)


def test_the_target_is_linear_at_10_hz_with_both_ends():
    target = named_cycle("wltc-3b").target_kmh
    assert len(target) == 18001
    assert target[[130, 135, 140]] == approx([1.7, 3.55, 5.4])


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("\n13,1.7,low", "\n13,1.8,low"),
        ("\n13,1.7,low", "\n13,nan,low"),
        ("\n13,1.7,low", "\n13,1.x,low"),
        ("\n13,1.7,low", "\n13"),
        ("\n2,0.0,low", ""),
        ("\n589,0.0,low", "\n589,0.0,medium"),
        ("\n1800,0.0,extra_high", ""),
        ("speed_kmh", "speed"),
        pytest.param(TABLE, "", id="empty"),
    ],
)
def test_a_damaged_table_is_refused(right, wrong):
    assert right in TABLE
    with pytest.raises(InputError, match="wltc-3b is damaged"):
        parse_table("wltc-3b", TABLE.replace(right, wrong))


def test_the_shared_copy_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        named_cycle("wltc-3b").speed_kmh[0] = 1


def test_an_unknown_cycle_names_the_known_ones():
    with pytest.raises(InputError, match="wltc-3b"):
        named_cycle("wltc-4")
