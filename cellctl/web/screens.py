"""Opens what people watch a cell through: its web screens, MQTT, and the feed socket."""

import asyncio
import socket
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from urllib.parse import quote

from cellctl.cli.output import say
from cellctl.cli.signals import on_signals
from cellctl.control.live.feed import LiveFeed
from cellctl.control.live.feed_socket import feed_socket
from cellctl.control.live.relay import Relay, Service
from cellctl.control.operator import Operator
from cellctl.errors import InputError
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
from cellctl.web.cell_site import CellSite, Starter
from cellctl.web.dashboard_site import dashboard

LOOPBACK = "127.0.0.1"
CONSOLE_PORT, DASHBOARD_PORT = 8350, 8351


@dataclass(frozen=True)
class Network:
    """From the command line, in place of the cell file's."""

    listen: str | None = None
    broker: str | None = None


@dataclass(frozen=True)
class Screens:
    links: dict[str, str]
    site: CellSite


@contextmanager
def screens(
    cell: CellFile,
    network: Network,
    feed: LiveFeed,
    desk: Operator,
    warn: Callable[[str], None],
    *,
    simulated: bool,
    folder: Path | None = None,
    starter: Starter | None = None,
    on_pedals: Callable[[float, float], None] | None = None,
    with_dashboard: bool = False,
) -> Iterator[Screens]:
    """A simulation keeps off the usual ports, which a real cell on this PC may want."""
    with ExitStack() as stack:
        listener = stack.enter_context(_listener(network.listen or cell.web.listen, 0 if simulated else CONSOLE_PORT))
        access = Access(listener.getsockname()[0], [*cell.web.host_names, *_named(network.listen or cell.web.listen)])
        broker = _lab_broker(cell, network) or Broker(
            stack.enter_context(embedded_broker(USUAL_PORT * (not simulated)))
        )
        cell_site = CellSite(cell.name, access, desk, cell.data_folder, [folder] if folder else [], starter, on_pedals)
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
        for name, link in (links | {"MQTT": str(broker.address)}).items():
            say(f"{name[0].upper() + name[1:] + ':':14}{link}")
        yield Screens(links, cell_site)


def serve_dashboard(network: Network, ca_file: Path | None) -> None:
    address = _broker_address(network.broker) if network.broker else BrokerAddress(LOOPBACK, USUAL_PORT)
    fleet, reasons = Fleet(Broker.at(address, ca_file)), list[str]()

    async def serve(listener: socket.socket) -> None:
        async with dashboard(fleet, listener, Access(listener.getsockname()[0], _named(network.listen))):
            say(f"Dashboard:    {site.base_url(listener)}/\nWatching {address}. Ctrl-C ends.")
            while not reasons:
                await asyncio.sleep(0.1)

    with _listener(network.listen, DASHBOARD_PORT) as listener, on_signals(reasons.append):
        run_in_real_time(serve(listener))


def _listener(address: str | None, usual_port: int) -> socket.socket:
    try:
        host, port = split_address(address) if address else (LOOPBACK, usual_port)
    except ValueError:
        raise InputError(f"--listen: should be HOST:PORT, such as {LOOPBACK}:{CONSOLE_PORT}, not {address!r}") from None
    return site.listening_socket(host, port, or_any_port=address is None)


def _named(address: str | None) -> list[str]:
    return [split_address(address)[0]] if address else []


def _broker_address(url: str) -> BrokerAddress:
    try:
        return parse_broker(url)
    except ValueError as error:
        raise InputError(f"--broker: {error}") from None


def _lab_broker(cell: CellFile, network: Network) -> Broker | None:
    if not (url := network.broker or cell.mqtt.broker):
        return None
    address = _broker_address(url)
    ca_file = (
        cell.path.parent / cell.mqtt.ca_file if cell.mqtt.ca_file and (address.tls or not network.broker) else None
    )
    return Broker.at(replace(address, username=address.username or cell.mqtt.username), ca_file)


def _fragment(token: str | None) -> str:
    """A browser keeps this part of a link to itself."""
    return f"#token={quote(token, safe='')}" if token else ""
