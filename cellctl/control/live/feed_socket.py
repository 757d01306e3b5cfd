"""The live feed on a TCP socket, as one JSON object a line. Whatever a client sends is ignored."""

import asyncio
import json
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import cast

from cellctl.control.live.feed import FRAMES, LiveFeed, Message, Topic
from cellctl.errors import InputError
from cellctl.model.base import split_address

DROP_FRAMES_FROM_BYTES = 50_000
HANG_UP_FROM_BYTES = 50_000_000


class _Client(asyncio.Protocol):
    def __init__(self, feed: LiveFeed, clients: set["_Client"]) -> None:
        self._feed, self._clients = feed, clients

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self._clients.add(self)
        self._feed.subscribe(self._send)

    def connection_lost(self, exc: Exception | None) -> None:
        self._clients.discard(self)
        self._feed.unsubscribe(self._send)

    def _send(self, topic: Topic, message: Message) -> None:
        """Write one message. A slow client loses frames, and one that has stalled is hung up on."""
        unsent = self.transport.get_write_buffer_size()
        if unsent > HANG_UP_FROM_BYTES:
            self.transport.abort()
        elif not self.transport.is_closing() and (topic not in FRAMES or unsent < DROP_FRAMES_FROM_BYTES):
            self.transport.write(json.dumps({"topic": topic, "message": message}).encode() + b"\n")


@asynccontextmanager
async def feed_socket(address: str, feed: LiveFeed) -> AsyncIterator[None]:
    """Serve the feed at this address for as long as the block lasts."""
    clients: set[_Client] = set()
    try:
        server = await asyncio.get_running_loop().create_server(lambda: _Client(feed, clients), *split_address(address))
    except OSError as error:
        raise InputError(f"feed_address: cannot listen on {address}; is it in use? ({error.strerror})") from None
    try:
        yield
    finally:
        server.close()
        for client in list(clients):
            client.transport.abort()
        await asyncio.sleep(0)
