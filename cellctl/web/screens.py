"""Opens what people watch a cell through: its web screens, MQTT, and the feed socket."""

import asyncio
import logging
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from urllib.parse import quote

from cellctl.app import Tell
from cellctl.app.orders import Starter
from cellctl.control.live.feed import LiveFeed
from cellctl.control.live.feed_socket import feed_socket
from cellctl.control.live.relay import Relay, Service
from cellctl.control.operator import Operator
from cellctl.errors import FieldError
from cellctl.files.cell import CellFile
from cellctl.files.network import BrokerAddress, parse_broker
from cellctl.model.base import split_address
from cellctl.mqtt.connection import Broker
from cellctl.mqtt.embedded import USUAL_PORT, embedded_broker
from cellctl.mqtt.fleet import Fleet
from cellctl.mqtt.publisher import Publisher
from cellctl.system import run_in_real_time
from cellctl.web import site
from cellctl.web.access import Access
from cellctl.web.cell_site import CellSite
from cellctl.web.dashboard_site import dashboard

LOOPBACK = "127.0.0.1"
CONSOLE_PORT, DASHBOARD_PORT = 8350, 8351

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Network:
    """The addresses to use in place of the cell file's."""

    listen: str | None = None
    broker: str | None = None


@dataclass(frozen=True)
class Screens:
    links: dict[str, str]  # by name: each screen's, with its token, and the broker's
    site: CellSite


@contextmanager
def open_screens(
    cell: CellFile,
    network: Network,
    feed: LiveFeed,
    operator: Operator,
    warn: Tell,
    *,
    simulated: bool,
    folder: Path | None = None,
    starter: Starter | None = None,
    on_pedals: Callable[[float, float], None] | None = None,
    with_dashboard: bool = False,
) -> Iterator[Screens]:
    """Serve the live feed to all its viewers. A simulation keeps off the usual ports, which a real cell may want."""
    with ExitStack() as stack:
        address = network.listen or cell.web.listen
        listener = stack.enter_context(_listener(address, 0 if simulated else CONSOLE_PORT))
        access = Access(listener.getsockname()[0], [*cell.web.host_names, *_host_names(address)])
        broker = _lab_broker(cell, network) or Broker(
            stack.enter_context(embedded_broker(0 if simulated else USUAL_PORT))
        )
        cell_site = CellSite(
            cell.name, access, operator, cell.data_folder, [folder] if folder else [], starter, on_pedals
        )
        base = site.base_url(listener)
        links = {
            "console": f"{base}/{_fragment(access.operator_token)}",
            "driver's aid": f"{base}/driver{_fragment(access.driver_token)}",
        }
        services: list[Service] = [lambda copy: site.serving(cell_site.app(copy), listener)]
        if with_dashboard:
            board = stack.enter_context(_listener(None, 0))
            services.append(lambda _: dashboard(Fleet(broker), board, Access(LOOPBACK)))
            links["dashboard"] = f"{site.base_url(board)}/"
        if cell.feed_address:
            services.append(partial(feed_socket, cell.feed_address))
        services.append(Publisher(cell.name, broker, warn).serving)
        stack.enter_context(Relay(feed, services))
        log.info("Serving the screens at %s", base)
        yield Screens(links | {"MQTT": str(broker.address)}, cell_site)


def serve_dashboard(
    network: Network, ca_file: Path | None, ending: threading.Event, on_serving: Callable[[str, str], None]
) -> None:
    """Serve the dashboard until `ending` is set. `on_serving` is given its link and the broker's address."""
    address = _broker_address(network.broker) if network.broker else BrokerAddress(LOOPBACK, USUAL_PORT)
    fleet = Fleet(Broker.at(address, ca_file))

    async def serve(listener: socket.socket) -> None:
        async with dashboard(fleet, listener, Access(listener.getsockname()[0], _host_names(network.listen))):
            on_serving(f"{site.base_url(listener)}/", str(address))
            while not ending.is_set():
                await asyncio.sleep(0.1)

    with _listener(network.listen, DASHBOARD_PORT) as listener:
        run_in_real_time(serve(listener))


def _listener(address: str | None, usual_port: int) -> socket.socket:
    try:
        host, port = split_address(address) if address else (LOOPBACK, usual_port)
    except ValueError:
        raise FieldError("listen", f"should be HOST:PORT, such as {LOOPBACK}:{CONSOLE_PORT}, not {address!r}") from None
    return site.listening_socket(host, port, or_any_port=address is None)


def _host_names(address: str | None) -> list[str]:
    return [split_address(address)[0]] if address else []


def _broker_address(url: str) -> BrokerAddress:
    try:
        return parse_broker(url)
    except ValueError as error:
        raise FieldError("broker", str(error)) from None


def _lab_broker(cell: CellFile, network: Network) -> Broker | None:
    """Return the lab's own broker, if one is named."""
    if not (url := network.broker or cell.mqtt.broker):
        return None
    address = _broker_address(url)
    ca_file = (
        cell.path.parent / cell.mqtt.ca_file if cell.mqtt.ca_file and (address.tls or not network.broker) else None
    )
    return Broker.at(replace(address, username=address.username or cell.mqtt.username), ca_file)


def _fragment(token: str | None) -> str:
    """Put the token in the part of a link that a browser keeps to itself."""
    return f"#token={quote(token, safe='')}" if token else ""
