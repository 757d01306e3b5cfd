import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellctl.mqtt import fleet as module
from cellctl.mqtt.fleet import Fleet


@pytest.mark.parametrize(
    ("topic", "payload"),
    [
        ("cellctl/a/state", b"{"),
        ("cellctl/a/state", b"[]"),
        ("cellctl/a/state", b'{"state": 7}'),
        ("cellctl/a/state", b'{"state": "idle", "alarms": [{}]}'),
        ("cellctl/a/state", b"[" * 100_000),
        ("cellctl/a/telemetry", b'{"speed_kmh": NaN}'),
        ("cellctl/a/telemetry", b'{"speed_kmh": "fast"}'),
        ("cellctl/a/result", b'{"verdict": "great"}'),
        ("cellctl/a/status", b"\xff"),
        ("cellctl//status", b"online"),
        ("other/a/status", b"online"),
        ("cellctl/a/status/more", b"online"),
    ],
)
def test_a_malformed_message_is_ignored(topic, payload):
    fleet = Fleet(None)
    fleet.take(topic, payload)
    assert fleet.cells == {}


@given(st.sampled_from(["state", "telemetry", "events", "result", "status"]), st.binary())
def test_no_bytes_upset_a_known_cell(kind, payload):
    fleet = Fleet(None)
    fleet.take("cellctl/a/state", b'{"state": "driving"}')
    fleet.take(f"cellctl/a/{kind}", payload)
    assert fleet.cells["a"].latest["state"]["state"] == "driving"


def test_online_stale_and_offline(monkeypatch):
    fleet = Fleet(None)
    fleet.take("cellctl/a/status", b"online")
    fleet.take("cellctl/a/telemetry", json.dumps({"time_s": 1, "speed_kmh": 5, "target_speed_kmh": 6}).encode())
    assert (fleet.cells["a"].link, fleet.cells["a"].points) == ("online", [[1, 6, 5]])
    monkeypatch.setattr(module, "STALE_S", 0)
    assert fleet.cells["a"].link == "stale"
    fleet.take("cellctl/a/status", b"offline")
    assert fleet.cells["a"].link == "offline"


def test_progress_starts_anew_with_each_cycle():
    fleet = Fleet(None)
    for time_s, cycle_time_s in ((1799, 1799), (1805, 5)):
        sample = {"time_s": time_s, "cycle_time_s": cycle_time_s, "speed_kmh": 1, "target_speed_kmh": 2}
        fleet.take("cellctl/a/telemetry", json.dumps(sample).encode())
    assert fleet.cells["a"].points == [[5, 2, 1]]
