"""Ways to run cellctl that many tests share."""

import io
import json
import re
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass, replace
from pathlib import Path
from unittest.mock import patch

import pytest

from cellctl.app.execute import execute
from cellctl.app.prepare import prepare
from cellctl.app.request import Request, simulation
from cellctl.cli.main import main
from cellctl.control.live.feed import LiveFeed
from cellctl.control.operator import Operator
from cellctl.extract.handoff import build_handoff
from cellctl.files.shipped import CONFIG
from cellctl.record.reader import read_record
from cellctl.results.pipeline import compute

ROOT = Path(__file__).resolve().parents[1]
CELLCTL = str(Path(sys.executable).parent / "cellctl")
SHORT = Path(__file__).parent / "short.csv"  # 48 s in two phases
FORMATS = Path(__file__).parent / "formats"  # files as earlier releases stored them


def slow(*values):
    """Mark one case of a parametrised test as slow, so that the others are a quick sample of it."""
    return pytest.param(*values, marks=pytest.mark.slow)


def cellctl(*arguments):
    """Run a command in this process, with nothing on its input. Return its exit status and what it printed.

    A run's results are computed here too, since a process of their own would import everything again.
    """
    command, stdout, stderr = ["cellctl", *map(str, arguments)], io.StringIO(), io.StringIO()
    with (
        patch.multiple(sys, argv=command, stdin=None),
        patch("cellctl.app.conclude.call_apart", lambda function, *given: function(*given)),
        redirect_stdout(stdout),
        redirect_stderr(stderr),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    return subprocess.CompletedProcess(command, ended.value.code or 0, stdout.getvalue(), stderr.getvalue())


def cellctl_process(*arguments, **options):
    """Run the installed command, for a test whose subject is the process. `options` are subprocess.run's."""
    command = [CELLCTL, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL, timeout=400, **options)


def cellctl_json(*arguments, status=0, through=cellctl):
    done = through(*arguments, "--json")
    assert done.returncode == status, done.stderr + done.stdout[-3000:]
    return json.loads(done.stdout)


@contextmanager
def started(*arguments, log, **options):
    """In the background, with its messages in the file `log`."""
    with log.open("w") as errors:
        command = [CELLCTL, *map(str, arguments)]
        options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE} | options
        with subprocess.Popen(command, stderr=errors, text=True, **options) as process:
            try:
                yield process
            finally:
                process.kill()


def wait_for(condition, limit_s=60):
    end_s = time.monotonic() + limit_s
    while not (value := condition()):
        assert time.monotonic() < end_s, "waited in vain"
        time.sleep(0.05)
    return value


def free_ports(count):
    with ExitStack() as stack:
        return [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def small(folder, example, usable_wh):
    """An example vehicle with a smaller battery, whose range the simulation estimates."""
    text = (CONFIG / "vehicles" / f"{example}.toml").read_text()
    text = re.sub(r"usable_energy_wh = \d+", f"usable_energy_wh = {usable_wh}", text)
    (path := folder / f"small-{example}.toml").write_text(re.sub(r"estimated_range_km = .*", "", text))
    return path


def new_cell(folder):
    """As `init` writes it, on free ports and with short waits."""
    assert cellctl("init", folder).returncode == 0
    cell, ports = folder / "cell.toml", free_ports(11)
    text = re.sub(r"127\.0\.0\.1:(150\d\d)", lambda old: f"127.0.0.1:{ports[int(old[1]) - 15020]}", cell.read_text())
    cell.write_text(text)
    edit(cell, "cool_down_s = 20", "cool_down_s = 1")
    return cell


@contextmanager
def sim_process(cell, *arguments):
    log = cell.parent / "sim.log"
    with started("sim", "--cell", cell, "--vehicle", "petrol", *arguments, log=log) as process:
        wait_for(lambda: "rollers at rest" in log.read_text())
        yield process, log


@dataclass
class Simulated:
    outcome: object
    world: object
    record: object
    handoff: object
    result: object

    def __post_init__(self):
        self.samples = list(self.record.samples()) if self.record else []

    @property
    def failed(self):
        return [check.id for check in self.result.checks if check.status == "fail"]

    @property
    def warned(self):
        return [check.id for check in self.result.checks if check.status == "warn"]

    def co2_errors_pct(self):
        """Each phase against the simulator's books."""
        pairs = zip(self.result.cycles[0].phases, self.world.books.truth["phases"], strict=True)
        return [100 * (found.co2_g_per_km * found.distance_km / true["co2_g"] - 1) for found, true in pairs]

    def channel(self, name):
        index = self.record.columns.index(name)
        return [sample[index] for sample in self.samples]


def simulate(
    folder, *faults, procedure="type1", cycle=SHORT, vehicle="petrol", seed=0, arrange=None, world=None, **more
):
    """In this process. `arrange(world, feed, desk)` may meddle before the run."""
    cell = simulation("max", seed, faults)
    prepared = prepare(
        Request(procedure=procedure, vehicle=str(vehicle), cell=cell, cycle=cycle and str(cycle), out=folder, **more)
    )
    prepared, feed, desk = replace(prepared, world=world or prepared.world), LiveFeed(), Operator()
    if arrange:
        arrange(prepared.world, feed, desk)
    outcome = execute(prepared, feed, desk)
    if outcome.folder is None:
        return Simulated(outcome, prepared.world, None, None, None)
    record = read_record(outcome.folder)
    handoff = build_handoff(record)
    return Simulated(outcome, prepared.world, record, handoff, compute(handoff))


def printed_link(log, name):
    return wait_for(lambda: re.search(rf"^{name}: +(\S+)\n", log.read_text(), re.MULTILINE))[1]


def http(url, body=None, **headers):
    """The status and the text. With a body, a POST."""
    data = None if body is None else json.dumps(body).encode()
    request = urllib.request.Request(url, data, {"Content-Type": "application/json"} | headers)
    try:
        reply = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=20)
    except urllib.error.HTTPError as error:
        reply = error
    with reply:
        return reply.status, reply.read().decode()


def cell_state(console_link):
    return json.loads(http(console_link.partition("#")[0] + "api/state")[1])


# A key such as co2_g_per_km, phases[0] or vehicle.fuel, a table such as [corrections], or Python's word for an error.
PROGRAM_TEXT = re.compile(r"\w*[a-z0-9]_[a-z]\w*|\w+\[\d+\]|\b(?:vehicle|batteries)\.\w+|\[[a-z.]+\]|\w+Error\(")


def program_text_in(result):
    """The messages and notes of a result that show any."""
    texts = [*(check.message for check in result.checks), *result.notes, *result.unconfirmed]
    return [text for text in texts if PROGRAM_TEXT.search(text)]
