"""What is taken from another system's log, and what is not."""

import numpy as np
import pytest

from cellctl.errors import InputError
from cellctl.files.log import read_log
from cellctl.files.tables.columns import Hints
from cellctl.results.logs.channel import Channel, Log
from cellctl.results.logs.judgement import logged_cycle_kmh

TIME_S = np.arange(601) / 10
SPEED_KMH = np.interp(TIME_S, [0, 10, 30, 50, 60], [0, 0, 40, 0, 0])


@pytest.mark.parametrize(
    ("headings", "cells", "current_a"),
    [
        ("Current gear", "3", None),
        ("Current gear,Battery current", "3,-2.5", -2.5),
        ("current_ka", "0.2", None),
        ("I [A]", "-9999", None),
    ],
)
def test_only_a_current_is_taken_for_one(tmp_path, headings, cells, current_a):
    (path := tmp_path / "log.csv").write_text(f"time_s,speed_kmh,{headings}\n0,0,{cells}\n1,5,{cells}\n")
    found = read_log(path, Hints())[0].current_a
    assert (None if found is None else found[0]) == current_a


def test_jitter_is_still_10_hz_and_bursts_are_not():
    jittering_s = TIME_S + np.random.default_rng(0).uniform(-0.02, 0.02, len(TIME_S))
    assert Channel(jittering_s, SPEED_KMH).step_s(0, 60) == pytest.approx(0.1, abs=0.004)
    assert Channel(TIME_S // 1 + TIME_S % 1 / 100, SPEED_KMH).step_s(0, 60) == pytest.approx(1, abs=0.01)


def test_the_logs_own_target_counts_from_the_given_start():
    log = Log(TIME_S, SPEED_KMH, SPEED_KMH)
    start_s, target_kmh = logged_cycle_kmh(log, 5)
    assert (start_s, target_kmh) == (5, pytest.approx(SPEED_KMH[50:]))
    with pytest.raises(InputError, match=r"--start: .* from 0 to 60 s"):
        logged_cycle_kmh(log, 70)


def test_no_target_is_invented_for_a_moving_vehicle():
    with pytest.raises(InputError, match=r"gap at 20\.1 s"):
        logged_cycle_kmh(Log(TIME_S, SPEED_KMH, np.where(abs(TIME_S - 30) < 10, np.nan, SPEED_KMH)), None)
