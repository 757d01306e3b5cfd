"""How to reach a broker, and what a cell's topics are called."""

import logging
import os
import socket
import ssl
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import aiomqtt

from cellctl.errors import InputError
from cellctl.files.network import PASSWORD_VARIABLE, BrokerAddress

ROOT = "cellctl"
ANSWER_S = 5.0
KEEPALIVE_S = 10
RETRY_S = 0.5

# Every failure is also raised, and is reported once from there.
_QUIET = logging.getLogger("cellctl.mqtt.client")
_QUIET.disabled = True


def topic_level(cell_name: str) -> str:
    """A name stays one level, and is no wildcard."""
    return "".join(each if each.isprintable() and each not in "/+#%" else quote(each, safe="") for each in cell_name)


@dataclass(frozen=True)
class Broker:
    address: BrokerAddress
    tls: ssl.SSLContext | None = None

    @classmethod
    def at(cls, address: BrokerAddress, ca_file: Path | None = None) -> "Broker":
        if ca_file and not address.tls:
            raise InputError(f"{ca_file}: a CA file goes with an mqtts:// broker, and {address} is not encrypted")
        try:
            return cls(address, ssl.create_default_context(cafile=ca_file) if address.tls else None)
        except OSError as error:
            raise InputError(f"{ca_file}: cannot be read as PEM certificates: {error.strerror}") from None

    def client(self, will: aiomqtt.Will | None = None) -> aiomqtt.Client:
        address = self.address
        return aiomqtt.Client(
            address.host,
            address.port,
            identifier=f"cellctl{os.urandom(8).hex()}",
            username=address.username,
            password=os.environ.get(PASSWORD_VARIABLE) if address.username else None,
            tls_context=self.tls,
            will=will,
            timeout=ANSWER_S,
            keepalive=KEEPALIVE_S,
            max_queued_incoming_messages=20_000,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=_QUIET,
        )
