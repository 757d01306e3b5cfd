"""Real brokers on loopback, and a listener on them."""

import getpass
import json
import socket
import subprocess
import sys
from contextlib import contextmanager

import paho.mqtt.client as paho

from support import free_ports, wait_for


class _Broker:
    process = None

    def __init__(self):
        (self.port,) = free_ports(1)
        self.url = f"mqtt://127.0.0.1:{self.port}"

    def start(self):
        self.process = subprocess.Popen(self.command(), stdin=subprocess.PIPE, stderr=subprocess.DEVNULL)
        wait_for(lambda: listening(self.port))

    def stop(self):
        if self.process:
            with self.process:
                self.process.kill()
            self.process = None


class Amqtt(_Broker):
    """The embedded broker, on its own."""

    def command(self):
        return [sys.executable, "-m", "cellctl.mqtt.embedded", str(self.port)]


class Mosquitto(_Broker):
    def __init__(self, program, folder):
        super().__init__()
        self._program, self._file = program, folder / "mosquitto.conf"
        self.settings = "allow_anonymous true"

    def command(self):
        self._file.write_text(f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\n{self.settings}\n")
        return [self._program, "-c", self._file]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Listener(paho.Client):
    def __init__(self):
        super().__init__(paho.CallbackAPIVersion.VERSION2)
        self.heard, self.subscribed = [], False
        self.on_connect = lambda client, *_: client.subscribe("cellctl/#", qos=1)
        self.on_subscribe = lambda client, *_: setattr(client, "subscribed", True)
        self.on_message = lambda client, _, message: client.heard.append((message.topic, message.payload))

    def on(self, kind):
        payloads = [payload for topic, payload in list(self.heard) if topic.endswith(f"/{kind}")]
        return [payload.decode() if kind == "status" else json.loads(payload) for payload in payloads]


@contextmanager
def listen(port, prepare=lambda client: None):
    client = Listener()
    prepare(client)
    wait_for(lambda: listening(port))
    client.connect("127.0.0.1", port)
    client.loop_start()
    try:
        wait_for(lambda: client.subscribed)
        yield client
    finally:
        client.disconnect()
        client.loop_stop()
        client._reset_sockets()  # paho leaves its wake-up pair to the garbage collector
