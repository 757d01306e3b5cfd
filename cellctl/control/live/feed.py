"""The live feed: everything that the cell shows to people. Nothing comes back through it."""

from collections.abc import Callable
from typing import Any, Literal

Topic = Literal["trace", "speed", "sample", "state", "devices", "event", "result", "broker"]
Message = dict[str, Any]
Viewer = Callable[[Topic, Message], None]

# A slow viewer may lose these. The next one says it all again.
FRAMES: tuple[Topic, ...] = ("speed", "sample", "devices")
KEPT: tuple[Topic, ...] = ("trace", "state", "result")

Cue = Literal[
    "wait",
    "press-start",
    "countdown",
    "start-engine",
    "switch-on",
    "drive",
    "confirm-empty",
    "plug-in",
    "stop",
    "key-off",
    "done",
    "hold-enable",
    "motoring",
    "accelerate",
    "coast",
    "ramp-down",
]
IDLE: Message = {
    "state": "idle",  # preparing, waiting, driving, analysing, holding, resting, stopping, finished
    "run": None,
    "procedure": None,
    "vehicle": None,
    "phase": None,
    "alarms": [],
    "step": None,
    "cue": "wait",
    "aim_kmh": None,
    "prompt": None,
    "simulated": False,
    "regulated": False,
    "duration_s": None,
    "cycle": None,  # its number, from 1
    "breaks": False,  # the driver may ask for one
    "break_left_s": None,
    "break_asked": False,
    "hold_left_s": None,  # in a hold: for how long the oldest unread bag still keeps
    "excursions": 0,
    "bag_pairs_read": 0,
    "void_reasons": [],
    "ended": None,
    "reason": None,
    "verdict": None,
    "digest": None,
}


class LiveFeed:
    """Passes messages on to its viewers, and keeps the latest trace, state and result for new ones.

    Viewers are called on the control loop, so they only take note and return.
    """

    def __init__(self) -> None:
        self.kept: dict[Topic, Message] = {"state": IDLE}
        self._viewers: list[Viewer] = []

    @property
    def state(self) -> Message:
        return self.kept["state"]

    def subscribe(self, viewer: Viewer) -> None:
        self._viewers.append(viewer)
        for topic, message in list(self.kept.items()):
            viewer(topic, message)

    def unsubscribe(self, viewer: Viewer) -> None:
        self._viewers.remove(viewer)

    def publish(self, topic: Topic, message: Message) -> None:
        """Give a message to every viewer. It must never be changed afterwards."""
        if topic in KEPT:
            self.kept[topic] = message
        for viewer in tuple(self._viewers):
            viewer(topic, message)

    def show(self, **changes: Any) -> None:
        """Change some keys of the state, and publish it if it differs."""
        if (state := self.state | changes) != self.state:
            self.publish("state", state)
