"""A broker on loopback, in a process of its own that ends with its parent."""

import asyncio
import logging
import os
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from cellctl.files.network import BrokerAddress
from cellctl.system import DETACHED, run_in_real_time

HOST = "127.0.0.1"
USUAL_PORT = 1883


def _free_port(preferred: int) -> int:
    try:
        with socket.create_server((HOST, preferred)) as probe:
            return int(probe.getsockname()[1])
    except OSError:
        if not preferred:
            raise
        return _free_port(0)


@contextmanager
def embedded_broker(preferred_port: int = 0) -> Iterator[BrokerAddress]:
    """Start a broker, and give its address at once. It may still be starting, but clients try again anyway."""
    port = _free_port(preferred_port)
    # Out of reach of the terminal's Ctrl-C, so that it can still carry the end of an aborted run.
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, str(port)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        **DETACHED,
    ):
        yield BrokerAddress(HOST, port)


async def _serve(port: int) -> None:
    from amqtt.broker import Broker

    logging.disable(logging.CRITICAL)
    listeners = {"default": {"type": "tcp", "bind": f"{HOST}:{port}"}}
    plugins = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    await Broker({"listeners": listeners, "plugins": plugins}).start()
    await asyncio.to_thread(sys.stdin.buffer.read)  # ends when the parent does, however it ends
    await asyncio.sleep(0.2)  # for the last messages, or the last will
    os._exit(0)


if __name__ == "__main__":
    run_in_real_time(_serve(int(sys.argv[1])))
