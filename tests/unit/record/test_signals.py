import io

import numpy as np
import pytest

from cellctl.cycles.cycle import Phase
from cellctl.extract import signals
from cellctl.record.reader import read_record
from cellctl.record.schema import FactRow, Start, StoredCycle
from cellctl.record.writer import RecordWriter
from cellctl.reports.export.samples import write_csv

NAN = float("nan")


def test_a_counter_is_believed_over_its_rate():
    assert signals.counted(np.array([50, 51.1, 52.2]), np.full(3, 10.0), 1)[-1] == pytest.approx(2.2)


def test_a_counter_that_restarts_is_bridged_by_its_rate():
    assert signals.counted(np.array([500, 501, NAN, 0, 1]), np.full(5, 10.0), 1) == pytest.approx([0, 1, 2, 3, 4])


def test_a_counter_that_stalls_and_catches_up_loses_nothing():
    counter = np.array([0.0] * 30 + [30, 31])
    assert signals.counted(counter, np.full(32, 10.0), 1)[-1] == pytest.approx(31)


@pytest.mark.parametrize(("per_step", "error_pct"), [(1.03, 3), (0, None), (60, None), (1000, None)])
def test_a_counter_that_stands_or_is_in_another_unit_confirms_nothing(per_step, error_pct):
    found = signals.counter_error_pct(np.arange(100.0) * per_step, np.full(100, 10.0), 1)
    assert found == pytest.approx(error_pct)


def test_gaps_are_measured_to_the_ends():
    values = np.array([NAN, NAN, 1, NAN, 3, NAN, NAN, NAN])
    assert [signals.gap_around_s(values, index) for index in (0, 2, 3, 7)] == pytest.approx([0.2, 0, 0.1, 0.3])
    assert signals.longest_gap_s(values) == 0.3


def test_csv_leaves_unmeasured_cells_empty_and_text_as_text(tmp_path):
    columns = ["tick", "time_s", "phase", "speed_kmh", "brake_on"]
    writer = RecordWriter(tmp_path)
    cycle = StoredCycle("flat", [0, 1], [0, 0], [Phase("all", 0, 1)])
    start = {"run": "a", "utc": "", "procedure": "drive", "regulation": "r101", "vehicle": {}, "simulated": True}
    writer.append(Start(**start, cycle=cycle, columns=columns))
    writer.append(FactRow(tick=9, cycle=1, name="cycle", value={"start_tick": 10, "a_later_key": 1}))
    writer.append_sample([9, None, None, None, True])
    writer.append_sample([10, 0.0, "=1+1", -0.5, False])
    writer.close()
    record = read_record(tmp_path)
    write_csv(record, file := io.StringIO())
    assert file.getvalue().splitlines() == ["time_s,phase,speed_kmh,brake_on", "-0.1,,,1", "0.0,'=1+1,-0.5,0"]
