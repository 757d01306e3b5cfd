"""An event loop on a virtual clock, whose connections stay in memory. The same code runs on it, only sooner."""

import asyncio
import selectors
import time
from collections.abc import Callable
from typing import Any

SHORTEST_SLEEP_S = 0.002
MOST_CATCHING_UP_S = 0.25


class _Selector(selectors.SelectSelector):
    def __init__(self, wait: Callable[[float], None]) -> None:
        super().__init__()
        self._wait = wait

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if timeout is None:
            return super().select()  # only a thread can end this wait
        if timeout > 0:
            self._wait(timeout)
        return []


class _Pipe(asyncio.Transport):
    other: "_Pipe"

    def __init__(self, loop: asyncio.AbstractEventLoop, protocol: asyncio.Protocol) -> None:
        super().__init__()
        self._loop, self._protocol, self._closed = loop, protocol, False

    def write(self, data: bytes | bytearray | memoryview) -> None:
        """Deliver the data at once, which spares each request three turns of the loop."""
        if not (self._closed or self.other._closed):
            self.other._protocol.data_received(bytes(data))

    def get_write_buffer_size(self) -> int:
        return 0

    def is_closing(self) -> bool:
        return self._closed

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._loop.call_soon(self._protocol.connection_lost, None)
            self._loop.call_soon(self.other.close)

    abort = close


class _Server:
    def __init__(self, close: Callable[[], object]) -> None:
        self.close = close


class VirtualLoop(asyncio.SelectorEventLoop):
    """An event loop on a simulated clock.

    `time_scale` is simulated seconds for each real one, or None for as many as the PC can do.
    """

    def __init__(self, time_scale: float | None) -> None:
        self.time_scale = time_scale
        self.must_wait: Callable[[], bool] = lambda: False  # for work outside the loop that has fallen behind
        self._now_s = 0.0
        self._due_real_s = time.perf_counter()
        self._listening: dict[tuple[str, int], Callable[[], asyncio.Protocol]] = {}
        super().__init__(_Selector(self._pass_time))
        self._clock_resolution = 1e-9  # or Windows would run timers 15.6 ms early, and give other samples

    def time(self) -> float:
        return self._now_s

    def _pass_time(self, seconds: float) -> None:
        self._now_s += seconds
        while self.must_wait():
            time.sleep(SHORTEST_SLEEP_S)
        if self.time_scale:
            real_s = time.perf_counter()
            self._due_real_s = max(self._due_real_s + seconds / self.time_scale, real_s - MOST_CATCHING_UP_S)
            if self._due_real_s - real_s > SHORTEST_SLEEP_S:
                time.sleep(self._due_real_s - real_s)

    async def create_server(self, protocol_factory: Any, host: Any = None, port: Any = None, **_: Any) -> Any:
        self._listening[host, port] = protocol_factory
        return _Server(lambda: self._listening.pop((host, port), None))

    async def create_connection(self, protocol_factory: Any, host: Any = None, port: Any = None, **_: Any) -> Any:
        if (host, port) not in self._listening:
            raise ConnectionRefusedError
        client, server = protocol_factory(), self._listening[host, port]()
        near, far = _Pipe(self, client), _Pipe(self, server)
        near.other, far.other = far, near
        client.connection_made(near)
        server.connection_made(far)
        return near, client
