"""Carries the live feed to viewers on a real-time loop of their own, so that none can slow the cell."""

import asyncio
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import AbstractAsyncContextManager, AsyncExitStack
from typing import Self

from cellctl.control.live.feed import FRAMES, LiveFeed, Message, Topic
from cellctl.system import RealTimeLoop

MOST_WAITING_FRAMES = 5000
BATCH_S = 0.005
BUSY_PER_S, BUSY_BATCH_S = 900, 0.04  # so many messages come only from a simulation at 30 times real time

# Given the relay's own copy of the feed, it serves its viewers for as long as it is open.
Service = Callable[[LiveFeed], AbstractAsyncContextManager[object]]


class Relay:
    """Copies the feed to a thread of its own, on which the services run."""

    def __init__(self, feed: LiveFeed, services: Sequence[Service]) -> None:
        self._feed, self._services = feed, services
        self._waiting: deque[tuple[Topic, Message]] = deque()
        self._awake = self._closing = False
        self._opened: Future[None] = Future()
        self._thread = threading.Thread(target=self._run, name="viewers", daemon=True)

    def __enter__(self) -> Self:
        """Start the thread and open the services, raising whatever keeps one from opening."""
        self._thread.start()
        self._opened.result()
        self._feed.subscribe(self._take)
        return self

    def __exit__(self, *_: object) -> None:
        self._feed.unsubscribe(self._take)
        self._closing = True
        self._wake()
        self._thread.join(15)

    def _take(self, topic: Topic, message: Message) -> None:
        if topic not in FRAMES or len(self._waiting) < MOST_WAITING_FRAMES:
            self._waiting.append((topic, message))
        if not self._awake:
            self._wake()

    def _wake(self) -> None:
        self._awake = True
        if not self._loop.is_closed():
            self._loop.call_soon_threadsafe(self._news.set)

    def _run(self) -> None:
        # The selector loop, because the MQTT client cannot use Windows' default one.
        with asyncio.Runner(loop_factory=RealTimeLoop) as runner:
            runner.run(self._serve())

    async def _serve(self) -> None:
        """Open the services, and pass the waiting messages on in batches until the relay closes."""
        self._loop, self._news = asyncio.get_running_loop(), asyncio.Event()
        copy = LiveFeed()
        async with AsyncExitStack() as stack:
            try:
                for service in self._services:
                    await stack.enter_async_context(service(copy))
            except Exception as error:
                await stack.aclose()
                self._opened.set_exception(error)
                return
            self._opened.set_result(None)
            busy = False
            while self._waiting or not self._closing:
                await self._news.wait()
                await asyncio.sleep(batch_s := BUSY_BATCH_S if busy else BATCH_S)
                # A fast simulation always has more, and each change of thread holds it up.
                if not (busy := len(self._waiting) > BUSY_PER_S * batch_s):
                    self._news.clear()
                    self._awake = False
                for _ in range(len(self._waiting)):
                    self._pass_on(copy)

    def _pass_on(self, copy: LiveFeed) -> None:
        try:
            copy.publish(*self._waiting.popleft())
        except Exception as error:  # one viewer's bug must not blank the driver's screen
            self._loop.call_exception_handler({"message": "a viewer of the live feed failed", "exception": error})
