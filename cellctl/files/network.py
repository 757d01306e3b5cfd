"""The cell file's [web] and [mqtt] sections."""

from dataclasses import dataclass
from typing import Annotated
from urllib.parse import unquote, urlsplit

from pydantic import AfterValidator, Field

from cellctl.model.base import Address, Model

PASSWORD_VARIABLE = "CELLCTL_MQTT_PASSWORD"


@dataclass(frozen=True)
class BrokerAddress:
    host: str
    port: int
    tls: bool = False
    username: str | None = None

    def __str__(self) -> str:
        scheme = "mqtts" if self.tls else "mqtt"
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{scheme}://{host}:{self.port}"


def parse_broker(url: str) -> BrokerAddress:
    """Parse a broker's URL. No message repeats the URL, which may hold a password."""
    wrong = "should be mqtt://HOST:PORT or mqtts://HOST:PORT, with USER@ before the host if one is needed"
    if ":" in url.partition("://")[2].rpartition("@")[0]:
        raise ValueError(f"must not hold a password. Put that in the environment variable {PASSWORD_VARIABLE}")
    try:
        parts = urlsplit(url)
        port = parts.port
    except ValueError:
        raise ValueError(wrong) from None
    if parts.scheme not in ("mqtt", "mqtts") or not parts.hostname or parts.path.strip("/") or parts.query or port == 0:
        raise ValueError(wrong)
    tls = parts.scheme == "mqtts"
    return BrokerAddress(
        parts.hostname, port or (8883 if tls else 1883), tls, parts.username and unquote(parts.username)
    )


def _checked(url: str) -> str:
    parse_broker(url)
    return url


class MqttSection(Model):
    broker: Annotated[str, AfterValidator(_checked)] | None = None
    username: str | None = None
    ca_file: str | None = None


class WebSection(Model):
    listen: Address | None = None
    host_names: list[str] = Field(default_factory=list)
