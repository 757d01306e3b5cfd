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

log = logging.getLogger(__name__)


def topic_level(cell_name: str) -> str:
    """Escape a cell's name, so that it stays one level of a topic and is no wildcard."""
    return "".join(sign if sign.isprintable() and sign not in "/+#%" else quote(sign, safe="") for sign in cell_name)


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


class ConnectionLog:
    """Logs each connection and each loss, but not every further attempt that fails in the same way."""

    def __init__(self, address: BrokerAddress, purpose: str) -> None:
        self._address, self._purpose = address, purpose
        self._last_error: str | None = None

    def connected(self) -> None:
        self._last_error = None
        log.info("Connected to %s, to %s", self._address, self._purpose)

    def failed(self, error: Exception) -> None:
        if str(error) != self._last_error:
            self._last_error = str(error)
            log.warning("No connection to %s, to %s: %s", self._address, self._purpose, error)
