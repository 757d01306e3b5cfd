"""Time, which is always the event loop's."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Any

LOOK_EVERY_S = 0.05


def now_s() -> float:
    return asyncio.get_running_loop().time()


async def until(condition: Callable[[], object], limit_s: float, every_s: float = LOOK_EVERY_S) -> bool:
    """Wait for a condition, and return whether it came true in time."""
    end_s = now_s() + limit_s
    while not condition():
        if now_s() >= end_s:
            return False
        await asyncio.sleep(every_s)
    return True


async def end_tasks(*tasks: "asyncio.Task[Any]") -> None:
    """Cancel the tasks, and wait until they have ended."""
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)


async def together(*steps: Awaitable[Any]) -> None:
    """Do the steps side by side. The first failure ends the others, and is raised as it is."""
    tasks = [asyncio.ensure_future(step) for step in steps]
    try:
        await asyncio.gather(*tasks)
    finally:
        await end_tasks(*tasks)
