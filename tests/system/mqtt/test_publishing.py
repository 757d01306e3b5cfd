import json
import os
import signal
import subprocess

import pytest

from brokers import Amqtt, listen, listening
from support import SHORT, cell_state, cellctl_process, edit, new_cell, printed_link, started, wait_for

DRIVE = ("run", "drive", "--vehicle", "petrol", "--simulate", "--cycle", SHORT)


@pytest.fixture(params=["embedded", "mosquitto"])
def broker(request):
    broker = Amqtt() if request.param == "embedded" else request.getfixturevalue("mosquitto")
    broker.start()
    yield broker
    broker.stop()


@pytest.mark.slow
def test_a_broker_restart_in_mid_test_loses_no_state_event_or_result(tmp_path, broker):
    log, options = tmp_path / "log", ("--time-scale", 6, "--broker", broker.url, "--out", tmp_path / "run")
    with started(*DRIVE, *options, log=log) as run:
        with listen(broker.port) as before:
            wait_for(lambda: any(sample["phase"] == "town" for sample in before.on("telemetry")))
        broker.stop()
        console = printed_link(log, "Console")
        wait_for(lambda: cell_state(console)["phase"] == "road")
        run.send_signal(signal.SIGSTOP)  # so that we listen again before it speaks
        broker.start()
        with listen(broker.port) as after:
            run.send_signal(signal.SIGCONT)
            assert run.wait(60) == 0
            wait_for(lambda: after.on("status") == ["online", "offline"])
    assert before.on("status") == ["online"]
    assert {"time_s", "late_s", "speed_kmh", "fan_air_speed_kmh"} <= before.on("telemetry")[-1].keys()
    assert "Driving phase road" in [event["message"] for event in after.on("events")]
    assert {"utc", "time_s", "level", "message"} <= after.on("events")[0].keys()
    with listen(broker.port) as late:
        wait_for(lambda: late.on("status") and late.on("state") and late.on("result"))
    assert late.on("result")[0] == json.loads((tmp_path / "run" / "result.json").read_text())
    state = late.on("state")[0]
    assert (state["state"], state["run"], state["vehicle"], state["alarms"]) == (
        "finished",
        "run",
        "Compact petrol",
        [],
    )
    assert state["digest"] in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_broker_that_hangs_disturbs_nothing(tmp_path, mosquitto):
    mosquitto.start()
    mosquitto.process.send_signal(signal.SIGSTOP)
    done = cellctl_process(*DRIVE, "--broker", mosquitto.url, "--out", tmp_path / "run")
    assert (done.returncode, "MQTT: mqtt://127.0.0.1" in done.stderr, "Traceback" in done.stderr) == (0, True, False)


def test_the_embedded_broker_ends_with_a_killed_controller(tmp_path):
    with started("serve", "--simulate", log=(log := tmp_path / "log"), cwd=tmp_path) as serve:
        port = int(printed_link(log, "MQTT").rpartition(":")[2])
        with listen(port) as listener:
            wait_for(lambda: listener.on("telemetry"))
            serve.kill()
            wait_for(lambda: listener.on("status") == ["online", "offline"])
    wait_for(lambda: not listening(port))


@pytest.mark.slow
def test_tls_and_a_password_from_the_environment(tmp_path, mosquitto):
    certificate, key, passwords, secret = (
        tmp_path / "ca.pem",
        tmp_path / "key.pem",
        tmp_path / "passwords",
        "s3cret-w0rd",
    )
    subject = ["-subj", "/CN=broker", "-addext", "subjectAltName=IP:127.0.0.1"]
    make = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", key, "-out", certificate, *subject]
    subprocess.run(make, check=True, capture_output=True)
    subprocess.run(["mosquitto_passwd", "-b", "-c", passwords, "lab", secret], check=True)
    mosquitto.settings = f"certfile {certificate}\nkeyfile {key}\npassword_file {passwords}"
    mosquitto.start()
    cell = new_cell(tmp_path / "lab")
    edit(cell, '"cell-1"', '"north/#1+"')
    edit(
        cell,
        "\n[dyno]",
        f'\n[mqtt]\nbroker = "mqtts://127.0.0.1:{mosquitto.port}"\nusername = "lab"\nca_file = "../ca.pem"\n[dyno]',
    )

    def log_in(client):
        client.tls_set(str(certificate))
        client.username_pw_set("lab", secret)

    environment = os.environ | {"CELLCTL_MQTT_PASSWORD": secret}
    with (
        listen(mosquitto.port, log_in) as listener,
        started("serve", "--cell", cell, log=tmp_path / "log", env=environment),
    ):
        wait_for(lambda: ("cellctl/north%2F%231%2B/status", b"online") in listener.heard)
    assert secret not in (tmp_path / "log").read_text()

    refused = cellctl_process(*DRIVE, "--broker", f"mqtt://lab:{secret}@127.0.0.1:{mosquitto.port}", cwd=tmp_path)
    assert (refused.returncode, secret in refused.stderr, "CELLCTL_MQTT_PASSWORD" in refused.stderr) == (2, False, True)
