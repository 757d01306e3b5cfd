"""What an operator types is taken only if it can mean one thing."""

import asyncio
from unittest.mock import Mock

from cellctl.control.live.feed import LiveFeed
from cellctl.control.operator import Operator
from cellctl.control.run import Run


async def test_a_number_is_asked_for_until_it_is_clear():
    feed, desk, typed, asked = LiveFeed(), Operator(), iter(["lots", "-3", "47,142", " 47142,5 Wh"]), []

    def operate(topic, state):
        if topic == "state" and state["prompt"]:
            asked.append(state["prompt"]["question"])
            asyncio.get_running_loop().call_soon(desk.answer, "meter", next(typed))

    feed.subscribe(operate)
    run = Run(Mock(), Mock(), Mock(), feed, desk)
    assert await run.ask_number("meter", "What does it show?", "Wh", (0, 1e6)) == 47142.5
    assert "not a number from 0 to" in asked[1] and "47142 or 47.142" in asked[3]
