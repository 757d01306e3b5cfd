"""The steps that leave the cell safe. Each is registered before the action that needs it."""

import asyncio
from collections.abc import Awaitable, Callable

Step = Callable[[], Awaitable[None]]


class SafeState:
    """Holds the registered steps, and takes each once.

    They run side by side in tasks of their own, so that none waits on another's failure.
    """

    def __init__(self, on_failure: Callable[[str, str], None]) -> None:
        self._on_failure = on_failure
        self._registered: dict[str, tuple[Step, float]] = {}
        self._begun: dict[str, asyncio.Task[None]] = {}

    def register(self, name: str, step: Step, limit_s: float) -> None:
        self._registered[name] = step, limit_s

    def begin(self, *names: str) -> None:
        """Start those of the named steps that are registered, without waiting for them."""
        for name in names:
            if name in self._registered:
                self._begun[name] = asyncio.create_task(self._take(name, *self._registered.pop(name)))

    def begin_all(self) -> None:
        self.begin(*self._registered)

    async def after(self, name: str) -> None:
        """Wait for another step to end, however it ends, if it has begun."""
        if name in self._begun:
            await asyncio.wait([self._begun[name]])

    async def reach(self) -> None:
        """Start every step that is left, and wait for all to end."""
        self.begin_all()
        if self._begun:
            await asyncio.wait(self._begun.values())

    async def _take(self, name: str, step: Step, limit_s: float) -> None:
        try:
            async with asyncio.timeout(limit_s):
                await step()
        except TimeoutError:
            self._on_failure(name, f"The safe state's step for the {name} was not done within {limit_s:g} s")
        except Exception as error:
            self._on_failure(name, str(error) or f"The safe state's step for the {name} failed")
