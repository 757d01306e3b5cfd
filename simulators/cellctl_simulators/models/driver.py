"""A person in the driving seat, who knows nothing but what the live feed shows."""

import math
import random
from bisect import bisect_right
from collections.abc import Mapping
from typing import Any

from cellctl.model.vehicle import Vehicle
from cellctl_simulators.models.curve import Curve
from cellctl_simulators.models.footwork import STOPPING_KMH_S, Aim, Footwork
from cellctl_simulators.models.pedals import Controls

DRIVING_CUES = ("start-engine", "switch-on", "drive")
KEY_OFF_CUES = ("wait", "key-off", "done", "plug-in")
NEUTRAL_CUES = ("hold-enable", "motoring", "coast", "ramp-down")
CUES = ("accelerate", *NEUTRAL_CUES, *DRIVING_CUES, *KEY_OFF_CUES, "press-start", "countdown", "stop", "confirm-empty")
FEED_DEAD_S = 1.5
PRESS_S = 0.5
PRESS_AGAIN_S = 2.0
STOP_PREVIEW_S = 0.3
LIGHT_FOOT = 0.05


class Driver:
    """The simulated driver.

    Show him the feed with `see`. Each `step` moves `controls` and the pendant's two buttons.
    """

    def __init__(self, vehicle: Vehicle, rng: random.Random) -> None:
        self.controls = Controls()
        self.start_pressed = False
        self.key_off_pressed = False
        self.asleep = False
        self.wants_break = False
        self.dozed_off = False  # when he was last told to stop
        self._rng = rng
        self._feet = Footwork(vehicle, rng)
        self._aim = Aim(Curve([], []), rng)
        self._hand_delay_s = rng.uniform(0.4, 0.8)
        self._shifts: list[tuple[float, int]] = []
        self._clutch_down: list[bool] = []
        self._cue = "wait"
        self._cue_age_s = 0.0
        self._time_s: float | None = None
        self._silence_s = 0.0
        self._key_off_in_s: float | None = None  # set once he has given up on a dead feed

    @property
    def following_trace(self) -> bool:
        return self._cue in DRIVING_CUES and self._key_off_in_s is None

    def see(self, topic: str, message: Mapping[str, Any]) -> None:
        if topic == "speed":
            self._silence_s = 0.0
            self._time_s = message.get("time_s")
            if (speed_kmh := message.get("speed_kmh")) is not None:
                self._feet.see(speed_kmh)
        elif topic == "trace":
            self._aim = Aim(Curve(message.get("time_s", ()), message.get("speed_kmh", ())), self._rng)
            self._shifts = [(shift["time_s"], shift["gear"]) for shift in message.get("shifts") or ()]
            self._clutch_down = message.get("clutch_down") or []
        elif topic == "state" and message.get("cue") in CUES and message["cue"] != self._cue:
            self._take_cue(message["cue"])

    def step(self, dt_s: float) -> None:
        self._cue_age_s += dt_s
        if self._time_s is not None:
            self._time_s += dt_s
        self._watch_feed(dt_s)
        driving = self.following_trace
        controls = self.controls
        if driving:
            controls.key_on = True
        elif self._cue in KEY_OFF_CUES or (self._key_off_in_s is not None and self._key_off_in_s <= 0):
            controls.key_on = False
        coasting = self._cue in ("accelerate", *NEUTRAL_CUES) and self._key_off_in_s is None
        if coasting:
            self._coast(dt_s)
        else:
            controls.accelerator, controls.brake = self._drive(dt_s) if driving else self._feet.stop(dt_s)
            controls.gear = None
        if self._shifts and not coasting:
            self._work_gears(driving)

        waited_s = self._cue_age_s - self._hand_delay_s
        pressing = waited_s >= 0 and waited_s % PRESS_AGAIN_S < PRESS_S
        self.start_pressed = pressing and (
            (self._cue == "press-start" and not self.wants_break)
            or (self._cue == "confirm-empty" and not self.dozed_off)
        )
        self.key_off_pressed = pressing and (self._cue == "key-off" or (self.wants_break and driving))

    def _coast(self, dt_s: float) -> None:
        controls, accelerating = self.controls, self._cue == "accelerate"
        controls.key_on, controls.clutch_down = controls.key_on or accelerating, False
        controls.gear, controls.brake = None if accelerating else 0, self._feet.release(dt_s)[1]
        controls.accelerator = float(accelerating)

    def _work_gears(self, driving: bool) -> None:
        """Work the gears and the clutch as the cues say, but let the clutch in when the trace needs power."""
        controls, time_s = self.controls, max(self._time_s or 0.0, 0.0)
        controls.gear = self._shifts[bisect_right(self._shifts, (time_s, math.inf)) - 1][1] if driving else 0
        cued = self._clutch_down[min(int(time_s), len(self._clutch_down) - 1)]
        controls.clutch_down = cued and controls.accelerator < LIGHT_FOOT

    def _take_cue(self, cue: str) -> None:
        self._cue, self._cue_age_s = cue, 0.0
        if cue == "press-start":
            self._key_off_in_s = None
            self._silence_s = 0.0
        elif cue == "stop":
            self.asleep, self.dozed_off = False, self.asleep
        elif cue == "key-off":
            self.asleep = False

    def _watch_feed(self, dt_s: float) -> None:
        if self._key_off_in_s is not None:
            self._key_off_in_s -= dt_s
        # Before a run there is nothing to give up, and the feed need not have begun.
        elif self.controls.key_on or self._cue in ("countdown", *DRIVING_CUES):
            self._silence_s += dt_s
            if self._silence_s >= FEED_DEAD_S:
                self._key_off_in_s = 1.2 * self._feet.speed_kmh / STOPPING_KMH_S + 2

    def _drive(self, dt_s: float) -> tuple[float, float]:
        if self.asleep:
            return self._feet.release(dt_s)
        if self._time_s is None or self._aim.trace.at(self._time_s + STOP_PREVIEW_S) <= 0:
            return self._feet.stop(dt_s)
        return self._feet.follow(dt_s, *self._aim.at(self._time_s))
