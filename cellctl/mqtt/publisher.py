"""Publishes a cell's live feed. Telemetry may be lost; state, events and the result wait for the broker."""

import asyncio
import json
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress

import aiomqtt

from cellctl.control.clock import end_tasks
from cellctl.control.live.feed import LiveFeed, Message, Topic
from cellctl.mqtt.connection import RETRY_S, ROOT, Broker, ConnectionLog, topic_level

MOST_WAITING_EVENTS = 10_000
MOST_WAITING_SAMPLES = 20
SHORTEST_INTERVAL_S = 0.02  # only a simulation is faster than this
QUIET_START_S = 5.0  # an embedded broker takes a moment to start
LAST_WORDS_S = 5.0


class Publisher:
    def __init__(self, cell_name: str, broker: Broker, warn: Callable[[str], None]) -> None:
        self._prefix, self._broker, self._warn = f"{ROOT}/{topic_level(cell_name)}/", broker, warn
        self._retained: dict[str, Message] = {}
        self._events: deque[Message] = deque(maxlen=MOST_WAITING_EVENTS)
        self._samples: deque[Message] = deque(maxlen=MOST_WAITING_SAMPLES)
        self._closing = False

    @asynccontextmanager
    async def serving(self, feed: LiveFeed) -> AsyncIterator[None]:
        self._feed, self._news = feed, asyncio.Event()
        feed.subscribe(self._take)
        task = asyncio.create_task(self._stay_connected())
        try:
            yield
        finally:
            self._closing = True
            self._news.set()
            if not (await asyncio.wait([task], timeout=LAST_WORDS_S))[0]:
                self._warn(f"MQTT: {self._broker.address} did not get the last messages. The record has them all.")
            await end_tasks(task)

    def _take(self, topic: Topic, message: Message) -> None:
        if topic in ("state", "result"):
            self._retained[topic] = message
        elif topic == "event":
            self._events.append(message)
        elif topic == "sample":
            self._samples.append(message)
        else:
            return
        self._news.set()

    async def _stay_connected(self) -> None:
        loop = asyncio.get_running_loop()
        warn_from_s: float | None = loop.time() + QUIET_START_S
        will = aiomqtt.Will(self._prefix + "status", "offline", qos=1, retain=True)
        connection_log = ConnectionLog(self._broker.address, "publish")
        while True:
            try:
                async with self._broker.client(will) as client:
                    self._feed.publish("broker", {"address": str(self._broker.address), "error": None})
                    warn_from_s = loop.time()
                    connection_log.connected()
                    await self._publish_all(client)
                    return
            except (aiomqtt.MqttError, OSError, UnicodeError) as error:
                connection_log.failed(error)
                self._feed.publish("broker", {"address": str(self._broker.address), "error": str(error)})
                if warn_from_s is not None and loop.time() >= warn_from_s:
                    self._warn(f"MQTT: {self._broker.address}: {error}. Trying again; the cell is not affected.")
                    warn_from_s = None
            await asyncio.sleep(RETRY_S)

    async def _publish_all(self, client: aiomqtt.Client) -> None:
        """Publish until closing. What is retained is sent again, since a restarted broker has forgotten it."""
        await client.publish(self._prefix + "status", "online", qos=1, retain=True)
        self._samples.clear()
        sent: dict[str, Message] = {}
        while True:
            self._news.clear()
            if self._events:
                event = self._events[0]
                await client.publish(self._prefix + "events", json.dumps(event), qos=1)
                with suppress(ValueError):
                    self._events.remove(event)
            elif due := [(topic, latest) for topic, latest in self._retained.items() if sent.get(topic) is not latest]:
                for topic, message in reversed(due):  # the result before the state that announces it
                    await client.publish(self._prefix + topic, json.dumps(message), qos=1, retain=True)
                    sent[topic] = message
            elif self._closing:
                await client.publish(self._prefix + "status", "offline", qos=1, retain=True)
                return
            elif self._samples:
                await client.publish(self._prefix + "telemetry", json.dumps(self._samples.popleft()))
                await asyncio.sleep(SHORTEST_INTERVAL_S)
            else:
                await self._news.wait()
