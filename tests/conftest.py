import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The reference material that lies beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference folder ../shared is absent")
    return folder


@pytest.fixture(scope="session")
def recorded(tmp_path_factory):
    """`recorded(folder, *SHORT_TEST)` copies that simulated run to `folder`. It is made once in the session."""
    from recordings import Recordings

    base = tmp_path_factory.getbasetemp()
    session = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    return Recordings(session / "recordings").copy


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path_factory, monkeypatch):
    """A simulated cell keeps its register under the current folder."""
    monkeypatch.chdir(tmp_path_factory.mktemp("cwd"))


@pytest.fixture
def browser():
    from playwright.sync_api import sync_playwright

    if not (program := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program) as chromium:
        yield chromium


@pytest.fixture
def mosquitto(tmp_path):
    """Not yet started, so that a test may add to its settings."""
    from brokers import Mosquitto

    if not (program := shutil.which("mosquitto") or shutil.which("/usr/sbin/mosquitto")):
        pytest.skip("Mosquitto is not installed")
    broker = Mosquitto(program, tmp_path)
    yield broker
    broker.stop()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"a skip fails in CI: {report.longrepr}"
    return report


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="Run the slow tests too.")


def _slow_tests_are_asked_for(config):
    return config.option.slow or "slow" in config.option.markexpr


def _named_paths(config):
    return {(config.invocation_params.dir / argument.partition("::")[0]).resolve() for argument in config.args}


def pytest_collection_modifyitems(config, items):
    """Leave out the slow tests, unless they are asked for or their file is named."""
    if not _slow_tests_are_asked_for(config):
        named = _named_paths(config)
        left_out = {item for item in items if item.get_closest_marker("slow") and item.path.resolve() not in named}
        config.hook.pytest_deselected(items=list(left_out))
        items[:] = [item for item in items if item not in left_out]
    # The test that sleeps for minutes goes first, so that the others run meanwhile.
    items.sort(key=lambda item: item.path.name != "test_commissioning.py")


def pytest_terminal_summary(terminalreporter, config):
    if not _slow_tests_are_asked_for(config) and any(path.is_dir() for path in _named_paths(config)):
        terminalreporter.write_line("Slow tests are left out. To run them too, add --slow or name their file.")
