"""A person's feet on the simulated car's pedals. The simulated driver still works the key, and stops the car."""

import time

from cellctl_simulators.world import World

LET_GO_AFTER_S = 0.5


class Trainee:
    def __init__(self, world: World) -> None:
        self._driver = world.driver
        self._pedals = (0.0, 0.0, 0.0)
        world.after_driver = self._take_over

    def press(self, accelerator: float, brake: float) -> None:
        """Set the pedals. Any thread may call it."""
        self._pedals = (accelerator, brake, time.monotonic())

    def _take_over(self) -> None:
        driver = self._driver
        driver.start_pressed = False
        if driver.following_trace:
            accelerator, brake, pressed_s = self._pedals
            heard = time.monotonic() - pressed_s < LET_GO_AFTER_S
            driver.controls.accelerator, driver.controls.brake = accelerator * heard, brake * heard
