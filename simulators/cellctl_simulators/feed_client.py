"""The simulated driver's eyes, when the controller is another process."""

import asyncio
import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from cellctl.model.base import split_address

LONGEST_MESSAGE_BYTES = 50_000_000
RETRY_S = 0.2


async def watch_feed(address: str, see: Callable[[str, Mapping[str, Any]], object]) -> None:
    """Pass each message of the live feed to `see`, reconnecting for ever: controllers come and go."""
    while True:
        with suppress(OSError, ValueError, KeyError):
            reader, writer = await asyncio.open_connection(*split_address(address), limit=LONGEST_MESSAGE_BYTES)
            try:
                while line := await reader.readline():
                    frame = json.loads(line)
                    see(frame["topic"], frame["message"])
            finally:
                writer.close()
        await asyncio.sleep(RETRY_S)
