"""Who can command a cell, and that no viewer can slow it."""

import json
import os
import socket
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from cellctl.record.reader import read_record
from cellctl.web.access import Access
from support import SHORT, cell_state, cellctl_process, http, new_cell, printed_link, started, wait_for

ORDER = {"procedure": "drive", "vehicle": "petrol"}
TOKEN = "the-operators-token"


@pytest.fixture(scope="module")
def links(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serve")
    with started("serve", "--simulate", log=folder / "log", cwd=folder, env=os.environ | {"CELLCTL_TOKEN": TOKEN}):
        base, _, driver_token = printed_link(folder / "log", "Driver's aid").partition("driver#token=")
        yield base, {"Authorization": f"Bearer {TOKEN}"}, {"Authorization": f"Bearer {driver_token}"}


def test_the_lab_network_always_needs_a_token(monkeypatch):
    monkeypatch.delenv("CELLCTL_TOKEN", raising=False)
    assert Access("127.0.0.1").role(None) == "operator"
    access = Access("0.0.0.0")
    tokens = (None, "", "wrong", "ü", access.driver_token, access.operator_token)
    assert [access.role(token) for token in tokens] == [*["viewer"] * 4, "driver", "operator"]


def test_what_each_link_may_do(links):
    base, operator, driver = links
    assert http(base + "api/state")[0] == 200
    assert http(base + "api/start", ORDER)[0] == http(base + "api/abort", {})[0] == 401
    assert http(base + "api/start", ORDER, **driver)[0] == 403
    assert http(base + "api/answer", {"prompt": "key-off", "choice": "off"}, **driver)[0] == 403
    assert http(base + "api/answer", {"prompt": "start", "choice": "start"}, **driver)[0] == 409
    assert http(base + "api/abort", {}, **driver)[0] == 200  # with no run, and it must not haunt the next
    assert http(base + "api/start", ORDER, **operator)[0] == 200
    assert http(base + "api/start", ORDER, **operator)[0] == 409
    wait_for(lambda: cell_state(base)["state"] == "driving")
    assert http(base + "api/abort", {}, **driver)[0] == 200
    wait_for(lambda: cell_state(base)["verdict"] == "void")


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Host": "rebound.example", "Origin": "http://rebound.example"}, 403),
        ({"Content-Type": "text/plain"}, 415),
    ],
)
def test_another_page_cannot_command(links, headers, status):
    base, operator, _ = links
    assert http(base + "api/start", ORDER, **operator | headers)[0] == status


def test_an_order_names_no_path(links):
    base, operator, _ = links
    for change in ({"cycle": str(SHORT)}, {"vehicle": "../petrol"}, {"odometer_km": -1}, {"procedure": 7}):
        assert http(base + "api/start", ORDER | change, **operator)[0] == 400
    assert http(base + "runs/..%2F/report")[0] == 404


@pytest.mark.slow
def test_a_second_controller_is_refused(tmp_path):
    cell = new_cell(tmp_path)
    (copy := tmp_path / "copy.toml").write_text(cell.read_text())
    with started("serve", "--cell", cell, log=tmp_path / "log"):
        printed_link(tmp_path / "log", "Console")
        for second in (("serve",), ("run", "drive", "--vehicle", "petrol")):
            done = cellctl_process(*second, "--cell", copy)
            assert (done.returncode, "Another cellctl controls" in done.stderr) == (4, True)


@pytest.mark.slow
def test_a_viewer_that_stops_reading_costs_no_sample(tmp_path):
    options = ("--cycle", SHORT, "--time-scale", 5, "--out", tmp_path / "run", "--json")
    with started("run", "drive", "--vehicle", "petrol", "--simulate", *options, log=tmp_path / "log") as run:
        address = urlsplit(printed_link(tmp_path / "log", "Console"))
        with socket.socket() as viewer:
            viewer.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            viewer.connect((address.hostname, address.port))
            viewer.sendall(
                f"GET /ws/console HTTP/1.1\r\nHost: {address.netloc}\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
                f"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: {'A' * 22}==\r\n\r\n".encode()
            )
            assert viewer.recv(12) == b"HTTP/1.1 101"
            assert json.loads(run.communicate(timeout=90)[0])["result"]["verdict"] == "valid"
    ticks = [sample[0] for sample in read_record(tmp_path / "run").samples()]
    assert ticks == list(range(ticks[0], ticks[-1] + 1))


def post(url, body, headers):
    with closing(HTTPConnection(urlsplit(url).netloc, timeout=20)) as connection:
        connection.request("POST", urlsplit(url).path, body, headers)
        return connection.getresponse().status


JSON = {"Content-Type": "application/json"}


@pytest.mark.parametrize(
    ("body", "headers"),
    [
        (None, {}),
        (b"a=1", {"Content-Type": "application/x-www-form-urlencoded"}),
        (b"{}", {"Content-Type": "application/json; charset=nonsense"}),
        (b"{}", {"Content-Type": "application/json; charset=hex"}),
        (b"{}", JSON | {"Content-Encoding": "gzip"}),
        (b"{}", JSON | {"Content-Encoding": "br"}),
        (b"\xff\xfe{", JSON),
        (b'{"\\ud800": 1}', JSON),
        (b'{"procedure": "drive", "vehicle": "petrol", "entered": {"\\ud800\\n": 1}}', JSON),
        (b'{"procedure": "drive", "vehicle": "petrol", "entered": {"a\\nb": 1}}', JSON),
        (b"[" * 9000, JSON),
        (b" " * 20_000, JSON),
    ],
    ids=range(12),
)
def test_a_bad_body_is_refused_but_never_for_an_abort(links, body, headers):
    base, operator, _ = links
    own_page = headers | {"Origin": base.rstrip("/")}
    assert post(base + "api/abort", body, own_page | operator) == 200
    assert post(base + "api/abort", body, own_page) == 401
    assert post(base + "api/abort", body, headers | operator | {"Origin": "null"}) == 403
    for route in ("api/start", "api/answer"):
        assert post(base + route, body, own_page | operator) in (400, 413, 415)
