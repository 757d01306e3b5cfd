import asyncio

import pytest

from cellctl.devices import Site
from cellctl.files.shipped import CONFIG


class Script:
    """A loopback server that expects literal requests, in order, and gives literal replies.

    A step is (request, reply) or (request, reply, delay in seconds). Text is hexadecimal.
    """

    def __init__(self, steps, greeting):
        self.steps = [[bytes.fromhex(part) if isinstance(part, str) else part for part in step] for step in steps]
        self.greeting = greeting
        self.unexpected = []
        self.clients = {}

    async def serve(self, reader, writer):
        self.clients[asyncio.current_task()] = self.writer = writer
        writer.write(self.greeting)
        try:
            while self.steps:
                request, reply, *delay_s = self.steps[0]
                if (received := await reader.readexactly(len(request))) != request:
                    self.unexpected.append(received)
                    return
                del self.steps[0]
                await asyncio.sleep(sum(delay_s))
                writer.write(reply)
            if surplus := await reader.read():
                self.unexpected.append(surplus)
        except (asyncio.IncompleteReadError, ConnectionError):
            pass
        finally:
            writer.close()

    async def push(self, data):
        self.writer.write(data)
        await asyncio.sleep(0.03)


@pytest.fixture
async def scripted():
    """Builds (driver, script). At the end, every step must have been asked for, and nothing else."""
    made = []

    async def make(driver_class, steps, greeting=b"", **settings):
        script = Script(steps, greeting)
        server = await asyncio.start_server(script.serve, "127.0.0.1", 0)
        address = f"127.0.0.1:{server.sockets[0].getsockname()[1]}"
        driver = driver_class(driver_class.Settings(address=address, **settings), Site(CONFIG))
        made.append((driver, server, script))
        return driver, script

    yield make
    for driver, server, script in made:
        await driver.close()
        server.close()
        await asyncio.gather(*script.clients)
        await server.wait_closed()
        assert (script.unexpected, script.steps) == ([], [])
